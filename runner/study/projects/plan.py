"""From the projects as they are written to the grids that assess them on one case."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from oaopf.case.changes import (
    AddBranches,
    AddBuses,
    AddDcLines,
    AddToBus,
    AddUnits,
    Change,
    Edit,
    EditInterface,
)
from oaopf.case.data import Bools, Case
from runner.study.axes.hourly.timeline import Track
from runner.study.axes.profiles import Hourly
from runner.study.projects import hours
from runner.study.projects.equipment import ACTIONS, NewLoad, NewUnit, Work
from runner.study.projects.grids import Grids
from runner.study.projects.terms import ALL, ALL_BUT, Candidate, read_methods, wants_overlap
from runner.study.projects.works import Works, cell, clash, together
from runner.study.select import Finder
from runner.study.slips import Judge
from runner.study.syntax.document import Document
from runner.study.syntax.tables import some
from runner.study.syntax.value import folded, plain_key

_LEFT_OUT = {"r": "has no losses", "rating": "has no thermal limit"}
_BUILDS = AddBranches | AddDcLines | AddUnits


def plan(
    document: Document, finder: Finder, candidates: list[Candidate], hourly: Hourly
) -> tuple[Grids, dict[str, Works]]:
    methods, features = read_methods(document), finder.case.features
    built = {one.project.name: _works(document, finder, hourly, one) for one in candidates}
    if hourly.rated.any():
        document.notices.extend(_on_hourly_ratings(finder, built, hourly.rated))
    grids = Grids(built, features)
    for name in built if "pint" in methods else ():
        grids.compare(name, "pint", 0, grids.place([name]))
    if "toot" in methods:
        if found := clash(built):
            raise next(one for one in candidates if one.project.name == found[1]).stated.error(
                "'{}' and '{}' both change {}, so TOOT cannot build them together; ".format(*found)
                + 'compare alternatives with method = "pint"'
            )
        # A grid with one project goes by that project's name, whichever method asks for it.
        whole = grids.place(built, ALL if len(built) != 1 else None)
        for name in built:
            others = [other for other in built if other != name]
            without = grids.place(others, None if len(others) == 1 else ALL_BUT + name)
            grids.compare(name, "toot", without, whole)
    for earlier, later in combinations(built, 2) if wants_overlap(document) else ():
        grids.add_after(later, [earlier])
    first: dict[str, str] = {}
    for name, works in built.items():
        if first.setdefault(key := together(name, [works], features).key, name) != name:
            document.notices.append(f"projects '{first[key]}' and '{name}' build the same grid")
    return grids, built


def _works(document: Document, finder: Finder, hourly: Hourly, candidate: Candidate) -> Works:
    changes: list[Change] = []
    last: list[Change] = []
    tracks: list[Track] = []
    marks: list[str] = []
    grown = finder.case
    for work in _read(document, finder, candidate):
        if isinstance(work, NewUnit):
            changes.append(work.change)
            grown = work.change.apply(grown)
            tracks += hours.fuel_price(document, grown, hourly, work)
            hours.note_doubts(document, finder.case, work)
            marks.append(folded(work.change.units.fuel[0]))
            if work.shape:
                row, within = len(grown.generators) - 1, Finder(grown, finder.groups)
                own, mark = hours.availability(document, within, hourly, row, work.shape)
                tracks, marks[-1] = tracks + own, marks[-1] + mark
        elif isinstance(work, NewLoad):
            follows = hours.follows_demand(finder.case, hourly, work.changes[0].bus)
            (changes if follows and not work.is_flat else last).extend(work.changes)
            if not (follows or work.is_flat):
                document.notices.append(
                    f"{work.stated.place}: the profile has no factor for bus "
                    f"{work.changes[0].bus}, so the new load is the same in every hour"
                )
        else:
            changes.append(work)
            grown = work.apply(grown) if isinstance(work, AddBuses) else grown
    _check(document, finder.case, candidate, changes + last)
    return Works(tuple(changes), tuple(tracks), tuple(last), tuple(marks))


def _read(document: Document, finder: Finder, candidate: Candidate) -> Iterator[Work]:
    lines = [stated for key, stated in candidate.actions if key in ("add_branch", "add_dcline")]
    for key, stated in candidate.actions:
        judge = Judge(finder.case, candidate.project.name, document.notices, lines)
        for work in ACTIONS[key](finder, stated, judge):
            if isinstance(work, AddBuses):
                finder = Finder(work.apply(finder.case), finder.groups)
            yield work


def _check(document: Document, case: Case, candidate: Candidate, changes: list[Change]) -> None:
    name = candidate.project.name
    if candidate.cost is not None:
        builds = any(isinstance(change, _BUILDS) for change in changes)
        Judge(case, name, document.notices).cost(candidate.cost, candidate.project, builds)
    for key, stated in candidate.actions:
        for left, so in _LEFT_OUT.items() if key == "add_branch" else ():
            if not {left, f"{left}_ohm"} & set(map(plain_key, stated.entries())):
                document.notices.append(f"{stated.place}: with no {left}, the branch {so}")
    places = [place for change in changes if (place := cell(change))]
    if len(set(places)) < len(places):
        twice = next(place for place in places if places.count(place) > 1)
        raise candidate.stated.error(f"'{name}' changes {twice} twice")
    lines = [one.branches for one in changes if isinstance(one, AddBranches)]
    links = [one.dclines for one in changes if isinstance(one, AddDcLines)]
    ends = {one.from_bus[0] for one in lines + links} | {one.to_bus[0] for one in lines + links}
    for change in changes:
        if isinstance(change, AddBuses) and change.buses.number[0] not in ends:
            raise candidate.stated.error(f"'{name}' joins no branch to its new {cell(change)}")
    if all(_is_idle(case, change) for change in changes):
        document.notices.append(f"project '{name}' changes nothing in {case.name}")


def _on_hourly_ratings(finder: Finder, built: dict[str, Works], rated: Bools) -> Iterator[str]:
    branches = finder.case.branches
    for name, works in built.items():
        touched = np.zeros(len(branches), bool)
        for change in works.changes:
            if isinstance(change, Edit) and change.column == "rating_mva":
                touched[change.rows] = True
            elif isinstance(change, AddBranches):
                ends = change.branches.from_bus[0], change.branches.to_bus[0]
                touched |= np.isin(branches.from_bus, ends) & np.isin(branches.to_bus, ends)
        if (touched & rated).any():
            yield (
                f"project '{name}' changes or copies branch "
                f"{some(np.flatnonzero(touched & rated) + 1)}, which has an hourly rating: a new "
                "rating follows the hours in proportion, and a new circuit's does not"
            )


def _is_idle(before: Case, change: Change) -> bool:
    if isinstance(change, EditInterface):
        return change.apply(before).interfaces == before.interfaces
    if not isinstance(change, Edit):
        return isinstance(change, AddToBus) and not change.amount
    tables = (getattr(case, change.table) for case in (before, change.apply(before)))
    old, new = (getattr(table, change.column) for table in tables)
    is_out = change.table == "branches" and not before.branches.status[change.rows].any()
    return bool((old == new).all() or is_out)
