"""The whole problem: a network model, with the injections and the limits."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from oaopf.case.data import Floats
from oaopf.model.hours import Hour
from oaopf.model.injections import Injections
from oaopf.model.limits import Limits
from oaopf.model.networks.base import CONVEX, Network
from oaopf.model.sparse import selection


class Problem:
    """All that the subproblems of a search share. The 2n balances are

    ``outflow @ terms(z) + shunt·V² + demand = injections.matrix @ u + slack``

    and a convex model also has ``convexity @ terms(z) ≤ 0``.
    """

    def __init__(self, network: Network, injections: Injections) -> None:
        self.network, self.injections, self.grid = network, injections, network.grid
        self.limits = Limits(network)
        grid, terms = self.grid, self.limits.term_count
        n, held = grid.n, network.convex_branches
        balances = np.concatenate([grid.f, n + grid.f, grid.t, n + grid.t])
        self.outflow = selection(balances, 2 * n).T.tocsr()
        self.outflow.resize((2 * n, terms))
        # Scaled so that the room in a row is a loss in per unit, however short the branch.
        self.convexity = selection(CONVEX * grid.m + held, terms)
        self.convexity.data *= np.hypot(grid.g, grid.b)[held]
        self.demand = np.concatenate([grid.pd, grid.qd])
        self.shunt = np.concatenate([grid.gs, -grid.bs])
        self.shunt_rows = np.flatnonzero(self.shunt)

    @cached_property
    def hours(self) -> list[Hour]:
        return [Hour.whole(self)]

    def excess(self, z: Floats, u: Floats) -> Floats:
        return self.limits.excess(self.network.terms(z), z, u[self.injections.dc])
