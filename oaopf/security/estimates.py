"""Flows after outages by DC distribution factors: ``F = F_intact + LODF·P_lost``.

They are quick and can be far out, so no result rests on them. They point out outages that are worth
an AC power flow. They also stand in for an outage whose power flow has no solution. That one has no
overload to pay for, so the search would otherwise prefer a grid that collapses to one that is
overloaded. Holding it to these flows often leads to a dispatch that has a solution.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from oaopf.case.data import Floats, Ints
from oaopf.model.grid import Grid
from oaopf.model.outage_rows import OutageRows
from oaopf.model.sparse import two_entry_rows
from oaopf.security.factors import BlockFactors
from oaopf.security.outages import Outages


class Estimates:
    def __init__(self, grid: Grid, outages: Outages) -> None:
        self._grid, self._outages = grid, outages
        ones, admittance = np.ones(grid.m), np.hypot(grid.g, grid.b) / grid.tap
        self._across = two_entry_rows(np.array([grid.f, grid.t]), ones, -ones, grid.n)
        self._flows = diags_array(admittance) @ self._across
        grounded = diags_array(1.0 * np.bincount(grid.reference, minlength=grid.n))
        laplacian = (self._across.T @ self._flows + grounded).tocsc()
        self._lu = BlockFactors(splu(laplacian, "MMD_AT_PLUS_A", 0, 1, 1, {"SymmetricMode": True}))

    def worst(self, terms: Floats, loading: float) -> Ints:
        """The worst outage of each branch that one loads beyond `loading`, and all the groups."""
        outages, watched = self._outages, self._outages.monitored
        is_single = outages.sizes[outages.studied] == 1
        single, flows = outages.studied[is_single], self._flows[watched]
        room = np.sqrt(((loading * outages.rating) ** 2 - terms[1] ** 2).clip(min=0))[watched]
        highest, worst = room, np.full(len(watched), -1)
        for block in np.array_split(single, len(single) // 64 + 1) if len(single) else ():
            lost = outages.entries(block)[1]
            angles = self._lu.solve(self._across[lost].T.toarray(order="C"))
            own = (self._flows[lost] @ angles).diagonal()
            after = flows @ (angles * (terms[0, lost] / np.maximum(1 - own, 1e-9)))
            after += terms[0, watched, None]
            after[np.nonzero(watched[:, None] == lost)] = 0
            top = np.abs(after, out=after).argmax(axis=1)
            top_flow = after[np.arange(len(watched)), top]
            worst, highest = (
                np.where(top_flow > highest, block[top], worst),
                np.maximum(top_flow, highest),
            )
        return np.union1d(worst[worst >= 0], outages.studied[~is_single])

    def rows(self, which: Ints, terms: Floats, z: Floats, loading: float) -> OutageRows:
        """For the from end of each branch that one of these outages loads beyond `loading`."""
        m, rating = self._grid.m, self._outages.rating
        found = OutageRows.none(4 * m, len(z))
        for outage in which.tolist():
            lost = np.array(self._outages.lost[outage])
            shift = self._flows @ self._lu.solve(self._across[lost].toarray().T)
            factors = shift @ np.linalg.pinv(np.eye(len(lost)) - shift[lost])
            over = np.hypot(terms[0] + factors @ terms[0, lost], terms[1]) > loading * rating
            over[lost] = False
            branch = np.flatnonzero(over)
            count, width = len(branch), 2 + len(lost)
            values = np.column_stack([np.ones(count), np.full(count, 1j), factors[branch]])
            columns = np.column_stack([branch, m + branch, np.tile(lost, (count, 1))])
            entries = values.ravel(), columns.ravel(), width * np.arange(count + 1)
            found += OutageRows(
                (outage * m + branch) * 2,
                branch,
                rating[branch],
                csr_array(entries, shape=(count, 4 * m)),
                csr_array((count, len(z)), dtype=complex),
                np.zeros(count, dtype=complex),
                z,
                0 * z,
            )
        return found
