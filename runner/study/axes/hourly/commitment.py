"""What the tables of availability, taken together, make of each unit in each hour."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oaopf.case.data import Bools, Case, Floats, Ints
from oaopf.errors import InputError
from runner.study.axes.hourly.overlay import Overlay
from runner.study.axes.hourly.timeline import Track, sparse
from runner.study.fleet import is_free, is_hydro, is_weather_driven, unit_names
from runner.study.select import Finder

QUANTITIES = ("max_mw", "min_mw", "status")


@dataclass(frozen=True)
class UnitHours:
    """Hours by the units that any table names. NaN is a value that none gives."""

    overlay: Overlay
    rows: Ints
    most: Floats
    least: Floats
    on: Bools
    off: Bools

    @property
    def offered(self) -> Bools:
        """Where a unit may run, whatever its status in the case."""
        return ~self.off & ~(np.isnan(self.most) & np.isnan(self.least))


def unit_hours(case: Case, overlay: Overlay) -> UnitHours:
    units, rows = case.generators, overlay.rows(*QUANTITIES)
    (most, zero), (least, _), (status, _) = (
        overlay.merged(quantity, rows, units.pmax_mw, "unit") for quantity in QUANTITIES
    )
    on = status == 1
    off = (status == 0) | (zero & ~on)
    pmin = np.where(np.isnan(least), units.pmin_mw[rows], least)
    pmax = np.where(np.isnan(most), units.pmax_mw[rows], most)
    faults = (
        ("status", on & ~units.available[rows], "is on, but the case or must_off rules it out"),
        ("status", on & zero & (pmin > 0), "is on, but has 0 MW available and a Pmin of {0:g}"),
        ("min_mw", ~off & (least > pmax + 1e-6), "has a minimum of {0:g} MW, above its {1:g}"),
    )
    for quantity, wrong, cause in faults:
        for hour, at in np.argwhere(wrong)[:1]:
            raise InputError(
                f"{overlay.sources(quantity, hour, rows[at])[0]}: in {overlay.hours[hour]}, unit "
                f"{unit_names(case, rows[[at]])} {cause.format(pmin[hour, at], pmax[hour, at])}"
            )
    return UnitHours(overlay, rows, most, np.minimum(least, pmax), on, off)


def unit_tracks(case: Case, given: UnitHours, commit: str) -> list[Track]:
    """Only what differs from the case, so that a value that changes nothing changes no id."""
    units, rows, live = case.generators, given.rows, ~given.off
    usable = units.available[rows]
    idle = usable & ~units.status[rows] & ~units.must_run[rows] & (commit != "all")
    derated = live & (given.most != units.pmax_mw[rows])
    floored = live & usable & (given.least != np.fmin(units.pmin_mw[rows], given.most))
    return [
        sparse("max_mw", rows, np.where(derated, given.most, np.nan)),
        sparse("off", rows, given.off),
        sparse("min_mw", rows, np.where(floored, given.least, np.nan)),
        sparse("may_run", rows, given.offered & idle & ~given.on),
        sparse("on", rows, given.on & ~units.must_run[rows]),
    ]


def check_gaps(
    finder: Finder, profiles: list[UnitHours], commit: str, shaped: Ints
) -> Iterator[str]:
    """A unit that an hour does not list is as in the case, which for wind and sun is a slip."""
    case, units = finder.case, finder.case.generators
    runs = units.available & (units.status | units.must_run | (commit == "all"))
    hours = sum(len(one.overlay.hours) for one in profiles)
    listed, partial, offered, stopped = np.zeros((4, len(units)), np.int64)
    full = [np.tile(runs, (len(one.overlay.hours), 1)) for one in profiles]
    for one, unlimited in zip(profiles, full, strict=True):
        silent = np.isnan(one.most)
        listed[one.rows] += (~silent).sum(axis=0)
        partial[one.rows] += (one.most > 0).sum(axis=0)
        offered[one.rows] += one.offered.sum(axis=0)
        stopped[one.rows] += (one.off & (one.most != 0)).sum(axis=0)
        unlimited[:, one.rows] = silent & ~one.off & (runs[one.rows] | one.on | one.offered)
    unlimited_hours = sum(one.sum(axis=0) for one in full)
    weather, at_pmax = is_weather_driven(finder), (unlimited_hours > 0) & (units.pmax_mw > 0)
    at_pmax[shaped] = False
    for row in np.flatnonzero(weather & at_pmax & (partial > 0))[:1]:
        one, gaps = next(pair for pair in zip(profiles, full, strict=True) if pair[1][:, row].any())
        files = (s for p in profiles for s, _ in p.overlay.layers if row in np.concatenate(s.items))
        raise InputError(
            f"{next(files).clock.table.path}: unit {unit_names(case, [row])} runs on wind or sun, "
            f"but has no value for {one.overlay.hours[gaps[:, row].argmax()]}, where it would have "
            f"its full {units.pmax_mw[row]:g} MW; list it in every hour, with 0 if it has nothing"
        )
    # A few hours of a thermal unit are an outage or a derating, and the rest are rightly unlisted.
    series = (partial > 0) & (is_hydro(finder) | is_free(case) | (listed > hours / 2))
    doubts = {
        "wind and solar units have their full Pmax in hours with no availability, night or calm": (
            weather & at_pmax
        ),
        "units are listed in some hours only, and have their full Pmax in the others": (
            ~weather & at_pmax & series
        ),
        "units with status 0 are listed in some hours only, and stay off in the others": (
            ~runs & units.available & (weather | series) & (partial > 0) & (listed < hours)
        ),
        "units are given availability, but stay off, as the case or must_off rules them out": (
            ~units.available & (offered > 0)
        ),
        "units that must run are off in the hours in which their status says so": (
            units.must_run & (stopped > 0)
        ),
    }
    for doubt, rows in doubts.items():
        if rows.any():
            yield f"{doubt}: {unit_names(case, np.flatnonzero(rows))}"
