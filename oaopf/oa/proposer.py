"""Solving the master: by its LP and quick heuristics while they pay, then by branch and bound."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from oaopf.case.data import Floats
from oaopf.oa.disjunctions import split_cuts
from oaopf.oa.dive import dive, fractional, improve
from oaopf.oa.lp import Rows, Vertex
from oaopf.oa.master import Master
from oaopf.oa.milp import Answer, Effort, branch_and_bound
from oaopf.oa.subproblem import Point
from oaopf.settings import Settings

if TYPE_CHECKING:
    from oaopf.oa.pyomo_milp import PyomoMilp
import os
V = dict(log=0, cuts=5)
V.update(eval(os.environ.get("V", "{}")))


@dataclass(frozen=True, eq=False)
class Goal:
    upper: float  # the best objective so far
    enough: float  # a bound that ends the search
    incumbent: Floats | None  # its binaries


class Proposer:
    """Each method returns binaries to try next, or None, and raises `bound` as far as it gets."""

    def __init__(self, master: Master, settings: Settings, tried: set[bytes]) -> None:
        self._master, self._settings, self._tried = master, settings, tried
        self.bound = -np.inf
        self.out_of_nodes = False
        self._pyomo: PyomoMilp | None = None
        self._cut_around: Point | None = None
        self._cuts: list[Rows] = []  # they hold for as long as the guide stays at that point

    def log(self, what, v=None):
        if V["log"]: print("      %.1f %s %s rows %d" % (self._master.lp.clock.elapsed, what, v and round(v.objective * self._master._problem.supply.price * self._master._problem.grid.base, 1), self._master.lp.row_count), flush=True)

    def repair(self, point: Point, goal: Goal) -> Floats | None:
        """Improve on a commitment that disappointed, with the network as it was found there."""
        master = self._master
        master.rebuild(point)
        root = master.relax()
        return root and self._improved(point.u[master.binaries], root, goal)

    def propose(self, around: Point | None, goal: Goal, quick: bool) -> Floats | None:
        """With `quick`, the first promising commitment; without, the master's best."""
        master = self._master
        master.rebuild(around)
        if around is not self._cut_around:
            self._cut_around, self._cuts = around, []
        for rows in self._cuts:
            master.lp.add_rows(rows)
        root = self._root()
        self.log("root", root)
        if root is None or self.bound >= goal.enough:
            return None
        if quick and goal.incumbent is not None and len(self._tried) > 1:
            found = self._improved(goal.incumbent, root, goal)
            if found is not None:
                return found
        if self.out_of_nodes:
            return None
        for round_ in range(len(self._cuts), V["cuts"] if around else 0):
            before, root = self.bound, self._cut(goal)
            self.log("cut", root)
            if root is None or self.bound >= goal.enough:
                return None
            stalled = self.bound - before < 0.03 * (min(goal.enough, 1.05 * abs(before)) - before)
            if quick and (round_ % 2 == 0 or stalled):
                found = self._dived(root, goal)
                if found is not None:
                    return found
            if stalled:
                break
        return self._branch(goal)

    def _root(self) -> Vertex | None:
        self._master.release()
        root = self._master.relax()
        self.bound = root.objective if root else np.inf if self._master.lp.infeasible else -np.inf
        return root

    def _cut(self, goal: Goal) -> Vertex | None:
        master, root = self._master, self._root()
        if root is None:
            return None
        open_ = fractional(root.x, master.binaries)
        cutoff = goal.upper + 1e-4 * abs(goal.upper)
        self._cuts.append(split_cuts(master.lp, root, open_, cutoff, 5e-5 * abs(root.objective)))
        master.lp.add_rows(self._cuts[-1])
        return self._root()

    def _dived(self, root: Vertex, goal: Goal) -> Floats | None:
        master = self._master
        whole = dive(master.lp, master.relax, root, master.binaries, np.abs(master.lp.cost) + 1e-3)
        self.log("dive", whole)
        return whole and self._improved(whole.x[master.binaries].round(), root, goal)

    def _improved(self, start: Floats, root: Vertex, goal: Goal) -> Floats | None:
        master, binaries = self._master, self._master.binaries
        least_gain = 1e-5 * abs(root.objective) + 1e-9
        best = improve(master.lp, master.relax, start, root.x[binaries], binaries, least_gain)
        self.log("improve", best)
        margin = 0.2 * self._settings.gap * abs(root.objective)
        if best is None or best.objective > goal.upper - margin:
            return None
        on = best.x[binaries].round()
        return None if key(on) in self._tried else on

    def _branch(self, goal: Goal) -> Floats | None:
        master, lp, binaries = self._master, self._master.lp, self._master.binaries
        start = None
        if goal.incumbent is not None:
            lp.set_bounds(binaries, goal.incumbent, goal.incumbent)
            start = master.relax()
        master.release()
        gap = self._settings.gap * abs(self.bound) / 2
        effort = Effort(goal.enough, gap, self._settings.max_nodes, start and start.x)
        answer = self._solve_milp(effort)
        self.bound, self.out_of_nodes = max(self.bound, answer.bound), not answer.finished
        self.log("b&b %.5f %s" % (1 - self.bound / goal.upper, answer.finished), Vertex(lp.cost @ answer.x, 0, 0) if answer.x is not None else None)
        if answer.x is None or self.bound >= goal.enough:
            return None
        on = answer.x[binaries].round()
        lp.set_bounds(binaries, on, on)
        master.relax()  # to gather the limits and tangents that this solution needs
        return on

    def _solve_milp(self, effort: Effort) -> Answer:
        master = self._master
        if self._settings.master == "highs":
            return branch_and_bound(master.lp, master.binaries, effort)
        if self._pyomo is None:
            from oaopf.oa.pyomo_milp import PyomoMilp

            self._pyomo = PyomoMilp(self._settings.master, master.lp, master.binaries)
        return self._pyomo.solve(master.kept, effort)


def key(on: Floats) -> bytes:
    return (on > 0.5).tobytes()
