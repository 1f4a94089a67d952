"""Dates and time stamps as people and programs write them."""

from __future__ import annotations

import calendar
import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

from runner.study.syntax.value import folded

DAY_MINUTES = 24 * 60

_CLOCK = re.compile(
    r"(오전|오후)?\s*(?<!\d)(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)?\s*([ap](?=\.?m))?"
)
_OFFSET = re.compile(r"\s*(?:z|utc|(?:utc)?([+-])(\d\d):?(\d\d)?)")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905


class Date(NamedTuple):
    """0 stands for a part that is not given, as the day is not in a table of months."""

    year: int
    month: int
    day: int

    def plus(self, days: int) -> Date:
        if not (days and all(self)):
            return self
        return Date(*(date(*self) + timedelta(days)).timetuple()[:3])

    def cut_to(self, other: Date) -> Date:
        """Only the parts that the other has."""
        return Date(*(own if given else 0 for own, given in zip(self, other, strict=True)))


Day = Date | str  # text where it is a name such as "winter", or could be either of two dates


class Stamp(NamedTuple):
    day: str  # what stands before the clock
    minute: int | None  # since midnight; None if there is no clock
    offset: int | None = None  # minutes ahead of UTC


def split_stamp(text: str) -> Stamp:
    text = folded(text)
    clock = _CLOCK.search(text)
    if not clock:
        return Stamp(text, None)
    hour, offset = int(clock[2]), None
    if half := clock[1] or clock[4]:
        hour = hour % 12 + 12 * (half in ("오후", "p"))
    if zone := _OFFSET.fullmatch(text, clock.end()):
        offset = (60 * int(zone[2] or 0) + int(zone[3] or 0)) * (-1 if zone[1] == "-" else 1)
    day = re.sub(r"(?<=\d)t$", "", text[: clock.start()]).strip(" ,_")
    return Stamp(day, 60 * hour + int(clock[3]), offset)


def read_days(texts: Iterable[str]) -> dict[str, Day]:
    """Whether 01/02/2030 is in January is told by the other dates, or else left open."""
    readings = {text: _dates(text) for text in set(texts)}
    dated = [both for both in readings.values() if any(both)]
    orders = [order for order in (0, 1) if all(both[order] for both in dated)]
    if not orders or any(both[orders[0]] != both[orders[-1]] for both in dated):
        return {text: text for text in readings}
    return {text: both[orders[0]] or text for text, both in readings.items()}


def date_of(year: str, month: str, day: str) -> Date | None:
    """The date in three cells, of which any may be empty."""
    parts = (year, str(_month(month) or month), day)
    found = [re.fullmatch(r"(\d{0,4})(?:[.,]0+)?[년월일]?", part, re.ASCII) for part in parts]
    numbers = [int(one[1] or 0) for one in found if one]
    if len(numbers) < 3 or any(part and not n for part, n in zip(parts, numbers, strict=True)):
        return None
    given = Date(*numbers)
    if given.month > 12 or given.year == 9999 or given.year == 1:
        return None
    last = calendar.monthrange(given.year or 2000, given.month or 1)[1]
    return given if given.day <= last else None


def _month(word: str) -> int:
    word = word.lower()
    return _MONTHS.index(word[:3]) + 1 if word[:3] in _MONTHS and word.isalpha() else 0


def _dates(text: str) -> tuple[Date | None, Date | None]:
    """The date if days are written before months, and if after."""
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        return (date_of(*compact.groups()),) * 2
    words = re.findall(r"[a-z]+", text)
    numbers = re.findall(r"[0-9]+", text)
    months = [word for word in words if _month(word)]
    if len(months) == 1 and len(numbers) <= 2:
        years = [number for number in numbers if len(number) == 4]
        days = [number for number in numbers if len(number) < 4]
        if len(days) == 2:
            days, years = days[:1], [f"20{days[1]}"]
        return (date_of("".join(years), months[0], "".join(days)),) * 2
    if words or len(numbers) not in (2, 3):
        return None, None
    if len(numbers[0]) == 4:
        return (date_of(numbers[0], numbers[1], "".join(numbers[2:])),) * 2
    if len(numbers) == 3 and len(numbers[2]) == 4:
        first, second, year = numbers
        day_first = date_of(year, second, first)
        return day_first, day_first if "." in text else date_of(year, first, second)
    return None, None
