"""The hours of a table, as it writes them and as they are understood."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from oaopf.case.data import Floats, Ints
from oaopf.text.table import Table
from runner.study.axes.hourly.stamps import (
    DAY_MINUTES,
    Day,
)

LONGEST_DAY = 25  # hours, when clocks go back


class Hour(NamedTuple):
    """An hour as its table writes it. Results are labelled with this, and ids depend on it."""

    day: str  # empty if the table has no such column
    hour: int | str  # a number, or text such as a time stamp

    def __str__(self) -> str:
        return f"hour {self.hour}" + (f" of day {self.day}" if self.day else "")


class Moment(NamedTuple):
    """An hour as it is understood, to match tables that write it in different ways."""

    day: Day  # empty if there is none
    written: str  # the day, as text
    minute: int | None  # on the clock
    offset: int | None  # from UTC


@dataclass(frozen=True, eq=False)
class Clock:
    """A table's hours, in the order in which they first appear."""

    table: Table
    hours: list[Hour]
    moments: list[Moment]
    of_row: Ints  # each row's place in `hours`
    hourly: bool  # if not, a row holds for all of its day, or for all time
    weights: Floats | None  # the hours that each stands for, if the table says

    def __len__(self) -> int:
        return len(self.hours)

    def where(self, at: int) -> str:
        return self.table.where(int(np.argmax(self.of_row == at)))

    @cached_property
    def stamped(self) -> bool:
        return all(moment.minute is not None for moment in self.moments)

    @cached_property
    def starts(self) -> list[Moment]:
        """When each hour begins. Stamps that run from 01:00 to midnight are the hours' ends."""
        minutes = [moment.minute or 0 for moment in self.moments]
        step = minutes[1] - minutes[0] if len(minutes) > 2 else 0
        ending = DAY_MINUTES in minutes or (0 < step == minutes[0] <= 60 and minutes[-1] == 0)
        if not (self.stamped and ending):
            return self.moments
        step = step if 0 < step < 60 else 60
        starts: list[Moment] = []
        for moment, minute in zip(self.moments, minutes, strict=True):
            day = starts[-1] if starts and minute == 0 else moment
            starts.append(day._replace(minute=(minute - step) % DAY_MINUTES))
        return starts

    @cached_property
    def of_day(self) -> list[int]:
        """Each hour's number in its day: its label, unless labels do not start anew each day."""
        minutes = [start.minute or 0 for start in self.starts]
        if not self.stamped:
            return self.labels
        undivided = len(set(self.labels)) == len(self) and len(set(minutes)) < len(self)
        if not (undivided or all(":" in day for day, _ in self.hours)):
            return self.labels
        if len({minute % 60 for minute in minutes}) == 1:
            return [minute // 60 + 1 for minute in minutes]
        return _counted([start.written for start in self.starts])

    @cached_property
    def labels(self) -> list[int]:
        """The `hour` column of the results: the table's numbers, or a count of its stamps."""
        counts = _counted([hour.day for hour in self.hours])
        pairs = zip(self.hours, counts, strict=True)
        return [hour if isinstance(hour, int) else count for (_, hour), count in pairs]


def _counted(days: list[str]) -> list[int]:
    counts: Counter[str] = Counter()
    numbers = []
    for day in days:
        counts[day] += 1
        numbers.append(counts[day])
    return numbers
