"""Hourly profiles as one axis: each hour of each file is a level, weighted in hours."""

from __future__ import annotations

import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from oaopf.case.data import Bools, Floats, Ints
from oaopf.text.workbook import split_sheet
from runner.study.axes.hourly import choice
from runner.study.axes.hourly.clock import Clock
from runner.study.axes.hourly.commitment import check_gaps, unit_hours, unit_tracks
from runner.study.axes.hourly.prices import price_tracks
from runner.study.axes.hourly.ratings import rating_tracks
from runner.study.axes.hourly.reserves import reserve_tracks
from runner.study.axes.hourly.sources import Source, overlays, read_sources
from runner.study.axes.hourly.timeline import Profile, Timeline, Track, changes_in
from runner.study.axes.numeric import Dimension
from runner.study.identity import digest
from runner.study.model import Axis, Study
from runner.study.schedule.calendar import Calendar, read_calendar
from runner.study.select import Finder
from runner.study.syntax.document import Document

_AXES = (Axis("profile", "str", None, weighted=True), Axis("hour", "int", None, weighted=True))
_TIME = Axis("time", "str", None, weighted=True)


@dataclass(frozen=True)
class Hourly:
    dimensions: list[Dimension]  # one, or none
    scheduled: Bools  # the units that a table says anything about
    started: Bools  # those that it lets run in some hour
    rated: Bools  # the branches that have an hourly rating
    calendar: Calendar | None = None  # if the hours are linked
    profiles: tuple[Profile, ...] = ()
    sources: tuple[Source, ...] = ()
    chosen: tuple[Bools, ...] = ()  # of each source's hours


def read_hourly(document: Document, finder: Finder, commit: str, shaped: Ints) -> Hourly:
    """The units in the rows `shaped` get their hours elsewhere."""
    case, sources = finder.case, read_sources(document, finder)
    scheduled, started = np.zeros((2, len(case.generators)), bool)
    rated = np.zeros(len(case.branches), bool)
    if (stated := document.get("grid.base_fuel_price")) and not document.get("grid.fuel_price"):
        raise stated.error("needs grid.fuel_price")
    if not sources:
        for key in ("grid.profile_hours", "grid.only_days", "grid.only_hours", "schedule"):
            if (stated := document.get(key)) and (key != "schedule" or case.linked):
                raise stated.error("needs grid.profile or grid.availability")
        return Hourly([], scheduled, started, rated)
    clocks = [source.clock for source in sources]
    names = _names([clock.table.path for clock in clocks])
    chosen = choice.chosen_hours(document, clocks, names)
    weights = choice.weights(document, clocks, chosen)
    laid = overlays(document, sources, chosen)
    units = [unit_hours(case, overlay) for overlay in laid]
    document.notices.extend(check_gaps(finder, units, commit, shaped))
    profiles = []
    copies: Counter[str] = Counter()
    for at, (source, given) in enumerate(zip(sources, units, strict=True)):
        hours = np.flatnonzero(chosen[at])
        tracks = [track.during(hours) for track in source.demand] + unit_tracks(case, given, commit)
        tracks += price_tracks(case, laid[at]) + rating_tracks(case, laid[at])
        tracks += reserve_tracks(case, laid[at])
        scheduled[given.rows] |= (given.offered | given.on | given.off).any(axis=0)
        started[given.rows] |= (given.offered | given.on).any(axis=0)
        rated[laid[at].rows("rating")] = True
        if len(hours):
            profiles.append(_profile(source.clock, names[at], hours, weights[at], tracks, copies))
    calendar = read_calendar(document, clocks, chosen, weights) if case.linked else None
    if calendar:  # a linked hour depends on all the others
        whole = digest([one.key.tolist() for one in profiles], calendar)
        profiles = [replace(one, key=np.char.add(one.key, f"@{whole}")) for one in profiles]
    timed = any((profile.time != "").any() for profile in profiles)
    dimension = Dimension((*_AXES, _TIME) if timed else _AXES, Timeline(tuple(profiles)))
    hours_from = tuple(profiles), tuple(sources), tuple(chosen)
    return Hourly([dimension], scheduled, started, rated, calendar, *hours_from)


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


def _profile(
    clock: Clock, name: str, hours: Ints, weight: Floats, tracks: list[Track], copies: Counter[str]
) -> Profile:
    tracks = [track for track in tracks if len(track.rows)]
    names, times, keys = [], [], []
    for at, place in enumerate(hours.tolist()):
        day, hour = clock.hours[place]
        names.append(f"{name}/{day}" if day else name)
        times.append(hour if isinstance(hour, str) else "")
        # Equal hours of two days are still two scenarios, each with a row and a weight.
        key = f"hour={clock.labels[place]}:{digest(day, changes_in(tracks, at))}"
        keys.append(f"{key}#{copies[key]}")
        copies[key] += 1
    labels = np.array(clock.labels)[hours]
    return Profile(np.array(names), labels, np.array(times), np.array(keys), weight, tuple(tracks))


def _names(paths: list[Path]) -> list[str]:
    """The files' stems, with as many folders as it takes to tell them apart."""
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        names = ["/".join((*path.parts[-depth:-1], _stem(path))) for path in paths]
        if len(set(names)) == len(names):
            return [unicodedata.normalize("NFC", name) for name in names]
    return [path.as_posix() for path in paths]


def _stem(path: Path) -> str:
    file, sheet = split_sheet(path)
    return f"{file.stem}#{sheet}" if sheet else file.stem
