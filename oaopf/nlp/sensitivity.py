"""The network's equations linearised at a point, and factorised once."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from oaopf.case.data import Floats, Ints
from oaopf.model.networks.base import PolarNetwork
from oaopf.model.problem import Problem
from oaopf.model.sparse import selection


class Sensitivity:
    """Derivatives with respect to the 2n bus angles and magnitudes, as in a power flow.

    The `held` entries are the reference angles, and the voltages of the `pv_buses`.
    The `free` entries follow from the balances with the same indices, whose
    Jacobian is factorised in `lu`.
    """

    def __init__(self, problem: Problem, z: Floats, pv_buses: Ints) -> None:
        network, grid, n = problem.network, problem.grid, problem.grid.n
        assert isinstance(network, PolarNetwork)
        self._limits, self._z = problem.limits, z
        self.basis = network.basis(z)
        self.terms = network.terms(z).ravel()
        columns = np.tile(network.local.T.ravel(), network.terms_per_branch)
        starts = len(network.local) * np.arange(len(self.terms) + 1)
        shape = len(self.terms), len(z)
        by_state = csr_array((network.gradients(z).ravel(), columns, starts), shape=shape)
        self.term_slopes = by_state @ self.basis
        shunts = diags_array(problem.shunt * np.tile(network.squares(z)[1], 2))
        at_voltage = selection(np.tile(n + np.arange(n), 2), 2 * n)
        self.jacobian = (problem.outflow @ self.term_slopes + shunts @ at_voltage).tocsr()
        self.held = np.concatenate([grid.reference, n + pv_buses])
        self.free = np.setdiff1d(np.arange(2 * n), self.held)
        square = self.jacobian[self.free][:, self.free]
        try:
            self.lu = splu(square.tocsc())
        except RuntimeError:  # exactly singular, as behind a branch with no reactance
            self.lu = splu((square + 1e-9 * eye_array(len(self.free))).tocsc())

    def limit_rows(self, which: Ints, toward: Floats) -> tuple[csr_array, csr_array]:
        """Limits as rows on ``[terms, z, DC line flows]``, and their slopes.

        A thermal circle becomes its tangent on the side of the flows in `toward`.
        """
        limits = self._limits
        rows = limits.tangents(which, toward, self._z)
        terms, states = limits.term_count, self.basis.shape[0]
        slopes = rows[:, :terms] @ self.term_slopes + rows[:, terms : terms + states] @ self.basis
        return rows, slopes
