"""The days of a study. A *series* is one case and project at one point of every other axis."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from runner.study.model import Study
from runner.study.schedule.calendar import Calendar


class Day(NamedTuple):
    first: int  # the series' scenario that has the first level of the hourly axis
    step: int  # from one of its scenarios to the next on that axis
    number: int  # in the calendar


class Days:
    """A chain's first day needs no other. The rest need the day before, and the next chain's first.

    So the chains are solved side by side, and each ends in the state that the next began with.
    """

    def __init__(self, study: Study) -> None:
        assert study.calendar is not None
        self.study = study
        self.calendar: Calendar = study.calendar

    def __iter__(self) -> Iterator[Day]:
        return (one._replace(number=n) for one in self.series() for n in range(len(self.calendar)))

    def series(self) -> Iterator[Day]:
        """The first day of each."""
        start = 0
        for sweep in self.study.sweeps:
            step = len(sweep.grids)
            for grid in range(step):
                for first in range(start, start + sweep.size, step * len(self.calendar.order)):
                    yield Day(first + grid, step, 0)
            start += sweep.size

    def of(self, index: int) -> Day:
        """The day that a scenario belongs to."""
        sweep, within = self.study.locate(index)
        step = len(sweep.grids)
        place = within // step % len(self.calendar.order)
        return Day(index - place * step, step, self.calendar.day_of(place))

    def indexes(self, day: Day, hours: range | None = None) -> list[int]:
        """The scenarios of a day, or of any hours of its series."""
        hours = self.calendar.hours(range(day.number, day.number + 1)) if hours is None else hours
        return (day.first + day.step * self.calendar.order[hours.start : hours.stop]).tolist()

    def before(self, day: Day) -> Day | None:
        is_first = day.number == self.calendar.chain(day.number).start
        return None if is_first else day._replace(number=day.number - 1)

    def after(self, day: Day) -> Day | None:
        chain, span = self.calendar.chain(day.number), self.calendar.span(day.number)
        is_free = day.number == chain.start or chain.stop == span.stop
        return None if is_free else day._replace(number=chain.stop)

    def needs(self, day: Day) -> list[Day]:
        return [one for one in (self.before(day), self.after(day)) if one]
