"""How new units and loads go through the hours of a study."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from oaopf.case.data import Case, Floats
from oaopf.errors import did_you_mean
from runner.study.axes.hourly.availability import read_availability
from runner.study.axes.hourly.sources import Source, overlays
from runner.study.axes.hourly.timeline import Profile, Track, sparse
from runner.study.axes.profiles import Hourly
from runner.study.fleet import is_weather_driven, unit_names
from runner.study.identity import digest
from runner.study.projects.equipment import NewUnit
from runner.study.select import Finder
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value, folded

_TABLES = (".csv", ".txt", ".tsv", ".xlsx", ".parquet")


def availability(
    document: Document, finder: Finder, hourly: Hourly, row: int, shape: Value
) -> tuple[list[Track], str]:
    """The tracks of the unit in this row, and a digest of their source for its scenarios' ids."""
    if not hourly.profiles:
        raise shape.error("must be a number from 0 to 1, since the study has no hourly tables")
    is_table = not isinstance(shape.value, str) or any(
        one in folded(shape.value) for one in _TABLES
    )
    mw, mark = (_from_table if is_table else _like)(document, finder, hourly, row, shape)
    rows, mw = np.array([row]), mw[:, None]
    return [
        sparse("max_mw", rows, np.where(mw > 0, mw, np.nan)),
        sparse("off", rows, mw <= 0),
    ], mark


def _from_table(
    document: Document, finder: Finder, hourly: Hourly, row: int, shape: Value
) -> tuple[Floats, str]:
    case, rows = finder.case, np.array([row])
    found = read_availability(document, shape.path(), finder, "availability")
    own = [
        (series, item)
        for series in found
        for item, named in enumerate(series.items)
        if row in named and series.quantity == "max_mw"
    ]
    if not own:
        raise shape.error(f"{found[0].file} has no availability for '{unit_names(case, rows)}'")
    sources = [Source(one.clock, [], [found]) for one in hourly.sources]
    every = np.arange(len(case.generators))
    mw = np.concatenate(
        [
            overlay.merged("max_mw", every, case.generators.pmax_mw, "unit")[0][:, row]
            for overlay in overlays(document, sources, list(hourly.chosen))
        ]
    )
    if np.isnan(mw).any():
        raise shape.error(f"{found[0].file} lacks '{unit_names(case, rows)}' in some hours")
    return mw, digest([(series.values[:, item], series.relative[item]) for series, item in own])


def _like(
    document: Document, finder: Finder, hourly: Hourly, row: int, shape: Value
) -> tuple[Floats, str]:
    """The same share of its Pmax as some of the case's units have of theirs."""
    pmax, rows = finder.case.generators.pmax_mw, finder.units(shape)
    rows = rows[rows < len(hourly.scheduled)]
    if not len(rows := rows[hourly.scheduled[rows] & (pmax[rows] > 0)]):
        raise shape.error(f"no hourly table gives '{shape.name()}' an availability to follow")
    most = np.concatenate([_by_row(profile, "max_mw", rows) for profile in hourly.profiles])
    off = np.concatenate([_by_row(profile, "off", rows) for profile in hourly.profiles])
    mw = np.where(off == 1, 0.0, np.where(np.isnan(most), pmax[rows], most))
    return pmax[row] * mw.sum(axis=1) / pmax[rows].sum(), digest("like", rows)


def fuel_price(document: Document, case: Case, hourly: Hourly, unit: NewUnit) -> list[Track]:
    """A new unit, in the last row, pays the hourly price of the others that burn its fuel."""
    *others, fuel = map(folded, case.generators.fuel)
    rows = np.flatnonzero((np.array(others)[: len(hourly.scheduled)] == fuel) & bool(fuel))
    if not (len(rows) and hourly.profiles):
        return []
    factors = np.concatenate([_by_row(one, "cost_factor", rows) for one in hourly.profiles])
    if np.ptp(np.nan_to_num(factors, nan=1.0), axis=1).any():
        document.notices.append(
            f"{unit.stated.place}: the units that burn {fuel} have different hourly prices, so "
            "this one keeps its own cost_per_mwh"
        )
        return []
    return [sparse("cost_factor", np.array([len(others)]), factors[:, :1])]


def note_doubts(document: Document, case: Case, unit: NewUnit) -> None:
    """`case` is the one without the unit."""
    fuel, known = folded(unit.change.units.fuel[0]), set(map(folded, case.generators.fuel)) - {""}
    if fuel and known and fuel not in known and unit.change.polynomial.any():
        document.notices.append(
            f"{unit.stated.place}: no other unit burns '{fuel}', so no fuel price moves its cost; "
            + did_you_mean(fuel, known)
        )
    alone = Finder(replace(case, generators=unit.change.units))
    if is_weather_driven(alone).any() and "availability" not in unit.stated.entries():
        document.notices.append(
            f"{unit.stated.place}: with no availability, it has its full max_mw, night or calm"
        )


def follows_demand(case: Case, hourly: Hourly, bus: int) -> bool:
    """Whether every profile scales what the bus has, and none sets it or passes it over."""
    row = int(case.buses.rows(bus))
    for profile in hourly.profiles:
        rows = {track.quantity: track.rows for track in profile.tracks}
        if "pd_mw" in rows or row not in rows.get("pd_factor", [row]):
            return False
    return True


def _by_row(profile: Profile, quantity: str, rows: np.ndarray) -> Floats:
    """Hours by rows, with NaN where no track has a value."""
    values = np.full((len(profile.key), len(rows)), np.nan)
    for track in profile.tracks:
        if track.quantity == quantity:
            given = np.isin(rows, track.rows)
            values[:, given] = track.values[:, np.searchsorted(track.rows, rows[given])]
    return values
