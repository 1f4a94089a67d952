"""The exact AC branch flows, in polar form."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Floats
from oaopf.model.grid import Grid
from oaopf.model.networks.base import PolarNetwork


class AcNetwork(PolarNetwork):
    """Each flow is ``own_f·U² + own_t·V² + U·V·(cos·cos δ + sin·sin δ)``.

    U is the from voltage behind the tap, V the to voltage, and δ the angle less the shift.
    """

    convex = False
    terms_per_branch = 4
    pairs = ((0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (3, 0), (3, 1), (2, 2), (3, 2), (3, 3))

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self._own_f, self._own_t, self._cos, self._sin = flow_coefficients(grid)

    def state(self, va: Floats, vm: Floats) -> Floats:
        return np.concatenate([va, vm])

    def terms(self, z: Floats) -> Floats:
        d, u, v = self.ends(z)
        mutual = self._cos * np.cos(d) + self._sin * np.sin(d)
        return self._own_f * (u * u) + self._own_t * (v * v) + mutual * (u * v)

    def gradients(self, z: Floats) -> Floats:
        d, u, v = self.ends(z)
        cos, sin = np.cos(d), np.sin(d)
        mutual = self._cos * cos + self._sin * sin
        out = np.empty((4, self.grid.m, 4))
        out[..., 0] = by_angle = (self._sin * cos - self._cos * sin) * (u * v)
        out[..., 1] = -by_angle
        out[..., 2] = (self._own_f * (2 * u) + mutual * v) / self.grid.tap
        out[..., 3] = self._own_t * (2 * v) + mutual * u
        return out

    def hessians(self, z: Floats, weights: Floats) -> Floats:
        d, u, v = self.ends(z)
        own_f, own_t, on_cos, on_sin = (
            np.einsum("jk,jk->k", weights, part)
            for part in (self._own_f, self._own_t, self._cos, self._sin)
        )
        cos, sin, tap = np.cos(d), np.sin(d), self.grid.tap
        mutual, turned = on_cos * cos + on_sin * sin, on_sin * cos - on_cos * sin
        dd, du, dv = -mutual * u * v, turned * v / tap, turned * u
        return np.array(
            [dd, -dd, dd, du, -du, dv, -dv, 2 * own_f / tap**2, mutual / tap, 2 * own_t]
        )

    def squares(self, z: Floats) -> tuple[Floats, Floats, float]:
        vm = z[self.voltage]
        return vm * vm, 2 * vm, 2.0


def flow_coefficients(grid: Grid) -> tuple[Floats, Floats, Floats, Floats]:
    """Of U², V², U·V·cos δ and U·V·sin δ in the four end flows; each has shape (4, m)."""
    g, b, zero = grid.g, grid.b, np.zeros(grid.m)
    shunted = -(b + grid.charging / 2)
    return (
        np.array([g, shunted, zero, zero]),
        np.array([zero, zero, g, shunted]),
        np.array([-g, b, -g, b]),
        np.array([-b, -g, b, g]),
    )
