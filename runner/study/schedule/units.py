"""The tables of [schedule]: what links a unit's hours, and the stores."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from oaopf.case.changes import AddUnits
from oaopf.case.data import Case, Generators
from runner.study.fleet import unit_names
from runner.study.select import Finder
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value, folded
from runner.study.unit_table import Field, rows_of, with_unit_values


def _amount(cell: Value) -> float:
    return cell.amount(0)


UNIT_FIELDS = {
    "start_cost": Field("start_cost", _amount, ("startup_cost", "start_up_cost")),
    "stop_cost": Field("stop_cost", _amount, ("shutdown_cost", "shut_down_cost")),
    "min_up_h": Field("min_up_h", _amount, ("min_up", "min_up_time")),
    "min_down_h": Field("min_down_h", _amount, ("min_down", "min_down_time")),
    "ramp_mw_per_h": Field("ramp_mw_per_h", _amount),
    "initial_h": Field("initial_h", Value.amount),
    "initial_mw": Field("initial_mw", Value.amount),
    "fuel": Field("fuel", Value.name),
}
STORE_SIZES = ("name", "bus", "power_mw", "energy_mwh")
_EFFICIENCIES = ("charge_efficiency", "discharge_efficiency")
STORE_COLUMNS = dict.fromkeys((*STORE_SIZES, *_EFFICIENCIES, "initial_mwh"), ())


def is_linked(document: Document) -> bool:
    if stated := document.get("schedule.linked"):
        return stated.boolean()
    return document.get("schedule") is not None


def with_schedule(document: Document, finder: Finder) -> Case:
    """The stores follow the case's units, in the order of their table."""
    case = finder.case
    if not is_linked(document):
        if stated := document.get("schedule.storage"):
            document.notices.append(f"{stated.place}: left out, as the hours are not linked")
        return case
    if stated := document.get("schedule.units"):
        case = with_unit_values(document, finder, stated, UNIT_FIELDS)
    case = _with_known_state(document, case, stated or document.root)
    if stated := document.get("schedule.storage"):
        for row, cells in rows_of(document, stated, STORE_COLUMNS, *STORE_SIZES):
            store = read_store(finder, row, cells)
            if folded(store.name[0]) in map(folded, case.generators.name):
                raise cells["name"].error(f"there is already a unit or store '{store.name[0]}'")
            case = AddUnits(store, np.zeros((1, 1))).apply(case)
    return replace(case, linked=True)


def read_store(finder: Finder, row: Value, cells: dict[str, Value]) -> Generators:
    """It is half full unless `initial_mwh` is given, and loses nothing unless that is."""
    power, energy = (cells[key].amount(above=0) for key in ("power_mw", "energy_mwh"))
    initial = cells["initial_mwh"].amount(0) if "initial_mwh" in cells else energy / 2
    if initial > energy:
        raise row.error(f"initial_mwh is {initial:g}, more than its energy_mwh of {energy:g}")
    given: dict[str, Any] = {k: cells[k].fraction(above=0) for k in _EFFICIENCIES if k in cells}
    given |= {"name": cells["name"].name(), "fuel": "storage", "must_run": True}
    given |= {"pmin_mw": -power, "pmax_mw": power, "qmin_mvar": 0, "qmax_mvar": 0}
    given |= {"energy_mwh": energy, "initial_mwh": initial, "reserve_mw": 0}
    return Generators.of(1, bus=finder.live_bus(cells["bus"]), **given)


def _with_known_state(document: Document, case: Case, stated: Value) -> Case:
    """A unit that is ruled out owes no time, and one that is on at 0 MW has an unknown output."""
    units = case.generators
    for row in np.flatnonzero((units.initial_h < 0) & (np.abs(units.initial_mw) > 0))[:1]:
        raise stated.error(
            f"unit {unit_names(case, [row])} is off before the first hour (initial_h is "
            f"{units.initial_h[row]:g}), yet has an initial_mw of {units.initial_mw[row]:g}"
        )
    unknown = (units.initial_mw == 0) & ((units.pmin_mw > 0) | (units.initial_h <= 0))
    if (said := unknown & (units.initial_h > 0)).any():
        document.notices.append(
            f"{stated.place}: {said.sum():,} units are on at 0 MW before the first hour, which is "
            f"below their Pmin and is taken as unknown: {unit_names(case, np.flatnonzero(said))}"
        )
    initial_h = np.where(units.available, units.initial_h, 0)
    initial_mw = np.where(unknown, np.nan, units.initial_mw)
    return replace(case, generators=replace(units, initial_h=initial_h, initial_mw=initial_mw))
