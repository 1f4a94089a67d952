"""Putting the master's claim to the AC equations, before a search may end on it.

First comes branch and bound on the AC equations. With few switchable units it runs to its end, and
otherwise it has a budget. Unless that settles the matter, single units are then switched, and the
best commitments are solved again from other starts, since each solve is only a local optimum.
The budgets are small where the tangents are safe by `nlp/convexity.py`, and large where they are
not, or where the alternative is a shortfall. They count work, not time, so that results repeat.
"""

from __future__ import annotations

import numpy as np

from oaopf import tuning
from oaopf.nlp.convexity import is_convex_at
from oaopf.nlp.subproblem import Subproblem
from oaopf.oa.ac_tree import AcTree
from oaopf.oa.history import History, cutoff_below
from oaopf.oa.neighbours import single_switches, solve_afresh
from oaopf.oa.proposer import Proposer
from oaopf.settings import Settings


class LastWord:
    def __init__(
        self, sub: Subproblem, history: History, settings: Settings, proposer: Proposer
    ) -> None:
        self._sub, self._history, self._proposer = sub, history, proposer
        self._few = history.switchable.sum() <= tuning.FEW_UNITS
        self._some = history.switchable.sum() <= tuning.SOME_UNITS
        self._is_large_horizon = history.injections.links is not None and not self._some
        self._gap, priced = settings.gap, history.priced
        by_choice = settings.voll is not None and np.isfinite(priced.upper).all()
        self._on_first_rung = bool(by_choice or not len(priced))
        self._latest_tree = AcTree(history, proposer.pseudocosts)
        self._effort = sub.work + proposer.work / tuning.LP_WORK_A_UNIT  # of the search so far
        self._safe = False
        self._error = self._tree_error = 0.0  # the most by which each bound has been beaten
        self._restarted: set[bytes] = set()

    @property
    def is_owed(self) -> bool:
        """Whether a search that a limit has ended is still to be tested."""
        return bool(self._few or not self._history.incumbent)

    @property
    def is_finished(self) -> bool:
        return not self._tree.has_node_below(self._tree_cutoff)

    @property
    def own_bound(self) -> float:
        """The tree's. It rests on local optima, so where tangents are unsafe it can be wrong."""
        upper, is_exact = self._history.upper, self._safe or (self._few and not self._tree_error)
        if is_exact or not self._history.incumbent:
            return self._tree.bound
        notable = self._tree_error > self._gap * abs(upper)
        return min(self._tree.bound, cutoff_below(upper, self._gap)) - self._tree_error * notable

    @property
    def obstacle(self) -> str:
        """Why the gap is still open, or why a search with no incumbent proves nothing."""
        if not self.is_finished:
            return f"the limit on AC branch and bound, after {self._tree.nodes} nodes"
        return "the grid's several local optima" if self._tree_error else ""

    def test(self, claimed: float) -> None:
        """Look for a point below the master's bound."""
        history, self._safe = self._history, self._tangents_are_safe()
        try:
            self._branch()
            # In a horizon, one unit in one hour is too small a change to show a tree to be wrong.
            is_settled = self.is_finished and (self._safe or self._is_large_horizon)
            if history.incumbent and not is_settled:
                self._look_around()
        finally:
            if history.upper < claimed:
                self._error = max(self._error, claimed - history.upper)

    def standing(self, claimed: float) -> float:
        """No more stands than was tested, and less by as much as it has been seen to be wrong."""
        if self.is_finished or self._error == np.inf:
            return self.own_bound
        tested = min(claimed, cutoff_below(self._history.upper, self._gap))
        return max(self.own_bound, tested - self._error)

    @property
    def _tree(self) -> AcTree:
        """It starts afresh if step 1 has been solved again."""
        if self._latest_tree.root is not self._history.relaxation:
            self._latest_tree = AcTree(self._history, self._proposer.pseudocosts)
        return self._latest_tree

    @property
    def _tree_cutoff(self) -> float:
        gap = min(self._gap, tuning.EXACT_GAP) if self._few else self._gap
        return cutoff_below(self._history.upper, gap)

    @property
    def _is_thorough(self) -> bool:
        """A shortfall that is certain claims no optimum, and is not worth a large budget."""
        best = self._history.incumbent
        return not self._safe and (self._on_first_rung or (best is not None and not best.s.any()))

    def _tangents_are_safe(self) -> bool:
        history = self._history
        if self._error or not history.incumbent:
            return False
        error = tuning.REFUTED * abs(history.upper)
        points = history.relaxation, history.incumbent
        if any(hour.duals.any() for point in points for hour in point.after):
            return False  # the flows after an outage jump when a unit stops holding its voltage
        return all(is_convex_at(self._sub.problem, point, error) for point in points)

    def _branch(self) -> None:
        began = self._sub.work
        while not self.is_finished and self._sub.work - began < self._tree_budget():
            self._tree.step(self._tree_cutoff)

    def _tree_budget(self) -> float:
        history, share = self._history, tuning.TREE_EFFORT * self._effort
        if self._few:
            return np.inf
        if self._sub.is_spent and history.incumbent:
            return 0.0
        if not self._is_thorough:
            return share if history.incumbent else max(share, tuning.WIDE_TREE_WORK)
        if self._some or not history.incumbent:
            return max(share, tuning.WHOLE_TREE_WORK)
        wide = self._tree.bound < cutoff_below(history.upper, tuning.WIDE_AC_GAP + self._gap)
        return max(share, tuning.WIDE_TREE_WORK if wide else tuning.NARROW_TREE_WORK)

    def _look_around(self) -> None:
        history = self._history
        bound, before = min(self._tree.bound, history.upper), np.inf
        floor = tuning.WHOLE_SWITCH_WORK if self._some else tuning.SWITCH_WORK
        floor *= not self._sub.is_spent
        spent = self._sub.work + max(tuning.SWITCH_EFFORT * self._effort, floor)
        while history.upper < cutoff_below(before, tuning.REFUTED) and self._sub.work < spent:
            before = history.upper
            switches, promising = single_switches(history, self._gap)
            likely, near = switches[: min(promising, tuning.CANDIDATES)], []
            if not self.is_finished:
                near = self._proposer.nearest(likely, before + tuning.NEAR_MISS * abs(before))
                for on in (*near[: tuning.NEAR_MISSES], *likely[: tuning.LIKELIEST]):
                    history.attempt(on, bound)
            if self._is_thorough:
                for on in (*near, *switches):
                    if self._sub.work < spent:
                        history.attempt(on, bound)
                self._restart_the_best(spent)
        if history.upper < cutoff_below(bound, tuning.REFUTED):
            self._tree_error = max(self._tree_error, bound - history.upper)

    def _restart_the_best(self, spent: float) -> None:
        """The incumbent; and if local optima differ, all that lie near enough to overtake it."""
        history, spread = self._history, self._tree.spread
        for point in sorted(filter(history.counts, history.points[1:]), key=lambda p: p.objective):
            is_near = point.objective <= history.upper + tuning.SPREADS * spread
            key = history.binaries(point).tobytes()
            if is_near and key not in self._restarted and self._sub.work < spent:
                self._restarted.add(key)
                spread = max(spread, solve_afresh(history, point))
