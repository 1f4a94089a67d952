"""Every scenario that a folder has known, under the names and the weight that now hold for it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from oaopf.case.data import Case
from runner.store.weights import Weights
from runner.study import Axis, Pair, Scenario, Study, stopping


class Catalog:
    """A folder's studies, oldest first. Where two have the same scenario, the later one counts."""

    def __init__(self, studies: Sequence[Study]) -> None:
        self.latest = studies[-1]
        self.studies = list(dict.fromkeys(reversed(studies)))[::-1]
        self._first_limits = stopping.limits_of(studies[0].settings)
        self.weights = Weights(studies)
        self.axes: dict[str, Axis] = {a.name: a for study in self.studies for a in study.axes}
        self._ids: dict[Study, dict[str, int]] = {}
        self.types = {name: str(axis.type) for name, axis in self.axes.items()}

    def __contains__(self, id: str) -> bool:
        return self._home(id) is not None

    def study_of(self, id: str) -> Study:
        return self._known(id)[0]

    def scenario(self, id: str) -> Scenario:
        study, index = self._known(id)
        scenario = study.scenario(index)
        axes = {name: scenario.axes.get(name, axis.neutral) for name, axis in self.axes.items()}
        return replace(scenario, axes=axes, hours=self.weights.hours(scenario.case, axes))

    def grid(self, case: str, project: str) -> Case:
        grids = (study.grid(case, project) for study in reversed(self.studies))
        return next(filter(None, grids))

    def limits(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """The stopping limits that a row was solved under. In format 1 they could not change."""
        if row["solved_by"] is None:
            return self._first_limits
        return {name: row[column] for name, column in stopping.COLUMNS.items()}

    def planned(self) -> Iterator[tuple[str, int]]:
        """The id and the index of each scenario of the latest study."""
        return iter(self._indexes(self.latest).items())

    def pairs(self) -> Iterator[Pair]:
        """Each study's pairs, once each, the latest study's first."""
        seen = set()
        for study in reversed(self.studies):
            for project, method, without, with_ in study.pairs():
                if (key := (method, without.id, with_.id)) not in seen or study is self.latest:
                    seen.add(key)
                    yield Pair(project, method, self.scenario(without.id), self.scenario(with_.id))

    def _indexes(self, study: Study) -> dict[str, int]:
        if study not in self._ids:
            self._ids[study] = {id: at for at, id in enumerate(study.ids())}
        return self._ids[study]

    def _home(self, id: str) -> tuple[Study, int] | None:
        """An earlier study's ids are worked out only if a row is in no later one."""
        for study in reversed(self.studies):
            if (index := self._indexes(study).get(id)) is not None:
                return study, index
        return None

    def _known(self, id: str) -> tuple[Study, int]:
        if (home := self._home(id)) is None:
            raise KeyError(id)
        return home
