"""Branches of no impedance: their own checks, and the grid without them for all the others."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from oaopf.case.data import ISOLATED, REFERENCE, TIE_OHMS_PER_KV2, Bools, Case, Ints
from oaopf.case.reserves import with_explicit_reserves
from oaopf.case.security import needs_own_flow, with_explicit_security
from oaopf.schema import TABLES
from oaopf.solution import Solution
from oaopf.verify.audit import CENT, Audit
from oaopf.verify.physics import imbalance, rated_flows, stored_flows

_OWN = ("bus", "area", "zone")
_ADDED = [column.name for column in TABLES["buses"] if column.unit in ("MW", "Mvar")]
_SHARED = [column.name for column in TABLES["buses"] if column.name not in (*_OWN, *_ADDED)]


def without_impedance(case: Case) -> Bools:
    return case.branches.status & (case.branches.r_pu == 0) & (case.branches.x_pu == 0)


class Ties:
    """The groups of buses that a solution treats as one, and the branches inside them.

    A tie may instead be a line of `TIE_OHMS_PER_KV2` where a limit calls for it. Its two ends then
    differ, and it is checked as any other line is.
    """

    def __init__(self, audit: Audit) -> None:
        self._audit, grid, branches = audit, audit.grid, audit.case.branches
        self._start, self._end = grid.branch_from, grid.branch_to
        ties = grid.closed & without_impedance(audit.case)
        plain = (branches.tap == 1) & (branches.shift_deg == 0)
        plain &= (branches.angle_min_deg <= 0) & (branches.angle_max_deg >= 0)
        own_flow = needs_own_flow(audit.case)
        first = self._first_of_group(ties)
        calls = grid.closed & (first[self._start] == first[self._end])
        calls &= ~plain | (ties & np.isfinite(branches.rating_mva)) | bool(audit.case.interfaces)
        calls |= ties & own_flow
        may_part = np.isin(first[self._start], first[self._start[calls]])
        differ = ~np.all([self._same(column) for column in _SHARED], axis=0)
        self._ties = ties & plain & ~(may_part & (differ | self._in_interface() | own_flow))
        self._first = self._first_of_group(self._ties)
        self._inside = grid.closed & plain & (self._first[self._start] == self._first[self._end])

    def check(self) -> None:
        audit, inside, branches = self._audit, self._inside, self._audit.case.branches
        buses, tolerance = audit.tables["buses"], audit.tolerance_mw
        for column in _SHARED:
            ends = buses[column][self._start], buses[column][self._end]
            detail = "is {} at one end of a tie and {} at the other"
            audit.require("branches", column, self._same(column) | ~self._ties, detail, *ends)
        sent, returned = stored_flows(audit, "branches")
        vm = buses["vm_pu"][self._start]
        squared = np.where(audit.grid.energised, vm**2 if audit.exact else 2 * vm - 1, 0)
        charging = -0.5j * branches.b_pu * audit.case.base_mva * squared
        through = np.where(self._ties, sent - charging, 0)
        for end, flow in (("from", charging + through), ("to", charging - through)):
            audit.equal("branches", f"p_{end}_mw", flow.real, tolerance, where=inside)
            audit.equal("branches", f"q_{end}_mvar", flow.imag, tolerance, where=inside)
        used, rating = np.abs(rated_flows(audit)).max(axis=0), branches.rating_mva
        audit.within("branches", "apparent power (MVA)", used, (0, rating), tolerance, where=inside)
        rated = inside & np.isfinite(rating) & (rating > 0)
        audit.equal("branches", "loading", used / rating, tolerance / rating, where=rated)
        left = abs(imbalance(audit, sent, returned, exact=audit.exact))
        audit.require("buses", "balance", left <= 2 * tolerance, "is out by {:.6g} MVA", left)
        slack = buses["slack_p_mw"]
        against = audit.grid.live & (slack * np.bincount(self._first, slack)[self._first] < 0)
        audit.require("buses", "slack_p_mw", ~against, "opposes that of a bus tied to it")
        audit.equal("branches", "shadow_price", 0.0, CENT, where=inside)

    def folded(self) -> tuple[Case, Solution]:
        """The case and its solution with each group as one bus, and nothing inside it."""
        audit, case = self._audit, self._folded_case()
        tables = {name: dict(table) for name, table in audit.tables.items()}
        for column in _ADDED:
            tables["buses"][column] = self._summed(tables["buses"][column])
        stays = self._first == np.arange(len(self._first))
        tables["buses"] = {name: column[stays] for name, column in tables["buses"].items()}
        area = case.buses.area[case.buses.rows(case.generators.bus)]
        tables["generators"] |= {"bus": case.generators.bus, "area": area}
        for name, rows in (("branches", case.branches), ("dclines", case.dclines)):
            tables[name] |= {"from_bus": rows.from_bus, "to_bus": rows.to_bus}
        after = tables["contingencies"]
        after |= {
            end: np.append(0, getattr(case.branches, end))[
                after["branch"].clip(0, len(case.branches))
            ]
            for end in ("from_bus", "to_bus")
        }
        for name in ("in_service", "p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar", "loading"):
            values = tables["branches"][name]
            tables["branches"][name] = (values * ~self._inside).astype(values.dtype)
        return case, Solution(audit.solution.summary, {**audit.solution.columns, **tables})

    def _folded_case(self) -> Case:
        case = with_explicit_security(with_explicit_reserves(self._audit.case))
        kept = np.flatnonzero(self._audit.grid.kept)
        buses, branches, lines = case.buses, case.branches, case.dclines
        row = np.arange(len(buses))
        row[kept] = kept[self._first]
        columns = {
            name: getattr(buses, name).copy() for name in ("vmin_pu", "vmax_pu", "va_max_deg")
        }
        for name, column in columns.items():
            (np.maximum if name == "vmin_pu" else np.minimum).at(column, row, column.copy())
        for name in ("pd_mw", "qd_mvar", "gs_mw", "bs_mvar"):
            columns[name] = np.bincount(row, getattr(buses, name), len(row))
        at = row[buses.rows(branches.from_bus[self._inside])]
        np.add.at(columns["bs_mvar"], at, branches.b_pu[self._inside] * case.base_mva)
        columns["kind"] = np.where(row == np.arange(len(row)), buses.kind, ISOLATED)
        columns["kind"][row[buses.kind == REFERENCE]] = REFERENCE

        def moved(table: Any, *names: str) -> dict[str, Any]:
            return {name: buses.number[row[buses.rows(getattr(table, name))]] for name in names}

        x = np.where(without_impedance(case), TIE_OHMS_PER_KV2 * case.base_mva, branches.x_pu)
        status = branches.status & ~self._inside
        return replace(
            case,
            buses=replace(buses, **columns),
            generators=replace(case.generators, **moved(case.generators, "bus")),
            branches=replace(
                branches, x_pu=x, status=status, **moved(branches, "from_bus", "to_bus")
            ),
            dclines=replace(lines, **moved(lines, "from_bus", "to_bus")),
        )

    def _first_of_group(self, ties: Bools) -> Ints:
        size = self._audit.grid.size
        links = coo_array((np.ones(ties.sum()), (self._start[ties], self._end[ties])), (size, size))
        group = connected_components(links, directed=False)[1]
        return np.unique(group, return_index=True)[1][group]

    def _in_interface(self) -> Bools:
        """The ties whose flow an interface counts."""
        case, stored = self._audit.case, self._audit.tables["buses"]
        counted = np.zeros(len(case.branches), dtype=bool)
        for interface in case.interfaces:
            counted[[abs(row) - 1 for row in interface.branches]] = True
            if not interface.branches:
                counted |= stored[interface.by][self._start] != stored[interface.by][self._end]
        return counted

    def _same(self, column: str) -> Bools:
        values = self._audit.tables["buses"][column]
        start, end = values[self._start], values[self._end]
        return (start == end) | ((start != start) & (end != end))

    def _summed(self, column: Any) -> Any:
        return np.bincount(self._first, column, len(self._first))
