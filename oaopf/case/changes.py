"""Changes to a case. Each is plain data, and `apply` returns a new case and leaves the old alone.

Rows are 0-based here. No change removes or reorders a row, so results keep their numbering.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

import numpy as np

from oaopf.case.data import (
    Branches,
    Buses,
    Case,
    DcLines,
    Floats,
    Generators,
    Interface,
    Ints,
)
from oaopf.stored import stored

TableName = Literal["buses", "generators", "branches", "dclines"]


class Change(Protocol):
    def apply(self, case: Case) -> Case: ...


@stored("Edit")
@dataclass(frozen=True, eq=False)
class Edit:
    """Set, scale or add to one column, in some rows or (with None) in all."""

    table: TableName
    column: str
    rows: Ints | None
    value: float | bool | Floats
    how: Literal["set", "scale", "add"] = "set"

    def apply(self, case: Case) -> Case:
        table = getattr(case, self.table)
        column = getattr(table, self.column).copy()
        rows = slice(None) if self.rows is None else self.rows
        if self.how == "set":
            column[rows] = self.value
        elif self.how == "scale":
            column[rows] *= self.value
        else:
            column[rows] += self.value
        columns = {self.column: column}
        if self.column == "rating_mva":
            columns["emergency_mva"] = self._emergency(table, column, rows)
        changed: dict[str, Any] = {self.table: replace(table, **columns)}
        return replace(case, **changed)

    def _emergency(self, before: Branches, rating: Floats, rows: Ints | slice) -> Floats:
        """An emergency rating follows the rating in proportion."""
        emergency, old, new = before.emergency_mva.copy(), before.rating_mva[rows], rating[rows]
        if self.how == "scale":
            emergency[rows] *= self.value
            return emergency
        with np.errstate(invalid="ignore", divide="ignore"):
            moved = np.where(np.isinf(old), np.nan, emergency[rows] * (new / old))
        emergency[rows] = np.where(new == old, emergency[rows], moved)
        return emergency


@stored("ScaleLoad")
@dataclass(frozen=True, eq=False)
class ScaleLoad:
    """Scale active and reactive demand, in one area or everywhere."""

    factor: float
    area: int | None = None

    def apply(self, case: Case) -> Case:
        rows = None if self.area is None else np.flatnonzero(case.buses.area == self.area)
        for column in ("pd_mw", "qd_mvar"):
            case = Edit("buses", column, rows, self.factor, "scale").apply(case)
        return case


@stored("ScaleCosts")
@dataclass(frozen=True, eq=False)
class ScaleCosts:
    """Scale the whole active-power cost curve of some units, no-load cost included.

    With a `fuel`, units that burn it are scaled too, from the row `first_new` on.
    """

    rows: Ints
    factor: float | Floats
    fuel: str = ""
    first_new: int = 0

    def apply(self, case: Case) -> Case:
        costs = case.p_costs
        if costs is None:
            return case
        factor = np.ones(len(case.generators))
        factor[self.rows] = self.factor
        for row in range(self.first_new, len(factor)) if self.fuel else ():
            if case.generators.fuel[row].casefold() == self.fuel.casefold():
                factor[row] = self.factor
        scaled = replace(
            costs,
            polynomial=costs.polynomial * factor[:, None],
            line_slope=costs.line_slope * factor[costs.line_row],
            line_intercept=costs.line_intercept * factor[costs.line_row],
        )
        return replace(case, p_costs=scaled)


@stored("Derate")
@dataclass(frozen=True, eq=False)
class Derate:
    """Give units a new maximum output. A minimum above it comes down with it."""

    rows: Ints
    pmax_mw: Floats

    def apply(self, case: Case) -> Case:
        units = case.generators
        pmin = units.pmin_mw[self.rows]
        # A unit that the case itself rules out by Pmin > Pmax must stay ruled out.
        usable = pmin <= units.pmax_mw[self.rows]
        rows, pmax = self.rows[usable], self.pmax_mw[usable]
        case = Edit("generators", "pmin_mw", rows, np.minimum(pmin[usable], pmax)).apply(case)
        return Edit("generators", "pmax_mw", rows, pmax).apply(case)


@stored("Rerate")
@dataclass(frozen=True, eq=False)
class Rerate:
    """Take branches from a `base` rating to a new one.

    A branch whose rating is no longer its base, as after an uprating, changes in proportion.
    """

    rows: Ints
    rating_mva: Floats
    base_mva: Floats

    def apply(self, case: Case) -> Case:
        now = case.branches.rating_mva[self.rows]
        with np.errstate(invalid="ignore"):
            scaled = np.where(np.isinf(self.base_mva), now, self.rating_mva * now / self.base_mva)
        ratings = np.where(now == self.base_mva, self.rating_mva, scaled)
        return Edit("branches", "rating_mva", self.rows, ratings).apply(case)


@stored("EditInterface")
@dataclass(frozen=True, eq=False)
class EditInterface:
    """Set or add to one limit of an interface."""

    name: str
    column: Literal["max_mw", "min_mw"]
    value: float
    how: Literal["set", "add"] = "set"

    def apply(self, case: Case) -> Case:
        return replace(case, interfaces=tuple(self._edited(one) for one in case.interfaces))

    def _edited(self, interface: Interface) -> Interface:
        if interface.name != self.name:
            return interface
        start = getattr(interface, self.column) if self.how == "add" else 0.0
        changed: dict[str, Any] = {self.column: start + self.value}
        return replace(interface, **changed)


@stored("SetReserves")
@dataclass(frozen=True, eq=False)
class SetReserves:
    """Give some of the case's reserve requirements a new amount in MW."""

    rows: Ints
    mw: Floats

    def apply(self, case: Case) -> Case:
        reserves = list(case.reserves)
        for row, mw in zip(self.rows.tolist(), self.mw.tolist(), strict=True):
            reserves[row] = replace(reserves[row], mw=mw)
        return replace(case, reserves=tuple(reserves))


@stored("AddUnits")
@dataclass(frozen=True, eq=False)
class AddUnits:
    """Add units or stores. `polynomial` has each one's cost, constant term first."""

    units: Generators
    polynomial: Floats

    def apply(self, case: Case) -> Case:
        return replace(
            case,
            generators=case.generators.extended(self.units),
            p_costs=case.p_costs and case.p_costs.extended(self.polynomial),
            q_costs=case.q_costs and case.q_costs.extended(0 * self.polynomial),
        )


@stored("AddBuses")
@dataclass(frozen=True, eq=False)
class AddBuses:
    buses: Buses

    def apply(self, case: Case) -> Case:
        return replace(case, buses=case.buses.extended(self.buses))


@stored("AddToBus")
@dataclass(frozen=True, eq=False)
class AddToBus:
    """Add demand or a shunt at a bus. It goes by number, since the bus may itself be new."""

    bus: int
    column: Literal["pd_mw", "qd_mvar", "bs_mvar"]
    amount: float

    def apply(self, case: Case) -> Case:
        rows = case.buses.rows([self.bus])
        return Edit("buses", self.column, rows, self.amount, "add").apply(case)


@stored("AddBranches")
@dataclass(frozen=True, eq=False)
class AddBranches:
    """Add branches. One that runs beside a listed tie of an interface becomes a tie too."""

    branches: Branches

    def apply(self, case: Case) -> Case:
        branches = case.branches.extended(self.branches)
        first = len(case.branches)
        interfaces = tuple(_with_new_ties(one, branches, first) for one in case.interfaces)
        return replace(case, branches=branches, interfaces=interfaces)


@stored("AddDcLines")
@dataclass(frozen=True, eq=False)
class AddDcLines:
    """Add DC lines, which cost nothing to run."""

    dclines: DcLines

    def apply(self, case: Case) -> Case:
        costs = case.dcline_costs and case.dcline_costs.extended(np.zeros((len(self.dclines), 1)))
        return replace(case, dclines=case.dclines.extended(self.dclines), dcline_costs=costs)


def _with_new_ties(interface: Interface, branches: Branches, first: int) -> Interface:
    ends = list(zip(branches.from_bus.tolist(), branches.to_bus.tolist(), strict=True))
    sent = {ends[tie - 1] if tie > 0 else ends[-tie - 1][::-1] for tie in interface.branches}
    ties = list(interface.branches)
    for row in range(first, len(ends)):
        if ends[row] in sent:
            ties.append(row + 1)
        elif ends[row][::-1] in sent:
            ties.append(-row - 1)
    return replace(interface, branches=tuple(ties))
