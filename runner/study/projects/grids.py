"""The grids that a case's projects make, and the two between which each benefit lies."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from urllib.parse import quote

from runner.study.identity import digest
from runner.study.model import AFTER, BASE, Comparison, Level, Study
from runner.study.projects.terms import outlay
from runner.study.projects.works import Works, clash, together
from runner.study.syntax.names import MAX_ENCODED


class Grids:
    """Two that hold the same changes are one, under the first name."""

    def __init__(
        self,
        works: Mapping[str, Works],
        features: set[str],
        levels: Sequence[Level] = (Level({"project": BASE}, ""),),
        comparisons: Sequence[Comparison] = (),
    ) -> None:
        self._works, self._features = works, features
        self.levels, self.comparisons = list(levels), dict.fromkeys(comparisons)
        self._places = {level.key: at for at, level in enumerate(levels)}

    def place(self, names: Collection[str], label: str | None = None) -> int:
        """Where the grid with these projects is. It is added if it is new."""
        listed = [name for name in self._works if name in names]
        if label is None:
            label = "+".join(listed)
            if len(listed) > 1 and (label in self._works or len(quote(label, "")) > MAX_ENCODED):
                label = f"set+{digest(listed)[:12]}"
        level = together(label, [self._works[name] for name in listed], self._features)
        if self._places.setdefault(level.key, len(self.levels)) == len(self.levels):
            self.levels.append(level)
        return self._places[level.key]

    def compare(self, project: str, method: str, without: int, with_: int) -> None:
        self.comparisons[Comparison(project, method, without, with_)] = None

    def add_after(self, project: str, built: Sequence[str]) -> None:
        """Assess a project on a grid that has some others, unless it cannot stand beside them."""
        if not clash({name: self._works[name] for name in (*built, project)}):
            sides = self.place(built), self.place([*built, project])
            self.compare(project, method_after(built), *sides)


def method_after(built: Sequence[str]) -> str:
    return AFTER + " + ".join(built) if built else "pint"


def affordable(study: Study) -> list[str]:
    """The projects that are not chosen yet, and fit in what is left of the budget."""
    costs = {project.name: outlay(project) for project in study.projects}
    left = (study.budget or 0) * (1 + 1e-12) - sum(costs[name] for name in study.chosen)
    return [name for name, cost in costs.items() if name not in study.chosen and cost <= left]


def with_chosen(study: Study, project: str) -> Study:
    """The study with one more project chosen, and the grids that assess the rest beside it."""
    study, sweeps = replace(study, chosen=(*study.chosen, project)), []
    for sweep in study.sweeps:
        grids = Grids(sweep.works, study.cases[sweep.case].features, sweep.grids, sweep.comparisons)
        for name in affordable(study):
            grids.add_after(name, study.chosen)
        sweeps.append(
            replace(sweep, grids=tuple(grids.levels), comparisons=tuple(grids.comparisons))
        )
    return replace(study, sweeps=tuple(sweeps))
