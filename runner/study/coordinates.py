"""Bus coordinates from a table."""

from __future__ import annotations

import unicodedata

import numpy as np

from oaopf.case.data import Case
from oaopf.errors import InputError
from oaopf.text.table import Table, unused_notice
from runner.study.model import Coordinates
from runner.study.syntax import tables
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value

_NAMES = {"name": ("bus_name", "이름"), "name_english": ("name_en",), "name_korean": ("name_ko",)}
_COLUMNS = {
    "bus": (*tables.BUS, "id"),
    "longitude": ("lon", "long", "lng", "경도"),
    "latitude": ("lat", "위도"),
    "x": (),
    "y": (),
    **_NAMES,
}


def read_coordinates(document: Document, stated: Value, case: Case) -> Coordinates:
    table, others = tables.read(document, stated.path(), _COLUMNS, "bus")
    if others.headings:  # nothing in a map can change an answer
        document.notices.append(unused_notice(table.path, list(others.headings.values())))
    geographic = table.has("longitude") and table.has("latitude")
    if not geographic and not (table.has("x") and table.has("y")):
        raise InputError(f"{table.path}: needs the columns latitude and longitude, or x and y")
    across, up = ("longitude", "latitude") if geographic else ("x", "y")
    bus, x, y = table.integers("bus"), table.numbers(across, np.nan), table.numbers(up, np.nan)
    if (row := tables.first_repeat(bus)) is not None:
        raise InputError(f"{table.where(row)}: bus {bus[row]} is listed twice")
    faults = {
        f"give both {across} and {up}, or neither": np.isnan(x) != np.isnan(y),
        "latitude must be from -90 to 90; are the columns swapped?": geographic & (abs(y) > 90),
        "longitude must be from -360 to 360": geographic & (abs(x) > 360),
    }
    for cause, rows in faults.items():
        if rows.any():
            raise InputError(f"{table.where(int(rows.argmax()))}: {cause}")
    known = case.buses.rows(bus) >= 0
    keep = np.flatnonzero(known & ~np.isnan(x))
    if not len(keep):
        raise InputError(f"{table.path}: places no bus of {case.name}")
    if not known.all():
        document.notices.append(
            f"{table.path.name}: {(~known).sum()} rows are for buses that {case.name} does not "
            f"have, such as {bus[~known][0]}"
        )
    if len(keep) < len(case.buses):
        document.notices.append(
            f"{table.path.name}: {len(case.buses) - len(keep)} buses of {case.name} have no place"
        )
    keep = keep[np.argsort(bus[keep])]
    return Coordinates(bus[keep], x[keep], y[keep], np.array(_names(table))[keep], geographic)


def _names(table: Table) -> list[str]:
    """With several name columns: the first name, and the others in brackets."""
    columns = [table.texts(column) for column in _NAMES if table.has(column)]
    names = []
    for row in range(len(table)):
        first, *others = [column[row] for column in columns if column[row]] or [""]
        names.append(f"{first} ({', '.join(others)})" if others else first)
    return [unicodedata.normalize("NFC", " ".join(name.split())) for name in names]
