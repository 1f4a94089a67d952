"""A resolved study: its cases, and the scenarios that it makes from them on demand."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import product
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from oaopf.case.changes import Change
from oaopf.case.data import Case, Floats, Ints, Texts
from oaopf.ipopt_options import Options, inert
from oaopf.settings import Settings
from oaopf.stored import stored
from runner.study.identity import scenario_id

if TYPE_CHECKING:
    from runner.study.axes.hourly.timeline import Track
    from runner.study.projects.works import Works
    from runner.study.schedule.calendar import Calendar

Label = float | int | str | None
Method = str  # "pint", "toot", or `AFTER` and the projects that are taken as built

BASE, AFTER = "base", "after "
# The order in which changes apply: a project builds on the ratings and limits that the axes
# set; the factors and outages then act on the grid with the project and the hour's demand in it.
SET, BUILD, HOUR, SCALE, LAST = range(5)
NEW_HOUR = HOUR + 0.5  # what the hour does to new units


@stored("Axis")
@dataclass(frozen=True)
class Axis:
    """A column that every result table has."""

    name: str
    type: Literal["float", "int", "str"]
    neutral: Label  # its value in a study without this axis
    weighted: bool = False  # its values are spans of time that add up, not alternatives


@stored("Level")
@dataclass(frozen=True, eq=False)
class Level:
    """One value of an axis, or one set of projects, and what it does."""

    labels: Mapping[str, Label]
    key: str  # a digest of what it does; empty if that is nothing
    changes: tuple[Change, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    hours: float | None = None
    stage: int = SCALE
    tracks: tuple[Track, ...] = ()  # of its new units, through all the hours of the study
    last: tuple[Change, ...] = ()  # what no factor acts on
    probability: float | None = None  # of an outage


@stored("Project")
@dataclass(frozen=True)
class Project:
    name: str
    annual_cost: float | None = None  # as given, or the annuity of `capital_cost`
    capital_cost: float | None = None
    life: float | None = None  # years
    rate: float | None = None  # discount rate, 0.07 for 7%
    in_service: int | None = None  # its first year
    changes_fleet: bool = False  # it adds or retires units


@stored("Comparison")
@dataclass(frozen=True)
class Comparison:
    """The two of a sweep's `grids` between which a project's benefit lies."""

    project: str
    method: Method
    without: int
    with_: int


@stored("Sweep")
@dataclass(frozen=True, eq=False)
class Sweep:
    """The scenarios of one case: each of `grids` at every combination of levels."""

    case: str
    key: str  # a digest of the case and the settings
    dimensions: tuple[Sequence[Level], ...]
    grids: tuple[Level, ...]
    comparisons: tuple[Comparison, ...] = ()
    works: Mapping[str, Works] = field(default_factory=dict)  # by project, if there is a budget

    @property
    def size(self) -> int:
        return math.prod(map(len, self.dimensions)) * len(self.grids)

    def levels(self, index: int) -> list[Level]:
        """One level of each dimension, then the grid. The last varies fastest."""
        found = []
        for levels in (self.grids, *reversed(self.dimensions)):
            index, at = divmod(index, len(levels))
            found.append(levels[at])
        return found[::-1]


@stored("Coordinates")
@dataclass(frozen=True, eq=False)
class Coordinates:
    """Where buses lie. If `geographic`, x is longitude and y is latitude, in degrees."""

    bus: Ints
    x: Floats
    y: Floats
    name: Texts
    geographic: bool


@dataclass(frozen=True)
class Scenario:
    id: str
    index: int  # its place in this study
    case: str
    project: str
    axes: dict[str, Label] = field(hash=False)
    hours: float | None = None


class Pair(NamedTuple):
    project: str
    method: Method
    without: Scenario
    with_: Scenario


@stored("Study")
@dataclass(frozen=True, eq=False)
class Study:
    """A sequence of scenarios, and all that it takes to solve them."""

    cases: dict[str, Case]
    settings: Settings  # without `penalty` and `voll`, which are axes
    axes: tuple[Axis, ...]
    sweeps: tuple[Sweep, ...]
    projects: tuple[Project, ...] = ()
    coordinates: dict[str, Coordinates] = field(default_factory=dict)  # by case name
    notices: tuple[str, ...] = ()
    # It was read from a result folder, which may be anyone's, so Ipopt loads and writes nothing.
    is_saved: bool = False
    calendar: Calendar | None = None  # with [schedule]; the hourly axis is then the last
    currency: str = ""
    budget: float | None = None  # of capital, for the best set of projects
    chosen: tuple[str, ...] = ()  # that set so far, in the order of choice

    @property
    def ipopt(self) -> Options:
        """The options that its solves get."""
        return inert(self.settings.ipopt) if self.is_saved else self.settings.ipopt

    @property
    def time_axes(self) -> tuple[str, ...]:
        """The axes whose values are spans of time. The others are sensitivities."""
        return tuple(axis.name for axis in self.axes if axis.weighted)

    def __len__(self) -> int:
        return sum(sweep.size for sweep in self.sweeps)

    def __iter__(self) -> Iterator[Scenario]:
        return map(self.scenario, range(len(self)))

    def ids(self) -> Iterator[str]:
        """Those of all its scenarios, in order, at a fraction of the cost of the scenarios."""
        for sweep in self.sweeps:
            keys = ([level.key for level in levels] for levels in (*sweep.dimensions, sweep.grids))
            yield from (scenario_id(sweep.key, chosen) for chosen in product(*keys))

    def scenario(self, index: int) -> Scenario:
        sweep, within = self.locate(index)
        levels = sweep.levels(within)
        labels = {name: label for level in levels for name, label in level.labels.items()}
        return Scenario(
            id=scenario_id(sweep.key, (level.key for level in levels)),
            index=index,
            case=sweep.case,
            project=str(labels["project"]),
            axes={axis.name: labels.get(axis.name, axis.neutral) for axis in self.axes},
            hours=next((level.hours for level in levels if level.hours is not None), None),
        )

    def find(self, id: str) -> Scenario | None:
        """The scenario with this id, by a search through all of them."""
        return next((scenario for scenario in self if scenario.id == id), None)

    def build(self, scenario: Scenario) -> tuple[Case, Settings]:
        """The case and the settings that a scenario of this study solves."""
        sweep, within = self.locate(scenario.index)
        levels = sweep.levels(within)
        if scenario_id(sweep.key, (level.key for level in levels)) != scenario.id:
            raise ValueError(f"scenario {scenario.id} is from another study")
        case, settings = self.cases[sweep.case], self.settings
        hour = within // len(sweep.grids) % len(sweep.dimensions[-1])
        steps: list[tuple[float, str, Sequence[Change | None]]] = []
        for level in levels:
            steps.append((level.stage, level.key, level.changes))
            steps.append((NEW_HOUR, level.key, [track.change(hour) for track in level.tracks]))
            steps.append((LAST, level.key, level.last))
            if level.settings:
                settings = replace(settings, **level.settings)
        # Sorted by key, so that equal ids give equal bits in whatever order the axes were written.
        for *_, changes in sorted(steps, key=lambda step: step[:2]):
            for change in filter(None, changes):
                case = change.apply(case)
        return case, replace(settings, ipopt=self.ipopt)

    def grid(self, case: str, project: str) -> Case | None:
        """A case with a project built, for its equipment and their names."""
        for sweep in self.sweeps:
            for level in sweep.grids if sweep.case == case else ():
                if level.labels["project"] == project:
                    return reduce(lambda to, one: one.apply(to), level.changes, self.cases[case])
        return None

    def pairs(self) -> Iterator[Pair]:
        """Each project's two sides, by each method, at every grid point."""
        start = 0
        for sweep in self.sweeps:
            if sweep.comparisons:
                for first in range(start, start + sweep.size, len(sweep.grids)):
                    point = [self.scenario(first + k) for k in range(len(sweep.grids))]
                    for one in sweep.comparisons:
                        yield Pair(one.project, one.method, point[one.without], point[one.with_])
            start += sweep.size

    def pairs_of(self, scenario: Scenario) -> Iterator[Pair]:
        """The pairs that have this scenario as a side."""
        sweep, within = self.locate(scenario.index)
        grid = within % len(sweep.grids)
        first = scenario.index - grid
        for one in sweep.comparisons:
            if grid in (one.without, one.with_):
                sides = self.scenario(first + one.without), self.scenario(first + one.with_)
                yield Pair(one.project, one.method, *sides)

    def locate(self, index: int) -> tuple[Sweep, int]:
        """A scenario's sweep, and its place in that."""
        within = index
        for sweep in self.sweeps:
            if 0 <= within < sweep.size:
                return sweep, within
            within -= sweep.size
        raise IndexError(f"no scenario {index} in a study of {len(self)}")
