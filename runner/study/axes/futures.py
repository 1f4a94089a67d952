"""Study years and named futures: one axis, along which load, costs and the fleet move together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from oaopf.case.changes import Change, ScaleLoad
from oaopf.case.data import Case, Ints
from runner.study.axes.numeric import Dimension, factor_change
from runner.study.axes.outages import taken_out
from runner.study.axes.profiles import Hourly
from runner.study.identity import digest
from runner.study.model import Axis, Label, Level
from runner.study.projects import hours
from runner.study.projects.equipment import ACTIONS, FLEET, NewUnit, retired
from runner.study.schedule.units import is_linked
from runner.study.select import Finder, named
from runner.study.slips import Judge
from runner.study.syntax import ranges
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value, folded

_FACTORS = ("area_load", "cost_factor")
_MOST_GROWTH = 0.25  # a year; more is a percentage without its sign, or a factor


@dataclass(frozen=True)
class _Future:
    name: str | None
    given: dict[str, Value] = field(default_factory=dict)
    built: list[tuple[int, int | None, NewUnit]] = field(default_factory=list)  # row, first year


class Futures:
    """The units of every future are rows of the case, which are out wherever they are not built.

    So all scenarios number their units alike, and any table of the study may name a new one.
    """

    def __init__(self, document: Document, case: Case) -> None:
        self._document, self.case = document, case
        self._years = _years(document)
        self._futures: dict[str, _Future] = {}
        for stated in document.items("future"):
            given = stated.table(("name", "load", "growth", *_FACTORS, *FLEET), required=["name"])
            future = _Future(given["name"].name(), given)
            if self._futures.setdefault(folded(given["name"].name()), future) is not future:
                raise given["name"].error(f"there are two futures named '{future.name}'")
            self._add_units(future)

    @property
    def shaped(self) -> Ints:
        """The rows of the new units that have an availability of their own."""
        built = (one for future in self._futures.values() for one in future.built)
        return np.array([row for row, _, unit in built if unit.shape], dtype=np.int64)

    def dimensions(self, finder: Finder, hourly: Hourly) -> list[Dimension]:
        axes = [Axis("future", "str", None)] * bool(self._futures)
        axes += [Axis("year", "int", None)] * (self._years != [None])
        futures = self._futures.values() or [_Future(None)]
        levels = [level for one in futures for level in self._levels(finder, hourly, one)]
        return [Dimension(tuple(axes), tuple(levels))] * bool(axes)

    def _add_units(self, future: _Future) -> None:
        for key in ("add_unit", "add_storage"):
            for stated, year in self._dated(future, key):
                finder = Finder(replace(self.case, linked=is_linked(self._document)))
                judge = Judge(self.case, str(future.name), self._document.notices, noun="future")
                (unit,) = ACTIONS[key](finder, stated, judge)
                assert isinstance(unit, NewUnit)
                future.built.append((len(self.case.generators), year, unit))
                self.case = unit.change.apply(self.case)

    def _dated(self, future: _Future, key: str) -> Iterator[tuple[Value, int | None]]:
        """Each action, and the year from which it holds."""
        for stated in future.given[key].items() if key in future.given else ():
            given = stated.entries() if stated.is_table else {}
            if (year := given.pop("year", None)) and self._years == [None]:
                raise year.error(ranges.NEEDS_YEARS)
            yield (replace(stated, value=given), ranges.read_year(year)) if year else (stated, None)

    def _levels(self, finder: Finder, hourly: Hourly, future: _Future) -> Iterator[Level]:
        shapes = [
            hours.availability(self._document, finder, hourly, row, unit.shape)
            for row, _, unit in future.built
            if unit.shape
        ]
        tracks = tuple(track for own, _ in shapes for track in own)
        for at, year in enumerate(self._years):
            changes = (*self._factors(finder, future, at), *self._fleet(finder, future, year or 0))
            labels: dict[str, Label] = {"future": future.name, "year": year}
            labels = {name: label for name, label in labels.items() if label is not None}
            key = digest(labels, changes, [mark for _, mark in shapes])
            yield Level(labels, f"future={key}", changes, tracks=tracks)

    def _factors(self, finder: Finder, future: _Future, at: int) -> Iterator[Change]:
        load = self._in_year(future.given["load"], at) if "load" in future.given else 1.0
        if growth := future.given.get("growth") or self._document.get("grid.growth"):
            if (year := self._years[at]) is None:
                raise growth.error(ranges.NEEDS_YEARS)
            stated = self._document.get("grid.base_year")
            load *= (1 + _rate(growth)) ** (
                year - (ranges.read_year(stated) if stated else self._first)
            )
        yield ScaleLoad(load)
        for key in _FACTORS:
            for label, stated in future.given[key].entries().items() if key in future.given else ():
                yield factor_change(finder, key, named(label, stated), self._in_year(stated, at))

    def _fleet(self, finder: Finder, future: _Future, year: int) -> Iterator[Change]:
        built = {row for row, first, _ in future.built if (first or 0) <= year}
        every = {row for one in self._futures.values() for row, *_ in one.built}
        if unbuilt := sorted(every - built):
            yield from taken_out(finder.case, np.array(unbuilt))
        for stated, first in self._dated(future, "retire_unit"):
            rows = retired(finder, stated)
            older = np.setdiff1d(rows, list(every))  # "gas" does not mean the new gas units too
            rows = older if len(older) else rows
            yield from taken_out(finder.case, rows) if (first or 0) <= year else ()

    def _in_year(self, stated: Value, at: int) -> float:
        factors = ranges.numbers(stated, ranges.factor)
        if len(factors) not in (1, len(self._years)):
            raise stated.error(f"needs one value, or one for each of the {len(self._years)} years")
        return factors[at % len(factors)]

    @property
    def _first(self) -> int:
        return self._years[0] or 0


def _years(document: Document) -> list[int | None]:
    if (stated := document.get("grid.year")) is None:
        if base := document.get("grid.base_year"):
            raise base.error(ranges.NEEDS_YEARS)
        return [None]
    years = [
        ranges.read_year(replace(stated, value=n)) for n in ranges.numbers(stated, Value.amount)
    ]
    if sorted(set(years)) != years:
        raise stated.error("list each year once, and the earliest first")
    return list(years)


def _rate(stated: Value) -> float:
    if abs(rate := stated.number()) > _MOST_GROWTH:
        raise stated.error(f"is a growth of {rate:.0%} a year; write 2% as 0.02")
    return rate
