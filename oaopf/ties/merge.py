"""A case with the buses that ties join made into one. Every table keeps its rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from oaopf.case.data import ISOLATED, REFERENCE, TIE_OHMS_PER_KV2, Bools, Buses, Case, Ints
from oaopf.case.reserves import with_explicit_reserves
from oaopf.case.security import needs_own_flow, with_explicit_security
from oaopf.errors import InputError


@dataclass(frozen=True)
class Merged:
    case: Case  # each group's lead bus stands for it, and the others are isolated
    lead: Ints  # for each bus, the row of its group's lead
    ties: Bools  # the ties inside the groups
    inside: Bools  # those, and the lines that they short

    def number_of(self, buses: Ints) -> Ints:
        """The bus that stands for each of these."""
        return self.case.buses.number[self.lead[self.case.buses.rows(buses)]]


def has_ties(case: Case) -> bool:
    branches = case.branches
    return bool((branches.status & (branches.r_pu == 0) & (branches.x_pu == 0)).any())


def merge(case: Case, apart: Bools | None = None) -> Merged:
    """Merge across all ties but those to be held `apart`, and those that cannot be merged."""
    apart = needs_own_flow(case) | (False if apart is None else apart)
    case = with_explicit_security(with_explicit_reserves(case))
    buses, branches = case.buses, case.branches
    start, end = buses.rows(branches.from_bus), buses.rows(branches.to_bus)
    closed = branches.status & (buses.kind[start] != ISOLATED) & (buses.kind[end] != ISOLATED)
    zero = (branches.r_pu == 0) & (branches.x_pu == 0)
    ties = _mergeable(case, closed, closed & zero, apart)
    lead = _leads(buses, _groups(len(buses), start[ties], end[ties]))
    inside = closed & (lead[start] == lead[end])
    charging = np.bincount(start, branches.b_pu * inside, len(buses)) * case.base_mva

    def moved(numbers: Ints) -> Ints:
        return buses.number[lead[buses.rows(numbers)]]

    merged = replace(
        case,
        buses=_joined(replace(buses, bs_mvar=buses.bs_mvar + charging), lead, case.name),
        generators=replace(case.generators, bus=moved(case.generators.bus)),
        branches=replace(
            branches,
            from_bus=moved(branches.from_bus),
            to_bus=moved(branches.to_bus),
            status=branches.status & ~inside,
            x_pu=np.where(zero, TIE_OHMS_PER_KV2 * case.base_mva, branches.x_pu),
        ),
        dclines=replace(
            case.dclines, from_bus=moved(case.dclines.from_bus), to_bus=moved(case.dclines.to_bus)
        ),
    )
    return Merged(merged, lead, ties, inside)


def _mergeable(case: Case, closed: Bools, ties: Bools, apart: Bools) -> Bools:
    buses, branches = case.buses, case.branches
    start, end = buses.rows(branches.from_bus), buses.rows(branches.to_bus)
    plain = (branches.tap == 1) & (branches.shift_deg == 0)
    plain &= (branches.angle_min_deg <= 0) & (branches.angle_max_deg >= 0)
    held = ~plain | apart
    for interface in case.interfaces:
        if interface.branches:
            held[abs(np.array(interface.branches)) - 1] = True
        else:
            region = getattr(buses, interface.by)
            held |= region[start] != region[end]
    # Ties in a loop share their flow as equal reactances would, so they are held apart together.
    # So are the ties around a transformer, whose own flow depends on them.
    group = _groups(len(buses), start[ties], end[ties])
    members = np.bincount(group)
    whole = np.bincount(group[start[ties]], minlength=len(members)) >= members
    whole &= np.bincount(group[start[ties & held]], minlength=len(members)) > 0
    whole[group[start[closed & ~ties & ~plain & (group[start] == group[end])]]] = True
    return ties & ~held & ~whole[group[start]]


def _groups(count: int, start: Ints, end: Ints) -> Ints:
    graph = coo_array((np.ones(len(start)), (start, end)), (count, count))
    return connected_components(graph, directed=False)[1]


def _leads(buses: Buses, group: Ints) -> Ints:
    """The reference bus if there is one, and else the largest load: messages name this bus."""
    order = np.lexsort((-buses.pd_mw, buses.kind != REFERENCE, group))
    return order[np.unique(group[order], return_index=True)[1]][group]


def _joined(buses: Buses, lead: Ints, name: str) -> Buses:
    columns: dict[str, Any] = {
        column: np.bincount(lead, getattr(buses, column), len(buses))
        for column in ("pd_mw", "qd_mvar", "gs_mw", "bs_mvar")
    }
    tightest = {"vmin_pu": np.maximum, "vmax_pu": np.minimum, "va_max_deg": np.minimum}
    for column, tighter in tightest.items():
        columns[column] = getattr(buses, column).copy()
        tighter.at(columns[column], lead, getattr(buses, column))
    absorbed = lead != np.arange(len(buses))
    for row in lead[absorbed & (columns["vmin_pu"] > columns["vmax_pu"])[lead]][:1]:
        members = np.flatnonzero(lead == row)
        low, high = (
            members[buses.vmin_pu[members].argmax()],
            members[buses.vmax_pu[members].argmin()],
        )
        raise InputError(
            f"{name}: buses {buses.number[low]} and {buses.number[high]} are tied together, but "
            f"one needs at least {buses.vmin_pu[low]:g} p.u. and the other at most "
            f"{buses.vmax_pu[high]:g}"
        )
    return replace(buses, kind=np.where(absorbed, ISOLATED, buses.kind), **columns)
