"""Branch and bound on the AC equations. Each node is a subproblem with fractional units.

It uses no tangent, so its bound is as good as step 1's. A node costs a hundred of the master's.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.master.tree import Pseudocosts
from oaopf.nlp.point import Point
from oaopf.nlp.subproblem import Unsolved
from oaopf.oa.history import History


@dataclass(order=True)
class _Node:
    bound: float
    order: int
    low: Floats = field(compare=False)
    high: Floats = field(compare=False)
    parent: Point = field(compare=False)
    branch: tuple[int, int, float] = field(compare=False)  # the unit, its side, and its y before


class AcTree:
    """Plunges from the lowest node: a better commitment is at the bottom, and lowers the cutoff.

    With no incumbent there is no cutoff to reach, and it keeps to the newest node.
    """

    def __init__(self, history: History, costs: Pseudocosts) -> None:
        self._history, self._costs, self._order = history, costs, count()
        injections, self.root = history.injections, history.relaxation
        self._stake = (
            np.abs(injections.linear[injections.y])[history.switchable] + tuning.LEAST_STAKE
        )
        self.spread = 0.0  # the most that a node has cost less than its parent, a poor optimum then
        self._open: list[_Node] = []
        self._closed, self.nodes, self._plunging = np.inf, 0, False
        whole = np.zeros(len(self._stake)), np.ones(len(self._stake))
        self._branch(*(history.narrowed(*whole) or whole), self.root, self.root.bound)

    @property
    def bound(self) -> float:
        """Of the commitments that the history has not tried."""
        return min([self._closed, *(node.bound for node in self._open[:1])])

    def has_node_below(self, cutoff: float) -> bool:
        return bool(self._open) and self._open[0].bound < cutoff

    def step(self, cutoff: float) -> None:
        """Solve one node. It stays open until then, in case time runs out."""
        history = self._history
        node = min(self._open, key=lambda node: node.order)
        if history.incumbent and not (self._plunging and node.bound < cutoff):
            node = self._open[0]
        self._plunging = False
        if (node.low == node.high).all():
            history.attempt(node.low, node.bound)
        else:
            try:
                self._relax(node, cutoff)
            except Unsolved:  # its parts may be easier
                self._branch(node.low, node.high, node.parent, node.bound)
        self._open = sorted(other for other in self._open if other is not node)
        self.nodes += 1

    def _relax(self, node: _Node, cutoff: float) -> None:
        history = self._history
        point, bound = history.relax(node.low, node.high, node.parent, cutoff)
        # A side that cannot be served counts as a doubling, so that its unit is decided early.
        self._costs.record(
            *node.branch, min(min(bound, history.upper) - node.bound, abs(node.bound))
        )
        self.spread = max(self.spread, node.bound - bound)
        if bound >= cutoff:
            self._closed = min(self._closed, bound)
            return
        y = history.kinds.in_order(history.binaries(point))
        if history.counts(point) and (np.abs(y - y.round()) < tuning.RUNNING).all():
            history.attempt(y.round(), bound, point)
            if history.upper <= bound + tuning.EXACT_GAP * abs(bound):
                return
        self._branch(node.low, node.high, point, bound)

    def _branch(self, low: Floats, high: Floats, point: Point, bound: float) -> None:
        """On the fractional unit whose two sides promise the largest rises, multiplied."""
        kinds = self._history.kinds
        y = kinds.in_order(self._history.binaries(point)).clip(low, high)
        if not len(free := np.flatnonzero(low < high)):  # minimum times have decided them all
            self._history.attempt(low, bound)
            return
        guess = self._stake[free] * np.array([y[free], 1 - y[free]])
        rises = np.where(self._costs.known(free), self._costs.estimates(free, y[free]), guess)
        fractional = np.abs(y - y.round())[free] >= tuning.RUNNING
        score = np.maximum(rises, tuning.LEAST_RISE * abs(bound)).prod(axis=0) * fractional
        pick = np.argmax(score if fractional.any() else np.abs(y - y.round())[free])
        unit, self._plunging = int(free[pick]), True
        first = int(rises[1, pick] <= rises[0, pick] or not self._history.incumbent)
        alike, place = kinds.of == kinds.of[unit], np.arange(len(y))
        sides = (
            (low, np.where(alike & (place >= unit), 0, high)),
            (np.where(alike & (place <= unit), 1, low), high),
        )
        for side in (1 - first, first):
            if ranges := self._history.narrowed(*sides[side]):
                child = _Node(bound, -next(self._order), *ranges, point, (unit, side, y[unit]))
                heapq.heappush(self._open, child)
