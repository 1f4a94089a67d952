"""How the rows of a table fall into days and hours."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from oaopf.case.data import Floats, Ints
from oaopf.errors import InputError
from oaopf.text.numbers import reading
from oaopf.text.table import Table
from runner.study.axes.hourly.clock import Clock, Hour, Moment
from runner.study.axes.hourly.stamps import (
    Date,
    Stamp,
    date_of,
    read_days,
    split_stamp,
)
from runner.study.syntax import tables
from runner.study.syntax.value import MAX_VALUES, folded

COLUMNS = {
    "year": (),
    "month": (),
    "day": ("date", "season", "날짜", "일자"),
    "hour": ("period", "hr", "시간"),
    "time": ("timestamp", "datetime"),
    "hours": ("weight", "duration"),
}
TOTALS = re.compile(r"((grand|sub) ?)?totals?\b.*|.*\btotal|sum|summe|gesamt|합계|총계|소계|계")

_SUMMARIES = re.compile(r"average|avg\.?|mean|max(imum)?|min(imum)?|peak|평균|최대|최소")
_DAY = ("year", "month", "day")


def read_clock(table: Table, listing: bool, stamps: list[str] | None = None) -> Clock:
    """`listing`: an hour has a row for each bus or unit. `stamps`: times that label no result."""
    dating = [column for column in _DAY if table.has(column)]
    timing = next((column for column in ("hour", "time") if table.has(column)), None)
    cells = {column: _filled(table, column) for column in (*dating, timing) if column}
    if timing is None and table.has("hours") and _counts_up(table):
        raise InputError(
            f"{table.path}: the column 'hours' counts up as a clock does, but would be read "
            "as weights; name it 'hour', or add a column 'hour' beside it"
        )
    if timing and dating:
        _refuse_days_without_an_hour(table, timing, cells[dating[0]])
    counted = not (timing or dating or listing)
    if timing:
        numbers = _hours(table, timing, cells[timing])
    else:
        numbers = list(range(1, len(table) + 1)) if counted else [1] * len(table)
    places: dict[tuple[int | str, ...], int] = {}
    keys = zip(numbers, *(cells[column] for column in dating), strict=True)
    of_row = np.array([places.setdefault(key, len(places)) for key in keys])
    if len(places) > MAX_VALUES:
        raise InputError(
            f"{table.path}: {len(places):,} hours are over the limit of {MAX_VALUES:,}"
        )
    hours = [Hour("-".join(map(str, day)), hour) for hour, *day in places]
    days = [dict(zip(dating, map(str, day), strict=True)) for _, *day in places]
    moments = _moments(stamps or [hour.hour for hour in hours], days, bool(timing or stamps))
    daily = all(moment.minute is None for moment in moments) and (
        not timing or (not dating and all(isinstance(moment.day, Date) for moment in moments))
    )
    clock = Clock(table, hours, moments, of_row, counted or not daily, _weights(table, of_row))
    if clock.stamped and len(set(moments)) < len(moments):
        seen: dict[Moment, int] = {}
        at = next(at for at, moment in enumerate(moments) if seen.setdefault(moment, at) != at)
        raise InputError(f"{clock.where(at)}: {hours[at]} is given twice")
    return clock


def _refuse_days_without_an_hour(table: Table, timing: str, days: list[str]) -> None:
    """The hour above stands for an empty one within a day only: a total's row often has none."""
    for row, hour in enumerate(table.cells[timing]):
        if row and days[row] != days[row - 1] and not hour.strip():
            raise InputError(f"{table.where(row)}: '{days[row]}' has no hour")


def _moments(
    hours: list[int | str] | list[str], days: list[dict[str, str]], timed: bool
) -> list[Moment]:
    stamps = [split_stamp(hour) if isinstance(hour, str) else None for hour in hours]
    clocked = any(stamp and stamp.minute is not None for stamp in stamps)
    known: dict[tuple[str, ...], tuple[Date | None, Stamp]] = {}
    for day in days:
        if (key := tuple(day.values())) not in known:
            apart = day.keys() - {"day"} and date_of(*(day.get(part, "") for part in _DAY))
            known[key] = apart or None, split_stamp("-".join(key))
    texts = [own.day for _, own in known.values()] + [stamp.day for stamp in stamps if stamp]
    dates = read_days(texts)
    clocked_days = not timed and any(own.minute for _, own in known.values())
    moments = []
    for stamp, day in zip(stamps, days, strict=True):
        apart, own = known[tuple(day.values())]
        if stamp and not day and (clocked or isinstance(dates[stamp.day], Date)):
            own = stamp
        time = own if clocked_days else stamp if clocked else None
        # A spreadsheet shows midnight as the date alone.
        minute = None if time is None else time.minute or 0
        moments.append(Moment(apart or dates[own.day], own.day, minute, time and time.offset))
    if len({moment.offset for moment in moments}) > 2:  # spans such as 01:00-02:00
        return [moment._replace(offset=None) for moment in moments]
    return moments


def _weights(table: Table, of_row: Ints) -> Floats | None:
    if not table.has("hours"):
        return None
    given = table.numbers("hours")
    weights = given[np.unique(of_row, return_index=True)[1]]
    for row in np.flatnonzero((given <= 0) | (given != weights[of_row]))[:1]:
        raise tables.cell(table, row, "hours").error(
            "must be above 0, and the same on every row of an hour"
        )
    return weights


def _hours(table: Table, column: str, texts: list[str]) -> list[int | str]:
    known = {text: _hour(text) for text in dict.fromkeys(texts)}
    kinds = {text: _kind(hour) for text, hour in known.items()}
    usual = Counter(kinds.values()).most_common(1)[0][0]
    for text, kind in kinds.items():
        # Names such as "peak" and "shoulder 2" may stand side by side.
        if kind != usual and {kind, usual} != {"name", "numbered"}:
            raise tables.cell(table, texts.index(text), column).error(
                f"'{text}' is not like the other rows: hours are all whole numbers, or all times"
            )
    return [known[text] for text in texts]


def _kind(hour: int | str) -> str:
    if isinstance(hour, int):
        return "number"
    if re.search(r"\d:\d\d|\d[-/.] ?\w+[-/.] ?\d|\d,? (\w+ )?(19|20)\d\d$", hour):
        return "stamp"
    return "numbered" if re.search(r"\d", hour) else "name"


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
    refuse_totals(table, column)
    for row, text in enumerate(texts if "" in texts else ()):
        if not text:
            if row == 0:
                raise tables.cell(table, row, column).error("is empty")
            texts[row] = texts[row - 1]
    return texts


def refuse_totals(table: Table, column: str) -> None:
    """A row that sums up the others is no hour. Among names, "peak" or "average" may be one."""
    texts = [text for text in dict.fromkeys(table.cells[column]) if text.strip()]
    names = [text for text in texts if not text.strip()[0].isdigit()]
    numbered = sum(bool(re.search(r"\d", text)) for text in texts) >= len(texts) / 2
    for text in names:
        if TOTALS.fullmatch(folded(text)) or (numbered and _SUMMARIES.fullmatch(folded(text))):
            raise InputError(
                f"{table.where(table.cells[column].index(text))}: {table.headings[column]}: "
                f"'{text.strip()}' is not like the other rows; if it sums them up, delete it"
            )
