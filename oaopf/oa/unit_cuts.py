"""Rows of the master that concern the units alone. All hold for every model of the network."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, vstack

from oaopf.case.data import Floats
from oaopf.network.rows import selection, two_entry_rows
from oaopf.network.supply import Supply
from oaopf.oa.columns import Columns
from oaopf.oa.lp import Rows


class CostTangents:
    """Perspective tangents of the curved costs: ``slope·x + intercept·y <= cost``."""

    def __init__(self, supply: Supply, columns: Columns, accuracy: float) -> None:
        self._supply, self._columns, self._accuracy = supply, columns, accuracy
        self._x, self._y = supply.curved, supply.switch[supply.curved]
        self._low, self._high = supply.low[self._x], supply.high[self._x]
        self._touched = np.full((1, len(self._x)), np.nan)

    def spread(self) -> list[Rows]:
        return [self._at(self._low + share * (self._high - self._low)) for share in (0, 1, 0.5)]

    def at(self, u: Floats) -> Rows:
        """At each running unit's output, unless an earlier tangent is close enough."""
        y = u[self._y]
        return self._at(np.clip(u[self._x] / np.where(y > 1e-3, y, np.nan), self._low, self._high))

    def _at(self, output: Floats) -> Rows:
        supply, size = self._supply, self._columns.size
        distance = np.fmin.reduce(np.abs(self._touched - output), axis=0)
        error = np.abs(supply.curves[:, 2:]).sum(axis=1) * distance**2
        new = np.isfinite(output) & ~(error <= self._accuracy * np.maximum(np.abs(output), 0.01))
        which = np.flatnonzero(new)
        if not len(which):
            return Rows.at_most(csr_array((0, size)), 0)
        self._touched = np.vstack([self._touched, np.where(new, output, np.nan)])
        slope, intercept = supply.tangents(which, output[which])
        lines = two_entry_rows(np.array([self._x[which], self._y[which]]), slope, intercept, size)
        return Rows.at_most(lines - selection(self._columns.curve_cost[which], size), 0)


def twin_order(supply: Supply, size: int) -> Rows:
    """Of units that are alike in every way, the earlier rows run first."""
    first, second = supply.twins()
    ones = np.ones(len(first))
    return Rows.at_most(two_entry_rows(np.array([first, second]), -ones, ones, size), 0)


def outlet_caps(supply: Supply, size: int) -> Rows:
    """A unit makes no more than its bus can use or send away, so y must be that much higher.

    This matters for a unit behind a step-up transformer that is smaller than itself.
    """
    grid, ranged = supply.grid, len(supply.low)
    outlet = np.tile(np.bincount(np.r_[grid.f, grid.t], np.tile(grid.rating, 2), grid.n), 2)
    shunt = np.abs(np.concatenate([grid.gs, grid.bs]))
    outlet = outlet + shunt * np.tile(np.clip(grid.vmax, 1, 1e3) ** 2, 2)
    demand = np.concatenate([grid.pd, grid.qd])
    gain = supply.injection[:, :ranged]
    lowest, highest = np.minimum(supply.low, 0), np.maximum(supply.high, 0)
    x, balance = np.r_[supply.p, supply.q], np.r_[grid.unit_bus, grid.n + grid.unit_bus]
    blocks = []
    for sign, own, other in ((1, highest, lowest), (-1, lowest, highest)):
        absorbed = -sign * (gain.maximum(0) @ other + gain.minimum(0) @ own)
        cap = (outlet + np.maximum(sign * demand, 0) + absorbed)[balance] + sign * other[x]
        held = np.flatnonzero(cap < sign * own[x])
        columns = np.array([x[held], supply.switch[x[held]]])
        blocks.append(two_entry_rows(columns, np.full(len(held), float(sign)), -cap[held], size))
    return Rows.at_most(vstack(blocks, format="csr"), 0)
