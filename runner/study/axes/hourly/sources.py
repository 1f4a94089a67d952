"""The files that a study's hours come from, and which of them go with which profile."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from oaopf.case.data import Bools, Ints
from oaopf.errors import InputError
from runner.study.axes.hourly.availability import read_availability
from runner.study.axes.hourly.clock import LONGEST_DAY, Clock
from runner.study.axes.hourly.demand import read_demand
from runner.study.axes.hourly.matching import Matcher
from runner.study.axes.hourly.overlay import Overlay
from runner.study.axes.hourly.prices import read_prices
from runner.study.axes.hourly.ratings import read_ratings
from runner.study.axes.hourly.reserves import read_requirement
from runner.study.axes.hourly.series import Series
from runner.study.axes.hourly.stamps import Date
from runner.study.axes.hourly.timeline import Track
from runner.study.reserves import hourly_reserves
from runner.study.select import Finder
from runner.study.syntax import tables
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value

_Contents = list[Series]  # of one file, all on one clock

READERS: dict[str, Callable[[Document, Path, Finder, str], _Contents]] = {
    **dict.fromkeys(("availability", "max_mw", "min_mw", "status"), read_availability),
    "fuel_price": read_prices,
    "rating": read_ratings,
}


@dataclass(frozen=True)
class Source:
    """The table that sets a profile's hours, its demand if it has any, and the other tables."""

    clock: Clock
    demand: list[Track]
    files: list[_Contents] = field(default_factory=list)


def read_sources(document: Document, finder: Finder) -> list[Source]:
    sources = []
    if stated := document.get("grid.profile"):
        paths = tables.files(stated)
        _refuse_repeats(stated, paths)
        sources = [Source(*read_demand(document, path, finder)) for path in paths]
    given = {key: stated for key in READERS if (stated := document.get(f"grid.{key}"))}
    lists = {key: sets for key in given if (sets := _sets(document, finder, key, given[key]))}
    for at, stated in hourly_reserves(document, finder.case).items():
        given[f"reserve {at}"] = stated
        lists[f"reserve {at}"] = [
            [read_requirement(document, path, finder.case, at)] for path in tables.files(stated)
        ]
    if lists and not sources:
        # With no demand, the tables that have the most hours stand in for it.
        clocks = {key: [_longest(files) for files in sets] for key, sets in lists.items()}
        key = max(clocks, key=lambda key: sum(map(len, clocks[key])))
        _refuse_repeats(given[key], [clock.table.path for clock in clocks[key]])
        sources = [Source(clock, []) for clock in clocks[key]]
    for sets in lists.values():
        for at, source in enumerate(sources):
            own = sets[at : at + 1] if len(sets) == len(sources) else sets
            source.files.extend(contents for files in own for contents in files)
    return sources


def overlays(document: Document, sources: list[Source], chosen: list[Bools]) -> list[Overlay]:
    """Each profile's tables over its chosen hours. No row may miss its hour unseen."""
    found = [
        Overlay([hour for hour, so in zip(source.clock.hours, kept, strict=True) if so], [])
        for source, kept in zip(sources, chosen, strict=True)
    ]
    users: dict[Clock, list[tuple[int, _Contents]]] = {}
    for at, source in enumerate(sources):
        for contents in source.files:
            users.setdefault(contents[0].clock, []).append((at, contents))
    for clock, uses in users.items():
        matcher, used, gaps = Matcher(clock), np.zeros(len(clock), bool), []
        for at, contents in uses:
            profile, places = sources[at].clock, matcher.places(sources[at].clock)
            _check_weights(clock, profile, places)
            used[places[places >= 0]] = True
            gaps += [(profile, hour) for hour in np.flatnonzero(chosen[at] & (places < 0))[:1]]
            found[at].layers.extend((series, places[chosen[at]]) for series in contents)
        first = sources[uses[0][0]].clock
        whole = any(one.wide or one.quantity == "cost_factor" for one in uses[0][1])
        if gaps and whole:
            profile, hour = gaps[0]
            raise InputError(
                f"{clock.table.path}: has no row for {profile.hours[hour]} of "
                f"{profile.table.path.name}: it runs from {clock.hours[0]} to {clock.hours[-1]}. "
                + _hint(clock, profile, "To solve only some days, name them in grid.only_days")
            )
        if not used.all():
            _check_unused(document, clock, first, used, covers=not gaps)
        _note_numbering(document, clock, first)
    return found


def _sets(document: Document, finder: Finder, key: str, stated: Value) -> list[list[_Contents]]:
    """The files of a key, in sets that hold together. An inner list is one set."""
    paths: list[list[Path]] = []
    for item in stated.items():
        files = tables.files(item)
        paths += [files] if isinstance(item.value, list | tuple) else [[path] for path in files]
    distinct = dict.fromkeys(path for files in paths for path in files)
    read = {path: READERS[key](document, path, finder, key) for path in distinct}
    sets = [[read[path] for path in files] for files in paths if files]
    singles = [files[0][0] for files in sets if len(files) == 1 and files[0][0].wide]
    if len(singles) == len(sets) > 1:
        # Files with columns for different units, as wind and sun are kept, are not different days.
        rows = np.concatenate([np.unique(np.concatenate(one.items)) for one in singles])
        if tables.first_repeat(rows) is None:
            return [[files[0] for files in sets]]
    return sets


def _longest(files: list[_Contents]) -> Clock:
    return max((contents[0].clock for contents in files), key=len)


def _refuse_repeats(stated: Value, paths: list[Path]) -> None:
    if len(set(paths)) < len(paths):
        raise stated.error(f"{Counter(paths).most_common(1)[0][0]} is listed twice")


def _check_weights(clock: Clock, profile: Clock, places: Ints) -> None:
    met = places >= 0
    if clock.weights is not None and (
        profile.weights is None or (clock.weights[places[met]] != profile.weights[met]).any()
    ):
        raise InputError(
            f"{clock.table.path}: the weights in hours belong in {profile.table.path.name}"
        )


def _check_unused(
    document: Document, clock: Clock, profile: Clock, used: Bools, covers: bool
) -> None:
    """A table may hold more than the profile, as a year holds a day.

    But hours counted from 0 in one and from 1 in the other must not pass, nor shorter periods.
    """
    at, name = int(used.argmin()), profile.table.path.name
    if clock.stamped:
        own = {(moment.minute or 0) % 60 for moment in profile.moments}
        alike = {(moment.minute or 0) % 60 for moment in clock.moments} <= own or (
            len({(moment.minute or 0) % 60 for moment in clock.moments}) == 1
        )
    else:
        last = LONGEST_DAY if profile.stamped else max(LONGEST_DAY, *profile.labels)
        alike = max(clock.labels) <= last or not clock.hourly
        alike &= 0 not in clock.labels or not (24 in clock.labels and 0 not in profile.labels)
    if not (covers and alike):
        raise InputError(
            f"{clock.where(at)}: {clock.hours[at]} is not in {name}. "
            + _hint(clock, profile, "Do both count their hours alike?")
        )
    document.notices.append(
        f"{clock.table.path.name}: {(~used).sum():,} of its {len(clock):,} hours are not in "
        f"{name} and are not used, such as {clock.hours[at]}"
    )


def _hint(clock: Clock, profile: Clock, otherwise: str) -> str:
    days = [one.moments[0].day for one in (clock, profile)]
    if all(days) and isinstance(days[0], Date) != isinstance(days[1], Date):
        return "Write the days alike in both, and dates as 2030-07-05"
    return otherwise


def _note_numbering(document: Document, clock: Clock, profile: Clock) -> None:
    """Numbered hours beside stamps could start from 0 or 1, unless they show a 0 or a 24."""
    numbered = profile if clock.stamped else clock
    if clock.stamped != profile.stamped and numbered.hourly and not {0, 24} & set(numbered.labels):
        document.notices.append(
            f"{numbered.table.path.name}: hour 1 is taken to be the hour that begins at 00:00"
        )
