"""What is energised in a case, in per unit and radians, numbered from 0."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from oaopf.case.data import ISOLATED, REFERENCE, Bools, Case, Ints


def eligible_units(case: Case, commit: str) -> Bools:
    """Which rows of the generator table may run."""
    gens = case.generators
    return (
        gens.available
        & (case.buses.kind[case.buses.rows(gens.bus)] != ISOLATED)
        & (gens.pmin_mw <= gens.pmax_mw)
        & (gens.qmin_mvar <= gens.qmax_mvar)
        & (gens.status | gens.must_run | (commit == "all"))
    )


class Grid:
    """The buses, branches, units and DC lines that take part in a solve.

    Each ``*_rows`` array leads back to the case's table. An island with neither a unit nor a DC
    line is dead: it is left out, and its buses are listed in `dead_rows`. A case of several
    `hours` has the rows of one hour after another in each table.
    """

    def __init__(self, case: Case, commit: str, hours: int = 1) -> None:
        self.case, self.hours = case, hours
        self.base = base = case.base_mva
        buses, branches, dc = case.buses, case.branches, case.dclines
        present = buses.kind != ISOLATED
        start, end = buses.rows(branches.from_bus), buses.rows(branches.to_bus)
        dc_start, dc_end = buses.rows(dc.from_bus), buses.rows(dc.to_bus)
        self.closed = branches.status & present[start] & present[end]
        self.dc_rows = np.flatnonzero(dc.status & present[dc_start] & present[dc_end])
        self.unit_rows = np.flatnonzero(eligible_units(case, commit))
        unit_at = buses.rows(case.generators.bus[self.unit_rows])

        ties = coo_array(
            (np.ones(self.closed.sum()), (start[self.closed], end[self.closed])),
            shape=(len(buses), len(buses)),
        )
        label = connected_components(ties, directed=False)[1]
        sources = np.concatenate([unit_at, dc_start[self.dc_rows], dc_end[self.dc_rows]])
        live = np.isin(label, label[sources])
        self.dead_rows = np.flatnonzero(present & ~live)
        self.bus_rows = rows = np.flatnonzero(live)
        self.index = index = np.where(live, np.cumsum(live) - 1, -1)
        self.n = len(rows)
        self.island = np.unique(label[rows], return_inverse=True)[1]
        self.pd, self.qd = buses.pd_mw[rows] / base, buses.qd_mvar[rows] / base
        self.gs, self.bs = buses.gs_mw[rows] / base, buses.bs_mvar[rows] / base
        self.vmin, self.vmax = buses.vmin_pu[rows], buses.vmax_pu[rows]
        self.va_max = np.radians(buses.va_max_deg[rows])
        self.unit_bus = index[unit_at]
        self.dc_from, self.dc_to = index[dc_start[self.dc_rows]], index[dc_end[self.dc_rows]]
        self.reference = self._references()

        self.branch_rows = rows = np.flatnonzero(self.closed & live[start])
        self.m = len(rows)
        self.f, self.t = index[start[rows]], index[end[rows]]
        series = 1 / (branches.r_pu[rows] + 1j * branches.x_pu[rows])
        self.g, self.b = series.real.copy(), series.imag.copy()
        self.charging = branches.b_pu[rows]
        self.tap, self.shift = branches.tap[rows], np.radians(branches.shift_deg[rows])
        self.rating = branches.rating_mva[rows] / base
        self.limits_current = branches.limits_current[rows]
        self.angle_min = np.radians(branches.angle_min_deg[rows])
        self.angle_max = np.radians(branches.angle_max_deg[rows])

    def _references(self) -> Ints:
        """One bus an island: its first reference bus, or else that of its largest unit."""
        capacity = np.zeros(self.n)
        np.maximum.at(capacity, self.unit_bus, self.case.generators.pmax_mw[self.unit_rows])
        marked = self.case.buses.kind[self.bus_rows] == REFERENCE
        order = np.lexsort((np.where(marked, 0, -capacity), ~marked, self.island))
        return order[np.unique(self.island[order], return_index=True)[1]]

    def unit_places(self) -> Ints:
        """Hours by rows of one hour's table: each one's number among the units, or -1."""
        place = np.full(len(self.case.generators), -1)
        place[self.unit_rows] = np.arange(len(self.unit_rows))
        return place.reshape(self.hours, -1)

    def load_shares(self) -> np.ndarray:
        """Each bus's share of its island's demand; equal shares where there is none."""
        weight = np.maximum(self.pd, 0)
        weight = np.where(np.bincount(self.island, weight)[self.island] > 0, weight, 1.0)
        return weight / np.bincount(self.island, weight)[self.island]
