"""The master's variables."""

from __future__ import annotations

import numpy as np

from oaopf import tuning
from oaopf.case.data import Ints
from oaopf.case.security import emergency_ratings
from oaopf.model.injections import Injections
from oaopf.model.slack import OVERLOAD, Slack


class Columns:
    """The injections u, the cost of each curve in them, and the cost of slack.

    The linearised network adds the change in each PV bus's voltage, each island's surplus losses,
    some of the slack variables, and some branches' overloads after outages.
    """

    def __init__(self, injections: Injections, priced: Slack | None) -> None:
        grid = injections.grid
        self.size = injections.size
        self.curve_cost = self._take(len(injections.curved))
        if priced is None:  # each hour brings the rest
            return
        self.pv_buses = injections.pv_buses(np.ones(injections.size))
        self.priced = len(priced)
        self.slack_cost = self._take(1)
        self.voltage = self._take(2 * len(self.pv_buses))  # its rise, then its fall
        self.surplus = self._take(len(grid.reference))
        self.slack = self._take(
            min(int((priced.kind != OVERLOAD).sum()), tuning.MOST_SLACK_COLUMNS)
        )
        rated = np.isfinite(emergency_ratings(grid.case)).sum() if grid.case.security else 0
        self.overload = self._take(min(int(rated), tuning.MOST_OVERLOAD_COLUMNS))

    def _take(self, count: int) -> Ints:
        self.size += count
        return np.arange(self.size - count, self.size)
