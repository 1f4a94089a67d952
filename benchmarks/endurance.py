"""100,000 small scenarios, while workers and the driver are killed at random.

    python -m benchmarks.endurance         # --count 2000 tries it at a small size

Each life of the driver is the plain command, `oaopf run`. The exit status is 1 unless every
scenario ends up stored once, and passes `oaopf verify`.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow.compute as pc
import pyarrow.dataset as ds

from benchmarks.harness.text import machine, table

CASE = Path(__file__).parents[1] / "cases" / "lossy_line.m"
OAOPF = [sys.executable, "-m", "runner.cli"]
SIDE = 100  # line limits; the loads make up the count


class Life(NamedTuple):
    seconds: float
    peak_mb: float
    worker_peak_mb: float
    workers_killed: int
    status: int


def write_study(folder: Path, count: int) -> Path:
    loads, limits = np.linspace(0.5, 1, count // SIDE), np.linspace(1, 2, SIDE)
    (folder / "study.toml").write_text(
        f"case = {json.dumps(str(CASE))}\n[solver]\ncommit = 'fixed'\n"
        f"[grid]\nload = {loads.tolist()}\nline_limit = {limits.tolist()}\n"
    )
    return folder / "study.toml"


def live(command: list[str], seconds: float, between_kills: float, rng: random.Random) -> Life:
    """Run the driver until it ends or its time is up, and kill a worker of its own now and then."""
    began, peak, worker_peak, killed = time.monotonic(), 0, 0, 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as driver:
        while driver.poll() is None and time.monotonic() - began < seconds:
            time.sleep(0.5)
            with contextlib.suppress(psutil.Error):
                peak = max(peak, driver.memory_info().rss)
                family = driver.children(recursive=True)
                if workers := [one for one in family if "ray::Actor" in "".join(one.cmdline()[:1])]:
                    worker_peak = max(worker_peak, *(one.memory_info().rss for one in workers))
                    if rng.random() < 0.5 / between_kills:
                        rng.choice(workers).kill()
                        killed += 1
        if driver.poll() is None:
            driver.kill()
    return Life(time.monotonic() - began, peak / 2**20, worker_peak / 2**20, killed, driver.wait())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=100_000, help=f"a multiple of {SIDE}")
    parser.add_argument("--life", type=float, default=150, help="a driver's mean seconds")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng, count, lives = random.Random(options.seed), options.count, []
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "results")
        run = [*OAOPF, "run", str(write_study(Path(scratch), count)), "--out", str(out), "--quiet"]
        while not lives or lives[-1].status < 0:
            lives.append(live(run, options.life * rng.uniform(0.3, 1.7), options.life / 5, rng))
            print(lives[-1], file=sys.stderr)
        began = time.monotonic()
        verdict = subprocess.run([*OAOPF, "verify", str(out), "--json"], capture_output=True)
        verified, seconds = json.loads(verdict.stdout), time.monotonic() - began
        ids = {  # as a plain reader sees them
            name: ds.dataset(out / name).to_table(["scenario_id"])["scenario_id"]
            for name in ("scenarios", "buses")
        }
        files = len(list((out / "scenarios").rglob("*.parquet")))
    stored, distinct = len(ids["scenarios"]), pc.count_distinct(ids["scenarios"]).as_py()
    peaks = ", ".join(f"{life.peak_mb:.0f}" for life in lives)
    rows = [
        ("Drivers killed", len(lives) - 1),
        ("Workers killed", sum(life.workers_killed for life in lives)),
        ("Seconds to solve", f"{sum(life.seconds for life in lives):,.0f}"),
        ("Rows, and different ids", f"{stored:,} and {distinct:,}"),
        (
            "Verified",
            f"{verified['checked']:,} in {seconds:.0f} s, {verified['fault_count']} faults",
        ),
        ("Files a table", files),
        ("Each driver's peak memory, MB", peaks),
        ("A worker's peak memory, MB", f"{max(life.worker_peak_mb for life in lives):.0f}"),
    ]
    print(table(("Measure", "Result"), rows), machine(jobs=2), sep="\n")
    is_whole = stored == distinct == verified["checked"] == len(ids["buses"]) / 2 == count
    sys.exit(not (is_whole and verified["ok"] and lives[-1].status == 0))


if __name__ == "__main__":
    main()
