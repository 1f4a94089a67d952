"""Laying the hours of one table on those of another, which may write them in another way."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from oaopf.case.data import Ints
from runner.study.axes.hourly.clock import Clock, Hour
from runner.study.axes.hourly.stamps import DAY_MINUTES, Date, Day
from runner.study.syntax.value import folded

_Key = tuple[Day, Day, Hashable]  # the day, the day as written, and the time in it


class Matcher:
    """A table with no days holds on every day, and one with no hours in every hour."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._places: dict[tuple[str, int], dict[tuple[Day, Hashable], int]] = {}

    def places(self, profile: Clock) -> Ints:
        """For each hour of the profile, its place among this table's hours, or -1."""
        if self._clock.hourly or ":" in self._clock.hours[0].day:
            same = self._as_written
            found = [same.get(hour, same.get(Hour("", hour.hour), -1)) for hour in profile.hours]
            if min(found) >= 0 or len(set(found) - {-1}) == len(self._clock):
                return np.array(found)
        way = self._way(profile)
        if way not in self._places:
            self._places[way] = {
                (day, time): at
                for at, (*days, time) in enumerate(_keys(self._clock, *way, within=False))
                for day in days
            }
        known, sample = self._places[way], self._clock.moments[0].day
        found = []
        for day, written, time in _keys(profile, *way, within=True):
            if isinstance(day, Date) and isinstance(sample, Date):
                day = day.cut_to(sample)
            found.append(known.get((day if sample else "", time), known.get((written, time), -1)))
        return np.array(found)

    @cached_property
    def _as_written(self) -> dict[Hour, int]:
        return {hour: at for at, hour in enumerate(self._clock.hours)}

    def _way(self, profile: Clock) -> tuple[str, int]:
        """What the hours are compared by, and the number of the hour that begins at 00:00."""
        both = self._clock, profile
        if not self._clock.hourly:
            return "day", 1
        if all(clock.stamped for clock in both):
            firsts = [clock.moments[0] for clock in both]
            zoned = all(one.offset is not None and isinstance(one.day, Date) for one in firsts)
            return "utc" if zoned else "clock", 1
        return "number", int(not any(0 in clock.labels for clock in both if not clock.stamped))


def _keys(clock: Clock, way: str, first: int, within: bool) -> list[_Key]:
    """`within`: a part of an hour takes the values of that hour."""
    if way == "day":
        return [(start.day, start.written, None) for start in clock.starts]
    if not clock.stamped:
        return [
            (start.day, start.written, folded(hour) if isinstance(hour, str) else hour)
            for start, (_, hour) in zip(clock.starts, clock.hours, strict=True)
        ]
    keys: list[_Key] = []
    for day, written, minute, offset in clock.starts if way == "number" else clock.moments:
        minute = minute or 0
        if way == "number":
            keys.append((day, written, (minute // 60 if within else minute / 60) + first))
        elif isinstance(day, Date) or not day:
            days, minute = divmod(minute - ((offset or 0) if way == "utc" else 0), DAY_MINUTES)
            day = day and day.plus(days)
            keys.append((day, written if way == "clock" and not days else day, minute))
        else:
            keys.append((day, written, minute))
    return keys
