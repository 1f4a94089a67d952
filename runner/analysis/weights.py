"""What each pair weighs in a project's benefit: its hours, its outage's chance, and its year."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from oaopf.case.data import Floats
from oaopf.errors import InputError
from runner.analysis.groups import codes
from runner.analysis.scope import Scope
from runner.study import Project


def folded_axes(scope: Scope, apart: Collection[str]) -> list[str]:
    """The axes that are summed into one value, although they are not hours."""
    has_years = any(axis.name == "year" for axis in scope.results.study.axes)
    axes = ["year"] * has_years + ["outage"] * bool(_chances(scope))
    return [axis for axis in axes if axis not in apart]


def filtered_axes(wanted: Collection[str]) -> list[str]:
    """Those that are not summed once a filter has taken some of their values."""
    return [axis for axis in ("year", "outage") if axis in wanted]


def weighed(
    scope: Scope, pairs: pd.DataFrame, folded: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The pairs that count, with a `weight`, and a notice. Their `hours` add up to one year's."""
    factor = np.ones(len(pairs))
    if "outage" in folded:
        chances = _chances(scope)
        factor *= [
            chances.get(key, np.nan) for key in zip(pairs["case"], pairs["outage"], strict=True)
        ]
    if "year" in folded:
        years = pairs["year"].to_numpy(dtype=float, na_value=np.nan)
        studied = np.unique(years[~np.isnan(years)])
        for project in scope.results.projects:
            own = (pairs["project"] == project.name).to_numpy()
            shares = np.append(year_shares(project, studied), np.nan)  # for a pair with no year
            factor[own] *= shares[np.searchsorted(studied, years[own])]
    pairs = pairs.assign(weight=pairs["hours"].fillna(1.0) * factor, hours=pairs["hours"] * factor)
    cause = "are from an earlier study, which gave them no year or no probability"
    if not (factor > 0).any():
        raise InputError(f"the pairs asked for {cause}: add --by {','.join(folded)}")
    lacking = int(np.isnan(factor).sum())
    notices = [f"{lacking:,} pairs {cause}, and are left out"] * bool(lacking)
    return pairs[factor > 0].reset_index(drop=True), notices


def year_shares(project: Project, studied: Floats) -> Floats:
    """Each study year's share of the project's discounted life.

    A year between two study years takes from both in proportion, and one beyond them takes the
    nearest. With v = 1 / (1 + rate), year k of the life is worth ``v^k - v^min(k + 1, life)``.
    """
    if not len(studied):
        return studied
    first = project.in_service or studied[0]
    life = project.life or max(studied[-1] - first + 1, 1)
    begins = np.arange(np.ceil(life))
    ends, v = np.minimum(begins + 1, life), 1 / (1 + (project.rate or 0))
    worth = v**begins - v**ends if project.rate else ends - begins
    parts = [np.interp(first + begins, studied, studied == year) @ worth for year in studied]
    return np.array(parts) / worth.sum()


def deferral(project: Project, first_year: float) -> float:
    """The worth, when the first study year begins, of 1 when the project goes into service."""
    return float((1 + (project.rate or 0)) ** (first_year - (project.in_service or first_year)))


def in_common_hours(pairs: pd.DataFrame, worlds: Sequence[str], times: Sequence[str]) -> pd.Series:
    """The pairs at the times when every project has prices, but for any that never has."""
    served, world = pairs["status"] == "served", codes(pairs, worlds)
    counts = served.groupby([world, pairs["project"]]).transform("any")
    time = codes(pairs, [*worlds, *times])
    return served & (served | ~counts).groupby(time).transform("all")


def _chances(scope: Scope) -> dict[tuple[str, object], float]:
    sweeps = {
        sweep.case: sweep for study in scope.results.catalog.studies for sweep in study.sweeps
    }
    return {
        (case, level.labels["outage"]): level.probability
        for case, sweep in sweeps.items()
        for levels in sweep.dimensions
        if "outage" in levels[0].labels
        for level in levels
        if level.probability is not None
    }
