"""The hours that each span of time weighs, when several studies have written to one folder."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from runner.study import Study

YEAR = 366 * 24

Spans = dict[tuple[tuple[str, object], ...], float]  # a level's labels -> its hours


class Weights:
    """A later study adds its spans to the earlier ones if all can be parts of one year.

    Otherwise it has weighed the year anew, and a span that it leaves out weighs nothing: adding
    the old weight to the new ones would count those hours twice. A single scenario with no
    hours of its own weighs nothing anew.
    """

    def __init__(self, studies: Sequence[Study]) -> None:
        self._by_case: dict[str, Spans] = {}
        weighed = set()
        for study in studies:
            for sweep in study.sweeps:
                new: Spans = {
                    tuple(sorted(level.labels.items())): level.hours
                    for levels in sweep.dimensions
                    for level in levels
                    if level.hours is not None
                }
                old = self._by_case.get(sweep.case, {})
                is_aside = len(study) == 1 and not new  # as from `solve --out`
                self._by_case[sweep.case] = old | new if is_aside or _add_up(old, new) else new
                if new:
                    weighed.add(sweep.case)
        self.dropped = any(not self._by_case[case] for case in weighed)

    def hours(self, case: str, axes: Mapping[str, object]) -> float | None:
        spans = self._by_case[case]
        if not spans:
            return None
        return spans.get(tuple((name, axes.get(name)) for name in _axes(spans)), 0.0)


def _add_up(old: Spans, new: Spans) -> bool:
    if not old or not new or _axes(old) != _axes(new):
        return False
    if any(old[span] != hours for span, hours in new.items() if span in old):
        return False
    return sum((old | new).values()) <= max(YEAR, sum(old.values())) * (1 + 1e-9)


def _axes(spans: Spans) -> list[str]:
    return [name for name, _ in next(iter(spans))]
