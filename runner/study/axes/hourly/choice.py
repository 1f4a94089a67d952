"""Which hours of the profiles are solved, and what each weighs."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from oaopf.case.data import Bools, Floats
from oaopf.errors import InputError
from runner.study.axes.hourly.clock import LONGEST_DAY, Clock
from runner.study.axes.hourly.stamps import Date, Day, read_days, split_stamp
from runner.study.slips import check_year
from runner.study.syntax import ranges
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value, folded


def chosen_hours(document: Document, clocks: list[Clock], names: list[str]) -> list[Bools]:
    chosen = [np.ones(len(clock), bool) for clock in clocks]
    if stated := document.get("grid.only_days"):
        if not (items := stated.split()):
            raise stated.error("has no values")
        picks = [_days(item, clocks, names) for item in items]
        chosen = [np.logical_or.reduce(own) for own in zip(*picks, strict=True)]
    if stated := document.get("grid.only_hours"):
        wanted = ranges.numbers(stated, Value.integer)
        found: set[int] = set()
        for clock, kept in zip(clocks, chosen, strict=True):
            # A number beyond any day's own is the count that the results show for time stamps.
            of_day, labels = np.array(clock.of_day), np.array(clock.labels)
            numbers = np.where(np.isin(labels, wanted) & (labels > of_day.max()), labels, of_day)
            kept &= np.isin(numbers, wanted)
            found.update(numbers[kept].tolist(), of_day[kept].tolist())
        if missing := set(wanted) - found:
            raise stated.error(f"the profile has no hour {min(missing):g}")
    return chosen


def weights(document: Document, clocks: list[Clock], chosen: list[Bools]) -> list[Floats]:
    """The hours that each chosen hour stands for."""
    stated, spans = document.get("grid.profile_hours"), [1.0]
    for clock in clocks:
        if stated and clock.weights is not None:
            name = clock.table.path.name
            raise stated.error(f"{name} has its own column of hours: give one or the other")
        if not stated and clock.weights is None:
            _refuse_short_periods(clock)
    if stated and len(spans := ranges.numbers(stated, ranges.positive)) not in (1, len(clocks)):
        raise stated.error(f"give one value for all {len(clocks)} files, or one for each")
    found = [
        np.full(kept.sum(), span) if clock.weights is None else clock.weights[kept]
        for clock, kept, span in zip(clocks, chosen, spans * len(clocks), strict=False)
    ]
    every, place = np.concatenate(found), stated.place if stated else str(clocks[0].table.path)
    check_year(document, place, float(every.sum()), may_be_years=every.max() <= 1)
    return found


def _refuse_short_periods(clock: Clock) -> None:
    minutes = {moment.minute % 60 for moment in clock.moments if moment.minute is not None}
    days = Counter(day for day, *_ in clock.starts if isinstance(day, Date) and day.day)
    if len(minutes) > 1:
        cause = "its times are not whole hours apart"
    elif (most := max(days.values(), default=0)) > LONGEST_DAY:
        cause = f"a day has {most} periods"
    else:
        return
    raise InputError(
        f"{clock.table.path}: {cause}; say how long each lasts with grid.profile_hours, "
        "such as 0.25, or with a column of hours"
    )


def _days(item: Value, clocks: list[Clock], names: list[str]) -> list[Bools]:
    """The hours of a date, a month, a range FIRST..LAST, a day's name or a file's."""
    text = folded(str(item.value))
    ends = [split_stamp(end).day for end in re.split(r" ?\.\. ?", text)]
    days = [read_days([end])[end] for end in ends]

    def is_meant(day: Day, written: str) -> bool:
        first, last = days[0], days[-1]
        if isinstance(day, Date) and isinstance(first, Date) and isinstance(last, Date):
            return first <= day.cut_to(first) and day.cut_to(last) <= last
        if all(one.isdecimal() and len(one) < 9 for one in (written, *ends)):
            return int(ends[0]) <= int(written) <= int(ends[-1])
        return written == text

    if len(ends) > 2 or not all(ends):
        raise item.expected("a day, or a range such as 2030-07-01..2030-07-07")
    found = []
    for clock, name in zip(clocks, names, strict=True):
        meant = {day: is_meant(*day) for day in {start[:2] for start in clock.starts}}
        found.append(
            np.array([meant[start[:2]] for start in clock.starts]) | (folded(name) == text)
        )
    if not any(hours.any() for hours in found):
        first, last = (
            clocks[0].starts[0].written or names[0],
            clocks[-1].starts[-1].written or names[-1],
        )
        raise item.error(
            f"the profile has no day '{text[:60]}': it runs from '{first}' to '{last}'. "
            "Write a date as 2030-07-05"
        )
    return found
