"""Do the ranges of payments hold the figures that a tenth of the gap gives?

    python -m benchmarks.ranges FOLDER --kpg kpg-testgrid/kpg193_v2_0 --jobs 2

It runs the worked study, and with --kpg days of KPG 193, each with a second circuit for its two
most congested branches. The results stay in FOLDER, so a second call only compares them.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import runner
from benchmarks.harness.text import machine, table
from benchmarks.schedule.studies import kpg_day

WORKED = Path(__file__).parents[1] / "cases" / "expansion.toml"
NOISE = 1e-5  # of the load payment: two solves of one commitment differ by less
HEADER = (
    *("Study", "Figures", "Ranges", "Hold it", "Median width"),
    *("Signs given that flip", "Unsure signs that flip"),
)


def figures(folder: Path, hours: str | None) -> pd.DataFrame:
    """Every figure that has a range, over all hours or for each value of the axis `hours`."""
    by = [hours] * bool(hours)
    asked = (
        (runner.uplift(folder, by=["rule", *by], where={"rule": "lmp"}), "load_payment", "uplift"),
        (runner.expansion(folder, by=by), "load_payment_change", "uplift_change"),
        (runner.expansion(folder, by=["area", *by]), "consumer_gain", "producer_gain"),
    )
    found = []
    for frame, *names in asked:
        keys = [name for name in ("project", "method", "area", *by) if name in frame]
        for name in names:
            rows = frame[[name, f"{name}_low", f"{name}_high"]].set_axis(
                ["value", "low", "high"], axis=1
            )
            found.append(rows.set_axis([(name, *key) for key in frame[keys].to_numpy()]))
    return pd.concat(found).dropna(subset="value")


def compared(name: str, wide: Path, tight: Path, hours: str) -> list[list[str]]:
    payment = runner.uplift(wide, by="rule", where={"project": "base"}).load_payment[0]
    rows = []
    for what, by in (("over all hours", None), ("of single hours", hours)):
        ours = figures(wide, by)
        theirs = figures(tight, by).value.reindex(ours.index)
        holds = theirs.between(ours.low - NOISE * payment, ours.high + NOISE * payment)
        is_change = np.array([key[0].endswith(("change", "gain")) for key in ours.index])
        firm = is_change & (ours.low * ours.high > 0)
        flips = theirs * np.sign(ours.value) < -NOISE * payment
        width = f"{(ours.high - ours.low).median() / payment:.2%}"
        signs = (f"{flips[some].sum()} of {some.sum()}" for some in (firm, is_change & ~firm))
        rows.append([name, what, len(ours), f"{holds.mean():.0%}", width, *signs])
    return rows


def _kpg(data: Path, day: int, folder: Path, jobs: int) -> dict:
    folder.mkdir(parents=True, exist_ok=True)
    study = kpg_day(data, folder, day)
    del study["schedule"]
    runner.run(study, folder / "base", workers=jobs, progress=False)
    rows = runner.lmp(folder / "base", by="branch").drop_duplicates(["from_bus", "to_bus"]).branch
    return study | {"project": [{"name": f"circuit-{row}", "add_circuit": row} for row in rows[:2]]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--kpg", type=Path, help="KPG 193's folder kpg193_v2_0")
    parser.add_argument("--days", type=int, nargs="+", default=[15, 220], help="of its year")
    parser.add_argument("--jobs", type=int, default=1)
    given = parser.parse_args()
    studies = {"worked": (WORKED, "load")}
    for day in given.days if given.kpg else ():
        name = f"KPG 193, day {day}"
        studies[name] = _kpg(given.kpg, day, given.folder / name, given.jobs), "hour"
    rows = []
    for name, (study, hours) in studies.items():
        wide, tight = (given.folder / name / one for one in ("wide", "tight"))
        runner.run(study, wide, workers=given.jobs, progress=False)
        runner.run(study, tight, workers=given.jobs, progress=False, gap=1e-4, alternatives=0)
        rows += compared(name, wide, tight, hours)
    print(table(HEADER, rows), machine(given.jobs), sep="\n")


if __name__ == "__main__":
    main()
