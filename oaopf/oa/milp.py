"""Branch and bound on the master."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from oaopf.case.data import Floats, Ints
from oaopf.oa.lp import Lp, add_rows, ensure, new_highs
import os
H = eval(os.environ.get("H", "{}"))

_STATUS = highspy.HighsModelStatus
_BOUND_HOLDS = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kInterrupt)
OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 1,
} | H


@dataclass(frozen=True, eq=False)
class Effort:
    """How hard to try."""

    enough: float  # stop once the bound is this high
    gap: float  # or once the best solution is within this amount of the bound
    nodes: int
    start: Floats | None  # a known solution


@dataclass(frozen=True, eq=False)
class Answer:
    """`bound` is the dual bound: infinite when infeasible, and minus infinity when unknown."""

    bound: float
    x: Floats | None = None
    finished: bool = True  # False: a limit on nodes or time ended it


def branch_and_bound(lp: Lp, binaries: Ints, effort: Effort) -> Answer:
    limits = {"mip_abs_gap": effort.gap, "mip_max_nodes": effort.nodes}
    highs = new_highs(lp.cost, lp.lower, lp.upper, time_limit=lp.clock.left, **limits, **OPTIONS)
    add_rows(highs, lp.rows())
    whole = np.full(len(binaries), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
    ensure(highs.changeColsIntegrality(len(binaries), binaries.astype(np.int32), whole))
    if effort.start is not None:
        highs.setSolution(len(lp.cost), np.arange(len(lp.cost), dtype=np.int32), effort.start)

    def stop_when_enough(event: Any) -> None:
        event.interrupt(event.data_out.mip_dual_bound >= effort.enough)

    highs.cbMipInterrupt.subscribe(stop_when_enough)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _STATUS.kInfeasible:
        return Answer(np.inf)
    if status not in _BOUND_HOLDS:
        return Answer(-np.inf, finished=False)
    x = np.array(highs.getSolution().col_value) if info.primal_solution_status == 2 else None
    return Answer(info.mip_dual_bound, x, status in (_STATUS.kOptimal, _STATUS.kInterrupt))
