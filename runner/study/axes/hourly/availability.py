"""Tables of what units can do in each hour: their most, their least, and whether they run."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from oaopf.case.data import Case, Floats, Ints
from oaopf.errors import InputError
from oaopf.text.numbers import reading
from oaopf.text.table import Table
from runner.study.axes.hourly.layouts import HourlyTable
from runner.study.axes.hourly.series import Series
from runner.study.select import Finder
from runner.study.syntax import tables
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value, folded

WHICH = {
    "unit": ("gen", "generator", "gen_id", "gen_uid", "unit_id", "group", "fuel", "발전기"),
    "bus": tables.BUS,
    "area": ("region",),
    "zone": (),
}

_COLUMNS = {
    **WHICH,
    "availability": ("factor", "available", "capacity_factor"),
    "max_mw": ("pmax", "pmax_mw", "available_mw", "mw"),
    "min_mw": ("pmin", "pmin_mw"),
    "status": ("commitment", "committed"),
}
_STATES = {
    **dict.fromkeys(("on", "true", "yes"), 1.0),
    **dict.fromkeys(("off", "false", "no"), 0.0),
    **dict.fromkeys(("", "free"), np.nan),
}
_LARGEST_FACTOR = 1.5  # up to here, a table without units is taken for fractions with a slip in it
_SMALL_MW = 5.0


def read_availability(document: Document, path: Path, finder: Finder, key: str) -> list[Series]:
    """`key` names the table in the study, and tells what a column for each unit holds."""
    file = HourlyTable(document, path, _COLUMNS, lambda stated: find_units(finder, stated))
    if any(map(file.table.has, _COLUMNS)):
        found = _long(file, key)
        check_places(finder.case, found[0])
    elif key == "status" or (key == "availability" and _is_worded(file)):
        found = [file.wide("status", "", read=_states)]
    else:
        found = [file.wide("min_mw" if key == "min_mw" else "max_mw", "mw")]
        if key == "availability":
            found = [_in_its_unit(document, finder.case, found[0])]
    for series in found:
        if series.quantity != "status":
            _judge(document, finder.case, series)
    return found


def find_units(finder: Finder, stated: Value) -> Ints:
    """As anywhere in a study, or as `unit 3`: a heading is seldom a number alone."""
    try:
        return finder.unit(stated)
    except InputError:
        if not (row := re.fullmatch(r"(?:unit|gen|generator)[ _#-]?(\d+)", folded(stated.text()))):
            raise
    return finder.unit(replace(stated, value=row[1]))


def check_places(case: Case, series: Series) -> None:
    """A column of buses or areas beside `unit` chooses nothing, so it must agree with the case.

    Otherwise "wind, bus 5" would be all the wind, and "unit 1, bus 5" the case's first unit.
    """
    table, at = series.clock.table, case.buses.rows(case.generators.bus)
    items = dict(zip(series.names, series.items, strict=True))
    for column in filter(table.has, ("bus", "area", "zone")):
        own = getattr(case.buses, "number" if column == "bus" else column)[at]
        pairs = list(zip(table.texts("unit"), table.texts(column), strict=True))
        for name, place in dict.fromkeys(pairs):
            number, places = reading(place, "."), set(own[items[name]].tolist())
            if place and (len(places) > 1 or number not in (None, *places)):
                table.fail(
                    pairs.index((name, place)),
                    column,
                    f"'{name}' is at {column} {tables.some(sorted(places))} in {case.name}; the "
                    "column unit alone chooses units, by a row of the case, a name or a [[group]]",
                )


def _long(file: HourlyTable, key: str) -> list[Series]:
    table = file.table
    columns = [column for column in _COLUMNS if column not in WHICH and table.has(column)]
    if not (table.has("unit") and (columns or "status" in file.empty)):
        raise InputError(
            f"{table.path}: needs the column unit, and one of the columns availability (0 to 1), "
            "max_mw, min_mw and status; or else a column for each unit"
        )
    if key in ("min_mw", "status") and key not in (*columns, *file.empty):
        raise InputError(f"{table.path}: is given as grid.{key}, but has no column {key}")
    if columns and "status" not in (*columns, *file.empty):
        file.refuse_empty_rows(*columns)
    found = [
        file.long(
            "max_mw" if column == "availability" else column,
            column,
            "unit",
            relative=column == "availability",
            read=_states if column == "status" else None,
        )
        for column in columns
    ]
    if not found:
        raise InputError(f"{table.path}: every status is empty, so the table says nothing")
    file.close()
    return found


def _is_worded(file: HourlyTable) -> bool:
    others = file.others
    firsts = (cells[0] for key, cells in others.cells.items() if file.is_item(others.headings[key]))
    return any(folded(cell) in ("on", "off") for cell in firsts)


def _states(table: Table, column: str) -> Floats:
    known = {}
    for cell in dict.fromkeys(table.cells[column]):
        state = _STATES.get(folded(cell))
        number = reading(cell, "," if "," in cell else ".")
        # Solvers write a binary as 0.9999999.
        if number is not None and min(abs(number), abs(number - 1)) < 1e-5:
            state = float(number > 0.5)
        if state is None:
            cause = f"'{cell.strip()[:40]}' is not a status: write on or 1, off or 0, or nothing"
            table.fail(table.cells[column].index(cell), column, cause)
        known[cell] = state
    return np.array([known[cell] for cell in table.cells[column]])


def _in_its_unit(document: Document, case: Case, series: Series) -> Series:
    """Columns that give no unit are MW, unless none of them goes much above 1."""
    values = series.values[:, series.unmarked]
    if not values.any() or values.max() > _LARGEST_FACTOR:
        return series
    ways = "give it as grid.max_mw for MW, or put (pu) after the names in its header for fractions"
    if _nameplates(case, series)[series.unmarked].max() < _SMALL_MW:
        raise InputError(f"{series.clock.table.path}: could be MW or fractions of Pmax; {ways}")
    if np.isin(values, (0, 1)).all():
        document.notices.append(
            f"{series.file}: 1 is read as a unit that may run, and need not; "
            "for a fixed commitment, give the table as grid.status"
        )
    else:
        document.notices.append(f"{series.file}: is read as fractions of Pmax; {ways}")
    return series.as_factors()


def _nameplates(case: Case, series: Series) -> Floats:
    return np.array([case.generators.pmax_mw[rows].max() for rows in series.items])


def _judge(document: Document, case: Case, series: Series) -> None:
    values, relative, name = series.values, series.relative, series.quantity
    pmax = _nameplates(case, series)
    draws = np.array(
        [name == "min_mw" and case.generators.pmin_mw[rows].min() < 0 for rows in series.items]
    )
    series.refuse((values < 0) & ~draws, lambda mw, _: f"must not be negative, but is {mw:g}")
    series.refuse(
        relative & (values > 1),
        lambda by, _: (
            f"must be at most 1, but is {by:g}"
            + (f"; for {by:g}%, write {by / 100:g}" if _LARGEST_FACTOR < by <= 100 else "")
            + ("; for MW, name the column max_mw" if by > _LARGEST_FACTOR else "")
        ),
    )
    series.refuse(
        relative & np.isinf(pmax) & (values > 0) & ((values < 1) | (name == "min_mw")),
        lambda *_: f"a unit with no Pmax in {case.name} has no fraction of it; give {name}",
    )
    several = np.array([len(rows) > 1 for rows in series.items])
    series.refuse(
        ~relative & several & ~np.isnan(values) & (values != 0),
        lambda _, item: (
            f"{name} is for one unit, and '{series.names[item]}' is {len(series.items[item])}; "
            "give a group's availability, 0 to 1"
        ),
    )
    rated = ~relative & (pmax > 0)
    series.refuse(
        rated & (values > 3 * pmax),
        lambda mw, item: (
            f"{mw:g} MW is {mw / pmax[item]:.3g} times the Pmax of unit {series.names[item]}, "
            f"{pmax[item]:g} MW; is it in kW, or for another unit?"
        ),
    )
    highest, is_maximum = series.highest(), name == "max_mw"
    # A few hours of a table in MW, at dawn, may well have some units below 1.
    telling = not series.wide or len(values) >= 24 or (highest <= 1).all()
    doubts = {
        "goes above the case's Pmax, and is used as given": is_maximum & (highest > 1.05 * pmax),
        "is at most 1 MW in every hour; are these fractions of Pmax?": (
            telling & (highest > 0) & (highest <= 1) & (pmax > 20)
        ),
        "peaks at exactly 100; is it in per cent?": (
            series.unmarked & (highest == 100) & (pmax > 105)
        ),
    }
    for doubt, items in doubts.items():
        if (rated & items).any():
            document.notices.append(
                f"{series.file}: {name} of unit {series.listed(rated & items)} {doubt}"
            )
