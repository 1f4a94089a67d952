"""A file of any format as a header and the columns below it."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from oaopf.errors import InputError, did_you_mean
from oaopf.text.cells import Row
from oaopf.text.decode import read_bytes, read_text
from oaopf.text.header import MAX_TITLE_ROWS, Header, Wanted, choose_header, find_header, rows_of
from oaopf.text.parquet import parquet_columns
from oaopf.text.workbook import Workbook, split_sheet


@dataclass(frozen=True)
class Layout:
    header: Header
    columns: list[list[str]]
    lines: list[int]
    place: str = "line"  # what a message says before a row's number


def read_layout(path: Path, wanted: Wanted, encoding: str | None, notices: list[str]) -> Layout:
    """A file's content tells its format, whatever its name says."""
    file, sheet = split_sheet(path)
    data = read_bytes(file)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(file, Workbook(file, data), sheet, wanted, notices)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{file}: is an old .xls workbook, or has a password; save it as plain .xlsx or CSV"
        )
    if sheet is not None:
        raise InputError(f"{file}: is not a workbook, and has no sheet '{sheet}'")
    if data.startswith(b"PAR1"):
        headings, columns = parquet_columns(file, data)
        if not (columns and columns[0]):
            raise InputError(f"{file}: has no rows")
        with _placed(file, "row"):
            header = choose_header([(0, headings)], wanted)
        return Layout(header, columns, list(range(1, len(columns[0]) + 1)), "row")
    lines = io.StringIO(read_text(file, encoding=encoding, notices=notices)).readlines()
    with _placed(file, "line"):
        header = find_header(lines, wanted)
        return Layout(header, *_body(rows_of(lines, header.separator, header.line), header))


@contextmanager
def _placed(path: Path, place: str) -> Iterator[None]:
    """Put the file before a message that starts with "line". Parquet's header is on none."""
    try:
        yield
    except InputError as error:
        rest = str(error).removeprefix("line ")
        where = f"{path}{rest[1:]}" if rest.startswith("0:") else f"{path}, {place} {rest}"
        raise InputError(where) from None


def _workbook(
    path: Path, book: Workbook, sheet: str | None, wanted: Wanted, notices: list[str]
) -> Layout:
    if sheet is None:
        sheet = _only_sheet(path, book, wanted, notices)
    elif not (fits := [name for name in book.sheets if name.casefold() == sheet.casefold()]):
        raise InputError(f"{path}: has no sheet '{sheet}'; {did_you_mean(sheet, book.sheets)}")
    else:
        sheet = fits[0]
    rows, place = book.rows(sheet), f"sheet {sheet}, row"
    with _placed(path, place):
        header = choose_header(rows[:MAX_TITLE_ROWS], wanted)
        return Layout(header, *_body((row for row in rows if row[0] > header.line), header), place)


def _only_sheet(path: Path, book: Workbook, wanted: Wanted, notices: list[str]) -> str:
    """The one sheet that has such a table."""
    if len(book.sheets) == 1:
        return book.sheets[0]
    tops = {name: rows for name in book.sheets if (rows := book.rows(name, MAX_TITLE_ROWS))}
    if not tops:
        raise InputError(f"{path}: the workbook is empty")
    fits = [name for name, rows in tops.items() if _has_header(rows, wanted)] or list(tops)
    if len(fits) > 1:
        raise InputError(
            f"{path}: has the sheets {', '.join(fits)}; name one, as in {path.name}#{fits[0]}"
        )
    if others := [name for name in tops if name != fits[0]]:
        notices.append(f"{path.name}: sheet {fits[0]} is read, and not {', '.join(others)}")
    return fits[0]


def _has_header(rows: list[Row], wanted: Wanted) -> bool:
    return any(wanted.is_header(cells) for _, cells in rows)


def _body(rows: Iterable[Row], header: Header) -> tuple[list[list[str]], list[int]]:
    """The cells of each column, and each row's line."""
    width = max(at for at, cell in enumerate(header.cells) if cell.strip()) + 1
    cells: list[str] = []
    numbers: list[int] = []
    for line, row in rows:
        if row[0].startswith("#") and (len(row) < width or not "".join(row[1:]).strip()):
            continue  # a comment, and not a name such as "#2"
        if row == header.cells:  # files that were joined end to end
            continue
        if len(row) != width:
            if len(row) < width or "".join(row[width:]).strip():
                raise InputError(_ragged(line, row, width, header.separator))
            row = row[:width]
        if header.separator and line > (numbers[-1] if numbers else header.line) + 1:
            _refuse_open_quote(line, row, width, header.separator)
        cells += row
        numbers.append(line)
    if not numbers:
        raise InputError(f"line {header.line}: there are no rows below the header")
    return [cells[at::width] for at in range(width)], numbers


def _refuse_open_quote(line: int, row: list[str], width: int, separator: str) -> None:
    """A cell may span lines, but one that holds whole rows has swallowed them."""
    for cell in row:
        if any(part.count(separator) >= max(width - 1, 1) for part in cell.split("\n")[1:]):
            start = line - cell.rstrip("\n").count("\n")
            raise InputError(f"line {start}: a quote is not closed")


def _ragged(line: int, row: list[str], width: int, separator: str) -> str:
    if not separator:
        stray = next(cell.strip() for cell in row[width:] if cell.strip())
        return f"line {line}: '{stray[:40]}' is in a column with no heading"
    _refuse_open_quote(line, row, width, separator)
    hint = ""
    if len(row) > width and separator == ",":
        hint = "; put quotes around a cell that holds a comma"
    return f"line {line}: the row has {len(row)} cells, and the header has {width}{hint}"
