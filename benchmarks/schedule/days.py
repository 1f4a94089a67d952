"""Linked days against their hours solved apart, and PyPSA's DC schedule with its AC check.

    python -m benchmarks.schedule.days --rts RTS-GMLC/RTS_Data --kpg kpg-testgrid/kpg193_v2_0

The day of 2,000 buses needs no folder.
"""

from __future__ import annotations

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import oaopf
import runner
from benchmarks.harness.text import machine, table
from benchmarks.schedule import studies
from oaopf.model.costs import cost_at
from oaopf.model.grid import eligible_units
from runner.execution import run_here
from runner.study import load_study


def _day(name: str, make, gap: float) -> tuple[str, ...]:
    with tempfile.TemporaryDirectory() as folder:
        source, out = make(Path(folder)), Path(folder, "results")
        apart = load_study(source, {"schedule.linked": False, "solver.gap": gap})
        linked, began = load_study(source, {"solver.gap": gap}), time.process_time()
        for one in apart:
            oaopf.solve(*apart.build(one))
        alone = time.process_time() - began
        rows = run_here(linked, out).results.table("scenarios")
        mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
        seconds, starts = time.process_time() - began - alone, rows.start_cost.sum()
        return (
            *(name, f"{rows.cost.sum() + starts:,.0f}", f"{starts:,.0f}"),
            f"{'/'.join(rows.status.unique())}, {rows.gap.max():.2%}",
            *(f"{alone:.0f}", f"{seconds:.0f}", f"{seconds / alone:.1f}", f"{mb:,.0f}"),
            str(len(runner.verify(out))),
        )


def _dc_schedule(data: Path) -> str:
    from benchmarks.peers.dc import QUIET, network

    with tempfile.TemporaryDirectory() as folder:
        study = load_study(studies.rts_day(data, Path(folder)))
    hours = [study.build(one)[0] for one in study]
    n, began = network(hours), time.perf_counter()
    n.optimize(solver_options={"mip_rel_gap": 1e-3, "threads": 1}, **QUIET)
    seconds, units = time.perf_counter() - began, hours[0].generators
    status = n.generators_t.status.reindex(columns=n.generators.index).to_numpy() > 0.5
    may_run = np.array([eligible_units(hour, "online") for hour in hours])
    on = may_run & (status | ~n.generators.committable.to_numpy())
    mw = n.generators_t.p.to_numpy()
    cost = sum(cost_at(hours[0].p_costs, p) @ runs for p, runs in zip(mw, on, strict=True))
    cost += ((on[1:] & ~on[:-1]) @ units.start_cost).sum()
    checks = [
        oaopf.solve(replace(hour, linked=False), commitment=runs).summary
        for hour, runs in zip(hours, on, strict=True)
    ]
    short = sum(one["status"] == "shortfall" for one in checks)
    shed, lacking = (sum(one[key] for one in checks) for key in ("shed_mw", "artificial_mva"))
    header = "DC cost", "Seconds", "Hours short in AC", "MWh shed", "MVAh from nowhere"
    cells = f"{cost:,.0f}", f"{seconds:.0f}", short, f"{shed:,.0f}", f"{lacking:,.0f}"
    return table(header, [cells])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rts", type=Path, help="the folder that holds SourceData")
    parser.add_argument("--kpg", type=Path, help="KPG 193's folder kpg193_v2_0")
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--jobs", type=int, default=1)
    given = parser.parse_args()
    days = {"case2000_goc": studies.large_day}
    if given.rts:
        days["RTS-GMLC"] = partial(studies.rts_day, given.rts)
    if given.kpg:
        days["KPG 193"] = partial(studies.kpg_day, given.kpg)
    with ProcessPoolExecutor(given.jobs, max_tasks_per_child=1) as pool:
        rows = [pool.submit(_day, *day, given.gap) for day in days.items()]
        header = "Day", "Cost", "Of that, starts", "Status, gap", "Apart, s", "Linked, s", "Ratio"
        print(table((*header, "MB", "Faults"), [row.result() for row in rows]), flush=True)
    if given.rts:
        print(_dc_schedule(given.rts))
    print(machine(given.jobs))


if __name__ == "__main__":
    main()
