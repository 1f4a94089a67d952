"""The thermal circles of one programme, and their derivatives in each branch's own variables."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Floats, Ints
from oaopf.model.limits import Limits


class Circles:
    """Each is ``h = (P² + Q²) / 2S``, or ``h / w`` with w = V² where it limits current:

    ∇(h/w)  = ∇h / w - h·∇w / w²
    ∇²(h/w) = ∇²h / w - (∇h·∇wᵀ + ∇w·∇hᵀ + h·∇²w) / w² + 2h·∇w·∇wᵀ / w³
    """

    def __init__(self, limits: Limits, circles: Ints) -> None:
        self._network = network = limits.network
        self.p, self.q = limits.circle_terms(circles)
        self.radius = limits.upper[circles]
        self.lower_half = np.tril_indices(len(network.local))
        self._current, self._bus = limits.on_current(circles)
        local = network.local.T[limits.owner[circles[self._current]]]
        self._is_voltage = 1.0 * (local == network.voltage[self._bus][:, None])

    def values(self, terms: Floats, z: Floats) -> Floats:
        h = self._powers(terms)
        if len(self._current):
            h[self._current] /= self._squares(z)[0][:, 0]
        return h

    def slopes(self, terms: Floats, gradients: Floats, z: Floats) -> Floats:
        """Shape (circles, a branch's variables)."""
        dh = self._power_slopes(terms, gradients)
        if len(at := self._current):
            w, dw, _ = self._squares(z)
            dh[at] = dh[at] / w - self._powers(terms)[at, None] * dw / w**2
        return dh

    def bends(
        self, terms: Floats, gradients: Floats, z: Floats, multipliers: Floats, weights: Floats
    ) -> Floats:
        """The lower halves of the Hessians. What P's and Q's own give is added to `weights`."""
        (i, j), at = self.lower_half, self._current
        if len(at):
            w, dw, bend = self._squares(z)
            multipliers = multipliers.copy()
            multipliers[at] /= w[:, 0]
        weights[self.p] += multipliers * (terms[self.p] / self.radius)
        weights[self.q] += multipliers * (terms[self.q] / self.radius)
        dp, dq = gradients[self.p], gradients[self.q]
        bends = (dp[:, i] * dp[:, j] + dq[:, i] * dq[:, j]) * (multipliers / self.radius)[:, None]
        if len(at):
            h, dh = self._powers(terms)[at, None], self._power_slopes(terms, gradients)[at]
            mixed = dh[:, i] * dw[:, j] + dw[:, i] * dh[:, j] + h * bend[:, i] * (i == j)
            bends[at] += multipliers[at, None] * (2 * h * dw[:, i] * dw[:, j] / w - mixed) / w
        return bends

    def _powers(self, terms: Floats) -> Floats:
        return (terms[self.p] ** 2 + terms[self.q] ** 2) / (2 * self.radius)

    def _power_slopes(self, terms: Floats, gradients: Floats) -> Floats:
        p, q = terms[self.p] / self.radius, terms[self.q] / self.radius
        return p[:, None] * gradients[self.p] + q[:, None] * gradients[self.q]

    def _squares(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """w as a column, ∇w, and the diagonal of ∇²w."""
        w, slope, bend = self._network.squares(z)
        own = self._is_voltage
        return w[self._bus, None], slope[self._bus, None] * own, bend * own
