"""Rows for a subproblem, from each outage's own Jacobian.

Let x be the state after an outage, and F a flow there with the gradient a. Solve Mᵀ·w = a, where M
is the Jacobian of that power flow. Then, as a function of the intact state z,

    ∇F = a + Σ over branches of  wᵀ·(∇flows(z) - ∇flows(x))  + the same for the shunts

The lost branches have no flows in x, so their part is w times their intact flows: the AC form of a
line outage distribution factor. Those and the monitored branch stay in the row as they are. Of the
other branches' parts, which fade quickly with distance, the row keeps the largest few.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, vstack

from oaopf import tuning
from oaopf.case.data import Floats, Ints
from oaopf.model.outage_rows import OutageRows, Powers
from oaopf.security.copies import Copies
from oaopf.security.screen import Screen


def linearise(screen: Screen, keys: Ints, duals: Floats, tolerance: float) -> OutageRows:
    """The rows with these keys, but for those whose outage has no solution."""
    grid, z = screen.grid, screen.z
    outage, gradient = keys // (2 * grid.m), np.zeros(len(z))
    none = OutageRows.none(4 * grid.m, len(z))
    parts = [(none.keys, none.constant, none.on_terms, none.on_state)]
    moves = screen.solved_moves(np.unique(outage), tolerance)
    solved, size = np.array(sorted(moves), dtype=np.int64), max(tuning.LU_BLOCK // grid.n, 1)
    for first in range(0, len(solved), size):
        block = solved[first : first + size]
        mine = np.flatnonzero(np.isin(outage, block))
        x = z[:, None] + np.array([moves[one] for one in block.tolist()]).T
        flows, on_terms, on_state, slopes = _of_block(screen, block, x, keys[mine], duals[mine])
        parts.append((mine, flows, on_terms, on_state))
        gradient += slopes
    places, values, *slopes_by = zip(*parts, strict=True)
    order = np.argsort(kept := np.concatenate(places))
    kept, flow = kept[order], np.concatenate(values)[order]
    by_terms, by_state = (vstack(part, format="csr")[order] for part in slopes_by)
    branch = keys[kept] // 2 % grid.m
    constant = flow - by_terms @ screen.terms.ravel() - by_state @ z
    rows = OutageRows(
        keys[kept], branch, screen.outages.rating[branch], by_terms, by_state, constant, z, gradient
    )
    rows.push[:] -= slopes_of(screen, rows, duals[kept], flow)
    return rows


def slopes_of(screen: Screen, rows: OutageRows, duals: Floats, flows: Powers) -> Floats:
    """The gradient of Σ dual·|F| by the rows alone, at the screen's state."""
    along = duals * np.exp(-1j * np.angle(flows))
    weights = (rows.on_terms.T @ along).real.reshape(4, -1)
    by_branch = np.einsum("jm,jmk->km", weights, screen.gradients)
    local = screen.intact.network.local
    return (
        np.bincount(local.ravel(), by_branch.ravel(), len(screen.z))
        + (rows.on_state.T @ along).real
    )


def _of_block(
    screen: Screen, block: Ints, x: Floats, keys: Ints, duals: Floats
) -> tuple[Powers, csr_array, csr_array, Floats]:
    """The flows, their rows on the terms and on the state, and the exact gradient of Σ dual·|F|."""
    grid, count, each = screen.grid, len(block), np.arange(len(keys))
    n, m, local = grid.n, grid.m, screen.intact.network.local.T
    copy, branch, end = np.searchsorted(block, keys // (2 * m)), keys // 2 % m, keys % 2
    lost = screen.outages.entries(block)
    copies = Copies(grid, screen.controls, count, lost)
    state = x.reshape(2, n, count).transpose(0, 2, 1).ravel()
    gradients = copies.network.gradients(state)
    screen.work += tuning.STEPS_AN_LU * count * n

    def of_end(terms: Floats, at: Ints) -> Powers:
        return terms[2 * end, at] + 1j * terms[2 * end + 1, at]

    flow = of_end(copies.network.terms(state), copy * m + branch)
    slope = of_end(gradients, copy * m + branch)  # a, in the branch's own four entries
    on_current = grid.limits_current[branch]
    volts = np.where(on_current, x[local[branch, 2 + end], copy], 1.0)
    flow, slope = flow / volts, slope / volts[:, None]
    slope[each, 2 + end] -= on_current * flow / volts

    # Rows of different outages share a right-hand side, since the copies are apart.
    turn = each - np.searchsorted(copy, copy)
    sides = np.zeros((len(state), turn.max() + 1), dtype=complex)
    sides[copies.network.local.T[copy * m + branch], turn[:, None]] = slope
    sides *= copies.moves[:, None]
    solved = copies.factorise(state, gradients).solve(sides.view(float), "T")
    w = np.ascontiguousarray(solved).view(complex).reshape(2, count, n, -1)[:, copy, :, turn]
    weights = np.stack([w[:, 0, grid.f], w[:, 1, grid.f], w[:, 0, grid.t], w[:, 1, grid.t]], axis=1)

    # Along the flow, which is what a limit sees; and across it, for the branches that are kept.
    along = np.exp(-1j * np.angle(flow))
    changes = screen.gradients[:, None] - gradients.reshape(4, count, m, 4)
    radial = np.empty((len(keys), m, 4))
    for at, own in enumerate(copy.tolist()):
        radial[at] = np.einsum("jm,jmk->mk", (weights[at] * along[at]).real, changes[:, own])
    gradient = np.bincount(local.ravel(), np.tensordot(duals, radial, 1).ravel(), 2 * n).astype(
        float
    )
    np.add.at(gradient, local[branch], ((duals * along)[:, None] * slope).real)
    by_shunt = 2 * (w[:, 0] * grid.gs - w[:, 1] * grid.bs) * (screen.z[n:] - x[n:].T[copy])
    gradient[n:] += ((duals * along) @ by_shunt).real

    is_lost = np.zeros((count, m), dtype=bool)
    is_lost[lost] = True
    row, gone = np.nonzero(is_lost[copy])
    size = (np.abs(radial[..., 0]) + np.abs(radial[..., 2])) / np.hypot(grid.g, grid.b)
    size[row, gone] = -1
    most = min(tuning.ROW_BRANCHES, m)
    near = np.argpartition(-size, most - 1, axis=1)[:, :most]
    kept = np.einsum(
        "rkj,jrkl->rkl", weights[each[:, None], :, near], changes[:, copy[:, None], near]
    )
    kept *= (size[each[:, None], near] > tuning.ROW_ENTRY)[..., None]
    own_change = slope - of_end(screen.gradients, branch)
    entries = np.concatenate([kept, own_change[:, None]], axis=1)
    columns = local[np.column_stack([near, branch])]
    places = each.repeat(entries[0].size), columns.ravel()
    on_state = csr_array((entries.ravel(), places), shape=(len(keys), 2 * n))
    on_state.eliminate_zeros()
    values = np.r_[np.ones(len(keys)), np.full(len(keys), 1j), weights[row, :, gone].ravel()]
    terms = np.r_[2 * end * m + branch, (2 * end + 1) * m + branch]
    places = (
        np.r_[each, each, row.repeat(4)],
        np.r_[terms, (gone[:, None] + m * np.arange(4)).ravel()],
    )
    return flow, csr_array((values, places), shape=(len(keys), 4 * m)), on_state, gradient
