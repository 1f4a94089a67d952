"""What the solver needs from a model of the network.

A model has a state ``z`` and, for each branch, a few *terms* that depend on a few entries of it:
the four end flows and, in the convex models, a fifth that must stay at or below zero. Term ``j``
of branch ``k`` is entry ``j * m + k`` of the flattened terms.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy.sparse import csr_array, eye_array

from oaopf.case.data import Floats, Ints
from oaopf.model.grid import Grid
from oaopf.model.sparse import two_entry_rows

PF, QF, PT, QT, CONVEX = range(5)


class Network(ABC):
    convex: bool
    terms_per_branch: int
    polygon_sides = 0  # of the thermal limit; 0 is the circle itself
    local: Ints  # (k, m): the entries of z that each branch's terms depend on
    pairs: tuple[tuple[int, int], ...]  # the entries of a branch's Hessian, in `local`'s order
    voltage: Ints  # the entry of z that holds each bus's voltage
    lower: Floats
    upper: Floats
    convex_branches: Ints = np.zeros(0, dtype=np.int64)  # those whose fifth term is a constraint

    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    @abstractmethod
    def state(self, va: Floats, vm: Floats) -> Floats:
        """The state at these bus voltages."""

    @abstractmethod
    def terms(self, z: Floats) -> Floats:
        """Shape (terms, m)."""

    @abstractmethod
    def gradients(self, z: Floats) -> Floats:
        """Shape (terms, m, k)."""

    @abstractmethod
    def hessians(self, z: Floats, weights: Floats) -> Floats:
        """Of each branch's weighted sum of terms; shape (pairs, m)."""

    @abstractmethod
    def squares(self, z: Floats) -> tuple[Floats, Floats, float]:
        """V² at each bus, and its first and second derivative in the bus's voltage entry."""

    @abstractmethod
    def angle_rows(self, branches: Ints, sign: int, limit: Floats) -> tuple[csr_array, Floats]:
        """Rows on z and their upper bounds that say ``sign * (θ_from - θ_to) <= limit``."""


class PolarNetwork(Network):
    """A model whose state starts with the bus angles and then the magnitudes."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        n = grid.n
        self.local = np.array([grid.f, grid.t, n + grid.f, n + grid.t])
        self.voltage = n + np.arange(n)
        self.lower = np.concatenate([-grid.va_max, grid.vmin])
        self.upper = np.concatenate([grid.va_max, grid.vmax])
        self.lower[grid.reference] = self.upper[grid.reference] = 0

    def ends(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Across each series impedance: the angle, and the voltage on either side."""
        af, at, vf, vt = z[self.local[:4]]
        return af - at - self.grid.shift, vf / self.grid.tap, vt

    def basis(self, z: Floats) -> csr_array:
        """How z moves with the bus angles and magnitudes."""
        return eye_array(len(z), 2 * self.grid.n, format="csr")

    def burn(self, z: Floats) -> tuple[float, float]:
        """Active and reactive losses beyond what the voltages explain."""
        return 0.0, 0.0

    def angle_rows(self, branches: Ints, sign: int, limit: Floats) -> tuple[csr_array, Floats]:
        ones = np.full(len(branches), float(sign))
        return two_entry_rows(self.local[:2, branches], ones, -ones, len(self.lower)), limit
