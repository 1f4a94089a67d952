"""Whether the AC network is convex as a point's prices see it, so that its tangents are safe.

Weigh each branch flow by the multipliers of the balances and limits that it enters. The sum is
a quadratic form in the complex voltages. Measured from the point's own, V = V0·w, it is wᴴ·B·w,

    B_ft = (m + j·t) / 2      for a branch whose weighted flows have the mutual term m = U·V·(...),
                              and the slope t in the angle across it

and B·1 = 0, because the point is stationary; that gives the diagonal. The point's Benders cut says
that the form is least at w = 1. So it holds everywhere if B has no negative eigenvalue, and since
|w| is near 1 it is never wrong by much more than n times the lowest.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from oaopf.model.limits import ANGLE
from oaopf.model.problem import Problem
from oaopf.nlp.point import Point


def is_convex_at(problem: Problem, point: Point, error: float) -> bool:
    """Whether the point's Benders cut is nowhere wrong by more than about `error`.

    That is whether ``B + error / n`` is positive definite, and so has only positive pivots.
    """
    shifted = _form(problem, point) + eye_array(problem.grid.n) * (error / problem.grid.n)
    try:
        lu = splu(shifted.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot of zero
        return False
    return bool((lu.perm_r == lu.perm_c).all() and (lu.U.diagonal().real > 0).all())


def _form(problem: Problem, point: Point) -> csc_array:
    network, limits, grid, z = problem.network, problem.limits, problem.grid, point.z
    duals = limits.padded(point.limit_duals)
    binding = np.flatnonzero(duals)
    on_limits = limits.tangents(binding, network.terms(z).ravel(), z).T @ duals[binding]
    weights = (problem.outflow.T @ point.prices + on_limits[: limits.term_count]).reshape(4, -1)
    mutual = -network.hessians(z, weights)[0]  # it is its own second derivative in the angle
    slope = np.einsum("jk,jk->k", weights, network.gradients(z)[..., 0])
    angles = limits.named(ANGLE)
    slope = slope + np.bincount(limits.owner[angles], (duals * limits.side)[angles], grid.m)
    half = csc_array(((mutual + 1j * slope) / 2, (grid.f, grid.t)), shape=(grid.n, grid.n))
    coupling = half + half.conj().T
    return coupling - diags_array(coupling.sum(axis=1).real)
