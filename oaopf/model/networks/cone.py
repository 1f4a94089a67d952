"""The second-order cone relaxation of the AC equations: every AC point lies inside it."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from oaopf.case.data import Floats, Ints
from oaopf.model.grid import Grid
from oaopf.model.networks.ac import flow_coefficients
from oaopf.model.networks.base import CONVEX, Network
from oaopf.model.sparse import two_entry_rows


class ConeNetwork(Network):
    """The state is ``w = V²`` at each bus, then ``c + js = V_i·conj(V_j)`` for each pair of buses.

    The flows are linear in these. Of ``c² + s² = w_i·w_j`` only ``≤`` is kept, and is written
    ``(c² + s²) / w_i ≤ w_j``: a convex function, so that Ipopt's steps need no correction.
    """

    convex = True
    terms_per_branch = 5
    pairs = ((0, 0), (2, 0), (3, 0), (2, 2), (3, 3))

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        n, low, high = grid.n, np.minimum(grid.f, grid.t), np.maximum(grid.f, grid.t)
        _, first, pair = np.unique(low * n + high, return_index=True, return_inverse=True)
        self.convex_branches = first
        self._ends = low[first], high[first]
        self._way = np.where(grid.f <= grid.t, 1.0, -1.0)
        self.local = np.array([grid.f, grid.t, n + pair, n + len(first) + pair])
        self.voltage = np.arange(n)

        widest = np.maximum(-grid.angle_min, grid.angle_max)
        least_c = np.full(len(first), -np.inf)
        acute = widest < np.pi / 2
        floor = grid.vmin[grid.f] * grid.vmin[grid.t] * np.cos(np.where(acute, widest, 0))
        np.maximum.at(least_c, pair[acute], floor[acute])
        free = np.full(len(first), np.inf)
        self.lower = np.concatenate([grid.vmin**2, least_c, -free])
        self.upper = np.concatenate([grid.vmax**2, free, free])
        self._acute = acute

        own_f, own_t, on_cos, on_sin = flow_coefficients(grid)
        cos, sin = np.cos(grid.shift) / grid.tap, np.sin(grid.shift) / grid.tap
        by_c, by_s = on_cos * cos - on_sin * sin, (on_cos * sin + on_sin * cos) * self._way
        self._slopes = np.zeros((5, grid.m, 4))
        self._slopes[:4] = np.stack([own_f / grid.tap**2, own_t, by_c, by_s], axis=-1)

    def state(self, va: Floats, vm: Floats) -> Floats:
        voltage = vm * np.exp(1j * va)
        product = voltage[self._ends[0]] * voltage[self._ends[1]].conj()
        return np.concatenate([vm**2, product.real, product.imag])

    def terms(self, z: Floats) -> Floats:
        wf, wt, c, s = local = z[self.local]
        out = np.einsum("jmk,km->jm", self._slopes, local)
        out[CONVEX] = (c * c + s * s) / wf - wt
        return out

    def gradients(self, z: Floats) -> Floats:
        wf, _, c, s = z[self.local]
        c, s, out = c / wf, s / wf, self._slopes.copy()
        out[CONVEX] = np.column_stack([-c * c - s * s, -np.ones(len(c)), 2 * c, 2 * s])
        return out

    def hessians(self, z: Floats, weights: Floats) -> Floats:
        wf, _, c, s = z[self.local]
        c, s, ones = c / wf, s / wf, np.ones(len(c))
        return np.array([c * c + s * s, -c, -s, ones, ones]) * (2 * weights[CONVEX] / wf)

    def squares(self, z: Floats) -> tuple[Floats, Floats, float]:
        return z[self.voltage], np.ones(self.grid.n), 0.0

    def angle_rows(self, branches: Ints, sign: int, limit: Floats) -> tuple[csr_array, Floats]:
        # The limit is a half-plane in (c, s) only while the angle is held within ±90°.
        acute = self._acute[branches]
        by_c = np.where(acute, -np.sin(limit), 0)
        by_s = np.where(acute, sign * self._way[branches] * np.cos(limit), 0)
        rows = two_entry_rows(self.local[2:, branches], by_c, by_s, len(self.lower))
        return rows, np.where(acute, 0, np.inf)
