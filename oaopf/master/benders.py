"""Benders cuts: all the network's tangents at a point, summed with their multipliers.

With λ the prices of the balances and μ those of the limits, the network's state drops out of
the sum, because the point is stationary in it. What is left is

    (Aᵀλ - Dᵀμ)·u + slack cost  ≥  its value at the point

where A maps u to the buses, and D holds the limits' entries on DC line flows. The slack cost
includes that of overloads after outages. In words: at that
point's prices, the units must deliver as much as they did there. On a convex network this holds
for every feasible u. On the AC network it holds near the point, and can be wrong far from it.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.master.columns import Columns
from oaopf.master.lp import Rows
from oaopf.model.problem import Problem
from oaopf.nlp.point import Point


class BendersCuts:
    def __init__(self, problem: Problem, columns: Columns) -> None:
        self._problem, self._columns = problem, columns
        self._cuts: list[Floats] = []
        self._right_sides: list[float] = []
        self._feasible: list[Floats] = []  # the points with no elastic slack, as master vectors

    def __len__(self) -> int:
        return len(self._cuts)

    def add(self, point: Point) -> None:
        injections, limits, columns = self._problem.injections, self._problem.limits, self._columns
        cut, x = np.zeros((2, columns.size))
        cut[: injections.size] = injections.matrix.T @ point.prices
        cut[injections.dc] -= limits.on_dc(limits.rows).T @ limits.padded(point.limit_duals)
        cut[columns.slack_cost] = 1
        x[: injections.size], x[columns.slack_cost] = point.u, point.slack.cost(point.s)
        x[columns.slack_cost] += point.penalty
        elastic = point.elastic(columns.priced)
        doubt = 0 if self._problem.network.convex else point.slack.cost(elastic) * tuning.DOUBT
        self._cuts.append(cut)
        self._right_sides.append(float(cut @ x - point.duality_gap - doubt))
        if not elastic.any():
            self._feasible.append(x)

    def rows(self, first: int) -> Rows:
        """The cuts from the `first` on. One that bars a feasible point is moved well past it."""
        cuts, sides = np.array(self._cuts[first:]), np.array(self._right_sides[first:])
        barred = np.max([0 * sides, *(sides - cuts @ x for x in self._feasible)], axis=0)
        sides -= tuning.PAST_POINT * barred
        scale = np.maximum(np.abs(cuts).max(axis=1) / tuning.LARGEST_ENTRY, 1)
        return Rows.at_most(csr_array(-cuts / scale[:, None]), -sides / scale)
