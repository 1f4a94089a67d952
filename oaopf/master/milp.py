"""Branch and bound on the master by HiGHS's own MILP solver, which suits linked hours.

Minimum times make single switches infeasible, and its cuts and heuristics know what to do about it.
"""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.errors import SolverError
from oaopf.master.master import Master

_STATUS = highspy.HighsModelStatus
_FEASIBLE = 2


class Milp:
    """Stands in for `Tree`. It takes no cuts while it runs, so each call starts afresh."""

    def __init__(self, master: Master, bound: float) -> None:
        self._master, self.bound, self.nodes = master, bound, 0

    def next(self, upper: float, cutoff: float, most_nodes: int, most_work: float) -> Floats | None:
        master, lp = self._master, self._master.lp
        for _ in range(tuning.MILP_ROUNDS):
            if self.nodes >= most_nodes or lp.work >= most_work:
                return None
            master.release()
            on = self._solve(upper, cutoff, min(most_nodes - self.nodes, tuning.MILP_NODES))
            lp.clock.check()
            if on is None:
                return None
            lp.set_bounds(master.binaries, on, on)
            if master.relax(cutoff):  # with the limits and tangents that this solution needs
                break
        master.release()
        return on

    def _solve(self, upper: float, cutoff: float, nodes: int) -> Floats | None:
        lp, binaries = self._master.lp, self._master.binaries
        margin = upper - cutoff if np.isfinite(upper) else 1e-3 * abs(self.bound)
        open_gap = (
            upper - self.bound if np.isfinite(upper) else tuning.MILP_FIRST_GAP * abs(self.bound)
        )
        gap = max(tuning.MILP_MARGIN * margin, tuning.MILP_SHARE * open_gap)
        highs = lp.as_milp(binaries, mip_max_nodes=nodes, mip_rel_gap=0.0, mip_abs_gap=gap)

        def stop_at_cutoff(event: Any) -> None:
            event.interrupt(event.data_out.mip_dual_bound >= cutoff)

        highs.cbMipInterrupt.subscribe(stop_at_cutoff)
        if highs.run() == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused to solve the master")
        info = highs.getInfo()
        self.nodes += max(info.mip_node_count, 1)
        lp.count(info.simplex_iteration_count)
        if highs.getModelStatus() == _STATUS.kInfeasible:
            self.bound = np.inf
            return None
        self.bound = max(self.bound, info.mip_dual_bound)
        if info.primal_solution_status != _FEASIBLE or self.bound >= cutoff:
            return None
        return np.array(highs.getSolution().col_value)[binaries].round()
