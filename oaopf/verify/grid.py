"""What is in service in a case, and how it hangs together."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from oaopf.case.data import ISOLATED, Case


class Grid:
    """Bus positions count the rows of the ``buses`` table, which leaves out type 4 buses.

    Whatever is attached to a type 4 bus has position -1, and is masked wherever it is used.
    """

    def __init__(self, case: Case, commit: str) -> None:
        buses, units, branches, dclines = case.buses, case.generators, case.branches, case.dclines
        self.kept = buses.kind != ISOLATED
        self.size = int(self.kept.sum())
        position = np.where(self.kept, np.cumsum(self.kept) - 1, -1)

        self.unit_at = position[buses.rows(units.bus)]
        self.branch_from = position[buses.rows(branches.from_bus)]
        self.branch_to = position[buses.rows(branches.to_bus)]
        self.dc_from = position[buses.rows(dclines.from_bus)]
        self.dc_to = position[buses.rows(dclines.to_bus)]

        self.closed = branches.status & (self.branch_from >= 0) & (self.branch_to >= 0)
        self.dc_closed = dclines.status & (self.dc_from >= 0) & (self.dc_to >= 0)
        self.eligible = (
            units.available
            & (self.unit_at >= 0)
            & (units.pmin_mw <= units.pmax_mw)
            & (units.qmin_mvar <= units.qmax_mvar)
            & (units.status | units.must_run | (commit == "all"))
        )
        self.forced = self.eligible & (units.must_run | (commit == "fixed"))

        ends = (self.branch_from[self.closed], self.branch_to[self.closed])
        links = coo_array((np.ones(len(ends[0])), ends), shape=(self.size, self.size))
        self.island = connected_components(links, directed=False)[1]
        dc_ends = (self.dc_from[self.dc_closed], self.dc_to[self.dc_closed])
        dc_links = coo_array((np.ones(len(dc_ends[0])), dc_ends), shape=links.shape)
        self.system = connected_components(links + dc_links, directed=False)[1]  # DC lines too
        sources = np.concatenate(
            [self.unit_at[self.eligible], self.dc_from[self.dc_closed], self.dc_to[self.dc_closed]]
        )
        self.live = np.isin(self.island, self.island[sources])
        self.energised = self.closed & self.live[self.branch_from]
