"""The master problem: the units in full, and the network as cuts."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from oaopf.case.data import Floats, Ints
from oaopf.network.rows import selection
from oaopf.oa.clock import Clock
from oaopf.oa.columns import Columns
from oaopf.oa.guide import Guide
from oaopf.oa.lp import Lp, Rows, Vertex
from oaopf.oa.nlp import Problem
from oaopf.oa.point import Point
from oaopf.oa.slack import Slack
from oaopf.oa.unit_cuts import CostTangents, outlet_caps, twin_order

_MOST_LP_ROUNDS = 12


class Master:
    """The units' rows stay in `lp` for good. The network's are laid anew by `rebuild`.

    Every subproblem leaves tangents of the costs, and one *price cut*: the tangents of all the
    network's equations and limits, summed with their multipliers. It says that, at that point's
    prices, the units must deliver as much as they did there. On a convex network these cuts and
    the units' own rows are all true bounds. The `Guide` adds the detail that a sum loses.
    """

    def __init__(
        self, problem: Problem, priced: Slack, objective: float, accuracy: float, clock: Clock
    ) -> None:
        self._problem, supply = problem, problem.supply
        self._columns = columns = Columns(supply, len(priced))
        cost, lower, upper = np.zeros((3, columns.size))
        u, ranged = np.arange(supply.size), np.arange(len(supply.low))
        cost[u], cost[columns.curve_cost], cost[columns.slack_cost] = supply.linear, 1, 1
        lower[u], upper[u], rows = supply.bounds(
            supply.always_on.astype(float), np.ones(len(supply.y))
        )
        lower[ranged] = np.maximum(lower[ranged], np.minimum(supply.low, 0))
        upper[ranged] = np.minimum(upper[ranged], np.maximum(supply.high, 0))
        lower[columns.curve_cost], upper[columns.curve_cost] = -np.inf, np.inf
        upper[columns.slack_cost] = np.inf if len(priced) else 0
        # A token cost keeps the voltages that do not matter near the guide's point, where its
        # rows are accurate. Without it they would all sit at a limit.
        cost[columns.voltage] = 150 * accuracy * abs(objective) / len(columns.controlled)
        self.lp, self._kept = Lp(cost, lower, upper, clock), 0
        self.binaries: Ints = supply.y[~supply.always_on]

        unit_rows = supply.rows[rows] @ selection(u, columns.size)
        self._tangents = CostTangents(supply, columns, accuracy)
        self._lasting = [
            Rows(unit_rows, supply.row_lower[rows], np.zeros(len(rows))),
            twin_order(supply, columns.size),
            *self._tangents.spread(),
        ]
        if np.isfinite(priced.upper).all():  # unlimited slack is an outlet of its own
            self._lasting.append(outlet_caps(supply, columns.size))
        self._laid = self._kept_blocks = self._cuts_laid = 0
        self._price_cuts: list[Floats] = []
        self._worth: list[float] = []
        self._witnesses: list[Floats] = []
        self._guide: Guide | None = None
        self._limit_of_row: dict[int, int] = {}
        self._needed: set[int] = set()

    def learn(self, point: Point) -> None:
        supply, limits = self._problem.supply, self._problem.limits
        self._lasting.append(self._tangents.at(point.u))
        row, x = np.zeros((2, self._columns.size))
        row[: supply.size] = supply.injection.T @ point.prices
        row[supply.dc] -= limits.on_dc(limits.rows).T @ point.limit_duals[: limits.linear_count]
        row[self._columns.slack_cost] = 1
        x[: supply.size], x[self._columns.slack_cost] = point.u, point.slack.cost(point.s)
        artificial = point.artificial(self._columns.priced)
        # On the AC network a cut from far outside the feasible set overstates how far that is.
        doubt = 0 if self._problem.network.convex else point.slack.cost(artificial) / 2
        self._price_cuts.append(row)
        self._worth.append(float(row @ x - point.duality_gap - doubt))
        if not artificial.any():
            self._witnesses.append(x)

    def exclude(self, on: Floats) -> None:
        """Rule out one value of the binaries."""
        row = csr_array((2 * on - 1, self.binaries, [0, len(on)]), shape=(1, self._columns.size))
        self._lasting.append(Rows.at_most(row, on.sum() - 1))

    def catch_up(self) -> None:
        """Add the rows that are not in `lp` yet."""
        for rows in self._lasting[self._laid :]:
            self.lp.add_rows(rows)
        self._laid = len(self._lasting)
        if self._cuts_laid < len(self._price_cuts):
            # The AC network is not convex. A cut that bars a known point is moved well past it.
            cuts, worth = (np.array(a[self._cuts_laid :]) for a in (self._price_cuts, self._worth))
            worth -= 2 * np.max([0 * worth, *(worth - cuts @ x for x in self._witnesses)], axis=0)
            scale = np.maximum(np.abs(cuts).max(axis=1) / 10, 1)
            self.lp.add_rows(Rows.at_most(csr_array(-cuts / scale[:, None]), -worth / scale))
            self._cuts_laid = len(self._price_cuts)

    def rebuild(self, around: Point | None) -> None:
        """Lay the price cuts, and the guide at a point if one is given, with every unit free."""
        lp = self.lp
        lp.delete_rows(np.arange(self._kept, lp.row_count))
        self.release()
        del self._lasting[: self._kept_blocks]
        for rows in self._lasting:
            lp.add_rows(rows)
        self._laid = self._kept_blocks = len(self._lasting)
        self._kept, self._cuts_laid = lp.row_count, 0
        self.catch_up()
        self._guide, self._limit_of_row = None, {}
        if around:
            self._guide = guide = Guide(self._problem, self._columns, around)
            lp.set_bounds(guide.bounded, 0, guide.upper)
            for rows in guide.balance_rows():
                lp.add_rows(rows)
            self._add_limits(*guide.close_rows(self._needed))
            self._needed = set()

    def release(self) -> None:
        self.lp.set_bounds(self.binaries, 0, 1)

    def relax(self, cutoff: float = np.inf) -> Vertex | None:
        """Solve the LP, adding the limits and cost tangents that its solutions get wrong."""
        for _ in range(_MOST_LP_ROUNDS):
            vertex = self.lp.solve(cutoff)
            if vertex is None:
                return None
            binding = np.flatnonzero(vertex.duals[: self.lp.row_count]).tolist()
            self._needed.update(self._limit_of_row[r] for r in binding if r in self._limit_of_row)
            if not self._tighten(vertex.x):
                return vertex
        return self.lp.solve(cutoff)

    def _tighten(self, x: Floats) -> bool:
        before = self.lp.row_count
        self._lasting.append(self._tangents.at(x))
        self.catch_up()
        if self._guide:
            self._add_limits(*self._guide.broken_rows(x))
        return self.lp.row_count > before

    def _add_limits(self, which: Ints, rows: Rows) -> None:
        self._limit_of_row.update(enumerate(which.tolist(), start=self.lp.row_count))
        self.lp.add_rows(rows)
