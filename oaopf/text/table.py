"""The one reader of CSV tables."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from oaopf.errors import InputError
from oaopf.text.decode import read_text
from oaopf.text.header import Header, find_header, rows_of
from oaopf.text.numbers import Decimal, parse_number, reading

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

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, column: str) -> bool:
        return column in self.cells

    def where(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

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
                    self._fail(row, column, f"'{cell}' is not a finite number")
        return values

    def integers(self, column: str, blank: int | None = None) -> NDArray[np.int64]:
        values = self.numbers(column, blank)
        bad = (values % 1 != 0) | (abs(values) >= 2**53)
        if bad.any():
            row = int(bad.argmax())
            self._fail(row, column, f"'{self.cells[column][row].strip()}' is not a whole number")
        return values.astype(np.int64)

    def _fail(self, row: int, column: str, cause: str) -> NoReturn:
        raise InputError(f"{self.where(row)}, column {self.headings[column]}: {cause}")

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
        mark = _decimal_mark(cells) or _decimal_mark(c for v in self.cells.values() for c in v)
        known: dict[str, float] = {}
        for row, cell in enumerate(cells):
            if cell not in known:
                try:
                    known[cell] = self._number(cell, mark, blank)
                except InputError as error:
                    self._fail(row, column, str(error))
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
    """Read the `columns`, each known by its name or an alias, from a file with a header row."""
    path = Path(path)
    notices: list[str] = []
    lines = io.StringIO(read_text(path, encoding=encoding, notices=notices)).readlines()
    try:
        header = find_header(lines, columns, tuple(required))
        cells, numbers, unnamed = _body(lines, header)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    spare = [c.strip() for c, n in zip(header.cells, header.names, strict=True) if not n]
    if unused := [cell for cell in spare if cell] + ["(unnamed)"] * unnamed:
        more = f" and {len(unused) - 20} more" if len(unused) > 20 else ""
        notices.append(f"{path.name}: columns that are not used: {', '.join(unused[:20])}{more}")
    separator = header.separator if len(header.cells) > 1 else ""
    headings = {n: c.strip() for c, n in zip(header.cells, header.names, strict=True) if n}
    return Table(path, separator, cells, headings, numbers, tuple(notices))


def _body(lines: list[str], header: Header) -> tuple[dict[str, list[str]], list[int], bool]:
    """The cells of the named columns, each row's line, and whether data has no heading."""
    width = max(at for at, cell in enumerate(header.cells) if cell.strip()) + 1
    kept: list[tuple[int, list[str]]] = [(at, []) for at, name in enumerate(header.names) if name]
    headless = [at for at in range(width) if not header.cells[at].strip()]
    numbers: list[int] = []
    unnamed = False
    for line, row in rows_of(lines, header.separator, header.line):
        if row[0].startswith("#") and (len(row) < width or not "".join(row[1:]).strip()):
            continue  # a comment, and not a name such as "#2"
        if row == header.cells:  # files that were joined end to end
            continue
        if len(row) != width and (len(row) < width or "".join(row[width:]).strip()):
            raise InputError(_ragged(line, row, width, header.separator))
        if line > (numbers[-1] if numbers else header.line) + 1:
            _refuse_open_quote(line, row, width, header.separator)
        for at, column in kept:
            column.append(row[at])
        if headless and not unnamed:
            unnamed = any(row[at].strip() for at in headless)
        numbers.append(line)
    if not numbers:
        raise InputError(f"line {header.line}: there are no rows below the header")
    return {str(header.names[at]): column for at, column in kept}, numbers, unnamed


def _refuse_open_quote(line: int, row: list[str], width: int, separator: str) -> None:
    """A cell may span lines, but one that holds whole rows has swallowed them."""
    for cell in row:
        if any(part.count(separator) >= max(width - 1, 1) for part in cell.split("\n")[1:]):
            start = line - cell.rstrip("\n").count("\n")
            raise InputError(f"line {start}: a quote is not closed")


def _ragged(line: int, row: list[str], width: int, separator: str) -> str:
    _refuse_open_quote(line, row, width, separator)
    hint = ""
    if len(row) > width and separator == ",":
        hint = "; put quotes around a cell that holds a comma"
    return f"line {line}: the row has {len(row)} cells, and the header has {width}{hint}"
