"""The sheets of an Excel workbook, as rows of text."""

from __future__ import annotations

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from oaopf.errors import InputError
from oaopf.text.cells import MAX_CELLS, Row, clock_text, number_text, stamp_text
from oaopf.text.decode import MAX_BYTES

SUFFIXES = (".xlsx", ".xlsm")


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """`book.xlsx#Load` is the sheet Load of that file."""
    for suffix in SUFFIXES:
        if (at := path.name.lower().find(suffix + "#")) >= 0:
            end = at + len(suffix)
            return path.with_name(path.name[:end]), path.name[end + 1 :].strip()
    return path, None


class Workbook:
    def __init__(self, path: Path, data: bytes) -> None:
        self._path, self._data = path, data
        self._book = self._open(results=False)
        self.sheets: list[str] = [sheet.title for sheet in self._book.worksheets]

    def rows(self, name: str, most: int | None = None) -> list[Row]:
        """The rows that hold anything, all of one width. With `most`, from that many at the top."""
        rows, formulas = self._read(self._book, name, most)
        if formulas:
            # The library gives a formula or its saved result, never both.
            results, _ = self._read(self._open(results=True), name, most)
            for row, column, address in formulas:
                if results[row][column] is None and most is None:
                    raise InputError(
                        f"{self._path}, sheet {name}, cell {address}: the formula has no saved "
                        "result; open the workbook in a spreadsheet program and save it"
                    )
            rows = results
        filled = [(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]
        width = max((len(cells) for _, cells in filled), default=0)
        if width * len(filled) > MAX_CELLS:
            raise self._too_large()
        return [
            (number, [cell or "" for cell in cells] + [""] * (width - len(cells)))
            for number, cells in filled
            if "".join(filter(None, cells)).strip()
        ]

    def _open(self, results: bool) -> Any:
        import openpyxl

        try:
            with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
                size = sum(part.file_size for part in archive.infolist())
            if size <= 4 * MAX_BYTES:
                with warnings.catch_warnings(action="ignore"):  # about styles and extensions
                    return openpyxl.load_workbook(
                        io.BytesIO(self._data), read_only=True, data_only=results, keep_links=False
                    )
        except Exception:  # the library raises whatever its XML and ZIP readers do
            raise self._damaged() from None
        raise self._too_large()

    def _read(
        self, book: Any, name: str, most: int | None
    ) -> tuple[list[list[str | None]], list[tuple[int, int, str]]]:
        """Every row's cells, and where the formulas are."""
        rows: list[list[str | None]] = []
        formulas, size = [], 0
        try:
            sheet = book[name]
            sheet.reset_dimensions()  # some programs save wrong ones, which would cut rows off
            with warnings.catch_warnings(action="ignore"):
                for cells in islice(sheet.iter_rows(), most):
                    rows.append([_text(cell) for cell in cells])
                    formulas += [
                        (len(rows) - 1, at, cell.coordinate)
                        for at, cell in enumerate(cells)
                        if cell.data_type == "f"
                    ]
                    if (size := size + len(cells) + 1) > MAX_CELLS:
                        break
        except Exception:
            raise self._damaged() from None
        if size > MAX_CELLS:
            raise self._too_large()
        return rows, formulas

    def _damaged(self) -> InputError:
        return InputError(
            f"{self._path}: is damaged, or is not an .xlsx workbook; save the sheet as .xlsx or CSV"
        )

    def _too_large(self) -> InputError:
        return InputError(f"{self._path}: is too large as a workbook; save it as Parquet or CSV")


def _text(cell: Any) -> str | None:
    """What the cell shows, at full precision. An error value such as #N/A stays as that text."""
    value = cell.value
    if value is None:
        return "" if cell.data_type == "str" else None  # "str": a formula that gave empty text
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # A % in quotes or after a backslash is a label, and does not multiply by 100.
        form = (cell.number_format or "").replace("\\%", "")
        if "%" in form and "%" in "".join(form.split('"')[::2]):
            return f"{Decimal(repr(value)).scaleb(2):f}%"
        return number_text(value)
    if isinstance(value, datetime):
        if value.year <= 1900:  # a time of 24:00 or more, which the format counts as a date
            return clock_text(value - datetime(1899, 12, 31))
        return stamp_text(value, with_clock="h" in cell.number_format.lower())
    if isinstance(value, time):
        return clock_text(datetime.combine(datetime.min, value) - datetime.min)
    return clock_text(value) if isinstance(value, timedelta) else str(value)
