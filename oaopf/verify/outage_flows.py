"""AC power flows after outages, by plain Newton steps on each one's own admittance matrix.

Several outages are solved at once, as the blocks of one matrix. In each, the unknowns are the free
angles and voltages and each island's change in losses, which the running units share.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array, hstack, kron
from scipy.sparse.linalg import splu

from oaopf.case.data import Bools, Floats
from oaopf.case.security import LOWEST_VOLTAGE, holds_voltage, loss_shares
from oaopf.verify.audit import Audit
from oaopf.verify.parts import references
from oaopf.verify.physics import Powers

_TOLERANCE = 1e-8


class OutageFlows:
    """`lost` has the rows of the branches that each copy of the grid goes without."""

    def __init__(self, audit: Audit, lost: Sequence[Sequence[int]]) -> None:
        case, grid, self.count = audit.case, audit.grid, len(lost)
        branches, buses, n = case.branches, audit.tables["buses"], grid.size
        closed = np.tile(grid.energised, (len(lost), 1))
        for at, rows in enumerate(lost):
            closed[at, list(rows)] = False
        copy, row = np.nonzero(closed)
        self._shape = len(lost), 2, len(branches)
        start, end = (n * copy + at[row] for at in (grid.branch_from, grid.branch_to))
        series = 1 / (branches.r_pu[row] + 1j * branches.x_pu[row])
        own = series + 0.5j * branches.b_pu[row]
        ratio = branches.tap[row] * np.exp(1j * np.radians(branches.shift_deg[row]))
        sent, returned = (np.ravel_multi_index((copy, side, row), self._shape) for side in (0, 1))
        size = closed.size * 2, n * len(lost)
        entries = np.r_[own / abs(ratio) ** 2, -series / ratio.conj(), -series / ratio, own]
        places = np.r_[sent, sent, returned, returned], np.r_[start, end, start, end]
        self._into_ends = csr_array((entries, places), size)  # currents, from the voltages
        self._at = csr_array(
            (np.ones(2 * len(row)), (np.r_[sent, returned], np.r_[start, end])), size
        )
        shunt = (case.buses.gs_mw + 1j * case.buses.bs_mvar)[grid.kept] / case.base_mva
        self._admittance = csr_array(
            self._at.T @ self._into_ends + diags_array(np.tile(shunt, len(lost)))
        )
        self._on_current = np.tile(branches.limits_current, 2 * len(lost))

        on, anchors = audit.tables["generators"]["on"], references(audit)
        anchors = anchors[grid.live[anchors]]
        holding = np.isin(np.arange(n), grid.unit_at[on & holds_voltage(case.generators)])
        holding[anchors] |= ~np.isin(grid.island[anchors], grid.island[holding])
        weight = np.bincount(grid.unit_at[on], loss_shares(case.generators)[on], n)
        weight[anchors] += np.bincount(grid.island, weight)[grid.island[anchors]] == 0
        shares = (grid.island[:, None] == grid.island[anchors]) * weight[:, None]
        self._shares = kron(eye_array(len(lost)), csr_array(shares / shares.sum(axis=0)), "csr")
        self.holding, turns = holding, grid.live & ~np.isin(np.arange(n), anchors)
        self._free = np.r_[np.tile(turns, len(lost)), np.tile(grid.live & ~holding, len(lost))]
        self.equations = np.r_[
            np.tile(grid.live, len(lost)), np.tile(grid.live & ~holding, len(lost))
        ]
        volts = np.where(grid.live, buses["vm_pu"], 1) * np.exp(1j * np.radians(buses["va_deg"]))
        self.volts = np.tile(volts, len(lost))

    def leaving(self) -> Powers:
        """From each bus, into its branches and its shunt."""
        return self.volts * (self._admittance @ self.volts).conj()

    def solve(self, wanted: Powers, steps: int) -> Bools:
        """Find the voltages at which `wanted` leaves each bus. Returns which copies have them."""
        start, wanted = self.volts.copy(), np.tile(wanted, self.count)
        losses, hopeless = np.zeros(self._shares.shape[1]), np.zeros(self.count, dtype=bool)
        tolerance = _TOLERANCE * max(1, np.abs(self._admittance.data).max(initial=0) / 1e6)
        lu, before = None, np.inf
        for left in reversed(range(steps + 1)):
            excess = self.leaving() - wanted - self._shares @ losses
            error = np.where(self.equations, np.r_[excess.real, excess.imag], 0).reshape(
                2, self.count, -1
            )
            largest = np.abs(error).max(axis=(0, 2))
            lowest = np.abs(self.volts).reshape(self.count, -1).min(axis=1)
            hopeless |= ~(largest < 1e6) | (lowest < LOWEST_VOLTAGE / 10)
            if not left or (hopeless | (largest < tolerance)).all():
                break
            error[:, hopeless] = 0
            self.volts = np.where(hopeless.repeat(error.shape[2]), start, self.volts)
            try:  # the last factors serve while the mismatch falls fast
                lu = (
                    lu
                    if (largest < np.maximum(before / 100, tolerance))[~hopeless].all() and lu
                    else self._factors()
                )
            except RuntimeError:
                break
            step, move = lu.solve(error.ravel()[self.equations]), np.zeros(len(self._free))
            move[self._free], before = step[: self._free.sum()], largest
            losses -= step[self._free.sum() :]
            angle, magnitude = move.reshape(2, -1)
            self.volts = (np.abs(self.volts) - magnitude) * np.exp(
                1j * (np.angle(self.volts) - angle)
            )
        return ~hopeless & (largest < tolerance) & (lowest >= LOWEST_VOLTAGE)

    def rated_flows(self) -> Floats:
        """What counts against a rating, in per unit; shape (copies, ends, branches)."""
        current = np.abs(self._into_ends @ self.volts)
        volts = np.where(self._on_current, 1, self._at @ np.abs(self.volts))
        return (current * volts).reshape(self._shape)

    def slopes(self, prices: Floats, intact: csr_array) -> Floats:
        """How ``Σ prices × rated_flows`` moves with the intact grid's angles and magnitudes.

        `intact` is the Jacobian of the intact balances. With the adjoint w of each power flow, it
        is the sum of ``a - Jᵀ·w`` in what the outage leaves as it was, and ``intactᵀ·w``.
        """
        volts, weights = self.volts, prices.ravel()
        current, at_end = self._into_ends @ volts, self._at @ np.abs(volts)
        along = weights * np.where(self._on_current, 1, at_end) * np.exp(-1j * np.angle(current))
        by_volts = self._into_ends.T @ along
        by_magnitude = self._at.T @ (weights * ~self._on_current * np.abs(current))
        direct = np.r_[
            (1j * by_volts * volts).real, (by_volts * volts / np.abs(volts)).real + by_magnitude
        ]
        adjoint = np.zeros(len(direct))
        sides = np.r_[direct[self._free], np.zeros(self._shares.shape[1])]
        adjoint[self.equations] = self._factors().solve(sides, "T")
        rest, adjoint = (
            part.reshape(2, self.count, -1).sum(axis=1).ravel()
            for part in (direct - self._jacobian().T @ adjoint, adjoint)
        )
        return rest + intact.T @ adjoint

    def _jacobian(self) -> csr_array:
        volts, way = diags_array(self.volts), diags_array(self.volts / np.abs(self.volts))
        current = diags_array(self._admittance @ self.volts)
        by_angle = 1j * volts @ (current - self._admittance @ volts).conj()
        by_magnitude = volts @ (self._admittance @ way).conj() + current.conj() @ way
        parts = [[by_angle.real, by_magnitude.real], [by_angle.imag, by_magnitude.imag]]
        return block_array(parts, format="csr")

    def _factors(self) -> Any:
        shares = self._shares.copy()
        shares.resize((len(self._free), shares.shape[1]))
        square = hstack([self._jacobian()[:, self._free], -shares], format="csr")[self.equations]
        return splu(square.tocsc(), relax=1, panel_size=1)
