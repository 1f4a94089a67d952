"""What the runner itself costs: speed-up, time a scenario, memory, and resuming.

    python -m benchmarks.runner            # --quick tries it at small sizes

Each run is a driver in a process of its own. A span is from the start of its first solve to the
end of its last, so that Ray's start, which is paid once, is shown apart. For the driver's cost on
the large grid, each worker solves once and then returns that real result for every scenario.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import oaopf
from benchmarks.harness.text import machine, table
from runner.execution import run_on_ray
from runner.execution.work import Solver, Task
from runner.study import Study, load_study

SMALL = str(Path(__file__).parents[1] / "cases" / "three_bus.m")
RSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


class Stamped:
    """Solves, or repeats its first solution at once, and notes when."""

    def __init__(self, stamps: Path, replay: bool) -> None:
        self.stamps, self.replay = stamps, replay
        self.last: oaopf.Solution | None = None

    def __call__(self, case: oaopf.Case, settings: oaopf.Settings) -> oaopf.Solution:
        began = time.time()
        if self.last is None or not self.replay:
            self.last = oaopf.solve(case, settings)
        with self.stamps.open("a") as file:
            print(began, time.time(), file=file)
        return self.last


class Figures(NamedTuple):
    wall: float
    span: float
    solving: float  # the sum of the solves' own times
    cpu: float  # of the driver, all threads
    peak_mb: float
    used_ray: bool


def study_of(case: str, count: int) -> Study:
    loads = np.linspace(0.9, 1.0, count).tolist()
    return load_study({"case": case, "grid": {"load": loads}, "solver": {"commit": "fixed"}})


def drive(case: str, count: int, workers: int, out: Path, replay: bool) -> Figures:
    """With no workers, a bare loop that stores nothing."""
    began = time.perf_counter()
    study, stamps = study_of(case, count), out.with_suffix(".stamps")
    solve = Stamped(stamps, replay)
    if workers:
        progress = run_on_ray(study, out, workers=workers, solve=solve).results.progress()
        if progress.by_status["converged"] != count:
            raise RuntimeError(f"not every scenario converged: {progress}")
    else:
        solver = Solver(study, solve)
        for at in range(count):
            solver.solution(Task(at))
    times = np.loadtxt(stamps, ndmin=2)
    return Figures(
        wall=time.perf_counter() - began,
        span=float(np.ptp(times)),
        solving=float(np.diff(times).sum()),
        cpu=time.process_time(),
        peak_mb=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / RSS_PER_MB,
        used_ray="runner.execution.cluster" in sys.modules,
    )


def apart(*job: Any, replay: bool = False) -> Figures:
    print("running", *job[:3], file=sys.stderr)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(drive, *job, replay).result()


def speed_up(folder: Path, case: str, count: int) -> tuple[str, ...]:
    """The median of three pairs of runs, as a shared machine's speed drifts."""
    pairs = [[apart(case, count, n, folder / f"long{k}-{n}") for n in (1, 2)] for k in range(3)]
    low, median, high = sorted(one.span / two.span for one, two in pairs)
    each = np.mean([one.solving for one, _ in pairs]) / count
    return (
        f"Two workers against one, {count} scenarios of {each:.1f} s ({case})",
        f"{median:.2f} times the throughput (three pairs: {low:.2f} to {high:.2f})",
    )


def measure(folder: Path, large: str, long: int, few: int, many: int) -> list[tuple[str, ...]]:
    bare, single = (apart(SMALL, few, workers, folder / f"few{workers}") for workers in (0, 1))
    again = apart(SMALL, few, 1, folder / "few1")
    less, more = (apart(large, n, 2, folder / f"replay{n}", replay=True) for n in (few, many))

    added = (single.span - single.solving - (bare.span - bare.solving)) / few
    cost = (more.cpu - less.cpu) / (many - few)
    return [
        speed_up(folder, large, long),
        ("Starting and stopping Ray, once a run", f"{single.wall - single.span:.1f} s"),
        (
            f"Added between solves, over a bare loop, {few:,} scenarios of three buses",
            f"{1e3 * added:.1f} ms a scenario",
        ),
        (
            f"Resuming those {few:,}, imports aside",
            f"{again.wall:.1f} s, Ray {'started' if again.used_ray else 'not started'}",
        ),
        (
            f"Driver's CPU time, {large}",
            f"{1e3 * cost:.2f} ms a scenario: {1 / cost:,.0f} workers on 1 s scenarios",
        ),
        (
            f"Driver's peak memory, {few:,} and {many:,} of those",
            f"{less.peak_mb:.0f} and {more.peak_mb:.0f} MB",
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    quick = parser.parse_args().quick
    sizes = ("pglib:case118_ieee", 4, 100, 400) if quick else ("pglib:case2312_goc", 12, 300, 2000)
    with tempfile.TemporaryDirectory() as folder:
        rows = measure(Path(folder), *sizes)
    print(table(("Measure", "Result"), rows), machine(jobs=2), sep="\n")


if __name__ == "__main__":
    import_module("benchmarks.runner").main()  # under its own name, so that workers find `Stamped`
