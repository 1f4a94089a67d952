"""Tables of branch ratings that change with the hour."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from oaopf.case.data import Case, Floats, Ints
from oaopf.errors import InputError
from runner.study.axes.hourly.layouts import HourlyTable
from runner.study.axes.hourly.overlay import Overlay
from runner.study.axes.hourly.series import Series
from runner.study.axes.hourly.timeline import Track, sparse
from runner.study.select import Finder, is_all
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value, folded

_COLUMNS = {
    "branch": ("branch_id", "line", "line_id"),
    "from_bus": ("from", "fbus", "f_bus"),
    "to_bus": ("to", "tbus", "t_bus"),
    "rating": ("rating_mva", "rate_a", "mva"),
    "factor": ("rating_factor",),
}
_ABSURD, _UNLIKELY = 20.0, 2.5  # times the case's rating, either way


def read_ratings(document: Document, path: Path, finder: Finder, key: str) -> list[Series]:
    case = finder.case
    file = HourlyTable(document, path, _COLUMNS, lambda stated: _branches(finder, stated))
    series = _long(file) if any(map(file.table.has, _COLUMNS)) else file.wide("rating", "mva")
    own = np.array([case.branches.rating_mva[rows].min() for rows in series.items])
    unmarked = series.unmarked
    if unmarked.any() and series.highest()[unmarked].max() <= min(3, own[unmarked].min() / _ABSURD):
        document.notices.append(
            f"{series.file}: its values are read as factors on the case's ratings; "
            "a heading says so with (pu) after its name"
        )
        series = series.as_factors()
    _judge(document, case, series, own)
    return [series]


def rating_tracks(case: Case, overlay: Overlay) -> list[Track]:
    rows, own = overlay.rows("rating"), case.branches.rating_mva
    mva, _ = overlay.merged("rating", rows, own, "branch")
    return [sparse("rating", rows, np.where(mva != own[rows], mva, np.nan), own[rows])]


def _branches(finder: Finder, stated: Value) -> Ints:
    if is_all(stated):
        return np.arange(len(finder.case.branches))
    try:
        return np.array(finder.branches(stated))
    except InputError:
        if not (row := re.fullmatch(r"(?:branch|line)[ _#]?(\d.*)", folded(stated.text()))):
            raise
    return np.array([finder.branch(replace(stated, value=row[1]))])


def _long(file: HourlyTable) -> Series:
    table, ends = file.table, ("from_bus", "to_bus")
    by_ends = not table.has("branch") and all(map(table.has, ends))
    if by_ends:
        pairs = zip(*(table.integers(end).tolist() for end in ends), strict=True)
        table.cells["branch"] = [f"{start}-{end}" for start, end in pairs]
    if not table.has("branch") or table.has("rating") == table.has("factor"):
        raise InputError(
            f"{table.path}: needs the column branch (or from_bus and to_bus), and one of the "
            "columns rating and factor; or else a column for each branch"
        )
    column = "rating" if table.has("rating") else "factor"
    file.refuse_empty_rows(column)
    series = file.long("rating", column, "branch", relative=column == "factor")
    file.close(*(() if by_ends else ends))
    return series


def _judge(document: Document, case: Case, series: Series, own: Floats) -> None:
    series.refuse(
        series.values <= 0,
        lambda mva, _: f"must be above 0, but is {mva:g}; for an outage, see grid.branch_outage",
    )
    series.refuse(
        series.relative & np.isinf(own) & ~np.isnan(series.values),
        lambda _, item: f"branch {series.names[item]} has no rating in {case.name} to scale",
    )
    with np.errstate(invalid="ignore"):
        factors = series.values / np.where(
            series.relative, 1.0, np.where(np.isinf(own), np.nan, own)
        )

    def far(value: float, item: int) -> str:
        if series.relative[item]:
            return f"{value:g} means {value:g} times the rating; for MVA, name the column rating"
        likely = "in kVA or amperes" if value > own[item] else "a factor, or in per unit"
        return (
            f"{value:g} MVA is far from the {own[item]:g} MVA of branch {series.names[item]}; "
            f"is it {likely}?"
        )

    series.refuse((factors > _ABSURD) | (factors < 1 / _ABSURD), far)
    odd = ((factors > _UNLIKELY) | (factors < 1 / _UNLIKELY)).any(axis=0)
    odd |= np.isinf(own) & (series.highest() < abs(case.buses.pd_mw).mean() / 10)
    if odd.any():
        document.notices.append(
            f"{series.file}: the rating of branch {series.listed(odd)} is far from what "
            f"{case.name} suggests; check that it is in MVA, and not in amperes or per unit"
        )
