"""Finding a CSV file's separator and header, and which column is which."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from oaopf.errors import InputError, did_you_mean

MAX_TITLE_ROWS = 100
SEPARATORS = (";", ",", "\t", "|", " ")

_WITH_UNIT = re.compile(r"([^(\[]+)[(\[]([^)\]]*)[)\]]\s*")
_POWER_UNITS = {"mw", "mvar", "mva", "pu"}
# Units that no column is scaled by, with any currency sign left out.
_PLAIN_UNITS = {"", "h", "hours", "mwh", "mw2h", "yr", "year", "years", "deg", "degrees"}
_CURRENCY = re.compile("^(usd|eur|gbp|krw)")


@dataclass(frozen=True)
class Header:
    separator: str
    line: int  # on which the header ends
    cells: list[str]
    names: list[str | None]  # the canonical name of each cell


def rows_of(
    lines: Sequence[str], separator: str, start: int = 0
) -> Iterator[tuple[int, list[str]]]:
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


def find_header(
    lines: Sequence[str], columns: Mapping[str, Sequence[str]], required: Sequence[str]
) -> Header:
    """The row near the top that names the most columns. The caller adds the file."""
    known = _Names(columns)
    filled = islice(((n, line) for n, line in enumerate(lines, 1) if line.strip()), MAX_TITLE_ROWS)
    options = [
        Header(separator, number, cells, [known.match(cell) for cell in cells])
        for number, line in filled
        for separator in SEPARATORS
        if separator in line or separator == SEPARATORS[0]
        for _, cells in rows_of([line[:100_000]], separator)
    ]
    if not options:
        raise InputError("line 1: the file is empty")
    header = max(options, key=lambda option: _merit(option, required))
    named = [name for name in header.names if name]
    if not named:
        raise InputError(
            f"line {options[0].line}: no header row found; "
            f"the first row should name the columns: {', '.join(columns)}"
        )
    for cell, name in zip(header.cells, header.names, strict=True):
        if name and named.count(name) > 1:
            raise InputError(f"line {header.line}: more than one column means '{name}'")
        if not name and (meant := known.in_other_unit(cell)) and meant not in named:
            raise InputError(
                f"line {header.line}: the unit of column '{cell.strip()}' is not that of "
                f"'{meant}'; convert the values and rename the column"
            )
    for name in required:
        if name not in named:
            spare = [c.strip() for c, n in zip(header.cells, header.names, strict=True) if not n]
            hint = did_you_mean(name, spare).replace("did you mean", "is it")
            raise InputError(
                f"line {header.line}: no column '{name}' among "
                + ", ".join(f"'{cell.strip()[:40]}'" for cell in header.cells[:20])
                + (f"; {hint} Then rename it" if hint.startswith("is it") else "")
            )
    return header


def _merit(header: Header, required: Sequence[str]) -> tuple[float, ...]:
    names = set(header.names) - {None}
    filled = sum(bool(cell.strip()) for cell in header.cells)
    if header.separator == " " and len(names) < filled:  # a title in prose, not a header
        return (0, 0, 0)
    return len(names & set(required)), len(names), len(names) / filled


def _key(text: str) -> str:
    folded = unicodedata.normalize("NFKC", text).casefold()
    return "".join(char for char in folded if char.isalnum() or char == "%")


class _Names:
    """Column names, whatever their case, spacing and punctuation."""

    def __init__(self, columns: Mapping[str, Sequence[str]]) -> None:
        self._canonical = {_key(a): name for name, aliases in columns.items() for a in aliases}
        self._canonical |= {_key(name): name for name in columns}
        self._units = {
            name: {alias.lower().rpartition("_")[2] for alias in (name, *aliases)} & _POWER_UNITS
            for name, aliases in columns.items()
        }

    def match(self, cell: str) -> str | None:
        if len(cell) > 200:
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
        return self._canonical.get(_key(found[1])) if found else None
