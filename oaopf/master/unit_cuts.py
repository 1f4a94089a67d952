"""Rows of the master that concern the units alone. All hold for every model of the network."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, vstack

from oaopf import tuning
from oaopf.case.data import Floats, Ints
from oaopf.master.columns import Columns
from oaopf.master.lp import Rows
from oaopf.model.injections import Injections
from oaopf.model.sparse import selection, two_entry_rows


class CostTangents:
    """Perspective tangents of the curved costs: ``slope·x + intercept·y <= cost``."""

    def __init__(self, injections: Injections, columns: Columns, accuracy: float) -> None:
        self._injections, self._columns, self._accuracy = injections, columns, accuracy
        self._x, self._y = injections.curved, injections.switch[injections.curved]
        self._low, self._high = injections.low[self._x], injections.high[self._x]
        self._touched = np.full((1, len(self._x)), np.nan)

    def spread(self) -> list[Rows]:
        return [
            self._at(self._low + share * (self._high - self._low))
            for share in tuning.FIRST_TANGENTS
        ]

    def at(self, u: Floats) -> Rows:
        """At each running unit's output, unless an earlier tangent is close enough."""
        y = u[self._y]
        return self._at(
            np.clip(
                u[self._x] / np.where(y > tuning.TANGENT_FROM, y, np.nan), self._low, self._high
            )
        )

    def _at(self, output: Floats) -> Rows:
        injections, size = self._injections, self._columns.size
        distance = np.fmin.reduce(np.abs(self._touched - output), axis=0)
        # A parabola lies c2·d² above its tangent, at a distance d from where they touch.
        error = np.abs(injections.curves[:, 2:]).sum(axis=1) * distance**2
        new = np.isfinite(output) & ~(
            error <= self._accuracy * np.maximum(np.abs(output), tuning.SMALL_OUTPUT)
        )
        which = np.flatnonzero(new)
        if not len(which):
            return Rows.at_most(csr_array((0, size)), 0)
        self._touched = np.vstack([self._touched, np.where(new, output, np.nan)])
        slope, intercept = injections.tangents(which, output[which])
        lines = two_entry_rows(np.array([self._x[which], self._y[which]]), slope, intercept, size)
        return Rows.at_most(lines - selection(self._columns.curve_cost[which], size), 0)


def symmetry_breaking(injections: Injections, size: int) -> Rows:
    """Of units that are alike in every way, the earlier runs first: ``y_later ≤ y_earlier``."""
    first, second = (injections.y[units] for units in injections.interchangeable())
    ones = np.ones(len(first))
    return Rows.at_most(two_entry_rows(np.array([first, second]), -ones, ones, size), 0)


def no_good_cut(binaries: Ints, on: Floats, size: int) -> Rows:
    """Rules out one commitment, and no other: ``Σ_on y - Σ_off y ≤ (units on) - 1``."""
    row = csr_array((2 * on - 1, binaries, [0, len(on)]), shape=(1, size))
    return Rows.at_most(row, on.sum() - 1)


def outlet_caps(injections: Injections, size: int) -> Rows:
    """A unit makes no more than its bus can use or send away, so y must be that much higher.

    ``P ≤ y·cap``, where cap is the ratings of the bus's branches, plus its demand and shunt, plus
    what its other injections can absorb. The same holds for Q, and for what a unit absorbs.
    This matters for a unit behind a step-up transformer that is smaller than itself.
    """
    grid, gain = injections.grid, injections.matrix
    ends = np.r_[grid.f, grid.t]
    most_volts = np.where(np.tile(grid.limits_current, 2), grid.vmax[ends].clip(min=1), 1)
    outlet = np.tile(np.bincount(ends, np.tile(grid.rating, 2) * most_volts, grid.n), 2)
    shunt = np.abs(np.concatenate([grid.gs, grid.bs]))
    outlet = outlet + shunt * np.tile(np.clip(grid.vmax, 1, 1e3) ** 2, 2)
    demand = np.concatenate([grid.pd, grid.qd])
    lowest, highest = np.zeros((2, injections.size))
    ranged = injections.ranged
    lowest[ranged] = np.minimum(injections.low[ranged], 0)
    highest[ranged] = np.maximum(injections.high[ranged], 0)
    x, balance = np.r_[injections.p, injections.q], np.r_[grid.unit_bus, grid.n + grid.unit_bus]
    blocks = []
    for sign, own, other in ((1, highest, lowest), (-1, lowest, highest)):
        absorbed = -sign * (gain.maximum(0) @ other + gain.minimum(0) @ own)
        cap = (outlet + np.maximum(sign * demand, 0) + absorbed)[balance] + sign * other[x]
        held = np.flatnonzero(cap < sign * own[x])
        columns = np.array([x[held], injections.switch[x[held]]])
        blocks.append(two_entry_rows(columns, np.full(len(held), float(sign)), -cap[held], size))
    return Rows.at_most(vstack(blocks, format="csr"), 0)
