"""The convex model of Lee, Kim and Kim: linear flows, and losses from one variable s ≥ δ²."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from oaopf.case.data import Floats
from oaopf.model.grid import Grid
from oaopf.model.networks.base import CONVEX, PolarNetwork
from oaopf.model.sparse import two_entry_rows


class RelaxedNetwork(PolarNetwork):
    """The AC flows with ``U² ≈ 2U - 1``, ``U·V ≈ U + V - 1`` and ``sin δ ≈ δ``.

    A branch loses ``g·s`` MW and ``-b·s`` Mvar, half at each end. Where negative r or x would
    make a loss negative, and so concave, that loss is taken as zero.
    """

    convex = True
    terms_per_branch = 5
    polygon_sides = 24
    pairs = ((0, 0), (1, 0), (1, 1))

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        g, b, half, zero = grid.g, grid.b, grid.charging / 2, np.zeros(grid.m)
        self._loss_p, self._loss_q = np.maximum(g, 0), np.maximum(-b, 0)
        self._s = 2 * grid.n + np.arange(grid.m)
        self.local = np.vstack([self.local, self._s])
        self.lower = np.concatenate([self.lower, np.full(grid.m, -np.inf)])
        self.upper = np.concatenate([self.upper, np.full(grid.m, np.pi**2)])
        self.convex_branches = np.arange(grid.m)
        by_angle = np.array([-b, -g, b, g, zero])
        by_from = np.array([g, -b - 2 * half, -g, b, zero]) / grid.tap
        by_to = np.array([-g, b, g, -b - 2 * half, zero])
        by_s = np.array([*[self._loss_p / 2, self._loss_q / 2] * 2, zero - 1])
        self._slopes = np.stack([by_angle, -by_angle, by_from, by_to, by_s], axis=-1)
        self._constants = np.array([zero, half, zero, half, zero]) - by_angle * grid.shift

    def state(self, va: Floats, vm: Floats) -> Floats:
        z = np.concatenate([va, vm])
        return np.concatenate([z, self.ends(z)[0] ** 2])

    def terms(self, z: Floats) -> Floats:
        out = np.einsum("jmk,km->jm", self._slopes, z[self.local]) + self._constants
        out[CONVEX] += self.ends(z)[0] ** 2
        return out

    def gradients(self, z: Floats) -> Floats:
        out = self._slopes.copy()
        out[CONVEX, :, 0] = 2 * self.ends(z)[0]
        out[CONVEX, :, 1] = -out[CONVEX, :, 0]
        return out

    def hessians(self, z: Floats, weights: Floats) -> Floats:
        return np.outer([2, -2, 2], weights[CONVEX])

    def squares(self, z: Floats) -> tuple[Floats, Floats, float]:
        return 2 * z[self.voltage] - 1, np.full(self.grid.n, 2.0), 0.0

    def basis(self, z: Floats) -> csr_array:
        slope, width = 2 * self.ends(z)[0], 2 * self.grid.n
        follows = two_entry_rows(self.local[:2], slope, -slope, width)
        return vstack([eye_array(width), follows], format="csr")

    def burn(self, z: Floats) -> tuple[float, float]:
        excess = np.maximum(-self.terms(z)[CONVEX], 0)
        return float(self._loss_p @ excess), float(self._loss_q @ excess)
