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
from oaopf.settings import Settings

if TYPE_CHECKING:
    from oaopf.oa.pyomo_tree import PyomoTree

_CUT_ROUNDS = (1, 4)  # before the first tree, which only has to find a good point, and after it
# Unless the user limits the nodes. See `Lp.work`; this much takes some minutes.
_MOST_NODES, _MOST_WORK = 50_000, 8e10


class Proposer:
    """Keeps one tree going for as long as the guide that it was grown on stays near the best point.

    `bound` holds for the commitments that the master has not excluded.
    """

    def __init__(
        self, master: Master, settings: Settings, is_new: Callable[[Floats], bool]
    ) -> None:
        self._master, self._settings, self._is_new = master, settings, is_new
        self._costs = Pseudocosts(len(master.binaries))
        self._tree: Tree | PyomoTree | None = None
        self._around: Point | None = None
        self._trees, self._upper = 0, np.inf
        self.bound = -np.inf
        self._nodes, self._node_limit = 0, settings.max_nodes or _MOST_NODES
        self._work_limit = np.inf if settings.max_nodes else master.lp.work + _MOST_WORK

    @property
    def obstacle(self) -> str:
        """Why there is no proposal although the bound is too low."""
        if self._nodes >= self._node_limit:
            return f"the limit of {self._node_limit} nodes"
        if self._master.lp.work >= self._work_limit:
            return f"the limit on the master's work, after {self._nodes} nodes"
        return "numerical trouble in the master"

    def propose(self, around: Point | None, upper: float, enough: float) -> Floats | None:
        """Binaries that may beat `upper`, by the guide at a point or, without one, by cuts alone.

        None: the bound has reached `enough`, or the nodes have run out.
        """
        master = self._master
        if self._tree and not (around and self._outgrown(upper)):
            master.catch_up()
            return self._next(upper, enough)
        first, moved = self._around is None, around is not self._around
        self._around, self._upper, self._tree = around, upper, None
        master.rebuild(around)
        root = self._root()
        if root and around and moved and self.bound < enough:
            start = dive(master, root) if first or upper == np.inf else around.u[master.binaries]
            on = None if start is None else self._polished(start, root, upper)
            if on is not None:
                return on
        if master.lp.work >= self._work_limit:
            return None
        if root and around:
            root = self._cut(root, upper, enough)
        if root is None or self.bound >= enough:
            return None
        self._plant()
        on = self._next(upper, enough)
        if on is None or around is None:
            return on
        better = self._polished(on, root, upper)
        return on if better is None else better

    def _outgrown(self, upper: float) -> bool:
        """Whether the latest best point is so much better that the guide should move there."""
        if upper == self._upper:
            return False
        gain, self._upper = self._upper - upper, upper
        return gain > max(0.1 * (upper - self.bound), self._settings.gap * abs(upper))

    def _root(self) -> Vertex | None:
        self._master.release()
        root = self._master.relax()
        self.bound = root.objective if root else np.inf if self._master.lp.infeasible else -np.inf
        return root

    def _cut(self, root: Vertex, upper: float, enough: float) -> Vertex | None:
        master, latest = self._master, self._root()
        for _ in range(_CUT_ROUNDS[self._trees > 0]):
            if latest is None or self.bound >= enough:
                break
            before, cutoff = self.bound, upper + 1e-4 * abs(upper)
            master.lp.add_rows(split_cuts(master.lp, latest, master.binaries, cutoff, self._costs))
            latest = self._root()
            if self.bound - before < 0.03 * min(enough - before, 0.05 * abs(root.objective)):
                break
        return latest

    def _plant(self) -> None:
        master, self._trees = self._master, self._trees + 1
        if self._settings.master == "highs":
            self._tree = Tree(master, self._costs, self.bound)
        else:
            from oaopf.oa.pyomo_tree import PyomoTree

            self._tree = PyomoTree(self._settings.master, master, self.bound)

    def _next(self, upper: float, enough: float) -> Floats | None:
        tree = self._tree
        assert tree is not None
        earlier = self._nodes - tree.nodes
        try:
            while True:
                on = tree.next(upper, enough, self._node_limit - earlier, self._work_limit)
                if on is None or self._is_new(on):
                    return on
                self._master.exclude(on)  # the best point, which was left in to be polished
                self._master.catch_up()
        finally:
            self._nodes, self.bound = earlier + tree.nodes, tree.bound

    def _polished(self, start: Floats, root: Vertex, upper: float) -> Floats | None:
        best = polish(self._master, start, root)
        if best is None or best.objective > upper - 0.2 * self._settings.gap * abs(best.objective):
            return None
        on = best.x[self._master.binaries].round()
        return on if self._is_new(on) else None
