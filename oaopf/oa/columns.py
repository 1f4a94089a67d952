"""The master's variables."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Ints
from oaopf.network.supply import Supply

_MOST_SLACK_COLUMNS = 100


class Columns:
    """The supply's vector u comes first. The last three groups serve the guide alone."""

    def __init__(self, supply: Supply, priced: int) -> None:
        grid = supply.grid
        self.controlled = supply.voltage_holders(np.ones(supply.size))
        self.priced = priced
        self.size = supply.size
        self.curve_cost = self._take(len(supply.curved))
        self.slack_cost = self._take(1)
        self.voltage = self._take(2 * len(self.controlled))  # its rise, then its fall
        self.surplus = self._take(len(grid.reference))
        self.slack = self._take(min(priced, _MOST_SLACK_COLUMNS))

    def _take(self, count: int) -> Ints:
        self.size += count
        return np.arange(self.size - count, self.size)
