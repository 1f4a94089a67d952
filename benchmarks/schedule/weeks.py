"""Four weeks of RTS-GMLC with reserves, the battery and a candidate line, through a kill.

    python -m benchmarks.schedule.weeks RTS-GMLC/RTS_Data results-weeks

A second call goes on with what the folder lacks. The exit status is 1 unless the driver was
killed, and every hour ends up solved, stored once, and passes `oaopf verify`.
"""

from __future__ import annotations

import argparse
import random
import subprocess
import sys
from pathlib import Path

import pandas as pd

from benchmarks.endurance import OAOPF, live
from benchmarks.harness.text import machine, table
from runner.starter import write_starter
from runner.starter.gmlc import STUDY, convert

DAYS, KILL_AFTER_SECONDS = "2020-07-01..2020-07-28", 240
SETTINGS = "--gap", "0.02", "--look-ahead", "2", "--chain-days", "14", "--alternatives", "0"
PROJECT = '\n[[project]]\nname = "second-303-309"\nadd_circuit = "303-309"\nannual_cost = 2e6\n'


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path)
    given = parser.parse_args()
    files, out = convert(given.data)[0], given.folder / "results"
    if not out.exists():
        write_starter(given.folder, files | {STUDY: files[STUDY] + PROJECT.encode()})
    run = [*OAOPF, "run", str(given.folder / STUDY), "--out", str(out), "--workers", "2"]
    run += ["--only-days", DAYS, *SETTINGS]
    killed = live(run, KILL_AFTER_SECONDS, float("inf"), random.Random(0))
    saved = pd.read_parquet(out / "scenarios", columns=["scenario_id", "seconds"])
    resumed = live(run, float("inf"), float("inf"), random.Random(0))
    faults = subprocess.run([*OAOPF, "verify", str(out)], check=False).returncode

    rows = pd.read_parquet(out / "scenarios")
    days = rows.groupby(["project", "profile"], observed=True).seconds.sum()
    kept = len(saved.merge(rows[saved.columns]))
    statuses = ", ".join(f"{count:,} {name}" for name, count in rows.status.value_counts().items())
    found = [
        ("Hours", statuses),
        ("Stored before the kill, and not solved again", f"{len(saved)}, {kept}"),
        ("Minutes of solving", f"{days.sum() / 60:.0f}"),
        ("Seconds a day: median, longest", f"{days.median():.0f}, {days.max():.0f}"),
        ("A worker's memory, MB", f"{max(killed.worker_peak_mb, resumed.worker_peak_mb):.0f}"),
    ]
    print(table(("Measure", "Result"), found), machine(2), sep="\n")
    is_whole = rows.scenario_id.is_unique and len(rows) == 2 * 28 * 24 and kept == len(saved)
    has_failed = (rows.status == "failed").any()
    was_killed = killed.status < 0
    return int(bool(faults or resumed.status or has_failed or not is_whole or not was_killed))


if __name__ == "__main__":
    sys.exit(main())
