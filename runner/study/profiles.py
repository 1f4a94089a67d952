"""Hourly profiles as one axis: each hour of each file is a level, weighted in hours."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from oaopf.case.changes import Change
from oaopf.errors import InputError
from runner.study import tables, values
from runner.study.axes import Dimension
from runner.study.document import Document
from runner.study.hourly import Hourly, read_availability, read_demand
from runner.study.hours import Hour
from runner.study.identity import digest
from runner.study.model import HOUR, Axis, Label, Level, Study
from runner.study.node import Node
from runner.study.select import Finder

_AXES = (Axis("profile", "str", None, weighted=True), Axis("hour", "int", None, weighted=True))
_TIME = Axis("time", "str", None, weighted=True)


def profile_dimensions(document: Document, finder: Finder) -> Iterator[Dimension]:
    days = _read(document, finder)
    if not days:
        for key in ("grid.profile_hours", "grid.only_hours"):
            if node := document.get(key):
                raise node.error("needs grid.profile or grid.availability")
        return
    names, spans = _names([day.path for day in days]), _spans(document, days)
    levels = [
        level
        for day, name, span in zip(days, names, spans, strict=True)
        for level in _levels(day, name, span)
    ]
    # Equal hours of two days are still two scenarios, each with a row and a weight.
    copies: Counter[str] = Counter()
    for at, level in enumerate(levels):
        levels[at] = replace(level, key=f"{level.key}#{copies[level.key]}")
        copies[level.key] += 1
    if node := document.get("grid.only_hours"):
        levels = _only(node, levels)
    timed = any("time" in level.labels for level in levels)
    yield Dimension((*_AXES, _TIME) if timed else _AXES, tuple(levels))


def mistaken_days(old: Study, new: Study) -> tuple[str, str] | None:
    """A day of each study such that an hour of one would take the other's row in one folder.

    Ids know no file names, so that happens when two days, run apart, have an equal hour. If one
    holds all the hours of the other, it is the same day under a new name.
    """
    before, after = _days(old), _days(new)
    owners = {key: name for name, keys in before.items() for key in keys}
    for name, keys in after.items():
        for other in sorted({owners[key] for key in keys if key in owners} - {name}):
            if not (keys <= before[other] or before[other] <= keys):
                return other, name
    return None


def _days(study: Study) -> dict[str, set[tuple[str, str]]]:
    days: dict[str, set[tuple[str, str]]] = {}
    for sweep in study.sweeps:
        for level in chain(*sweep.dimensions):
            if "profile" in level.labels:
                days.setdefault(str(level.labels["profile"]), set()).add((sweep.key, level.key))
    return days


def _read(document: Document, finder: Finder) -> list[Hourly]:
    """Each file of demand with its availability, or the files of availability alone."""
    demand, supply = document.get("grid.profile"), document.get("grid.availability")
    days = [read_demand(document, path, finder.case) for path in _paths(demand, distinct=True)]
    units = [read_availability(document, path, finder) for path in _paths(supply, not days)]
    if not (days and units and supply):
        return days or units
    if len(units) not in (1, len(days)):
        raise supply.error(f"give one file for all {len(days)} profiles, or one for each")
    if len(units) == 1:
        _check_hours(units[0], days)
        units *= len(days)
    else:
        for one, day in zip(units, days, strict=True):
            _check_hours(one, [day])
    return [_joined(day, one) for day, one in zip(days, units, strict=True)]


def _paths(node: Node | None, distinct: bool) -> list[Path]:
    paths = tables.files(node) if node else []
    if node and distinct and len(set(paths)) < len(paths):
        raise node.error(f"{Counter(paths).most_common(1)[0][0]} is listed twice")
    return paths


def _check_hours(units: Hourly, days: list[Hourly]) -> None:
    """Hours counted from 0 in one table and from 1 in the other must not pass unseen."""
    if units.weights:
        raise InputError(f"{units.path}: the weights in hours belong in {days[0].path.name}")
    known = {one for day in days for when in day.changes for one in (when, Hour("", when.hour))}
    for when in units.changes:
        if when not in known:
            day = f" of day {when.day}" if when.day else ""
            raise InputError(f"{units.path}: hour {when.hour}{day} is not in {days[0].path.name}")


def _joined(day: Hourly, units: Hourly) -> Hourly:
    """Availability without a day column holds on every day."""

    def available(when: Hour) -> tuple[Change, ...]:
        return units.changes.get(when) or units.changes.get(Hour("", when.hour), ())

    return replace(day, changes={when: own + available(when) for when, own in day.changes.items()})


def _names(paths: list[Path]) -> list[str]:
    """The files' stems, with as many folders as it takes to tell them apart."""
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        names = ["/".join((*path.parts[-depth:-1], path.stem)) for path in paths]
        if len(set(names)) == len(names):
            return [unicodedata.normalize("NFC", name) for name in names]
    return [path.as_posix() for path in paths]


def _spans(document: Document, days: list[Hourly]) -> list[float]:
    node = document.get("grid.profile_hours")
    if node is None:
        return [1.0] * len(days)
    for day in days:
        if day.weights:
            raise node.error(f"{day.path.name} has its own column of hours: give one or the other")
    spans = values.numbers(node, values.positive)
    if len(spans) not in (1, len(days)):
        raise node.error(f"give one value for all {len(days)} files, or one for each")
    return spans * (len(days) // len(spans))


def _levels(day: Hourly, name: str, span: float) -> Iterator[Level]:
    counts: Counter[str] = Counter()
    for when, changes in day.changes.items():
        counts[when.day] += 1
        labels: dict[str, Label] = {"profile": f"{name}/{when.day}" if when.day else name}
        if isinstance(when.hour, str):
            labels |= {"hour": counts[when.day], "time": when.hour}
        else:
            labels["hour"] = when.hour
        key = f"hour={labels['hour']}:{digest(when.day, changes)}"
        yield Level(labels, key, changes, hours=day.weights.get(when, span), stage=HOUR)


def _only(node: Node, levels: list[Level]) -> list[Level]:
    wanted = set(values.numbers(node, Node.integer))
    if missing := wanted - {level.labels["hour"] for level in levels}:
        raise node.error(f"the profile has no hour {min(missing):g}")
    return [level for level in levels if level.labels["hour"] in wanted]
