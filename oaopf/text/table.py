"""The one reader of tables: CSV, Parquet and Excel."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from oaopf.errors import InputError
from oaopf.text.header import Wanted
from oaopf.text.layout import read_layout
from oaopf.text.numbers import Decimal, parse_number, reading

UNNAMED = "(unnamed)"

_NOT_PLAIN = re.compile(r"[^0-9eE.+\- \n]")
_MAYBE_GROUPED = re.compile(r"(?m)^ *[+-]?[1-9]\d{0,2}\.\d{3} *$")
_MARKS: tuple[Decimal, Decimal] = (".", ",")


@dataclass(frozen=True)
class Table:
    """The cells of the known columns, by their canonical names. Rows count from 0."""

    path: Path
    separator: str  # empty where there is one column
    cells: dict[str, list[str]]
    headings: dict[str, str]  # as they are written in the file
    lines: list[int]
    notices: tuple[str, ...]
    place: str = "line"  # what a message says before a row's number

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, column: str) -> bool:
        return column in self.cells

    def where(self, row: int) -> str:
        return f"{self.path}, {self.place} {self.lines[row]}"

    def texts(self, column: str) -> list[str]:
        return [cell.strip() for cell in self.cells[column]]

    def numbers(
        self, column: str, blank: float | None = None, *, infinite: bool = False
    ) -> NDArray[np.float64]:
        """Finite numbers. An empty cell, or a column that is not there, is `blank` if given."""
        if blank is not None and not self.has(column):
            return np.full(len(self), blank, dtype=float)
        values = self._plain(column)
        if values is None:
            values = self._typed(column, blank)
        if not infinite:
            for row in np.flatnonzero(np.isinf(values)).tolist():
                if cell := self.cells[column][row].strip():
                    self.fail(row, column, f"'{cell}' is not a finite number")
        return values

    def integers(self, column: str, blank: int | None = None) -> NDArray[np.int64]:
        values = self.numbers(column, blank)
        bad = (values % 1 != 0) | (abs(values) >= 2**53)
        if bad.any():
            row = int(bad.argmax())
            self.fail(row, column, f"'{self.cells[column][row].strip()}' is not a whole number")
        return values.astype(np.int64)

    def fail(self, row: int, column: str, cause: str) -> NoReturn:
        raise InputError(f"{self.where(row)}, column {self.headings[column]}: {cause}")

    @cached_property
    def _mark(self) -> Decimal | None:
        return _decimal_mark(cell for column in self.cells.values() for cell in column)

    def _plain(self, column: str) -> NDArray[np.float64] | None:
        """The whole column at once, if it is written as a program would write it."""
        joined = "\n".join(self.cells[column])
        if _NOT_PLAIN.search(joined) or (self.separator != "," and _MAYBE_GROUPED.search(joined)):
            return None
        try:
            return np.array(self.cells[column], dtype=float)
        except ValueError:
            return None

    def _typed(self, column: str, blank: float | None) -> NDArray[np.float64]:
        cells = self.cells[column]
        mark = _decimal_mark(cells) or self._mark
        known: dict[str, float] = {}
        for row, cell in enumerate(cells):
            if cell not in known:
                try:
                    known[cell] = self._number(cell, mark, blank)
                except InputError as error:
                    self.fail(row, column, str(error))
        return np.array([known[cell] for cell in cells], dtype=float)

    def _number(self, cell: str, mark: Decimal | None, blank: float | None) -> float:
        if not cell.strip():
            if blank is None:
                raise InputError("the cell is empty")
            return blank
        if mark is not None and (value := reading(cell, mark)) is not None:
            return value
        other = reading(cell, ",")
        if self.separator == ";" and "," in cell and other is not None:
            return other  # decimal commas are why a spreadsheet writes semicolons
        value = parse_number(cell)
        if self.separator == ";" and other is not None and other != value:
            raise InputError(
                f"'{cell.strip()}' could be {value:g} or {other:.15g} in a file with semicolons; "
                f"write {cell.strip()}0 or {other:.15g}"
            )
        return value


def _decimal_mark(cells: Iterable[str]) -> Decimal | None:
    """The mark of the first cell that can be read in one way only."""
    for cell in cells:
        if "." in cell or "," in cell:
            possible = [mark for mark in _MARKS if reading(cell, mark) is not None]
            if len(possible) == 1:
                return possible[0]
    return None


def read_table(
    path: str | os.PathLike[str],
    columns: Mapping[str, Sequence[str]],
    required: Sequence[str] = (),
    *,
    encoding: str | None = None,
) -> Table:
    """Read the `columns`, each known by its name or an alias, with a notice about any others."""
    table, others = read_columns(path, Wanted(columns, required), encoding)
    if unused := list(others.headings.values()):
        return replace(table, notices=(*table.notices, unused_notice(table.path, unused)))
    return table


def read_columns(
    path: str | os.PathLike[str], wanted: Wanted, encoding: str | None = None
) -> tuple[Table, Table]:
    """The wanted columns of a file with a header row, and all its others by their position."""
    path = Path(path)
    notices: list[str] = []
    layout = read_layout(path, wanted, encoding, notices)
    header = layout.header
    # A typed file's numbers are written with points here, as beside commas in a CSV file.
    separator = header.separator if len(header.cells) > 1 else ""
    known, others = (
        Table(path, separator if header.separator else ",", {}, {}, layout.lines, (), layout.place)
        for _ in range(2)
    )
    for at, cells in enumerate(layout.columns):
        heading, name = header.cells[at].strip(), header.names[at]
        if (heading or any(map(str.strip, cells))) and not wanted.is_ignored(heading or UNNAMED):
            table, key = (known, name) if name else (others, str(at))
            table.cells[key], table.headings[key] = cells, heading or UNNAMED
    return replace(known, notices=tuple(notices)), others


def unused_notice(path: Path, headings: Sequence[str]) -> str:
    more = f" and {len(headings) - 20} more" if len(headings) > 20 else ""
    return f"{path.name}: columns that are not used: {', '.join(headings[:20])}{more}"
