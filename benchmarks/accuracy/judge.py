"""Looking for a better answer on the AC equations alone. Only the subproblem is oaopf's."""

from __future__ import annotations

import heapq
from itertools import count, product

import numpy as np

from oaopf import Case
from oaopf.case.data import Bools, Floats
from oaopf.clock import Clock
from oaopf.model.grid import Grid
from oaopf.model.injections import Injections
from oaopf.model.networks.ac import AcNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import Slack
from oaopf.nlp.point import Point
from oaopf.nlp.subproblem import Subproblem, Unsolved

MOST_ENUMERATED = 7  # switchable units
MOST_NODES = 50
NOISE = 1e-4  # of the cost: a node that can gain less is dropped
SLACK_PRICE = 1e3  # times the typical marginal cost


class Judge:
    """`cost` is the least found that serves the load, and `on` its flag for each unit."""

    def __init__(self, case: Case) -> None:
        grid = Grid(case, "online")
        self._grid, self._injections = grid, Injections(grid, "online")
        problem = Problem(AcNetwork(grid), self._injections)
        self._sub = Subproblem(problem, {"max_iter": 120}, Clock(np.inf))
        self._slack = Slack.artificial(np.arange(grid.n), SLACK_PRICE)
        self._money = self._injections.cost_scale * grid.base
        self._free = np.flatnonzero(~self._injections.always_on)
        self.cost, self.on, self.solves = np.inf, None, 0

    def search(self, on: Bools, cost: float) -> str:
        """Try to beat a commitment that costs `cost`. Returns the method, and how far it got."""
        injections = self._injections
        root = self._solve(1.0 * injections.always_on, np.ones(len(injections.y)), None)
        servable = root is not None and not root.s.any()
        if servable:  # slack at the units is then enough for any commitment, and quicker
            self._slack = Slack.artificial(np.unique(self._grid.unit_bus), SLACK_PRICE)
        if len(self._free) <= MOST_ENUMERATED:
            for choice in product((1.0, 0.0), repeat=len(self._free)):
                y = np.ones(len(self._injections.y))
                y[self._free] = choice
                self._solve(y, y, None)
            return "enumeration"
        if not servable and cost == np.inf:
            return "not even with fractional units"
        finished = self._branch_and_bound(cost)
        self._switch_each(1.0 * on[self._grid.unit_rows])
        return f"branch and bound {'to its end' if finished else 'in part'}, and single switches"

    def _switch_each(self, y: Floats) -> None:
        start, (earlier, later) = self._solve(y, y, None), self._injections.interchangeable()
        for unit in np.setdiff1d(self._free, later[y[earlier] == y[later]]):
            switched = np.where(np.arange(len(y)) == unit, 1 - y, y)
            self._solve(switched, switched, start)

    def _branch_and_bound(self, known: float) -> bool:
        """Plunges from the lowest node, and branches on the most no-load cost left undecided."""
        injections, order = self._injections, count()
        stake = np.abs(injections.linear[injections.y]) + 1e-3
        node = -np.inf, 0, injections.always_on.astype(float), np.ones(len(stake)), None
        waiting: list = []
        while (node or waiting) and self.solves < MOST_NODES:
            bound, _, low, high, start = node or heapq.heappop(waiting)
            node, cutoff = None, min(known, self.cost) / self._money * (1 - NOISE)
            point = self._solve(low, high, start) if bound < cutoff else None
            if point is None or point.s.any() or point.objective >= cutoff or (low == high).all():
                continue
            y = point.u[injections.y]
            doubt = np.minimum(y, 1 - y)
            if doubt.max() < 1e-4:
                self._solve(y.round(), y.round(), point)
                continue
            unit = np.arange(len(y)) == np.argmax(stake * doubt * (doubt >= 1e-4))
            node = point.objective, next(order), np.where(unit, 1.0, low), high, point
            off = point.objective, next(order), low, np.where(unit, 0.0, high), point
            heapq.heappush(waiting, off)
        return not (node or waiting)

    def _solve(self, low: Floats, high: Floats, start: Point | None) -> Point | None:
        injections, grid = self._injections, self._grid
        if high @ injections.high[injections.p].clip(min=0) < 0.98 * grid.pd.sum():
            return None
        self.solves += 1
        try:
            point = self._sub.solve(low, high, self._slack, start, persist=False)
        except Unsolved:
            return None
        if (low == high).all() and not point.s.any() and point.objective * self._money < self.cost:
            self.cost = point.objective * self._money
            self.on = np.isin(np.arange(len(grid.case.generators)), grid.unit_rows[low > 0.5])
        return point
