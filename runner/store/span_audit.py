"""Rechecking linked hours, which lie in any batches, across each span of days."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile

from oaopf.verify.schedule import Linked, verify_span
from runner.store.batch_audit import Finding
from runner.store.catalog import Catalog
from runner.study import Study
from runner.study.schedule.days import Day, Days


class Spans:
    """Holds a span's hours until all of them have been seen."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._held: dict[tuple[Study, Day], dict[int, Linked]] = defaultdict(dict)

    def add(self, id: str, hour: Linked) -> Iterator[Finding]:
        study, index = self._catalog.study_of(id), self._catalog.scenario(id).index
        days = Days(study)
        day = days.of(index)
        span = days.calendar.span(day.number)
        key = study, day._replace(number=span.start)
        self._held[key][index] = hour
        if len(self._held[key]) == len(days.calendar.hours(span)):
            yield from self._check(*key)

    def rest(self) -> Iterator[Finding]:
        """Of a span that is not whole, the days before its first gap."""
        for key in list(self._held):
            yield from self._check(*key)

    def _check(self, study: Study, first: Day) -> Iterator[Finding]:
        held, days = self._held.pop((study, first)), Days(study)
        calendar = days.calendar
        span = calendar.span(first.number)
        whole = list(
            takewhile(lambda n: held.keys() >= {*days.indexes(first._replace(number=n))}, span)
        )
        if not whole:
            return
        hours = calendar.hours(range(span.start, whole[-1] + 1))
        indexes = days.indexes(first, hours)
        starts = {number: calendar.starts[number] - hours.start for number in whole}
        seams = [starts[n] for n in whole[1:] if calendar.chain(n).start == n]
        units = study.build(study.scenario(indexes[0]))[0].generators
        linked, is_end = [held[at] for at in indexes], len(whole) == len(span)
        for hour, fault in verify_span(units, linked, list(starts.values()), seams, is_end):
            yield Finding(
                study.scenario(indexes[hour]).id, fault.element, fault.check, fault.detail
            )
