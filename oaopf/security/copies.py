"""The power flow after an outage, by Newton's method, for several outages side by side.

Every bus keeps its injections. The running units share the change κ in their island's losses,
and the buses that they control keep their voltage:

    balances(x) - share·κ = the intact grid's balances        every P, and Q where V is free

κ takes the place of the reference angle among the unknowns, so they have the equations' indices.
"""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from oaopf.case.data import Bools, Floats, Ints
from oaopf.case.security import LOWEST_VOLTAGE, holds_voltage, loss_shares
from oaopf.model.grid import Grid
from oaopf.model.networks.ac import AcNetwork

MOST_STEPS = 15
TOLERANCE = 1e-9  # p.u. of power


class Controls:
    """What the running units do after an outage. `y` is each unit's commitment."""

    def __init__(self, grid: Grid, y: Floats) -> None:
        units, rows, n = grid.case.generators, grid.unit_rows, grid.n
        held = np.unique(grid.unit_bus[holds_voltage(units)[rows] & (y > 0)])
        self.pv_buses = np.union1d(held, np.delete(grid.reference, grid.island[held]))
        self.free = np.setdiff1d(np.arange(2 * n), n + self.pv_buses)
        weight = np.bincount(grid.unit_bus, loss_shares(units)[rows] * y, n)
        weight[grid.reference] += np.bincount(grid.island, weight) == 0
        self.share = weight / np.bincount(grid.island, weight)[grid.island]
        self.rank: Ints | None = None  # an order of the unknowns that keeps the factors sparse


class Factors(NamedTuple):
    """Of a matrix whose rows and columns were both moved to the places `rank`."""

    lu: Any
    rank: Ints

    def solve(self, sides: Floats, trans: str = "N") -> Floats:
        moved = np.empty_like(sides)
        moved[self.rank] = sides
        return self.lu.solve(moved, trans)[self.rank]


class Copies:
    """A copy of the grid for each outage, as islands. States have shape (2, copies, n)."""

    def __init__(self, grid: Grid, controls: Controls, count: int, lost: tuple[Ints, Ints]) -> None:
        self.count, self._controls, n = count, controls, grid.n
        self.grid = tiled = copy(grid)
        for name in _TILED:
            setattr(tiled, name, np.tile(getattr(grid, name), count))
        for name in ("f", "t", "reference"):
            setattr(tiled, name, (getattr(grid, name) + n * np.arange(count)[:, None]).ravel())
        tiled.n, tiled.m = n * count, grid.m * count
        for column in (tiled.g, tiled.b, tiled.charging):
            column[lost[0] * grid.m + lost[1]] = 0
        self.network, self._shunt = AcNetwork(tiled), np.concatenate([tiled.gs, -tiled.bs])
        self._balance = np.array([tiled.f, tiled.n + tiled.f, tiled.t, tiled.n + tiled.t])
        self._share = np.tile(controls.share, count)
        self._slack_of = (grid.reference[grid.island] + n * np.arange(count)[:, None]).ravel()
        is_free = np.isin(np.arange(2 * n), controls.free).reshape(2, 1, n)
        self.is_free = np.broadcast_to(is_free, (2, count, n)).ravel()
        self.moves = self.is_free.copy()
        self.moves[tiled.reference] = False

    def balances(self, x: Floats) -> Floats:
        """What leaves each bus by its branches and its shunt, flattened as x is."""
        flows = np.bincount(self._balance.ravel(), self.network.terms(x).ravel(), len(x))
        return flows + self._shunt * np.tile(x[self.grid.n :] ** 2, 2)

    def factorise(self, x: Floats, gradients: Floats) -> Factors:
        """The Jacobian in the unknowns. A held voltage has a row and a column of the identity."""
        size, held = self.grid.n, np.flatnonzero(~self.is_free)
        rows = np.r_[self._balance.ravel().repeat(4), np.arange(2 * size)]
        columns = np.r_[np.tile(self.network.local.T.ravel(), 4), size + np.arange(2 * size) % size]
        values = np.r_[gradients.ravel(), 2 * self._shunt * np.tile(x[size:], 2)]
        kept, sharing = self.is_free[rows] & self.moves[columns], np.flatnonzero(self._share)
        entries = np.r_[values[kept], -self._share[sharing], np.ones(len(held))]
        rank, ordering = np.arange(2 * size), "MMD_AT_PLUS_A"
        if (known := self._controls.rank) is not None:
            rank = (known.reshape(2, 1, -1) + len(known) * np.arange(self.count)[:, None]).ravel()
            ordering = "NATURAL"
        rows = rank[np.concatenate([rows[kept], sharing, held])]
        columns = rank[np.concatenate([columns[kept], self._slack_of[sharing], held])]
        jacobian = csc_array((entries, (rows, columns)), shape=(2 * size, 2 * size))
        lu = splu(jacobian, ordering, 0.001, 1, 1, {"SymmetricMode": True})
        if known is None and self.count == 1:
            self._controls.rank = lu.perm_c.astype(np.int64)
        return Factors(lu, rank)

    def solve(self, start: Floats, wanted: Floats) -> tuple[Floats, Bools]:
        """The states at which the balances are the `wanted` ones, and which copies have one."""
        shape = start.shape
        x, target = start.ravel().copy(), np.broadcast_to(wanted.reshape(2, 1, -1), shape).ravel()
        solved, is_lost = np.zeros((2, self.count), dtype=bool)
        kappa = np.zeros(self.grid.n)
        for _ in range(MOST_STEPS):
            with np.errstate(all="ignore"):
                error = (self.balances(x) - target) * self.is_free
            error[: len(kappa)] -= self._share * kappa[self._slack_of]
            largest = np.abs(error).reshape(shape).max(axis=(0, 2))
            is_lost |= ~(largest < 1e6) | (x.reshape(shape)[1].min(axis=1) < LOWEST_VOLTAGE / 10)
            solved = ~is_lost & (largest < TOLERANCE * self._stiffness)
            if (solved | is_lost).all():
                break
            x.reshape(shape)[:, is_lost], error.reshape(shape)[:, is_lost] = start[:, is_lost], 0
            try:
                step = self.factorise(x, self.network.gradients(x)).solve(error)
            except RuntimeError:  # exactly singular
                break
            x -= step * self.moves
            kappa -= step[: len(kappa)]
        states = x.reshape(shape)
        return states, solved & (states[1].min(axis=1) >= LOWEST_VOLTAGE)

    @property
    def _stiffness(self) -> float:
        """Across a very short branch, rounding alone leaves a larger mismatch."""
        return max(1.0, float(np.abs(self.grid.b).max(initial=0)) / 1e5)


_TILED = ("g", "b", "charging", "tap", "shift", "gs", "bs", "vmin", "vmax", "va_max")
