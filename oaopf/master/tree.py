"""One branch-and-bound tree over the master's LP, which pauses at each integer solution.

A MILP solver would start its tree again after every subproblem's cuts, and HiGHS cannot take cuts
while it runs. This tree pauses instead, and goes on with the new rows in place.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.typing import NDArray

from oaopf import tuning
from oaopf.case.data import Bools, Floats, Ints
from oaopf.master.lp import Basis, Lp, Vertex
from oaopf.master.master import Master

_FREE = -1


class Pseudocosts:
    """The mean rise of the objective for each unit of y, when a binary is set to 0 and to 1."""

    def __init__(self, binaries: int) -> None:
        self._rise, self._count = np.zeros((2, 2, binaries))

    def record(self, unit: int, side: int, share: float, rise: float) -> None:
        self._rise[side, unit] += max(rise, 0) / max(abs(side - share), 1e-3)
        self._count[side, unit] += 1

    def known(self, units: Ints) -> Bools:
        return self._count[:, units] > 0

    def unknown(self, units: Ints) -> Ints:
        return units[~self.known(units).all(axis=0)]

    def estimates(self, units: Ints, share: Floats) -> Floats:
        return self._rise[:, units] / np.maximum(self._count[:, units], 1) * [share, 1 - share]


@dataclass(order=True)
class _Node:
    bound: float
    order: int
    fixed: NDArray[np.int8] = field(compare=False)
    basis: Basis | None = field(default=None, compare=False)
    branch: tuple[int, int, float] | None = field(default=None, compare=False)


class Tree:
    """Plunges from the open node with the lowest bound. `nodes` counts the LPs solved."""

    def __init__(self, master: Master, costs: Pseudocosts, bound: float) -> None:
        self._master, self._costs, self._order = master, costs, count()
        self._open: list[_Node] = []
        self._current: _Node | None = _Node(bound, 0, np.full(len(master.binaries), _FREE, np.int8))
        self._closed = np.inf  # the lowest bound of a node that was dropped
        self.nodes, self._plunges, self._backtracks = 0, 0, tuning.BACKTRACKS

    @property
    def bound(self) -> float:
        nodes = [*self._open[:1], *filter(None, [self._current])]
        return min([self._closed, *(node.bound for node in nodes)])

    @property
    def finished(self) -> bool:
        return self._current is None and not self._open

    def next(self, upper: float, cutoff: float, most_nodes: int, most_work: float) -> Floats | None:
        """An integer solution below `upper`, which the caller must exclude before it asks again.

        Nodes whose bound reaches `cutoff` are dropped. None: the tree or the nodes have run out.
        """
        while self.nodes < most_nodes and self._master.lp.work < most_work and not self.finished:
            fresh = self._current is None and self._plunges % tuning.FRESH_ROWS == 0
            node = self._current = self._current or self._take()
            vertex = self._solve(node, upper, fresh) if node.bound < cutoff else None
            if vertex and not len(self._fractional(vertex)):
                self._backtracks = 0
                return vertex.x[self._master.binaries].round()
            if vertex is None or node.bound >= cutoff:
                self._closed, self._current = min(self._closed, node.bound), None
            else:
                self._branch(node, vertex, upper, cutoff)
                self._shelve_if_far(cutoff)
        return None

    def _shelve_if_far(self, cutoff: float) -> None:
        """Nodes far above the lowest do nothing for the bound, so few plunges go to the bottom."""
        node, lowest = self._current, self._open[0].bound
        if node is None or self._backtracks or self._plunges % tuning.FULL_PLUNGE == 0:
            return
        if node.bound - lowest > tuning.FAR_NODE * (cutoff - lowest):
            node.basis, self._current = self._master.lp.basis(), None
            heapq.heappush(self._open, node)

    def _take(self) -> _Node:
        """The newest open node while the first plunge is still worth saving; then the lowest."""
        if self._backtracks:
            self._backtracks -= 1
            newest = min(self._open, key=lambda node: node.order)
            self._open = sorted(node for node in self._open if node is not newest)
            return newest
        self._plunges += 1
        return heapq.heappop(self._open)

    def _solve(self, node: _Node, upper: float, fresh: bool) -> Vertex | None:
        master, lp = self._master, self._master.lp
        self._apply(node.fixed)
        if node.basis:
            lp.restore(node.basis)
        self.nodes += 1
        vertex = lp.solve(upper)
        if node.branch and (vertex or upper < np.inf):
            self._costs.record(*node.branch, (vertex.objective if vertex else upper) - node.bound)
        node.basis = node.branch = None
        if vertex and (fresh or not len(self._fractional(vertex))):
            vertex = master.relax(upper)
        if vertex or lp.infeasible:
            node.bound = max(node.bound, vertex.objective if vertex else upper)
        return vertex if node.bound < upper else None

    def _branch(self, node: _Node, vertex: Vertex, upper: float, cutoff: float) -> None:
        lp, binaries = self._master.lp, self._master.binaries
        y, open_, basis = vertex.x[binaries], self._fractional(vertex), lp.basis()
        # Fixing by reduced cost: switching a unit raises the objective by at least |d|.
        switched = vertex.objective + np.abs(vertex.reduced_costs[binaries])
        decided = (switched >= cutoff) & (node.fixed == _FREE)
        self._closed = switched[decided].min(initial=self._closed)
        fixed = np.where(decided, y.round(), node.fixed).astype(np.int8)

        ceiling = min(upper, vertex.objective + abs(vertex.objective) + 1)
        for unit in weightiest(lp, binaries, y, self._costs.unknown(open_), tuning.STRONG_BRANCHES):
            for side in (0, 1):
                self._apply(_with(fixed, unit, side))
                child = lp.solve(upper)
                rise = (child.objective if child else ceiling) - vertex.objective
                self._costs.record(unit, side, y[unit], rise)
                lp.restore(basis)
        estimates = self._costs.estimates(open_, y[open_])
        pick = np.argmax(
            np.maximum(estimates, tuning.LEAST_RISE * abs(vertex.objective)).prod(axis=0)
        )
        unit, side = int(open_[pick]), int(estimates[1, pick] <= estimates[0, pick])
        self._current, other = (
            _Node(node.bound, -next(self._order), _with(fixed, unit, s), None, (unit, s, y[unit]))
            for s in (side, 1 - side)
        )
        other.basis = basis
        heapq.heappush(self._open, other)

    def _apply(self, fixed: NDArray[np.int8]) -> None:
        self._master.lp.set_bounds(self._master.binaries, 1.0 * (fixed == 1), 1.0 * (fixed != 0))

    def _fractional(self, vertex: Vertex) -> Ints:
        return fractional(vertex.x[self._master.binaries])


def fractional(y: Floats) -> Ints:
    return np.flatnonzero(np.abs(y - 0.5) < 0.5 - 1e-6)


def weightiest(lp: Lp, binaries: Ints, y: Floats, units: Ints, most: int) -> Ints:
    """Those of the units with most no-load cost at stake in rounding them."""
    stake = (np.abs(lp.cost[binaries]) + tuning.LEAST_STAKE) * np.minimum(y, 1 - y)
    return units[np.argsort(-stake[units], kind="stable")[:most]]


def _with(fixed: NDArray[np.int8], unit: int, side: int) -> NDArray[np.int8]:
    changed = fixed.copy()
    changed[unit] = side
    return changed
