"""Which hours make a day, which days follow each other, and how they are cut into chains."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from oaopf.case.data import Bools, Floats, Ints
from oaopf.errors import InputError
from oaopf.stored import stored
from runner.study.axes.hourly.clock import LONGEST_DAY, Clock
from runner.study.axes.hourly.stamps import Date, Day
from runner.study.syntax.document import Document

LOOK_AHEAD = 6
CHAIN_DAYS = 7


@stored("Calendar")
@dataclass(frozen=True, eq=False)
class Calendar:
    """A *span* is a run of days that follow each other. Hours are counted in order of time."""

    order: Ints  # each hour's place on the study's hourly axis
    starts: Ints  # each day's first hour, and then the number of hours
    follows: Bools  # the day goes on from the one before
    look_ahead: int = LOOK_AHEAD
    chain_days: int = CHAIN_DAYS  # 0: a span is one chain

    def __len__(self) -> int:
        return len(self.follows)

    def hours(self, days: range) -> range:
        return range(self.starts[days.start], self.starts[days.stop])

    @cached_property
    def spans(self) -> list[range]:
        return [range(*ends) for ends in pairwise([*np.flatnonzero(~self.follows), len(self)])]

    def span(self, day: int) -> range:
        return self.spans[np.count_nonzero(~self.follows[: day + 1]) - 1]

    def chain(self, day: int) -> range:
        span = self.span(day)
        length = self.chain_days or len(span)
        first = day - (day - span.start) % length
        return range(first, min(first + length, span.stop))

    def day_of(self, place: int) -> int:
        return int(np.searchsorted(self.starts, self._times[place], "right")) - 1

    @cached_property
    def _times(self) -> Ints:
        return np.argsort(self.order)


class _Day(NamedTuple):
    number: int | None  # one more than the day before's; None for a name such as "winter"
    file: int
    places: list[int]  # on the hourly axis
    is_whole: tuple[bool, bool]  # its first hour in the file is chosen, and its last is


def read_calendar(
    document: Document, clocks: list[Clock], chosen: list[Bools], weights: list[Floats]
) -> Calendar:
    days: list[_Day] = []
    for file, (clock, kept, weight) in enumerate(zip(clocks, chosen, weights, strict=True)):
        days += _days(clock, file, kept, weight, sum(len(day.places) for day in days))
    follows = [False] + [_follows(*pair, clocks) for pair in pairwise(days)]
    look_ahead, chain_days = (document.get(f"schedule.{k}") for k in ("look_ahead", "chain_days"))
    if chain_days and chain_days.integer(0) == 1:
        raise chain_days.error("must be 2 or more, or 0 for one chain")
    return Calendar(
        np.concatenate([day.places for day in days]),
        np.cumsum([0, *(len(day.places) for day in days)]),
        np.array(follows),
        look_ahead.integer(0) if look_ahead else LOOK_AHEAD,
        chain_days.integer(0) if chain_days else CHAIN_DAYS,
    )


def _follows(before: _Day, day: _Day, clocks: list[Clock]) -> bool:
    """From one file to the next, only dates follow each other."""
    if before.number is None or day.number != before.number + 1:
        return False
    dated = all(isinstance(clocks[one.file].starts[0].day, Date) for one in (before, day))
    return before.is_whole[1] and day.is_whole[0] and (dated or before.file == day.file)


def _days(clock: Clock, file: int, kept: Bools, weight: Floats, first_place: int) -> list[_Day]:
    times, days = _times(clock), []
    place = np.cumsum(kept) - 1
    for number, hours in _by_day(clock, times):
        if not (own := [at for at in hours if kept[at]]):
            continue
        steps = np.diff(times[own])
        clock_change = len(own) == len(hours) and len(own) in (23, 25) and (steps != 1).sum() == 1
        for at in np.flatnonzero((steps != 1) & ~(clock_change & np.isin(steps, (0, 2))))[:1]:
            raise InputError(
                f"{clock.where(own[at + 1])}: [schedule] links whole hours that follow each other, "
                f"but {clock.hours[own[at + 1]]} comes after {clock.hours[own[at]]}"
            )
        if np.ptp(spans := weight[place[own]]) > 0 or spans[0] < 1:
            raise InputError(
                f"{clock.where(own[0])}: [schedule] links whole hours, so those of one day must "
                f"weigh the same, and 1 or more; these weigh {spans.min():g} to {spans.max():g}"
            )
        places = (first_place + place[own]).tolist()
        days.append(_Day(number, file, places, (own[0] == hours[0], own[-1] == hours[-1])))
    return days


def _times(clock: Clock) -> Floats:
    """Each hour's time within its day, in hours."""
    if not clock.stamped:
        return np.array(clock.labels, float)
    return np.array([((one.minute or 0) - (one.offset or 0)) / 60 for one in clock.starts])


def _by_day(clock: Clock, times: Floats) -> list[tuple[int | None, list[int]]]:
    """Each day's number and its hours, in order of time. Hours with no day are cut every 24."""
    found: dict[Day, list[int]] = defaultdict(list)
    for at, start in enumerate(clock.starts):
        found[start.day].append(at)
    days = [(_number(day), sorted(own, key=times.__getitem__)) for day, own in found.items()]
    if len(days) == 1 and len(hours := days[0][1]) > LONGEST_DAY:
        steps = (times[hours] - times[hours[0]]) // 24
        return [(int(step), np.array(hours)[steps == step].tolist()) for step in np.unique(steps)]
    if any(number is None for number, _ in days):
        return days
    return sorted(days, key=lambda day: day[0] or 0)


def _number(day: Day) -> int | None:
    if isinstance(day, str):
        return int(day) if day.isdecimal() and len(day) < 9 else None
    if not (day.month and day.day):
        return day.day or None
    return date(day.year or 2000, day.month, day.day).toordinal()
