"""Every scenario that a folder has known, under the names and the weight that now hold for it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from runner.store.weights import Weights
from runner.study import Axis, Pair, Scenario, Study


class Catalog:
    """A folder's studies, oldest first. Where two have the same scenario, the later one counts."""

    def __init__(self, studies: Sequence[Study]) -> None:
        self.latest = studies[-1]
        self.studies = list(dict.fromkeys(reversed(studies)))[::-1]
        self.weights = Weights(studies)
        self.axes: dict[str, Axis] = {a.name: a for study in self.studies for a in study.axes}
        self.types = {name: str(axis.type) for name, axis in self.axes.items()}

    @cached_property
    def _homes(self) -> dict[str, tuple[Study, int]]:
        return {one.id: (study, one.index) for study in self.studies for one in study}

    def __contains__(self, id: str) -> bool:
        return id in self._homes

    def study_of(self, id: str) -> Study:
        return self._homes[id][0]

    def scenario(self, id: str) -> Scenario:
        study, index = self._homes[id]
        scenario = study.scenario(index)
        axes = {name: scenario.axes.get(name, axis.neutral) for name, axis in self.axes.items()}
        return replace(scenario, axes=axes, hours=self.weights.hours(scenario.case, axes))

    def planned(self) -> Iterator[tuple[str, int]]:
        """The id and the index of each scenario of the latest study."""
        return ((id, at) for id, (study, at) in self._homes.items() if study is self.latest)

    def pairs(self) -> Iterator[Pair]:
        """Each study's pairs, once each, the latest study's first."""
        seen = set()
        for study in reversed(self.studies):
            for project, method, without, with_ in study.pairs():
                if (key := (method, without.id, with_.id)) not in seen or study is self.latest:
                    seen.add(key)
                    yield Pair(project, method, self.scenario(without.id), self.scenario(with_.id))
