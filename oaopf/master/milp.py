"""Branch and bound on the master by HiGHS's own MILP solver, which suits linked hours.

Minimum times make single switches infeasible, and its cuts and heuristics know what to do about it.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import highspy
import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.errors import SolverError
from oaopf.master.heuristics import dive
from oaopf.master.lp import Vertex, ensure
from oaopf.master.master import Master

_STATUS = highspy.HighsModelStatus
_FEASIBLE = 2
# Once a good commitment is known, HiGHS's searches near it and its strong branching cost too much.
_BOUND_ONLY = {
    "mip_abs_gap": 0.0,
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rens", "rins", "root_reduced_cost")},
}


class Milp:
    """Stands in for `Tree`. It takes no cuts while it runs, so each call starts afresh.

    A dive comes first, and then a MILP of the binaries on which the LP and the `best` commitment
    disagree. Both are quick beside the whole MILP, which alone raises the bound.
    `skipped` counts the steps, of those two, that have stopped giving better points.
    """

    def __init__(self, master: Master, root: Vertex, best: Floats | None, skipped: int) -> None:
        self._master, self.bound, self.nodes = master, root.objective, 0
        self._root, self.skipped = root, skipped
        self.is_spent = False  # the whole MILP ran out of the nodes that one run may take
        self._has_stalled = False
        relaxed = root.x[master.binaries]
        self._near = relaxed.round() if best is None else best
        self._agreed = np.abs(relaxed - self._near) < tuning.MILP_INTEGRAL

    def next(self, upper: float, cutoff: float, most_nodes: int, most_work: float) -> Floats | None:
        margin = upper - cutoff if np.isfinite(upper) else 1e-3 * abs(self.bound)
        open_gap = (
            upper - self.bound if np.isfinite(upper) else tuning.MILP_FIRST_GAP * abs(self.bound)
        )
        self._gap = max(tuning.MILP_MARGIN * margin, tuning.MILP_SHARE * open_gap)
        self._limits = most_nodes, most_work
        worthwhile = upper - tuning.MILP_MARGIN * margin
        for step in (self._dived, partial(self._found, is_whole=False))[self.skipped :]:
            if (on := step(worthwhile)) is not None:
                return on
            self.skipped += 1
        return self._found(cutoff, is_whole=True)

    def _dived(self, ceiling: float) -> Floats | None:
        master, on = self._master, dive(self._master, self._root)
        if on is not None:
            master.lp.set_bounds(master.binaries, on, on)
            on = on if master.relax(ceiling) else None
        master.release()
        return on

    def _found(self, ceiling: float, is_whole: bool) -> Floats | None:
        """A commitment below the ceiling, with the limits and tangents that its solution needs."""
        master, lp, on = self._master, self._master.lp, None
        fixed = self._agreed & (not is_whole)
        for _ in range(tuning.MILP_ROUNDS):
            if self.nodes >= self._limits[0] or lp.work >= self._limits[1]:
                break
            lp.set_bounds(
                master.binaries, fixed * self._near, np.where(fixed, self._near, master.most)
            )
            on = self._solve(ceiling, is_whole)
            lp.clock.check()
            if on is None:
                break
            lp.set_bounds(master.binaries, on, on)
            if master.relax(ceiling):
                break
            on = on if is_whole else None
        master.release()
        return on

    def _solve(self, ceiling: float, is_whole: bool) -> Floats | None:
        lp, binaries = self._master.lp, self._master.binaries
        nodes = self._limits[0] - self.nodes
        if not is_whole or self._limits[1] < np.inf:
            nodes = min(nodes, max(int(tuning.MILP_NODE_ROWS / lp.row_count), tuning.MILP_NODES))
        gap = self._gap * (1 if is_whole else tuning.MILP_NEAR_GAP)
        options = _BOUND_ONLY if is_whole and ceiling < np.inf else {"mip_abs_gap": gap}
        highs = lp.as_milp(binaries, mip_max_nodes=nodes, mip_rel_gap=0.0, **options)

        is_large = self._limits[1] < np.inf and nodes == tuning.MILP_NODES
        may_stall = is_whole and is_large and ceiling < np.inf
        bounds: set[float] = set()

        def stop_when_decided(event: Any) -> None:
            """Given as an objective bound, the ceiling starves HiGHS's heuristics of a start."""
            found, bound = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
            bounds.update([bound] * (bound > -np.inf))
            # A large model gets few nodes. If the first cuts gain little, it will not get there.
            self._has_stalled = may_stall and len(bounds) >= tuning.MILP_CUT_ROUNDS
            self._has_stalled &= bound - self.bound < tuning.MILP_STALL * (ceiling - self.bound)
            event.interrupt(
                self._has_stalled or bound >= ceiling or found < min(ceiling, bound + gap)
            )

        highs.cbMipInterrupt.subscribe(stop_when_decided)
        ensure(highs.setSolution(len(binaries), binaries.astype(np.int32), self._near))
        if highs.run() == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused to solve the master")
        info = highs.getInfo()
        self.nodes += max(info.mip_node_count, 1)
        lp.count(info.simplex_iteration_count)
        is_empty = highs.getModelStatus() == _STATUS.kInfeasible
        if is_whole:
            self.is_spent = highs.getModelStatus() == _STATUS.kSolutionLimit or self._has_stalled
            self.bound = max(self.bound, np.inf if is_empty else info.mip_dual_bound)
        if info.primal_solution_status != _FEASIBLE or info.objective_function_value >= ceiling:
            return None
        return np.array(highs.getSolution().col_value)[binaries].round()
