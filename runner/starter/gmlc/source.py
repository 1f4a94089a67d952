"""The tables of a folder such as RTS-GMLC's SourceData, and plain CSV to write in their place."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from oaopf.case.data import Floats
from oaopf.errors import InputError
from oaopf.text.header import Wanted
from oaopf.text.table import Table, read_columns

_PLACES = (".", "SourceData", "RTS_Data/SourceData")


class Source:
    """A table's columns are known by their headings in lower case, with _ between the words."""

    def __init__(self, folder: Path) -> None:
        places = [find(folder, name) for name in _PLACES]
        if not (places := [place for place in places if find(place, "gen.csv").is_file()]):
            raise InputError(f"{folder}: has no gen.csv, nor a folder SourceData with one")
        self.folder, self.notices = places[0], list[str]()
        self.buses = self.needed("bus", "bus_id", "basekv", "bus_type", "mw_load", "area")
        self.units = self.needed("gen", "gen_uid", "bus_id", "unit_type", "category", "pmax_mw")

    def needed(self, name: str, *columns: str) -> Table:
        return self.read(find(self.folder, f"{name}.csv"), *columns)

    def table(self, name: str, *columns: str) -> Table | None:
        return self.needed(name, *columns) if find(self.folder, f"{name}.csv").exists() else None

    def read(self, path: Path, *required: str) -> Table:
        known, others = read_columns(path, Wanted(dict.fromkeys(required, ()), required))
        self.notices += known.notices
        cells, headings = dict(known.cells), dict(known.headings)
        for at, heading in others.headings.items():
            if (key := _key(heading)) in cells:
                raise InputError(f"{path}: has the column '{heading}' twice")
            cells[key], headings[key] = others.cells[at], heading
        blanked = {key: ["" if c.strip() == "NA" else c for c in own] for key, own in cells.items()}
        return replace(known, cells=blanked, headings=headings)


def find(folder: Path, relative: str) -> Path:
    """A path in any letter case, since the pointers were written on systems that ignore it."""
    for part in re.split(r"[/\\]", relative):
        if not (folder / part).exists() and folder.is_dir():
            there = sorted(path.name for path in folder.iterdir())
            part = next((name for name in there if name.lower() == part.lower()), part)
        folder = folder / part
    return folder


def optional(table: Table, column: str) -> Floats:
    return table.numbers(column, 0.0)


def names(table: Table, column: str) -> list[str]:
    """Names that will stand in the tables, where they must be unique and never run as formulas."""
    found, seen = table.texts(column), set()
    for row, name in enumerate(found):
        if not re.fullmatch(r"[^=+\-@*\x00-\x1f][^*\x00-\x1f]*", name) or name.isdecimal():
            table.fail(row, column, f"{name!a} cannot be a name: start it with a letter, with no *")
        if name.casefold() in seen:
            table.fail(row, column, f"{name} is listed twice")
        seen.add(name.casefold())
    return found


def listed(cell: str) -> list[str]:
    """The items of a cell such as (Coal,Gas CT)."""
    return [item.strip() for item in cell.strip("()").split(",")]


def csv_text(columns: Mapping[str, Iterable[object]]) -> str:
    """Empty if there are no rows."""
    rows = list(zip(*columns.values(), strict=True))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *(map(_cell, row) for row in rows)])
    return text.getvalue() if rows else ""


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.12g}"
    return value


def _key(heading: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", heading.lower()))
