"""What a table of demand or of availability changes in each of its hours."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from oaopf.case.changes import Change, Derate, Edit, ScaleLoad
from oaopf.case.data import ISOLATED, Case, Floats, Ints
from oaopf.errors import InputError
from oaopf.text.table import Table
from runner.study import hours, tables, values
from runner.study.document import Document
from runner.study.hours import Hour
from runner.study.select import Finder

_DEMAND = {
    **hours.COLUMNS,
    "bus": tables.BUS,
    "factor": ("load", "load_factor", "scale", "multiplier", "배율"),
    "p_mw": ("p", "pd", "pd_mw", "demandp", "demand", "demand_mw", "load_mw", "mw", "수요"),
    "q_mvar": ("q", "qd", "qd_mvar", "demandq", "demand_mvar", "load_mvar", "mvar"),
}
_AVAILABILITY = {
    **hours.COLUMNS,
    "unit": ("gen", "generator", "gen_id", "unit_id", "group", "fuel", "발전기"),
    "availability": ("factor", "available", "capacity_factor"),
    "max_mw": ("pmax", "pmax_mw", "available_mw", "mw"),
}


@dataclass(frozen=True)
class Hourly:
    path: Path
    changes: dict[Hour, tuple[Change, ...]]
    weights: dict[Hour, float]


def read_demand(document: Document, path: Path, case: Case) -> Hourly:
    table = tables.read(document, path, _DEMAND)
    if table.has("factor") == table.has("p_mw") or (
        table.has("q_mvar") and not (table.has("bus") and table.has("p_mw"))
    ):
        raise InputError(
            f"{path}: needs one of these sets of columns: hour, factor; or hour, p_mw; "
            "or hour, bus, p_mw and perhaps q_mvar"
        )
    rows = hours.rows_by_hour(table)
    read = _by_bus if table.has("bus") else _system
    return Hourly(path, read(document, table, case, rows), hours.weights(document, table, rows))


def read_availability(document: Document, path: Path, finder: Finder) -> Hourly:
    table = tables.read(document, path, _AVAILABILITY, "unit")
    if table.has("availability") == table.has("max_mw"):
        raise InputError(f"{path}: needs one of the columns availability (0 to 1) and max_mw")
    names = table.texts("unit")
    units: dict[str, Ints] = {}
    for row, name in enumerate(names):
        if name not in units:
            units[name] = finder.unit(tables.cell(table, row, "unit"))
    column = "max_mw" if table.has("max_mw") else "availability"
    given = table.numbers(column)
    for row in np.flatnonzero((given < 0) | ((given > 1) & (column == "availability")))[:1]:
        tables.cell(table, row, column, given[row]).fraction()
    rows, changes = hours.rows_by_hour(table), {}
    for when, at in rows.items():
        chosen = [units[names[row]] for row in at]
        source, gens = np.repeat(at, [len(one) for one in chosen]), np.concatenate(chosen)
        if (twice := tables.first_repeat(gens)) is not None:
            where = table.where(source[twice])
            raise InputError(f"{where}: unit {gens[twice] + 1} is given twice in hour {when.hour}")
        if column == "max_mw" and len(gens) > len(at):
            where = table.where(source[tables.first_repeat(source) or 0])
            raise InputError(
                f"{where}: max_mw is for one unit; give a group's availability, 0 to 1"
            )
        order = np.argsort(gens)
        changes[when] = _derated(finder.case, gens[order], given[source[order]], column)
    return Hourly(path, changes, hours.weights(document, table, rows))


def _derated(case: Case, gens: Ints, given: Floats, column: str) -> tuple[Change, ...]:
    out = given == 0
    rows, pmax = gens[~out], given[~out]
    if column == "availability":
        pmax = pmax * case.generators.pmax_mw[rows]
    new = pmax != case.generators.pmax_mw[rows]
    changes: list[Change] = [Derate(rows[new], pmax[new])] if new.any() else []
    if out.any():
        changes.append(Edit("generators", "available", gens[out], False))
    return tuple(changes)


def _factors(table: Table) -> Floats:
    factors = table.numbers("factor")
    for row in np.flatnonzero((factors < 0) | (factors > values.MAX_FACTOR)).tolist():
        if factors[row] < 0 or not tables.cell(table, row, "factor").is_percentage:
            try:
                values.factor(tables.cell(table, row, "factor", factors[row]))
            except InputError as error:
                raise InputError(f"{error}. For MW, name the column p_mw") from None
    return factors


def _system(
    document: Document, table: Table, case: Case, rows: dict[Hour, Ints]
) -> dict[Hour, tuple[Change, ...]]:
    for when, at in rows.items():
        if len(at) > 1:
            raise InputError(
                f"{table.where(at[1])}: hour {when.hour} is given twice; "
                "several days need a day column, and demand by bus a bus column"
            )
    factors = _factors(table) if table.has("factor") else _shares(table, case)
    return {when: (ScaleLoad(float(factors[at[0]])),) for when, at in rows.items()}


def _shares(table: Table, case: Case) -> Floats:
    """The factor that makes the case's demand add up to each row's."""
    total, given = math.fsum(case.buses.pd_mw[case.buses.kind != ISOLATED]), table.numbers("p_mw")
    if total <= 0:
        raise InputError(f"{table.path}: {case.name} has no demand to scale to a total in MW")
    odd = (given < 0) | (given > total * values.MAX_FACTOR) | (given.max() < total / 100)
    for row in np.flatnonzero(odd)[:1]:
        raise tables.cell(table, row, "p_mw").error(
            f"{given[row]:g} MW is far from the {total:g} MW of {case.name}; "
            "for a multiplier, name the column factor"
        )
    return given / total


def _by_bus(
    document: Document, table: Table, case: Case, rows: dict[Hour, Ints]
) -> dict[Hour, tuple[Change, ...]]:
    buses, at_bus = case.buses, tables.bus_rows(table, case)
    pd, qd = buses.pd_mw[at_bus], buses.qd_mvar[at_bus]
    if table.has("factor"):
        factor = _factors(table)
        p = pd * factor
    else:
        p = table.numbers("p_mw")
        factor = np.divide(p, pd, out=np.ones(len(p)), where=pd != 0)
    q = table.numbers("q_mvar") if table.has("q_mvar") else qd * factor
    listed, changes = np.unique(at_bus), {}
    for when, at in rows.items():
        if (twice := tables.first_repeat(at_bus[at])) is not None:
            bus = buses.number[at_bus[at[twice]]]
            raise InputError(f"{table.where(at[twice])}: bus {bus} is twice in hour {when.hour}")
        if len(at) < len(listed):
            bus = buses.number[np.setdiff1d(listed, at_bus[at])[0]]
            raise InputError(
                f"{table.where(at[-1])}: hour {when.hour} has no row for bus {bus}, which other "
                "hours have; is the file cut short?"
            )
        at = at[np.argsort(at_bus[at])]
        pair: tuple[Change, ...] = (
            Edit("buses", "pd_mw", listed, p[at]),
            Edit("buses", "qd_mvar", listed, q[at]),
        )
        changes[when] = pair
    kept = np.delete(buses.pd_mw, listed)
    if kept.any():
        document.notices.append(
            f"{table.path.name}: {np.count_nonzero(kept)} buses with demand are not in it, and "
            f"keep their {kept.sum():.6g} MW from {case.name}"
        )
    return changes
