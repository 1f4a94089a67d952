"""Finding a table's separator and header, and which column is which."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import islice

from oaopf.errors import InputError, did_you_mean
from oaopf.text.cells import Row
from oaopf.text.numbers import reading

MAX_TITLE_ROWS = 100
SEPARATORS = (";", ",", "\t", "|", " ")

_WITH_UNIT = re.compile(r"([^(\[]+)[(\[]([^)\]]*)[)\]]\s*")
_POWER_UNITS = {"mw", "mvar", "mva", "pu"}
# Units that no column is scaled by, with any currency sign left out.
_PLAIN_UNITS = {"", "h", "hours", "mwh", "mw2h", "yr", "year", "years", "deg", "degrees"}
_CURRENCY = re.compile("^(usd|eur|gbp|krw)")


@dataclass(frozen=True)
class Header:
    separator: str  # empty in a file that is not text
    line: int  # on which the header ends
    cells: list[str]
    names: list[str | None]  # the canonical name of each cell


def rows_of(lines: Sequence[str], separator: str, start: int = 0) -> Iterator[Row]:
    """Each row that holds anything, with the line it ends on. The caller adds the file."""
    reader = csv.reader(
        islice(lines, start, None), delimiter=separator, skipinitialspace=True, strict=False
    )
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield start + reader.line_num, cells
    except csv.Error as error:
        cause = "a cell is too long, or a quote is not closed" if "limit" in str(error) else error
        raise InputError(f"line {start + reader.line_num}: {cause}") from None


def find_header(lines: Sequence[str], wanted: Wanted) -> Header:
    """The line near the top that names the most columns. The caller adds the file."""
    filled = islice(((n, line) for n, line in enumerate(lines, 1) if line.strip()), MAX_TITLE_ROWS)
    options = [
        Header(separator, number, cells, wanted.names(cells))
        for number, line in filled
        for separator in SEPARATORS
        if separator in line or separator == SEPARATORS[0]
        for _, cells in rows_of([line if separator in line[:1000] else line[:100_000]], separator)
    ]
    return _best(options, wanted)


def choose_header(rows: Iterable[Row], wanted: Wanted) -> Header:
    """The same for rows that are cells already."""
    return _best([Header("", number, cells, wanted.names(cells)) for number, cells in rows], wanted)


def _best(options: list[Header], wanted: Wanted) -> Header:
    if not options:
        raise InputError("line 1: the file is empty")
    header = max(options, key=lambda option: _merit(option, wanted))
    # A header may name only items, and stand below a title such as "Load" that names a column.
    if not any(_merit(header, wanted)) or len(_filled(header.cells)) == 1:
        plain = (one for one in options if not _is_prose(one, wanted))
        least = 2 if any(_merit(header, wanted)) else 1
        wide = (one for one in plain if len(_filled(one.cells)) >= least)
        header = next((one for one in wide if wanted.is_header(one.cells)), header)
    named = [name for name in header.names if name]
    if not wanted.is_header(header.cells):
        raise InputError(
            f"line {options[0].line}: no header row found, and the file starts with "
            f"'{' '.join(_filled(options[0].cells))[:60]}'; "
            f"the first row should name the columns: {', '.join(wanted.columns)}"
        )
    _refuse_table_above(options, header)
    for cell, name in zip(header.cells, header.names, strict=True):
        if name and named.count(name) > 1:
            raise InputError(f"line {header.line}: more than one column means '{name}'")
        if not name and (meant := wanted.in_other_unit(cell)) and meant not in named:
            raise InputError(
                f"line {header.line}: the unit of column '{cell.strip()}' is not that of "
                f"'{meant}'; convert the values and rename the column"
            )
    for name in wanted.required:
        if name not in named:
            spare = [c.strip() for c, n in zip(header.cells, header.names, strict=True) if not n]
            hint = did_you_mean(name, spare).replace("did you mean", "is it")
            raise InputError(
                f"line {header.line}: no column '{name}' among "
                + ", ".join(f"'{cell.strip()[:40]}'" for cell in header.cells[:20])
                + (f"; {hint} Then rename it" if hint.startswith("is it") else "")
            )
    return header


def _merit(header: Header, wanted: Wanted) -> tuple[float, ...]:
    names = set(header.names) - {None}
    filled = _filled(header.cells)
    if not names or _is_prose(header, wanted):
        return (0,)
    known = sum(wanted.knows_all([cell]) for cell in filled)
    required = len(names & set(wanted.required))
    return required, len(names), known, known / len(filled), len(header.cells)


def _is_prose(header: Header, wanted: Wanted) -> bool:
    """Spaces separate columns only where nothing else does, and every word names one."""
    if header.separator != " ":
        return False
    return bool(set("".join(header.cells)) & {",", ";", "|"}) or not wanted.knows_all(header.cells)


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell.strip()]


def _refuse_table_above(options: list[Header], header: Header) -> None:
    """What stands above the header is passed over as a title, so it must not be a table."""
    above = [one for one in options if one.separator == header.separator and one.line < header.line]
    for first, second in zip(above, above[1:], strict=False):
        numbers = sum(reading(cell, ".") is not None for cell in second.cells)
        if sum(map(bool, first.names)) > 1 and numbers > 1:
            raise InputError(
                f"line {header.line}: a second table starts here, below that of line {first.line}; "
                "keep one table to a file or sheet"
            )


def _key(text: str) -> str:
    folded = unicodedata.normalize("NFKC", text).casefold()
    return "".join(char for char in folded if char.isalnum() or char == "%")


class Wanted:
    """The columns to look for, whatever their case, spacing and punctuation.

    `is_item` tells the headings of a table that has a column for each unit, bus or the like.
    """

    def __init__(
        self,
        columns: Mapping[str, Sequence[str]],
        required: Sequence[str] = (),
        is_item: Callable[[str], bool] = lambda heading: False,
    ) -> None:
        self.columns, self.required, self._is_item = columns, required, is_item
        self.is_ignored: Callable[[str], bool] = lambda heading: False
        self._canonical = {_key(a): name for name, aliases in columns.items() for a in aliases}
        self._canonical |= {_key(name): name for name in columns}
        self._units = {
            name: {alias.lower().rpartition("_")[2] for alias in (name, *aliases)} & _POWER_UNITS
            for name, aliases in columns.items()
        }

    def without(self, is_ignored: Callable[[str], bool]) -> Wanted:
        """The same, with some headings passed over even if they are known."""
        other = copy(self)
        other.is_ignored = is_ignored
        return other

    def names(self, cells: list[str]) -> list[str | None]:
        return [self.match(cell) for cell in cells]

    def knows_all(self, cells: list[str]) -> bool:
        return all(self.match(cell) or self._is_item(cell) for cell in cells if cell.strip())

    def is_header(self, cells: list[str]) -> bool:
        """Numbers alone are data, unless they stand beside the empty corner of an index."""
        if any(self.names(cells)):
            return True
        filled = _filled(cells)
        worded = any(reading(cell, ".") is None and self._is_item(cell) for cell in filled)
        return worded or (bool(filled) and not cells[0].strip() and self.knows_all(filled))

    def match(self, cell: str) -> str | None:
        if len(cell) > 200 or self.is_ignored(cell):
            return None
        if name := self._canonical.get(_key(cell)):
            return name
        if name := self.in_other_unit(cell):
            unit = _key(re.split(r"[(\[]", cell)[1])
            scaled = re.search(r"(?i)[km]\s?[$€£₩]|[$€£₩]\s?[km]\b", cell)
            allowed = self._units[name] or _POWER_UNITS | _PLAIN_UNITS
            return name if _CURRENCY.sub("", unit) in allowed and not scaled else None
        return None

    def in_other_unit(self, cell: str) -> str | None:
        """The column that a cell names before a unit in brackets, be it the right unit or not."""
        found = _WITH_UNIT.fullmatch(cell[:200])
        return self._canonical.get(_key(found[1])) if found and not self.is_ignored(cell) else None
