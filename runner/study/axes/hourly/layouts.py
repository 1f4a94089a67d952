"""Reading series from a table, whether it has a row or a column for each item."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from oaopf.case.data import Floats, Ints
from oaopf.errors import InputError
from oaopf.text.cells import MAX_CELLS
from oaopf.text.header import Wanted
from oaopf.text.table import Table
from runner.study.axes.hourly.clock import Clock
from runner.study.axes.hourly.series import Series
from runner.study.axes.hourly.stamps import split_stamp
from runner.study.axes.hourly.time_columns import COLUMNS, TOTALS, read_clock, refuse_totals
from runner.study.syntax import spare, tables
from runner.study.syntax.document import Document
from runner.study.syntax.value import Source, Value, folded

Find = Callable[[Value], Ints]  # the rows of the case that a name stands for
Read = Callable[[Table, str], Floats]

_MEASURED = re.compile(r"(?is)(.+?)(?:[(\[]([^()\[\]]*)[)\]]|[ _]([kmg]w|[km]va|mvar|pu))\s*")
_FACTORS = ("pu", "p.u.", "factor", "%")


class HourlyTable:
    """A file, opened. Take its series with `long` or with `wide`."""

    def __init__(
        self, document: Document, path: Path, columns: Mapping[str, Sequence[str]], find: Find
    ) -> None:
        self._document, self._find, self._columns = document, find, {**COLUMNS, **columns}
        self.path = path
        wanted = Wanted(self._columns, is_item=self.is_item)
        table, self.others = tables.open_table(document, path, wanted)
        self.table = tables.without_empty(table)
        self.empty = table.cells.keys() - self.table.cells.keys()
        if "hours" in self.empty:
            document.notices.append(f"{path.name}: the column of hours is empty, and is not used")
        self._clock: Clock | None = None

    def is_item(self, heading: str, find: Find | None = None) -> bool:
        try:
            return bool(self._item(heading, find or self._find))
        except InputError:
            return False

    def clock(self, listing: bool, labelled: bool = True) -> Clock:
        """Time stamps serve as the clock under any heading, if no column has a clock's name."""
        if self._clock is None:
            table, stamps = self.table, None
            if not any(map(table.has, ("hour", "time"))):
                for column in self.others.cells:
                    refuse_totals(self.others, column)
                if (key := self._stamps()) and (labelled or not table.has("day")):
                    cells, heading = self.others.cells.pop(key), self.others.headings.pop(key)
                    if labelled:
                        table.cells["time"], table.headings["time"] = cells, heading
                    else:
                        stamps = cells
            self._clock = read_clock(table, listing, stamps)
        return self._clock

    def long(
        self,
        quantity: str,
        column: str,
        item: str | None,
        *,
        relative: bool = False,
        read: Read | None = None,
        find: Find | None = None,
    ) -> Series:
        """The series in one column, whose rows are told apart by their hour and their `item`."""
        table, clock = self.table, self.clock(item is not None, labelled=item is not None)
        places: dict[str, int] = {}
        names = table.texts(item) if item else [""] * len(table)
        of_row = np.array([places.setdefault(name, len(places)) for name in names])
        if len(clock) * len(places) > MAX_CELLS:
            raise InputError(f"{table.path}: its hours times its {item}s are over {MAX_CELLS:,}")
        firsts = np.unique(of_row, return_index=True)[1]
        items = [(find or self._find)(tables.cell(table, row, item)) for row in firsts if item]
        given = read(table, column) if read else _numbers(table, column, relative)
        filled = np.flatnonzero(~np.isnan(given))
        cells = clock.of_row[filled] * len(places) + of_row[filled]
        if (twice := tables.first_repeat(cells)) is not None:
            row = filled[twice]
            raise _given_twice(clock, row, f"{item} {names[row]}" if item else "")
        values, rows = (
            np.full((len(clock), len(places)), np.nan),
            np.zeros((len(clock), len(places)), int),
        )
        values.flat[cells], rows.flat[cells] = given[filled], filled
        headings, marks = [table.headings[column]] * len(places), np.zeros(len(places), bool)
        return Series(
            quantity, clock, list(places), items, values, rows, headings, marks | relative, marks
        )

    def wide(
        self, quantity: str, unit: str, *, read: Read | None = None, find: Find | None = None
    ) -> Series:
        """The series with a column for each item. `unit` is a pattern of what amounts are in."""
        clock, others = self.clock(listing=False), self.others
        self._refuse_hours_across(clock)
        keys, found = [], []
        for key, heading in others.headings.items():
            try:
                found.append(self._item(heading, find or self._find))
                keys.append(key)
            except InputError as error:
                if not (_is_total(heading) or spare.is_harmless(others, key, self._columns)):
                    raise InputError(
                        f"{error}. {spare.way_out(heading)}".replace("?. ", "? ")
                    ) from None
        if not keys:
            raise InputError(f"{others.path}: has no column of values")
        if (twice := tables.first_repeat(clock.of_row)) is not None:
            raise _given_twice(clock, twice, "")
        names, items, units = map(list, zip(*found, strict=True))
        columns, relative = [], []
        for key, given in zip(keys, units, strict=True):
            if given and given not in _FACTORS and not re.fullmatch(unit, given):
                raise InputError(
                    f"{others.path}: the unit of column '{others.headings[key]}' cannot be read "
                    "here; convert the values and rename the column"
                )
            signed = _has_percentage(others.cells[key])
            if signed and given and given not in _FACTORS:
                _numbers(others, key, relative=False)
            values = read(others, key) if read else others.numbers(key)
            columns.append(values / 100 if given == "%" and not signed else values)
            relative.append(signed or given in _FACTORS)
        values, headings = np.column_stack(columns), [others.headings[key] for key in keys]
        for key in keys:
            del others.cells[key], others.headings[key]
        self._check_totals(values)
        rows = np.broadcast_to(np.arange(len(clock))[:, None], values.shape)
        unmarked = ~np.array(relative) & np.array([not given for given in units])
        self.close()
        return Series(
            quantity,
            clock,
            names,
            items,
            values,
            rows,
            headings,
            np.array(relative),
            unmarked,
            True,
        )

    def close(self, *labels: str) -> None:
        """Account for the columns that are left. `labels` are known ones that only describe."""
        named = [self.table.headings[column] for column in labels if self.table.has(column)]
        spare.account_for(self._document, self.others, self._columns, named)

    def refuse_empty_rows(self, *columns: str) -> None:
        cells = [self.table.texts(column) for column in columns]
        for row, texts in enumerate(zip(*cells, strict=True) if "" in cells[0] else ()):
            if not any(texts):
                self.table.fail(row, columns[0], "the cell is empty")

    def _item(self, heading: str, find: Find) -> tuple[str, Ints, str]:
        """A heading's name, its item, and the unit that it gives."""
        source = Source(f"{self.path}, column '{heading.strip()[:60]}'")
        try:
            return heading, find(Value(heading, source)), ""
        except InputError:
            if not (parts := _MEASURED.fullmatch(heading[:200])):
                raise
        name = parts[1].strip()
        return name, find(Value(name, source)), folded(parts[2] or parts[3] or "")

    def _stamps(self) -> str | None:
        for key, cells in self.others.cells.items():
            if len(cells[0]) < 40 and all(
                split_stamp(one).minute is not None for one in cells[1:3] or cells
            ):
                return key
        return None

    def _refuse_hours_across(self, clock: Clock) -> None:
        names = list(self.others.headings.values())
        hours = [str(hour) for hour in range(25)]
        if not clock.hourly and names in (hours[1:], hours[:-1]):
            raise InputError(
                f"{self.path}: the columns {names[0]} to {names[-1]} look like the hours of a day; "
                "give each hour a row of its own, or add a column 'hour' if they are not"
            )

    def _check_totals(self, values: Floats) -> None:
        """A column of totals has no bearing if it is the sum of the others, rounding aside."""
        for key, heading in list(self.others.headings.items()):
            if _is_total(heading):
                given, summed = self.others.numbers(key), np.nansum(values, axis=1)
                for row in np.flatnonzero(~np.isclose(given, summed, rtol=0.005, atol=0.01))[:1]:
                    cause = f"the other columns add up to {summed[row]:g}, not {given[row]:g}"
                    self.others.fail(row, key, f"{cause}. {spare.way_out(heading)}")
                del self.others.cells[key], self.others.headings[key]


def _is_total(heading: str) -> bool:
    return bool(TOTALS.fullmatch(folded(heading).replace("_", " ")))


def _has_percentage(cells: list[str]) -> bool:
    text = "".join(cells)
    return "%" in text or "％" in text


def _numbers(table: Table, column: str, relative: bool) -> Floats:
    if not relative and _has_percentage(cells := table.cells[column]):
        row = next(row for row, cell in enumerate(cells) if _has_percentage([cell]))
        table.fail(row, column, f"must be an amount in its own unit, not '{cells[row].strip()}'")
    return table.numbers(column, np.nan)


def _given_twice(clock: Clock, row: int, item: str) -> InputError:
    hour = clock.hours[clock.of_row[row]]
    cause = f"{item} is given twice in {hour}" if item else f"{hour} is given twice"
    if clock.stamped:
        cause += "; where clocks go back, give the stamps their offsets, as in 02:00+01:00"
    elif not hour.day:
        cause += "; several days need a day column"
    return InputError(f"{clock.table.where(row)}: {cause}")
