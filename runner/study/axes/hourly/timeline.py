"""The hours of a study as arrays. A year has thousands, so their levels are made on demand."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from oaopf.case.changes import Change, Derate, Edit, Rerate, ScaleCosts, ScaleLoad, SetReserves
from oaopf.case.data import Case, Floats, Ints, Texts
from oaopf.stored import stored
from runner.study.model import HOUR, Label, Level

# What each quantity does with its rows and their values. Saved studies hold these names.
_CHANGES: dict[str, Callable[[Ints, Any], Change]] = {
    "load": lambda _, factor: ScaleLoad(float(factor[0])),
    "pd_mw": lambda rows, mw: Edit("buses", "pd_mw", rows, mw),
    "qd_mvar": lambda rows, mvar: Edit("buses", "qd_mvar", rows, mvar),
    "pd_factor": lambda rows, by: Edit("buses", "pd_mw", rows, by, "scale"),
    "qd_factor": lambda rows, by: Edit("buses", "qd_mvar", rows, by, "scale"),
    "max_mw": Derate,
    "min_mw": lambda rows, mw: Edit("generators", "pmin_mw", rows, mw),
    "off": lambda rows, _: Edit("generators", "available", rows, False),
    "may_run": lambda rows, _: Edit("generators", "status", rows, True),
    "on": lambda rows, _: Edit("generators", "must_run", rows, True),
    "cost_factor": ScaleCosts,
    "reserve_mw": SetReserves,
}


@stored("Track")
@dataclass(frozen=True, eq=False)
class Track:
    """One quantity through the hours of a profile, for some rows of the case."""

    quantity: str
    rows: Ints
    values: NDArray[Any]  # hours by rows; NaN or False leaves a row as it is
    columns: Ints | None = None  # each row's column, where rows share them as an area's buses do
    base: Floats | None = None  # each row's value in the case, for ratings

    def change(self, at: int) -> Change | None:
        values = self.values[at] if self.columns is None else self.values[at, self.columns]
        given = values if values.dtype.kind == "b" else ~np.isnan(values)
        rows = self.rows[given]
        if not len(rows):
            return None
        if self.base is not None:
            return Rerate(rows, values[given], self.base[given])
        return _CHANGES[self.quantity](rows, values[given])

    def during(self, hours: Ints) -> Track:
        return replace(self, values=self.values[hours])


def changes_in(tracks: Sequence[Track], at: int) -> tuple[Change, ...]:
    return tuple(change for track in tracks if (change := track.change(at)))


def sparse(quantity: str, rows: Ints, values: NDArray[Any], base: Floats | None = None) -> Track:
    """A track without the rows that never change."""
    kept = (values if values.dtype.kind == "b" else ~np.isnan(values)).any(axis=0)
    return Track(quantity, rows[kept], values[:, kept], base=None if base is None else base[kept])


@stored("Profile")
@dataclass(frozen=True, eq=False)
class Profile:
    """The hours of one file, in its order: their labels, keys and weights, and what they change."""

    name: Texts
    hour: Ints
    time: Texts  # empty where hours are numbers
    key: Texts
    weight: Floats
    tracks: tuple[Track, ...]

    def level(self, at: int) -> Level:
        labels: dict[str, Label] = {"profile": self.name.item(at), "hour": self.hour.item(at)}
        if time := self.time.item(at):
            labels["time"] = time
        changes = (_InHour(self.tracks, at),)
        return Level(labels, self.key.item(at), changes, hours=self.weight.item(at), stage=HOUR)


class _InHour(NamedTuple):
    tracks: tuple[Track, ...]
    at: int

    def apply(self, case: Case) -> Case:
        for change in changes_in(self.tracks, self.at):
            case = change.apply(case)
        return case


@stored("Timeline")
@dataclass(frozen=True, eq=False)
class Timeline(Sequence[Level]):
    """The levels of the hourly axis: each profile's hours in turn."""

    profiles: tuple[Profile, ...]

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, index: Any) -> Any:
        at = range(len(self))[index]
        if isinstance(at, range):
            return [self[one] for one in at]
        which = bisect_right(self._starts, at) - 1
        return self.profiles[which].level(at - self._starts[which])

    def __iter__(self) -> Iterator[Level]:
        return (one.level(at) for one in self.profiles for at in range(len(one.key)))

    @cached_property
    def _starts(self) -> list[int]:
        return list(accumulate((len(one.key) for one in self.profiles), initial=0))
