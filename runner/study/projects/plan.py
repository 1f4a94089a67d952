"""The grids that it takes to assess the projects on one case."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from oaopf.case.changes import AddBranches, AddDcLines, Change, Edit, EditInterface
from oaopf.case.data import Bools, Table
from runner.study.identity import digest, feature_data
from runner.study.model import BASE, BUILD, Comparison, Level
from runner.study.projects.actions import ACTIONS
from runner.study.projects.terms import ALL, ALL_BUT, Candidate, read_methods
from runner.study.select import Finder
from runner.study.slips import Judge
from runner.study.syntax.document import Document
from runner.study.syntax.tables import some
from runner.study.syntax.value import plain_key

_LEFT_OUT = {"r": "has no losses", "rating": "has no thermal limit"}
_Rows = TypeVar("_Rows", bound=Table)


@dataclass(frozen=True)
class Plan:
    """The projects as they apply to one case."""

    grids: tuple[Level, ...]
    comparisons: tuple[Comparison, ...]


def plan(document: Document, finder: Finder, candidates: list[Candidate], rated: Bools) -> Plan:
    """The grids to solve. Two that hold the same changes are one, under the first name.

    `rated` marks the branches that have an hourly rating.
    """
    methods = read_methods(document)
    built = {one.project.name: _changes(document, finder, one) for one in candidates}
    if rated.any():
        document.notices.extend(_on_hourly_ratings(finder, built, rated))
    digests = {
        name: _key(_ordered(changes), finder.case.features) for name, changes in built.items()
    }
    grids = [Level({"project": BASE}, "")]
    places = {"": 0}

    def grid(label: str, names: Iterable[str]) -> int:
        changes = _ordered(change for name in names for change in built[name])
        key = _key(changes, finder.case.features) if changes else ""
        if key not in places:
            places[key] = len(grids)
            grids.append(Level({"project": label}, key, changes, stage=BUILD))
        return places[key]

    comparisons = []
    if "pint" in methods:
        comparisons += [Comparison(name, "pint", 0, grid(name, [name])) for name in built]
    if "toot" in methods:
        _refuse_alternatives(candidates, built)
        # A grid with one project goes by that project's name, whichever method asks for it.
        whole = grid(ALL if len(built) != 1 else next(iter(built)), built)
        for name in built:
            others = [other for other in built if other != name]
            without = grid(others[0] if len(others) == 1 else ALL_BUT + name, others)
            comparisons.append(Comparison(name, "toot", without, whole))
    first: dict[str, str] = {}
    for name, key in digests.items():
        if first.setdefault(key, name) != name:
            document.notices.append(f"projects '{first[key]}' and '{name}' build the same grid")
    return Plan(tuple(grids), tuple(comparisons))


def _key(changes: tuple[Change, ...], features: set[str]) -> str:
    """New rows count with the columns that the study's features read."""
    added = (
        table for change in changes for table in vars(change).values() if isinstance(table, Table)
    )
    data = feature_data(features, *added)
    return digest(changes, data) if data else digest(changes)


def _changes(document: Document, finder: Finder, candidate: Candidate) -> list[Change]:
    judge = Judge(finder.case, candidate.project.name, document.notices)
    changes = [
        one for key, stated in candidate.actions for one in ACTIONS[key](finder, stated, judge)
    ]
    if candidate.cost is not None:
        builds = any(isinstance(change, AddBranches | AddDcLines) for change in changes)
        judge.cost(candidate.cost, candidate.project, builds)
    for key, stated in candidate.actions:
        for name, so in _LEFT_OUT.items() if key == "add_branch" else ():
            if not {name, f"{name}_ohm"} & set(map(plain_key, stated.entries())):
                document.notices.append(f"{stated.place}: with no {name}, the branch {so}")
    cells = [cell for change in changes if (cell := _cell(change))]
    if len(set(cells)) < len(cells):
        twice = next(cell for cell in cells if cells.count(cell) > 1)
        raise candidate.stated.error(f"'{candidate.project.name}' changes {twice} twice")
    if all(_is_idle(finder, change) for change in changes):
        document.notices.append(
            f"project '{candidate.project.name}' changes nothing in {finder.case.name}"
        )
    return changes


def _on_hourly_ratings(
    finder: Finder, built: dict[str, list[Change]], rated: Bools
) -> Iterator[str]:
    branches = finder.case.branches
    for name, changes in built.items():
        touched = np.zeros(len(branches), bool)
        for change in changes:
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


def _is_idle(finder: Finder, change: Change) -> bool:
    before = finder.case
    if isinstance(change, EditInterface):
        return change.apply(before).interfaces == before.interfaces
    if not isinstance(change, Edit):
        return False
    old, new = (getattr(case.branches, change.column) for case in (before, change.apply(before)))
    return bool((old == new).all() or not before.branches.status[change.rows].any())


def _ordered(changes: Iterable[Change]) -> tuple[Change, ...]:
    """Edits in an order of their own; new rows as they were listed, which numbers them."""
    listed = list(changes)
    edits: dict[tuple[str, int], Change] = {}
    for at, change in enumerate(listed):
        if isinstance(change, Edit | EditInterface):
            edits[str(_cell(change)), 0 if change.how == "set" else at] = change
    # An emergency rating follows a change of the rating, so one that is given is set afterwards.
    ordered = [edits[key] for key in sorted(edits, key=lambda key: ("emergency" in key[0], key))]
    if branches := [one.branches for one in listed if isinstance(one, AddBranches)]:
        ordered.append(AddBranches(_stacked(branches)))
    if dclines := [one.dclines for one in listed if isinstance(one, AddDcLines)]:
        ordered.append(AddDcLines(_stacked(dclines)))
    return tuple(ordered)


def _stacked(tables: list[_Rows]) -> _Rows:
    names = [column.name for column in fields(tables[0])]
    columns = {name: np.concatenate([getattr(one, name) for one in tables]) for name in names}
    return replace(tables[0], **columns)


def _cell(change: Change) -> str | None:
    """The one value that a change alters, in words, or None if it adds a row."""
    if isinstance(change, Edit) and change.rows is not None:
        return f"{change.column} of branch {change.rows[0] + 1}"
    if isinstance(change, EditInterface):
        return f"{change.column} of interface '{change.name}'"
    return None


def _refuse_alternatives(candidates: list[Candidate], built: dict[str, list[Change]]) -> None:
    """TOOT builds every project at once, so no two may want different values in one place."""
    first: dict[str, tuple[str, Edit | EditInterface]] = {}
    for candidate in candidates:
        name = candidate.project.name
        for change in built[name]:
            if isinstance(change, Edit | EditInterface):
                other, earlier = first.setdefault(str(_cell(change)), (name, change))
                if change.how != earlier.how or (
                    change.how == "set" and change.value != earlier.value
                ):
                    raise candidate.stated.error(
                        f"'{other}' and '{name}' both change {_cell(change)}, so TOOT cannot "
                        'build them together; compare alternatives with method = "pint"'
                    )
