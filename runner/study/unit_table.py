"""Tables with a row for a unit, or for a group of them, whose values win over the case's."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from oaopf.case.data import Case
from oaopf.errors import InputError
from runner.study.axes.hourly.availability import find_units
from runner.study.fleet import unit_names
from runner.study.select import Finder
from runner.study.syntax import spare, tables
from runner.study.syntax.document import Document
from runner.study.syntax.value import Source, Value

UNIT = ("units", "gen", "generator", "gen_id", "gen_uid", "unit_id", "row", "발전기")
TEXTS = ("unit", "name", "fuel")


class Field(NamedTuple):
    column: str  # of `Generators`
    read: Callable[[Value], Any]
    aliases: tuple[str, ...] = ()


def rows_of(
    document: Document, stated: Value, columns: Mapping[str, Sequence[str]], *required: str
) -> Iterator[tuple[Value, dict[str, Value]]]:
    """Each row's place and its filled cells, from files or from the study's own tables."""
    for item in stated.items():
        if item.is_table:
            yield item, item.table(columns, required)
        else:
            for path in tables.files(item):
                yield from _file_rows(document, path, columns, required)


def with_unit_values(
    document: Document, finder: Finder, stated: Value, fields: Mapping[str, Field]
) -> Case:
    """A row for one unit wins over a row for its group. Two of the same rank must agree."""
    case, columns = finder.case, {"unit": UNIT} | {key: one.aliases for key, one in fields.items()}
    values = {key: getattr(case.generators, one.column).tolist() for key, one in fields.items()}
    ranks = {key: np.zeros(len(case.generators), dtype=int) for key in fields}
    for _, cells in rows_of(document, stated, columns, "unit"):
        named = cells.pop("unit")
        rows = finder.units(named) if isinstance(named.value, list) else find_units(finder, named)
        rank = 1 + (len(rows) == 1)
        for key, cell in cells.items():
            value = fields[key].read(cell)
            for row in rows[ranks[key][rows] <= rank].tolist():
                if ranks[key][row] == rank and values[key][row] != value:
                    raise cell.error(
                        f"unit {unit_names(case, [row])} has {values[key][row]} on an earlier row"
                    )
                values[key][row], ranks[key][row] = value, rank
    changed = {
        one.column: np.array(values[key], dtype=str if key in TEXTS else float)
        for key, one in fields.items()
    }
    return replace(case, generators=replace(case.generators, **changed))


def _file_rows(
    document: Document, path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[str]
) -> Iterator[tuple[Value, dict[str, Value]]]:
    table, others = tables.read(document, path, columns, *required)
    spare.account_for(document, others, columns)
    if not len(table):
        raise InputError(f"{path}: has no rows")
    numbers = {key: table.numbers(key, np.nan).tolist() for key in table.cells if key not in TEXTS}
    for row in range(len(table)):
        cells = {}
        for key in table.cells:
            cell = tables.cell(table, row, key)
            if cell.value and key in numbers:
                number = numbers[key][row]  # a percentage keeps its sign, to be checked as one
                cell = replace(
                    cell, value=f"{number * 100:.13f}%" if cell.is_percentage else number
                )
            if cell.value != "":
                cells[key] = cell
            elif key in required:
                raise cell.error("is empty")
        yield Value(cells, Source(table.where(row))), cells
