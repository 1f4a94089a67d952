"""What a study can tell about its units, and the notices about those that the case has off."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from oaopf.case.data import Bools, Case, Floats
from oaopf.case.read.costs import UNLINKED
from oaopf.model.costs import cost_at
from runner.study.select import Finder
from runner.study.syntax.tables import some
from runner.study.syntax.value import folded

_WEATHER = r"(on|off)?wind|solar|sun|(rt|u|d)?pv|csp|photovoltaic|wt|풍력|태양광"
_HYDRO = r"hydro|water|ror|hy|수력"
_STORAGE = r"storage|battery|b?ess"


def unit_names(case: Case, rows: Iterable[int]) -> str:
    """The first few, by name where they have one."""
    return some([str(case.generators.name[row]) or row + 1 for row in rows])


def full_output(case: Case) -> tuple[Floats, Floats]:
    """Each unit's Pmax, or the case's demand if it has none, and its cost an hour at that."""
    pmax, costs = case.generators.pmax_mw, case.p_costs
    mw = np.where(np.isfinite(pmax), pmax, abs(case.buses.pd_mw).sum())
    return mw, np.zeros(len(mw)) if costs is None else cost_at(costs, mw)


def is_free(case: Case) -> Bools:
    mw, cost = full_output(case)
    return (mw > 0) & (cost <= 0)


def is_weather_driven(finder: Finder) -> Bools:
    return _is_called(finder, _WEATHER)


def is_hydro(finder: Finder) -> Bools:
    return _is_called(finder, _HYDRO)


def case_notices(read: Case, finder: Finder, commit: str, scheduled: Bools) -> Iterator[str]:
    """The reader's notices, with those about status 0 only as far as they hold in this study.

    `scheduled` marks the units whose hours a table gives.
    """
    case, units = finder.case, finder.case.generators
    idle = ~units.status & units.available & ~units.must_run & ~scheduled
    for notice in read.notices:
        if notice.endswith(UNLINKED) and case.linked:
            continue
        if not ("status 0" in notice and "--commit all" in notice):
            yield notice
        elif "even with" in notice:
            if commit == "all":
                yield notice
        elif commit != "all" and idle.any():
            yield (
                f"{idle.sum():,} of {len(units):,} generators have status 0 and stay off unless "
                'commit is "all" (--commit all) or they are given availability: '
                + unit_names(case, np.flatnonzero(idle))
            )
    free = idle & (is_free(case) | _is_called(finder, _STORAGE))
    if commit == "all" and free.any():
        yield (
            f'commit "all" starts {units.pmax_mw[free].sum():,.6g} MW that the case has off, and '
            f"that burns no fuel and never runs out: {unit_names(case, np.flatnonzero(free))}. "
            "Give such units availability, or keep them off with limits.must_off (--must-off)"
        )


def _is_called(finder: Finder, pattern: str) -> Bools:
    """By its fuel or type; or, where the case gives neither, by its name or its group's."""
    units = finder.case.generators

    def fits(label: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in re.findall(r"[^\W\d_]+", folded(label)))

    labels = [f"{fuel} {kind}".strip() for fuel, kind in zip(units.fuel, units.kind, strict=True)]
    found = np.array(
        [fits(label or name) for label, name in zip(labels, units.name, strict=True)], bool
    )
    for name, rows in finder.groups.items():
        if fits(name):
            found[[row for row in rows if not labels[row]]] = True
    return found
