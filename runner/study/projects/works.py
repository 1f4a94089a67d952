"""What one project does to one case, and the grid that holds several of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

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
from oaopf.case.data import Table
from oaopf.stored import stored
from runner.study.axes.hourly.timeline import Track
from runner.study.identity import digest, feature_data
from runner.study.model import BUILD, Level

_Rows = TypeVar("_Rows", bound=Table)
_NOUNS = {"branches": "branch", "generators": "unit"}


@stored("Works")
@dataclass(frozen=True, eq=False)
class Works:
    """`tracks` number the new units as if no other project were built."""

    changes: tuple[Change, ...]
    tracks: tuple[Track, ...] = ()
    last: tuple[Change, ...] = ()
    marks: tuple[str, ...] = ()  # for each new unit: what its hours and its fuel add to an id


def together(label: str, works: Sequence[Works], features: set[str]) -> Level:
    changes = _ordered(change for one in works for change in one.changes)
    last = tuple(change for one in works for change in one.last)
    tracks: list[Track] = []
    marks: list[str] = []
    for one in works:
        tracks += [replace(track, rows=track.rows + len(marks)) for track in one.tracks]
        marks += one.marks
    added = (
        table for change in changes for table in vars(change).values() if isinstance(table, Table)
    )
    # New rows count with the columns that the study's features read.
    more = [part for part in (feature_data(features, *added), last, marks) if part]
    key = digest(changes, *more) if changes or more else ""
    return Level({"project": label}, key, changes, stage=BUILD, tracks=tuple(tracks), last=last)


def clash(works: Mapping[str, Works]) -> tuple[str, str, str] | None:
    """Two projects that want different values in one place, and that place."""
    first: dict[str, tuple[str, Change]] = {}
    for name, own in works.items():
        for change in own.changes:
            if place := cell(change):
                other, earlier = first.setdefault(place, (name, change))
                adds_up = {getattr(one, "how", "set") for one in (change, earlier)}
                if adds_up not in ({"add"}, {"scale"}) and digest(change) != digest(earlier):
                    return other, name, place
    return None


def cell(change: Change) -> str | None:
    """The one place that a change alters, in words, or None if any number of them add up."""
    if isinstance(change, Edit) and change.rows is not None:
        return f"{change.column} of {_NOUNS[change.table]} {change.rows[0] + 1}"
    if isinstance(change, EditInterface):
        return f"{change.column} of interface '{change.name}'"
    return f"bus {change.buses.number[0]}" if isinstance(change, AddBuses) else None


def _ordered(changes: Iterable[Change]) -> tuple[Change, ...]:
    """Edits in an order of their own; new rows as they were listed, which numbers them."""
    listed = list(changes)
    edits: dict[tuple[str, int], Change] = {}
    for at, change in enumerate(listed):
        if isinstance(change, Edit | EditInterface):
            edits[str(cell(change)), 0 if change.how == "set" else at] = change
    # An emergency rating follows a change of the rating, so one that is given is set afterwards.
    ordered = [edits[key] for key in sorted(edits, key=lambda key: ("emergency" in key[0], key))]
    ordered += {cell(one): one for one in listed if isinstance(one, AddBuses)}.values()
    if branches := [one.branches for one in listed if isinstance(one, AddBranches)]:
        ordered.append(AddBranches(_stacked(branches)))
    if dclines := [one.dclines for one in listed if isinstance(one, AddDcLines)]:
        ordered.append(AddDcLines(_stacked(dclines)))
    if units := [one for one in listed if isinstance(one, AddUnits)]:
        costs = np.vstack([one.polynomial for one in units])
        ordered.append(AddUnits(_stacked([one.units for one in units]), costs))
    return (*ordered, *(one for one in listed if isinstance(one, AddToBus)))


def _stacked(tables: list[_Rows]) -> _Rows:
    return tables[0].extended(*tables[1:])
