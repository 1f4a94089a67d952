"""A project's actions at buses: new buses, capacitors, loads, units and stores, and retirements."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from oaopf.case.changes import AddBuses, AddToBus, AddUnits, Change
from oaopf.case.data import Buses, Generators, Ints
from runner.study.axes.outages import taken_out
from runner.study.projects.actions import WIRES
from runner.study.schedule.units import STORE_COLUMNS, STORE_SIZES, UNIT_FIELDS, read_store
from runner.study.select import Finder
from runner.study.slips import Judge
from runner.study.syntax import ranges
from runner.study.syntax.value import Value

SCHEDULE_KEYS = tuple(key for key in UNIT_FIELDS if key != "fuel")
STORE_KEYS = tuple(key for key in STORE_COLUMNS if key not in ("name", "bus"))
FLEET = {"add_unit", "add_storage", "retire_unit"}

_LIMITS = ("max_mw", "min_mw", "max_mvar", "min_mvar")
_UNIT = ("bus", *_LIMITS, "cost_per_mwh", "no_load_cost", "availability", "must_run")


class NewUnit(NamedTuple):
    change: AddUnits
    stated: Value
    shape: Value | None = None  # the unit or the table that gives its availability by the hour


class NewLoad(NamedTuple):
    changes: tuple[AddToBus, ...]
    stated: Value
    is_flat: bool


Work = Change | NewUnit | NewLoad


def _add_bus(finder: Finder, stated: Value, judge: Judge) -> list[Work]:
    """`like` is a bus whose voltage, limits, area and zone it takes, unless they are given."""
    keys = ("bus", "like", "name", "base_kv", "area", "zone", "vmin", "vmax")
    given = stated.table(keys, required=["bus"]) if stated.is_table else {"bus": stated}
    buses, number = finder.case.buses, given["bus"].integer(1)
    if buses.rows(number) >= 0:
        raise given["bus"].error(f"{finder.case.name} already has a bus {number}")
    names = ("base_kv", "area", "zone", "vmin_pu", "vmax_pu")
    row = finder.bus_row(given["like"]) if "like" in given else judge.neighbour(stated, number)
    columns: dict[str, Any] = {name: getattr(buses, name)[row] for name in names}
    columns |= {key: finder.region(given[key], key) for key in ("area", "zone") if key in given}
    columns |= {f"{key}_pu": given[key].fraction(2, above=0) for key in keys[-2:] if key in given}
    if "base_kv" in given:
        columns["base_kv"] = ranges.positive(given["base_kv"])
    if columns["vmin_pu"] > columns["vmax_pu"]:
        raise stated.error(f"vmin {columns['vmin_pu']:g} is above vmax {columns['vmax_pu']:g}")
    name = given["name"].name() if "name" in given else ""
    return [AddBuses(Buses.of(1, number=number, name=name, **columns))]


def _add_shunt(finder: Finder, stated: Value, judge: Judge) -> list[Work]:
    given = stated.table(("bus", "mvar"), required=("bus", "mvar"))
    judge.size(given["mvar"], mvar := given["mvar"].amount(), "Mvar")
    return [AddToBus(finder.live_bus(given["bus"]), "bs_mvar", mvar)]


def _add_load(finder: Finder, stated: Value, judge: Judge) -> list[Work]:
    given = stated.table(("bus", "mw", "mvar", "flat"), required=("bus", "mw"))
    bus, mw = finder.live_bus(given["bus"]), given["mw"].amount()
    judge.size(given["mw"], mw, "MW")
    mvar = given["mvar"].amount() if "mvar" in given else 0.0
    changes = AddToBus(bus, "pd_mw", mw), AddToBus(bus, "qd_mvar", mvar)
    return [NewLoad(changes, stated, "flat" in given and given["flat"].boolean())]


def _add_unit(finder: Finder, stated: Value, judge: Judge) -> list[Work]:
    keys = (*_UNIT, "name", *UNIT_FIELDS)
    given = stated.table(keys, required=("bus", "max_mw", "cost_per_mwh"))
    amounts = {key: given[key].amount() for key in _UNIT[1:7] if key in given}
    most, mvar = given["max_mw"].amount(0), amounts.get("max_mvar", 0.0)
    limits = {"min_mw": 0.0, "max_mvar": mvar, "min_mvar": -abs(mvar)} | amounts
    for unit in ("mw", "mvar"):
        if (low := limits[f"min_{unit}"]) > (high := limits[f"max_{unit}"]):
            raise stated.error(f"min_{unit} {low:g} is above max_{unit} {high:g}")
    judge.size(given["max_mw"], most, "MW")
    judge.price(given["cost_per_mwh"], amounts["cost_per_mwh"])
    if not given.keys() & {"max_mvar", "min_mvar"}:
        judge.notices.append(f"{stated.place}: with no max_mvar, the unit gives no reactive power")
    shape = given.get("availability")
    if shape and _is_share(shape):
        most, shape = most * shape.fraction(), None
    columns = {one.column: one.read(given[key]) for key, one in UNIT_FIELDS.items() if key in given}
    units = Generators.of(
        1,
        bus=finder.live_bus(given["bus"]),
        name=given["name"].name() if "name" in given else judge.project,
        must_run="must_run" in given and given["must_run"].boolean(),
        pmin_mw=min(limits["min_mw"], most),
        pmax_mw=most,
        qmin_mvar=limits["min_mvar"],
        qmax_mvar=limits["max_mvar"],
        **columns,
    )
    costs = np.array([[amounts.get("no_load_cost", 0.0), amounts["cost_per_mwh"]]])
    return [NewUnit(AddUnits(units, costs), stated, shape)]


def _is_share(stated: Value) -> bool:
    try:
        stated.number()
    except ValueError:
        return False
    return True


def _add_storage(finder: Finder, stated: Value, judge: Judge) -> list[Work]:
    given = stated.table(STORE_COLUMNS, required=STORE_SIZES[1:])
    if not finder.case.linked:
        raise stated.error("a store moves energy between hours, so it needs [schedule]")
    store = read_store(finder, stated, {"name": replace(stated, value=judge.project)} | given)
    judge.size(given["power_mw"], store.pmax_mw[0], "MW")
    return [NewUnit(AddUnits(store, np.zeros((1, 2))), stated)]


def retired(finder: Finder, stated: Value) -> Ints:
    """A table has filters, or `unit`. Anything else names units as everywhere in a study."""
    given = stated.entries() if stated.is_table else {}
    return finder.units(given["unit"] if set(given) == {"unit"} else stated)


def _retire_unit(finder: Finder, stated: Value, judge: Judge) -> list[Work]:
    rows = retired(finder, stated)[:, None]
    return [change for row in rows for change in taken_out(finder.case, row)]


# In the order in which they are read: a new bus comes before all that is built at it.
ACTIONS: dict[str, Callable[[Finder, Value, Judge], Sequence[Work]]] = {
    "add_bus": _add_bus,
    **WIRES,
    "add_shunt": _add_shunt,
    "add_load": _add_load,
    "retire_unit": _retire_unit,
    "add_unit": _add_unit,
    "add_storage": _add_storage,
}
