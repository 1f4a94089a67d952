"""Putting the master's claim to the AC equations, before a search may end on it.

First comes branch and bound on the AC equations, which settles the matter if it finishes. With few
switchable units it always does. Otherwise it has a budget, after which single units are switched.
The budgets are small where the tangents are safe by `nlp/convexity.py`, and large where they are
not, or where the alternative is a shortfall. They count work, not time, so that results repeat.
"""

from __future__ import annotations

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.nlp.convexity import is_convex_at
from oaopf.nlp.subproblem import Subproblem
from oaopf.oa.ac_tree import AcTree
from oaopf.oa.history import History, cutoff_below
from oaopf.oa.proposer import Proposer
from oaopf.settings import Settings


class LastWord:
    def __init__(
        self, sub: Subproblem, history: History, settings: Settings, proposer: Proposer
    ) -> None:
        self._sub, self._history, self._proposer = sub, history, proposer
        self._few = history.switchable.sum() <= tuning.FEW_UNITS
        self._gap, self._has_voll = settings.gap, settings.voll is not None
        self._latest_tree = AcTree(history, proposer.pseudocosts)
        self._effort = sub.work + proposer.work / tuning.LP_WORK_A_UNIT  # of the search so far
        self._error = 0.0  # the most by which the master's bound has been beaten

    @property
    def is_owed(self) -> bool:
        """Whether a search that a limit has ended is still to be tested."""
        return bool(self._few or not self._history.incumbent)

    @property
    def is_finished(self) -> bool:
        return not self._tree.has_node_below(self._tree_cutoff)

    @property
    def own_bound(self) -> float:
        return self._tree.bound

    @property
    def obstacle(self) -> str:
        return f"the limit on AC branch and bound, after {self._tree.nodes} nodes"

    def test(self, claimed: float) -> None:
        """Look for a point below the master's bound."""
        history = self._history
        safe = self._tangents_are_safe()
        try:
            self._branch(safe)
            if history.incumbent and not self.is_finished:
                self._switch_units(safe)
        finally:
            if history.upper < claimed:
                self._error = max(self._error, claimed - history.upper)

    def standing(self, claimed: float) -> float:
        """No more stands than was tested, and less by as much as the master has been wrong."""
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
    def _much_at_stake(self) -> bool:
        """Not so for a shortfall that is certain: it claims no optimum, and stays a shortfall."""
        best = self._history.incumbent
        by_choice = self._has_voll and bool(np.isfinite(self._history.priced.upper).all())
        return best is None or not best.s.any() or by_choice

    def _tangents_are_safe(self) -> bool:
        history = self._history
        if self._few or self._error or not history.incumbent:
            return False
        error = tuning.REFUTED * abs(history.upper)
        points = history.relaxation, history.incumbent
        return all(is_convex_at(self._sub.problem, point, error) for point in points)

    def _branch(self, safe: bool) -> None:
        began = self._sub.work
        while not self.is_finished and self._sub.work - began < self._tree_budget(safe):
            self._tree.step(self._tree_cutoff)

    def _tree_budget(self, safe: bool) -> float:
        share = tuning.TREE_EFFORT * self._effort
        if self._few:
            return np.inf
        if safe or not self._much_at_stake:
            return share
        if self._history.switchable.sum() <= tuning.SOME_UNITS:
            return max(share, tuning.WHOLE_TREE_WORK)
        wide = self.own_bound < cutoff_below(self._history.upper, tuning.WIDE_AC_GAP + self._gap)
        return max(share, tuning.WIDE_TREE_WORK if wide else tuning.NARROW_TREE_WORK)

    def _switch_units(self, safe: bool) -> None:
        """The likeliest switches; and where tangents are not safe, all that the budget allows."""
        history, upper = self._history, self._history.upper
        switches, promising = self._switches()
        likely = switches[: min(promising, tuning.CANDIDATES)]
        near = self._proposer.nearest(likely, upper + tuning.NEAR_MISS * abs(upper))
        for on in (*near[: tuning.NEAR_MISSES], *likely[: tuning.LIKELIEST]):
            history.attempt(on, self.own_bound)
        spent = self._sub.work + max(tuning.SWITCH_EFFORT * self._effort, tuning.SWITCH_WORK)
        for on in [*near, *switches] if self._much_at_stake and not safe else []:
            if self._sub.work >= spent:
                return
            history.attempt(on, self.own_bound)

    def _switches(self) -> tuple[list[Floats], int]:
        """The incumbent with one unit switched, likeliest first, and how many promise a saving.

        At the incumbent's prices, a switch saves the unit's loss if it is on, and its profit if it
        is off. Prices hold best for a small change, so the order is by saving for each MW.
        """
        history, injections = self._history, self._history.injections
        best = history.incumbent
        assert best is not None
        on = history.binaries(best)
        saving = injections.profits(best.prices)[history.switchable] * (1 - 2 * on)
        output = np.where(best.u[injections.y], best.u[injections.p], injections.high[injections.p])
        rate = saving / (np.abs(output[history.switchable]) + tuning.SMALL_OUTPUT)
        promising = saving > self._gap * abs(best.objective)
        units = np.lexsort((-rate, -on, ~promising))
        switched = (self._tree.in_order(np.abs(on - np.eye(1, len(on), unit)[0])) for unit in units)
        distinct = {one.tobytes(): one for one in switched if history.is_new(one)}
        count = len(np.unique(self._tree.kind[promising]))
        return list(distinct.values()), count
