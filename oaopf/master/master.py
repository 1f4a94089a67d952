"""The master problem: the units in full, and the network as cuts.

minimise    linear·u + Σ curve costs + slack cost
subject to  the injections' own rows, with y integer       model/blocks/
            cost tangents, symmetry, no-good cuts           unit_cuts.py
            a Benders cut from every point solved           benders.py
            the network linearised at one good point        linearised.py

With linked hours, each has its own cuts and its own linearised network: see `hourly.py`.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats, Ints
from oaopf.clock import Clock
from oaopf.master.columns import Columns
from oaopf.master.hourly import HourlyNetwork
from oaopf.master.lp import Lp, Rows, Vertex
from oaopf.master.unit_cuts import CostTangents, no_good_cut, outlet_caps, symmetry_breaking
from oaopf.model.problem import Problem
from oaopf.model.slack import Slack
from oaopf.model.sparse import selection
from oaopf.nlp.point import Point


class Master:
    """The units' rows stay in `lp` for good. The network's are laid anew by `rebuild`.

    On a convex network all but the linearised rows are true bounds. Those add the detail that a
    Benders cut loses by summing.
    """

    def __init__(
        self, problem: Problem, priced: Slack, objective: float, accuracy: float, clock: Clock
    ) -> None:
        injections = problem.injections
        self.columns, self._hours = columns, _ = _lay_out(problem, priced)
        cost, lower, upper = np.zeros((3, columns.size))
        u, ranged = np.arange(injections.size), injections.ranged
        cost[u], cost[columns.curve_cost] = injections.linear, 1
        free = injections.always_on.astype(float), np.ones(len(injections.y))
        lower[u], upper[u], rows = injections.bounds(*free)
        lower[ranged] = np.maximum(lower[ranged], np.minimum(injections.low[ranged], 0))
        upper[ranged] = np.minimum(upper[ranged], np.maximum(injections.high[ranged], 0))
        lower[columns.curve_cost], upper[columns.curve_cost] = -np.inf, np.inf
        # A token cost keeps the voltages that do not matter where the linearised rows are accurate.
        token = tuning.VOLTAGE_COST * accuracy * abs(objective) / len(self._hours)
        for hour in self._hours:
            own, paid = hour.columns, hour.place[hour.columns.slack_cost]
            cost[hour.place[own.voltage]] = token / len(own.pv_buses)
            cost[paid], upper[paid] = 1, np.inf if len(hour.priced) or len(own.overload) else 0
        self._voltages = np.concatenate([hour.place[hour.columns.voltage] for hour in self._hours])
        self._damping = tuning.DAMPING / (tuning.VOLTAGE_COST * accuracy)
        self.lp = Lp(cost, lower, upper, clock)
        self.binaries: Ints = injections.y[~injections.always_on]
        self.most: Floats = upper[self.binaries]  # 0 for a unit that owes time off

        unit_rows = injections.rows[rows] @ selection(u, columns.size)
        self._tangents = CostTangents(injections, columns, accuracy)
        # The blocks of lasting rows that are not yet among the LP's first `_lasting_rows` rows.
        self._lasting = [
            Rows(unit_rows, injections.row_lower[rows], injections.row_upper[rows]),
            symmetry_breaking(injections, columns.size),
            *self._tangents.spread(),
        ]
        if np.isfinite(priced.upper).all():  # unlimited slack is an outlet of its own
            self._lasting.append(outlet_caps(injections, columns.size))
        self._lasting_rows = self._blocks_laid = 0

    def add_cuts(self, point: Point) -> None:
        self._lasting.append(self._tangents.at(point.u))
        for hour in self._hours:
            hour.add_cut(point)

    def add_no_good_cut(self, on: Floats) -> None:
        self._lasting.append(no_good_cut(self.binaries, on, self.columns.size))

    def catch_up(self) -> None:
        """Add the rows that are not in `lp` yet."""
        for rows in self._lasting[self._blocks_laid :]:
            self.lp.add_rows(rows)
        self._blocks_laid = len(self._lasting)
        for hour in self._hours:
            hour.catch_up(self.lp)

    def rebuild(self, around: Point | None) -> None:
        """Free every unit. Lay the Benders cuts, and the network linearised at a point if given."""
        lp = self.lp
        lp.delete_rows(np.arange(self._lasting_rows, lp.row_count))
        self.release()
        for rows in self._lasting:
            lp.add_rows(rows)
        self._lasting, self._lasting_rows = [], lp.row_count
        self._blocks_laid = 0
        for hour in self._hours:
            hour.forget()
        self.catch_up()
        if around:
            for hour in self._hours:
                hour.linearise(lp, around)

    def release(self) -> None:
        self.lp.set_bounds(self.binaries, 0, self.most)

    @contextmanager
    def damped(self) -> Iterator[None]:
        """Within this block it costs more to move a voltage, so the objective is no bound.

        The AC equations have curvature and the tangents have none. Left free, the LP swings
        voltages far for small gains that are not there, and picks its units to match.
        """
        token = self.lp.cost[self._voltages]
        self.lp.set_costs(self._voltages, token * max(self._damping, 1))
        try:
            yield
        finally:
            self.lp.set_costs(self._voltages, token)

    def relax(self, cutoff: float = np.inf) -> Vertex | None:
        """Solve the LP, adding the limits and cost tangents that its solutions get wrong."""
        for _ in range(tuning.MOST_LP_ROUNDS):
            vertex = self.lp.solve(cutoff)
            if vertex is None:
                return None
            binding = np.flatnonzero(vertex.duals[: self.lp.row_count]).tolist()
            for hour in self._hours:
                hour.note(binding)
            if not self._tighten(vertex.x):
                return vertex
        return self.lp.solve(cutoff)

    def _tighten(self, x: Floats) -> bool:
        before = self.lp.row_count
        self._lasting.append(self._tangents.at(x))
        self.catch_up()
        for hour in self._hours:
            hour.tighten(self.lp, x)
        return self.lp.row_count > before


def _lay_out(problem: Problem, priced: Slack) -> tuple[Columns, list[HourlyNetwork]]:
    if problem.hours[0].problem is problem:
        network = HourlyNetwork(problem.hours[0], 0, priced, None)
        return network.columns, [network]
    columns, networks = Columns(problem.injections, None), []
    for number, hour in enumerate(problem.hours):
        if hour.problem.grid.n:
            networks.append(HourlyNetwork(hour, number, priced, columns.size))
            columns.size = int(networks[-1].place.max()) + 1
    return columns, networks
