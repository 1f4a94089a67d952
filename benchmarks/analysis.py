"""Time and peak memory of the analyses and the report, on 1,000 scenarios of 2,000 buses.

    python -m benchmarks.analysis

One real solve is stored as every scenario, with seeded noise on each number so that the files
compress no better than real ones. Each command runs in a new process, start-up included.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness.text import table

COMMANDS = (
    "lmp",
    "lmp --by area",
    "lmp --by bus --out {scratch}/buses.csv",
    "lmp --by branch --top 10",
    "lmp --bus {bus} --by load",
    "lmp --by scenario,bus --out {scratch}/every-price.parquet",
    "uplift",
    "uplift --by unit",
    "expansion",
    "report",
)
LIMIT_MB = 1000  # the exit status is 1 if a command needs this much


def fill(folder: Path, case: str, scenarios: int) -> int:
    """Store the study, and return one of its bus numbers."""
    import numpy as np

    import oaopf
    from oaopf.solution import Solution
    from runner.execution import run_here
    from runner.study import load_study

    levels = np.linspace(1.0, 0.6, max(scenarios // 4, 1)).round(6).tolist()
    study = load_study(
        {
            "case": case,
            "grid": {"load": levels, "hours": [8760 / len(levels)] * len(levels)}
            | {"line_limit": [1.0, 0.9]},
            "solver": {"commit": "fixed"},
            "project": [{"name": "uprating", "edit_branch": {"branch": 1, "rating_factor": 2}}],
        },
        {},
    )
    real, random = oaopf.solve(*study.build(study.scenario(0))), np.random.default_rng(0)

    def noisy(values):
        is_float = np.asarray(values).dtype.kind == "f"
        return values * random.uniform(0.98, 1.02, np.shape(values)) if is_float else values

    def solve(case, settings):
        tables = {
            name: {column: noisy(values) for column, values in columns.items()}
            for name, columns in real.columns.items()
        }
        return Solution({name: noisy(value) for name, value in real.summary.items()}, tables)

    run_here(study, folder, solve=solve)
    return int(real.columns["buses"]["bus"][0])


def measure(arguments: list[str]) -> tuple[float, float]:
    """Seconds, and peak resident megabytes."""
    command = [sys.executable, "-c", "from runner.cli import main; main()", "--quiet", *arguments]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"oaopf {' '.join(arguments)} exited with {process.returncode}")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - started, usage.ru_maxrss * unit / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--case", default="pglib:case2000_goc")
    parser.add_argument("--scenarios", type=int, default=1000)
    parser.add_argument("--folder", type=Path, help="keep the results here, and use them again")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.folder or Path(scratch, "results")
        # In another process, since a child's peak memory starts from its parent's.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            bus = pool.apply(fill, (folder, given.case, given.scenarios))
        rows, peak = [], 0.0
        for command in COMMANDS:
            words = [word.format(scratch=scratch, bus=bus) for word in command.split()]
            seconds, megabytes = measure([*words, str(folder)])
            peak = max(peak, megabytes)
            shown = command.format(scratch="DIR", bus=bus).replace("DIR/", "")
            rows.append((f"`oaopf {shown}`", f"{seconds:.1f}", f"{megabytes:.0f}"))
        stored = sum(file.stat().st_size for file in folder.rglob("*.parquet")) / 1e6
        page = (folder / "report.html").stat().st_size / 1e6
    print(f"{given.scenarios:,} scenarios of {given.case}: {stored:.0f} MB of Parquet, ", end="")
    print(f"and a report of {page:.1f} MB.\n")
    print(table(("Command", "Seconds", "Peak MB"), rows))
    return int(peak >= LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
