"""From tables in MATPOWER's layout to a checked case."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from oaopf.case.data import ISOLATED, REFERENCE, Case
from oaopf.case.read.costs import read_dclinecost, read_gencost, with_start_costs
from oaopf.case.read.fields import check_fields
from oaopf.case.read.generators import read_generators
from oaopf.case.read.network import (
    read_branches,
    read_buses,
    read_dclines,
    read_interfaces,
    read_switches,
)
from oaopf.case.read.reserves import read_reserves
from oaopf.case.read.stored_flow import check_stored_flow
from oaopf.case.read.tables import LARGEST, Tables
from oaopf.case.read.unmodelled import refuse_unmodelled
from oaopf.errors import InputError


def build_case(name: str, tables: Tables, constant_pf: bool) -> Case:
    missing = [key for key in ("baseMVA", "bus", "gen", "branch") if key not in tables.fields]
    if missing:
        raise InputError(
            f"{tables.file}: has no {' or '.join(missing)}; it is cut short, or is not a case"
        )
    check_fields(tables)
    refuse_unmodelled(tables)
    if not len(tables.sheet("bus")):
        raise InputError(f"{tables.where('bus')} has no rows")
    buses = read_buses(tables)
    generators = read_generators(tables, buses, constant_pf)
    branches = read_branches(tables, buses).extended(read_switches(tables, buses))
    dclines = read_dclines(tables, buses)
    p_costs, q_costs = read_gencost(tables, len(generators))
    generators, reserves = read_reserves(tables, with_start_costs(tables, generators))
    case = Case(
        name=name,
        base_mva=_base_mva(tables),
        buses=buses,
        generators=generators,
        branches=branches,
        p_costs=p_costs,
        q_costs=q_costs,
        dclines=dclines,
        dcline_costs=read_dclinecost(tables, len(dclines)),
        interfaces=(*read_interfaces(tables, len(tables.sheet("branch"))), *tables.interfaces),
        reserves=reserves,
    )
    _note_isolated(case, tables)
    tables.note(
        branches.status & (branches.r_pu == 0) & (branches.x_pu == 0),
        "branches of no impedance are ties, whose buses are solved as one",
    )
    _note_islands(case, tables)
    if tables.solved:
        check_stored_flow(case, tables)
    return replace(case, notices=tuple(tables.notices))


def _base_mva(tables: Tables) -> float:
    value = tables.fields["baseMVA"]
    if isinstance(value, np.ndarray) and value.size == 1 and 1 / LARGEST < value.item() < LARGEST:
        return float(value.item())
    raise InputError(f"{tables.where('baseMVA')} must be one number above 0")


def _note_isolated(case: Case, tables: Tables) -> None:
    buses, branches, units = case.buses, case.branches, case.generators
    isolated = buses.kind == ISOLATED
    cut = isolated[buses.rows(branches.from_bus)] | isolated[buses.rows(branches.to_bus)]
    tables.note(
        isolated,
        "buses of type 4 (isolated) are left out with all that is attached (load "
        f"{buses.pd_mw[isolated].sum():g} MW, generators {isolated[buses.rows(units.bus)].sum()}, "
        f"branches {cut.sum()})",
        buses.number,
    )


def _note_islands(case: Case, tables: Tables) -> None:
    buses, branches, lines = case.buses, case.branches, case.dclines
    live = buses.kind != ISOLATED
    start, end = buses.rows(branches.from_bus), buses.rows(branches.to_bus)
    closed = branches.status & live[start] & live[end]
    graph = coo_array((np.ones(closed.sum()), (start[closed], end[closed])), (len(buses),) * 2)
    count, island = connected_components(graph, directed=False)
    present = np.unique(island[live])
    if len(present) > 1:
        tables.notices.append(f"the grid is {len(present):,} islands, each with its own balance")
    references = np.bincount(island[buses.kind == REFERENCE], minlength=count)[present]
    if (references != 1).any():
        tables.notices.append(
            f"{'an island' if len(present) > 1 else 'the grid'} has no reference bus, or several; "
            "one bus in each island sets its angles"
        )
    sources = np.concatenate(
        [
            case.generators.bus[case.generators.status],
            lines.from_bus[lines.status],
            lines.to_bus[lines.status],
        ]
    )
    unfed = live & (buses.pd_mw > 0) & ~np.isin(island, island[buses.rows(sources)])
    tables.note(
        unfed,
        f"{buses.pd_mw[unfed].sum():g} MW of load has no path to a generator in service, at buses",
        buses.number,
    )
