"""How the rows of an hourly table fall into days and hours."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from oaopf.case.data import Ints
from oaopf.errors import InputError
from oaopf.text.numbers import reading
from oaopf.text.table import Table
from runner.study import tables
from runner.study.document import Document
from runner.study.node import MAX_VALUES

COLUMNS = {
    "year": (),
    "month": (),
    "day": ("date", "season", "날짜", "일자"),
    "hour": ("period", "hr", "시간"),
    "time": ("timestamp", "datetime"),
    "hours": ("weight", "duration"),
}


class Hour(NamedTuple):
    day: str  # empty if the table has no such column
    hour: int | str  # a number, or text such as a time stamp


def rows_by_hour(table: Table) -> dict[Hour, Ints]:
    """The table's rows in each hour, in the order in which the hours first appear."""
    parts = [_filled(table, column) for column in ("year", "month", "day") if table.has(column)]
    days = ["-".join(day) for day in zip(*parts, strict=True)] if parts else [""] * len(table)
    rows: dict[tuple[str, int | str], list[int]] = {}
    for row, when in enumerate(zip(days, _hours(table, bool(parts)), strict=True)):
        rows.setdefault(when, []).append(row)
    if len(rows) > MAX_VALUES:
        raise InputError(f"{table.path}: {len(rows):,} hours are over the limit of {MAX_VALUES:,}")
    return {Hour(*when): np.array(found) for when, found in rows.items()}


def weights(document: Document, table: Table, rows: dict[Hour, Ints]) -> dict[Hour, float]:
    """The hours that each row stands for, if the table says."""
    if not table.has("hours"):
        minutes = {clock[1] for when in rows if (clock := re.search(r":(\d\d)", str(when.hour)))}
        if len(minutes) > 1 and not document.get("grid.profile_hours"):
            raise InputError(
                f"{table.path}: its times are not whole hours apart; say how long each lasts "
                "with grid.profile_hours, such as 0.25, or with a column of hours"
            )
        return {}
    given, found = table.numbers("hours"), {}
    for when, at in rows.items():
        found[when] = float(given[at[0]])
        wrong = at[(given[at] <= 0) | (given[at] != found[when])]
        if len(wrong):
            raise tables.cell(table, wrong[0], "hours").error(
                "must be above 0, and the same on every row of an hour"
            )
    return found


def _hours(table: Table, has_days: bool) -> list[int | str]:
    column = "hour" if table.has("hour") else "time"
    if not table.has(column):
        if table.has("hours") and _counts_up(table):
            raise InputError(
                f"{table.path}: the column 'hours' counts up as a clock does, but would be read "
                "as weights; name it 'hour', or add a column 'hour' beside it"
            )
        if has_days or table.has("bus") or table.has("unit"):
            return [1] * len(table)
        return list(range(1, len(table) + 1))
    texts = _filled(table, column)
    known = {text: _hour(text) for text in set(texts)}
    kinds = [type(known[text]) for text in texts]
    if len(set(kinds)) > 1:
        odd = min((int, str), key=kinds.count)
        raise tables.cell(table, kinds.index(odd), column).error(
            f"'{texts[kinds.index(odd)]}' is not like the other rows: "
            "hours are all whole numbers, or all times"
        )
    return [known[text] for text in texts]


def _counts_up(table: Table) -> bool:
    steps = np.diff(np.unique(table.numbers("hours")))
    return len(steps) > 0 and bool((steps == 1).all())


def _hour(text: str) -> int | str:
    clock = re.fullmatch(r"(\d{1,4})\s*(?:h|시)", text)
    for mark in (".", ","):
        value = reading(clock[1] if clock else text, mark)
        if value is not None and abs(value) < 2**53 and value.is_integer():
            return int(value)
    return text


def _filled(table: Table, column: str) -> list[str]:
    """An empty cell repeats the one above, as merged cells in a spreadsheet do."""
    texts = table.texts(column)
    for row, text in enumerate(texts):
        if not text:
            if row == 0:
                raise tables.cell(table, row, column).error("is empty")
            texts[row] = texts[row - 1]
    return texts
