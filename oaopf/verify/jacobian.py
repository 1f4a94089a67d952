"""How the flows and the balances move with the bus angles and magnitudes, in per unit."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, vstack

from oaopf.verify.audit import Audit
from oaopf.verify.physics import Powers


class Jacobian:
    """Columns are the n angles, then the n magnitudes.

    `ends` has the complex power that enters each branch at its from end, then at its to end.
    `balances` has what leaves each bus: P, then Q. `across` is each branch's angle difference.
    """

    def __init__(self, audit: Audit) -> None:
        grid, buses = audit.grid, audit.case.buses
        n, m, rows = grid.size, len(grid.energised), np.flatnonzero(grid.energised)
        start, end = grid.branch_from[rows], grid.branch_to[rows]

        def matrix(by_angle: np.ndarray, by_start: np.ndarray, by_end: np.ndarray) -> csr_array:
            places = np.tile(rows, 4), np.concatenate([start, end, n + start, n + end])
            return csr_array((np.r_[by_angle, -by_angle, by_start, by_end], places), (m, 2 * n))

        slopes = (_ac_slopes if audit.exact else _relaxed_slopes)(audit, rows)
        self.ends = vstack([matrix(*of_end) for of_end in slopes], format="csr")
        self.across = matrix(np.ones(len(rows)), *np.zeros((2, len(rows)))).real

        places = np.r_[start, end], np.r_[rows, m + rows]
        leaving = csr_array((np.ones(2 * len(rows)), places), (n, 2 * m)) @ self.ends
        shunt = (buses.gs_mw - 1j * buses.bs_mvar)[grid.kept] / audit.case.base_mva
        by_magnitude = (
            2 * shunt * grid.live * (audit.tables["buses"]["vm_pu"] if audit.exact else 1)
        )
        leaving += csr_array((by_magnitude, (np.arange(n), n + np.arange(n))), (n, 2 * n))
        self.balances = vstack([leaving.real, leaving.imag], format="csr")


def _ends(audit: Audit, rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """The two magnitudes, the tap, the angle less the shift, conj(y), and half the charging."""
    branches, buses, grid = audit.case.branches, audit.tables["buses"], audit.grid
    start, end = grid.branch_from[rows], grid.branch_to[rows]
    delta = np.radians(buses["va_deg"][start] - buses["va_deg"][end] - branches.shift_deg[rows])
    conjugate = 1 / (branches.r_pu[rows] - 1j * branches.x_pu[rows])
    magnitudes = buses["vm_pu"][start], buses["vm_pu"][end]
    return *magnitudes, branches.tap[rows], delta, conjugate, 0.5j * branches.b_pu[rows]


def _ac_slopes(audit: Audit, rows: np.ndarray) -> list[tuple[Powers, Powers, Powers]]:
    """``S_from = (y* - jb/2)·U² - y*·U·V·exp(jδ)``, with U = V_from / tap; and its mirror."""
    start, end, tap, delta, conjugate, charging = _ends(audit, rows)
    sent, returned = (-conjugate * start / tap * end * np.exp(way * delta) for way in (1j, -1j))
    own = 2 * (conjugate - charging)
    return [
        (1j * sent, own * start / tap**2 + sent / start, sent / end),
        (-1j * returned, returned / start, own * end + returned / end),
    ]


def _relaxed_slopes(audit: Audit, rows: np.ndarray) -> list[tuple[Powers, Powers, Powers]]:
    """``S_from = y*·(U - V - jδ) - (jb/2)·(2U - 1) + loss·δ²/2``.

    Where a branch burns more than δ² explains, its loss is worth nothing and drops out anyway.
    """
    _, _, tap, delta, conjugate, charging = _ends(audit, rows)
    loss = (conjugate.real.clip(min=0) + 1j * conjugate.imag.clip(min=0)) * delta
    own = conjugate - 2 * charging
    return [
        (loss - 1j * conjugate, own / tap, -conjugate),
        (loss + 1j * conjugate, -conjugate / tap, own),
    ]
