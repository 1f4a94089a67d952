"""Step 3 of the loop: the master's next commitment, and its bound."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from oaopf.case.data import Floats
from oaopf.oa.disjunctions import split_cuts
from oaopf.oa.lp import Vertex
from oaopf.oa.master import Master
from oaopf.oa.point import Point
from oaopf.oa.polish import dive, polish
from oaopf.oa.tree import Pseudocosts, Tree
from oaopf.oa.trials import Trials
from oaopf.settings import Settings

if TYPE_CHECKING:
    from oaopf.oa.pyomo_tree import PyomoTree

_CUT_ROUNDS = 3
# Unless the user limits the nodes. See `Lp.work`; this much takes some minutes.
_MOST_NODES, _MOST_WORK = 50_000, 1e11


class Proposer:
    """Polishes each good point first, as that is quick, and otherwise goes on with its tree.

    Polishing moves the guide from point to point, while a tree needs it to stay put, so each has
    its own copy of the master. Without `guided` there is neither a guide nor any polishing.
    `bound` holds for the commitments that have not been tried.
    """

    def __init__(
        self, new_master: Callable[[], Master], trials: Trials, settings: Settings, guided: bool
    ) -> None:
        self._trials, self._settings = trials, settings
        self._master, self._scout = new_master(), new_master() if guided else None
        self._masters = [master for master in (self._master, self._scout) if master]
        self._costs = Pseudocosts(len(self._master.binaries))
        self._tree: Tree | PyomoTree | None = None
        self._planted_at, self._last_upper = np.inf, np.inf
        self._polished: list[Point] = []
        self._learnt = self._excluded = self._nodes = 0
        self._node_limit = settings.max_nodes or _MOST_NODES
        self.bound = -np.inf

    @property
    def obstacle(self) -> str:
        """Why there is no proposal although the bound is too low."""
        if self._nodes >= self._node_limit:
            return f"the limit of {self._node_limit} nodes"
        if self._work_left <= 0:
            return f"the limit on the master's work, after {self._nodes} nodes"
        return "numerical trouble in the master"

    def learn(self) -> None:
        """Steps 2 and 5: take the tangents of the new points, and exclude their commitments."""
        trials = self._trials
        for point in trials.points[self._learnt :]:
            for master in self._masters:
                master.learn(point)
        for on in trials.done[self._excluded :]:
            self._master.exclude(on)
        self._learnt, self._excluded = len(trials.points), len(trials.done)

    def nearest(self, commitments: list[Floats], ceiling: float) -> list[Floats]:
        """Those that the guide at the best point prices below a ceiling, cheapest first."""
        scout, priced = self._scout, []
        if scout and commitments:
            scout.rebuild(self._trials.best)
            for on in commitments:
                scout.lp.set_bounds(scout.binaries, on, on)
                if vertex := scout.lp.solve(ceiling):
                    priced.append((vertex.objective, on))
        return [on for _, on in sorted(priced, key=lambda pair: pair[0])]

    def forget(self) -> None:
        self._tree, self.bound = None, -np.inf

    def propose(self, enough: float) -> Floats | None:
        """Binaries that may beat the best. None: the bound is `enough`, or there is an obstacle."""
        on = self._polish(self._scout, enough) if self._scout and self._work_left > 0 else None
        if on is not None or self.bound >= enough or self._work_left <= 0:
            return on
        if self._tree is None or self._outgrown():
            self._plant(enough)
        self._master.catch_up()
        return self._next(self._tree, enough) if self._tree else None

    @property
    def _work_left(self) -> float:
        allowed = np.inf if self._settings.max_nodes else _MOST_WORK
        return allowed - sum(master.lp.work for master in self._masters)

    def _polish(self, scout: Master, enough: float) -> Floats | None:
        trials, upper = self._trials, self._trials.upper
        point = trials.best or trials.points[0]
        latest, gap = trials.points[-1], upper - self.bound
        if point in self._polished:
            # While the gap is wide, a point that is nearly as good may lead somewhere better.
            near = latest.objective < upper + 0.25 * gap and gap > 5 * (upper - enough)
            if not near or latest in self._polished or not trials.best:
                return None
            point = latest
        first = not self._polished
        self._polished.append(point)
        scout.rebuild(point)
        root = scout.relax()
        if root is None:
            return None
        if point is trials.best:
            self.bound = max(self.bound, root.objective)
        start = (
            None if self.bound >= enough else dive(scout, root) if first else trials.binaries(point)
        )
        best = None if start is None else polish(scout, start, root)
        if best is None or best.objective > upper - 0.2 * self._settings.gap * abs(best.objective):
            return None
        on = best.x[scout.binaries].round()
        return on if trials.is_new(on) else None

    def _outgrown(self) -> bool:
        """Whether a new best point is so much better that the tree's guide should move there."""
        upper, before = self._trials.upper, self._last_upper
        self._last_upper = upper
        worthwhile = max(0.25 * (upper - self.bound), self._settings.gap * abs(upper))
        return bool(self._scout) and upper < before and self._planted_at - upper > worthwhile

    def _plant(self, enough: float) -> None:
        master, trials, self._tree = self._master, self._trials, None
        self._planted_at = self._last_upper = upper = trials.upper
        master.rebuild((trials.best or trials.points[0]) if self._scout else None)
        root = self._root()
        for _ in range(_CUT_ROUNDS if self._scout else 0):
            if root is None or self.bound >= enough:
                break
            before, cutoff = self.bound, upper + 1e-4 * abs(upper)
            master.lp.add_rows(split_cuts(master.lp, root, master.binaries, cutoff, self._costs))
            root = self._root()
            if self.bound - before < 0.03 * min(enough - before, 0.05 * abs(before)):
                break
        if root is None or self.bound >= enough:
            return
        if self._settings.master == "highs":
            self._tree = Tree(master, self._costs, self.bound)
        else:
            from oaopf.oa.pyomo_tree import PyomoTree

            self._tree = PyomoTree(self._settings.master, master, self.bound)

    def _root(self) -> Vertex | None:
        root = self._master.relax()
        self.bound = root.objective if root else np.inf if self._master.lp.infeasible else -np.inf
        return root

    def _next(self, tree: Tree | PyomoTree, enough: float) -> Floats | None:
        earlier = self._nodes - tree.nodes
        limits = self._node_limit - earlier, self._master.lp.work + self._work_left
        try:
            on = tree.next(self._trials.upper, enough, *limits)
            return on if on is None or self._trials.is_new(on) else None
        finally:
            self._nodes, self.bound = earlier + tree.nodes, tree.bound
