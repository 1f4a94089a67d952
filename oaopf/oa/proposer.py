"""Step 3 of the loop: the master's next commitment, and its bound."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.master.disjunctions import split_cuts
from oaopf.master.heuristics import dive, local_search
from oaopf.master.lp import Vertex
from oaopf.master.master import Master
from oaopf.master.milp import Milp
from oaopf.master.tree import Pseudocosts, Tree
from oaopf.nlp.point import Point
from oaopf.oa.history import History
from oaopf.settings import Settings

if TYPE_CHECKING:
    from oaopf.master.pyomo_tree import PyomoTree


class Proposer:
    """Runs a local search from each good point, as that is quick, and otherwise its tree.

    The local search linearises the network anew at each point, while a tree needs its rows to stay
    put, so each has its own copy of the master. Without `linearised` there are only Benders cuts
    and the tree. `bound` holds for the commitments that have not been tried.
    """

    def __init__(
        self,
        new_master: Callable[[], Master],
        history: History,
        settings: Settings,
        linearised: bool,
    ) -> None:
        self._history, self._settings = history, settings
        self._is_linked = history.injections.links is not None
        self._master = new_master()
        self._heuristic = new_master() if linearised and not self._is_linked else None
        self._masters = [master for master in (self._master, self._heuristic) if master]
        self.pseudocosts = Pseudocosts(len(self._master.binaries))
        self._tree: Tree | Milp | PyomoTree | None = None
        self._started_at, self._last_upper = np.inf, np.inf
        self._searched: list[Point] = []
        self._learnt = self._excluded = self._nodes = 0
        self._node_limit = settings.max_nodes or tuning.MOST_NODES
        self.bound = -np.inf

    @property
    def obstacle(self) -> str:
        """Why there is no proposal although the bound is too low."""
        if self._nodes >= self._node_limit:
            return f"the limit of {self._node_limit} nodes"
        if self._work_left <= 0 or (isinstance(self._tree, Milp) and self._tree.is_spent):
            return f"the limit on the master's work, after {self._nodes} nodes"
        return "numerical trouble in the master"

    @property
    def work(self) -> float:
        return sum(master.lp.work for master in self._masters)

    def add_cuts(self) -> None:
        """Steps 2 and 5: take the tangents of the new points, and exclude their commitments."""
        history = self._history
        for point in history.points[self._learnt :]:
            for master in self._masters:
                master.add_cuts(point)
        for on in [] if self._is_linked else history.tried[self._excluded :]:
            self._master.add_no_good_cut(on)
        self._learnt, self._excluded = len(history.points), len(history.tried)

    def nearest(self, commitments: list[Floats], ceiling: float) -> list[Floats]:
        """Those that the network linearised at the incumbent prices below a ceiling, in order."""
        heuristic, priced = self._heuristic, []
        if heuristic and commitments:
            self.add_cuts()
            heuristic.rebuild(self._history.incumbent)
            for on in commitments:
                heuristic.lp.set_bounds(heuristic.binaries, on, on)
                if vertex := heuristic.lp.solve(ceiling):
                    priced.append((vertex.objective, on))
        return [on for _, on in sorted(priced, key=lambda pair: pair[0])]

    def reset(self) -> None:
        self._tree, self.bound = None, -np.inf

    def propose(self, cutoff: float) -> Floats | None:
        """Binaries that may beat the best. None: the bound is `cutoff`, or there is an obstacle."""
        if self._is_linked and self._work_left > 0:
            return self._for_horizon(cutoff)
        on = (
            self._improve(self._heuristic, cutoff)
            if self._heuristic and self._work_left > 0
            else None
        )
        if on is not None or self.bound >= cutoff or self._work_left <= 0:
            return on
        if self._tree is None or self._needs_restart():
            self._start_tree(cutoff)
        self._master.catch_up()
        return self._next(self._tree, cutoff) if self._tree else None

    @property
    def _work_left(self) -> float:
        allowed = np.inf if self._settings.max_nodes else tuning.MOST_WORK
        return allowed - self.work

    def _improve(self, heuristic: Master, cutoff: float) -> Floats | None:
        history, upper = self._history, self._history.upper
        point = history.incumbent or history.relaxation
        latest, gap = history.points[-1], upper - self.bound
        if point in self._searched:
            # While the gap is wide, a point that is nearly as good may lead somewhere better.
            near = latest.objective < upper + tuning.NEARLY_AS_GOOD * gap
            near &= gap > tuning.WIDE_GAP * (upper - cutoff)
            if not near or latest in self._searched or not history.incumbent:
                return None
            point = latest
        first = not self._searched
        self._searched.append(point)
        heuristic.rebuild(point)
        root = heuristic.relax()
        if root is None:
            return None
        if point is history.incumbent:
            self.bound = max(self.bound, root.objective)
        if self.bound >= cutoff:
            return None
        with heuristic.damped():
            start = dive(heuristic, root) if first else history.binaries(point)
            best = None if start is None else local_search(heuristic, start, root)
        least_saving = tuning.WORTH_SOLVING * self._settings.gap
        if best is None or heuristic.lp.cost @ best.x > upper - least_saving * abs(best.objective):
            return None
        on = best.x[heuristic.binaries].round()
        return on if history.is_new(on) else None

    def _needs_restart(self) -> bool:
        """Whether a new best point is so much better that the tree should start again there."""
        upper, before = self._history.upper, self._last_upper
        self._last_upper = upper
        worthwhile = max(
            tuning.RESTART_GAIN * (upper - self.bound), self._settings.gap * abs(upper)
        )
        return bool(self._heuristic) and upper < before and self._started_at - upper > worthwhile

    def _start_tree(self, cutoff: float) -> None:
        master, history, self._tree = self._master, self._history, None
        self._started_at = self._last_upper = upper = history.upper
        master.rebuild((history.incumbent or history.relaxation) if self._heuristic else None)
        root = self._root()
        for _ in range(tuning.SPLIT_ROUNDS if self._heuristic else 0):
            if root is None or self.bound >= cutoff:
                break
            before, ceiling = self.bound, upper + tuning.REFUTED * abs(upper)
            master.lp.add_rows(
                split_cuts(master.lp, root, master.binaries, ceiling, self.pseudocosts)
            )
            root = self._root()
            wanted = min(cutoff - before, tuning.SPLIT_REACH * abs(before))
            if self.bound - before < tuning.SPLIT_STALL * wanted:
                break
        if root is None or self.bound >= cutoff:
            return
        self._tree = self._new_tree()

    def _for_horizon(self, cutoff: float) -> Floats | None:
        """A no-good cut is a dense row that slows a MILP solver, so it waits for a repeat."""
        for _ in range(len(self._history.tried) + 1):
            self._start_afresh()
            on = self._next(self._tree, cutoff) if self._tree and self.bound < cutoff else None
            if on is None or self._history.is_new(on):
                return on
            self._master.add_no_good_cut(on)
        return None

    def _start_afresh(self) -> None:
        """For linked hours. A MILP solver keeps nothing, so each round takes the best point."""
        history = self._history
        self._master.rebuild(history.incumbent or history.relaxation)
        root, best, last = self._root(), history.incumbent, self._tree
        gain, self._last_upper = self._last_upper - history.upper, history.upper
        is_stalled = best is not None and gain < tuning.MILP_GAIN * (history.upper - self.bound)
        skipped = last.skipped + is_stalled if isinstance(last, Milp) else 0
        if root is None or self._settings.master != "highs":
            self._tree = self._new_tree() if root else None
        else:
            self._tree = Milp(self._master, root, history.binaries(best) if best else None, skipped)

    def _new_tree(self) -> Tree | PyomoTree:
        master = self._master
        if self._settings.master != "highs":
            from oaopf.master.pyomo_tree import PyomoTree

            return PyomoTree(self._settings.master, master, self.bound)
        return Tree(master, self.pseudocosts, self.bound)

    def _root(self) -> Vertex | None:
        root = self._master.relax()
        self.bound = root.objective if root else np.inf if self._master.lp.infeasible else -np.inf
        return root

    def _next(self, tree: Tree | Milp | PyomoTree, cutoff: float) -> Floats | None:
        earlier = self._nodes - tree.nodes
        limits = self._node_limit - earlier, self._master.lp.work + self._work_left
        try:
            on = tree.next(self._history.upper, cutoff, *limits)
            return on if on is None or self._is_linked or self._history.is_new(on) else None
        finally:
            self._nodes, self.bound = earlier + tree.nodes, tree.bound
