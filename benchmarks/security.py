"""N-1 security: its time on large grids, and PyPSA's DC optimum beside ours on small ones.

python -m benchmarks.security          # or name other large cases
"""

from __future__ import annotations

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.harness.text import machine, table
from oaopf import Case, Settings, read_case, solve
from oaopf.case.changes import Edit, ScaleLoad
from oaopf.case.data import Costs, Security
from oaopf.model.costs import cost_at
from oaopf.screening import screen
from oaopf.verify import verify

LARGE = ("case500_goc", "case2000_goc", "case2736sp_k")
SMALL = (
    ("case5_pjm", 1, 1.0),
    ("case5_pjm", 1, 1.2),
    ("case39_epri", 0.9, 1.2),
    ("case24_ieee_rts", 1, 1.0),
    ("case14_ieee__api", 0.8, 1.2),
)
FIXED = Settings(commit="fixed")


def _timed(case: Case):
    began = time.process_time()
    return solve(case), time.process_time() - began


def _large(name: str) -> tuple[str, ...]:
    case = read_case(f"pglib:{name}")
    plain = np.median([_timed(case)[1] for _ in range(3)])
    found, seconds = _timed(secure := replace(case, security=Security()))
    summary, mb = found.summary, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    return (
        *(name, f"{summary['outages_studied']:,} ({summary['outages_unsolved']})"),
        *(f"{found.status}, {summary['gap']:.2%}", f"{summary['contingency_overload_mva']:,.1f}"),
        *(f"{plain:.2f}", f"{seconds:.1f}", f"{seconds / plain:.0f}", f"{mb:.0f}"),
        str(len(verify(secure, found))),
    )


def _small(name: str, load: float, factor: float) -> tuple[str, ...]:
    case = ScaleLoad(load).apply(read_case(f"pglib:{name}"))
    secure = replace(case, security=Security(emergency_factor=factor))
    ours = solve(secure, FIXED)
    work = f"{name}, {load:.0%}, {factor:.1f}"
    cells = work, f"{ours.cost:,.2f}", f"{ours.summary['contingency_overload_mva']:.2f}"
    skipped = ours.contingencies.query("state == 'skipped'").lost_branches.astype(int) - 1
    mw = _dc_dispatch(case, factor, sorted(set(range(len(case.branches))) - set(skipped)))
    if mw is None:
        return *cells, "infeasible", "–", "–", "–"
    # The AC point that is nearest to that dispatch, with no rating to move it.
    nearest = replace(case, p_costs=Costs(np.column_stack([mw**2, -2 * mw, np.ones(len(mw))])))
    point = solve(Edit("branches", "rating_mva", None, np.inf).apply(nearest), FIXED)
    after = screen(secure, point)[0]
    costs = (cost_at(case.p_costs, p).sum() for p in (mw, point.generators.p_mw.to_numpy()))
    return (
        *(*cells, *(f"{cost:,.2f}" for cost in costs)),
        *(f"{after['contingency_overload_mva']:.2f}", f"{after['worst_loading']:.1%}"),
    )


def _dc_dispatch(case: Case, factor: float, lost: list[int]) -> np.ndarray | None:
    """PyPSA has one rating a line, so it takes the emergency one, and a row keeps the normal."""
    from benchmarks.peers.dc import QUIET, network

    n = network([case])
    n.lines["s_max_pu"] = factor

    def keep_normal(n, snapshots) -> None:
        flow, rating = n.model["Line-s"], n.lines.s_nom.to_xarray()
        n.model.add_constraints(flow <= rating, name="normal-upper")
        n.model.add_constraints(flow >= -rating, name="normal-lower")

    n.optimize.optimize_security_constrained(
        branch_outages=[str(row) for row in lost],
        extra_functionality=keep_normal,
        log_to_console=QUIET["log_to_console"],
    )
    return n.generators_t.p.iloc[0].to_numpy() if n.model.status == "ok" else None


def main() -> None:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # each has its own peak memory
        rows = list(pool.map(_large, sys.argv[1:] or LARGE))
    header = "Case", "Outages (unsolved)", "Status, gap", "Overload, MVA", "Without, s", "With, s"
    print(table((*header, "Ratio", "MB", "Faults"), rows), flush=True)
    header = "Case, load, emergency factor", "oaopf: cost", "Overload", "PyPSA: DC cost"
    rows = [_small(*one) for one in SMALL]
    print(table((*header, "Its AC cost", "Its overload", "Its worst loading"), rows))
    print(machine(1))


if __name__ == "__main__":
    main()
