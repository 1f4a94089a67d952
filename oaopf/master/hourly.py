"""One hour's network in the master: its Benders cuts, and its linearised rows."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Floats, Ints
from oaopf.master.benders import BendersCuts
from oaopf.master.columns import Columns
from oaopf.master.linearised import LinearisedNetwork
from oaopf.master.lp import Lp, Rows
from oaopf.model.hours import Hour
from oaopf.model.slack import Slack
from oaopf.model.sparse import selection
from oaopf.nlp.point import Point


class HourlyNetwork:
    """It works on the hour's own `columns`. `place` has the master's column for each of them."""

    def __init__(self, hour: Hour, number: int, priced: Slack, first: int | None) -> None:
        """Its own columns start at `first` in the master; None if they are the master's."""
        self._hour, self._number, self.priced = hour, number, hour.slack(priced)[0]
        self.columns = columns = Columns(hour.problem.injections, self.priced)
        self.place: Ints = np.arange(columns.size)
        self._is_whole = first is None
        if first is not None:
            self.place += first - columns.slack_cost[0]
            self.place[: len(hour.u)], self.place[columns.curve_cost] = hour.u, hour.u[:1]
        self._benders, self._cuts_laid = BendersCuts(hour.problem, columns), 0
        self._network: LinearisedNetwork | None = None
        self._limit_of_row: dict[int, int] = {}
        self._have_bound: set[int] = set()  # limits, which the next linearisation starts with

    def add_cut(self, point: Point) -> None:
        self._benders.add(self._own(point))

    def catch_up(self, lp: Lp) -> None:
        if self._cuts_laid < len(self._benders):
            self._lay(lp, self._benders.rows(self._cuts_laid))
            self._cuts_laid = len(self._benders)

    def forget(self) -> None:
        """Its rows have been taken out of the LP."""
        self._network, self._limit_of_row, self._cuts_laid = None, {}, 0

    def linearise(self, lp: Lp, around: Point) -> None:
        self._network = network = LinearisedNetwork(
            self._hour.problem, self.columns, self._own(around)
        )
        lp.set_bounds(self.place[network.bounded], 0, network.upper)
        for rows in network.balance_rows():
            self._lay(lp, rows)
        self._add_limits(lp, *network.close_rows(self._have_bound))
        self._have_bound = set()

    def note(self, binding: list[int]) -> None:
        self._have_bound.update(
            self._limit_of_row[row] for row in binding if row in self._limit_of_row
        )

    def tighten(self, lp: Lp, x: Floats) -> None:
        if self._network:
            self._add_limits(lp, *self._network.broken_rows(x[self.place]))

    def _own(self, point: Point) -> Point:
        return point if self._is_whole else point.during(self._hour, self._number)

    def _add_limits(self, lp: Lp, which: Ints, rows: Rows) -> None:
        self._limit_of_row.update(enumerate(which.tolist(), start=lp.row_count))
        self._lay(lp, rows)

    def _lay(self, lp: Lp, rows: Rows) -> None:
        if not self._is_whole:
            rows = rows._replace(matrix=rows.matrix @ selection(self.place, len(lp.cost)))
        lp.add_rows(rows)
