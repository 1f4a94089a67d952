"""Cuts from trying a fractional unit both off and on.

A congested grid has dozens of pockets, each with its own small gap between a fractional unit and
an integer one. Branching multiplies the pockets' trees together; these cuts add their gains up.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from oaopf import tuning
from oaopf.case.data import Floats, Ints
from oaopf.master.lp import Basis, Lp, Rows, Vertex
from oaopf.master.tree import Pseudocosts, fractional, weightiest


def split_cuts(lp: Lp, root: Vertex, binaries: Ints, cutoff: float, costs: Pseudocosts) -> Rows:
    """One cut for each binary column whose two sides both cost clearly more than the root.

    Let s be the slacks of all rows and bounds, d the root's duals and e those of one side. On that
    side, ``(d - e)·s`` equals its rise in objective. Dividing by the rise, and taking the larger
    coefficient of the two sides, gives a row that holds on both and that the root breaks:

        Σ_i max((d_i - e0_i) / rise0, (d_i - e1_i) / rise1)·s_i ≥ 1

    A side with no solution below the cutoff is simply ruled out.
    """
    rows, width, basis = lp.rows(), len(lp.cost), lp.basis()
    transposed = vstack([rows.matrix, eye_array(width)], format="csr").T
    lower, upper = np.concatenate([rows.lower, lp.lower]), np.concatenate([rows.upper, lp.upper])
    ends = ((1, np.isfinite(lower), lower), (-1, np.isfinite(upper), upper))
    worthwhile = root.objective + tuning.SPLIT_GAIN * abs(root.objective) + 1e-7
    cuts, limits = [np.zeros((0, width))], list[float]()
    y, affordable = (
        root.x[binaries],
        max(int(tuning.SPLIT_WORK / rows.matrix.nnz), tuning.FEWEST_SPLITS),
    )
    for unit in weightiest(lp, binaries, y, fractional(y), affordable):
        column = binaries[unit]
        sides = _both_sides(lp, column, cutoff, basis)
        for value in (0, 1) if sides and cutoff < np.inf else ():
            reached = sides[value].objective if value in sides else cutoff
            costs.record(unit, value, root.x[column], reached - root.objective)
        if len(sides) == 1:
            cuts.append(np.eye(1, width, column) * (1 - 2 * next(iter(sides))))
            limits.append(-next(iter(sides)))
        elif sides and min(s.objective for s in sides.values()) > worthwhile:
            weights, least = np.zeros(len(lower)), 1.0
            for sign, finite, bound in ends:
                before = np.maximum(sign * root.duals, 0)
                each = [
                    (before - np.maximum(sign * side.duals, 0)) / (side.objective - root.objective)
                    for side in sides.values()
                ]
                weight = sign * np.max(each, axis=0) * finite * (lower < upper)
                weights += weight
                least += weight[finite] @ bound[finite]
            cut, limit = _tidied(-(transposed @ weights), -least, lp)
            if cut @ root.x > limit + 1e-6:
                cuts.append(cut[None])
                limits.append(limit)
    return Rows.at_most(csr_array(np.vstack(cuts)), np.array(limits, dtype=float))


def _both_sides(lp: Lp, column: int, cutoff: float, basis: Basis) -> dict[int, Vertex]:
    """The sides that have a solution below the cutoff; none if HiGHS cannot tell."""
    sides = {}
    for value in (0, 1):
        lp.set_bounds(np.array([column]), value, value)
        side = lp.solve(cutoff)
        lp.set_bounds(np.array([column]), 0, 1)
        lp.restore(basis)
        if side:
            side.duals[lp.row_count + column] = 0
            sides[value] = side
        elif not lp.infeasible:
            return {}
    return sides


def _tidied(cut: Floats, limit: float, lp: Lp) -> tuple[Floats, float]:
    """``cut @ x <= limit`` scaled, and loosened by the little that its small entries can do."""
    span = np.where(cut != 0, lp.upper - lp.lower, 0)
    small = (np.abs(cut) * span < tuning.SPLIT_ENTRY) & (cut != 0)
    limit -= cut[small] @ np.where(cut > 0, lp.lower, lp.upper)[small]
    cut = np.where(small | (np.abs(cut) < 1e-9), 0, cut)
    scale = max(np.abs(cut).max(), 1e-9)
    return cut / scale, limit / scale
