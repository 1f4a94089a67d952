"""Tables of demand: for the whole system, or by area, zone or bus."""

from __future__ import annotations

import math
import re
from functools import partial
from pathlib import Path

import numpy as np

from oaopf.case.data import ISOLATED, Case, Floats, Ints
from oaopf.errors import InputError
from runner.study.axes.hourly.clock import Clock
from runner.study.axes.hourly.demand_checks import judge, note_the_rest, refuse_gaps
from runner.study.axes.hourly.layouts import HourlyTable
from runner.study.axes.hourly.series import Series
from runner.study.axes.hourly.timeline import Track
from runner.study.select import Finder, is_row
from runner.study.syntax import tables
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value

_COLUMNS = {
    "bus": tables.BUS,
    "area": ("area_id", "area_number", "region", "지역"),
    "zone": ("zone_id", "zone_number"),
    "factor": ("load", "load_factor", "scale", "multiplier", "배율"),
    "p_mw": ("p", "pd", "pd_mw", "demandp", "demand", "demand_mw", "load_mw", "mw", "수요"),
    "q_mvar": ("q", "qd", "qd_mvar", "demandq", "demand_mvar", "load_mvar", "mvar"),
}
_PLACES = ("bus", "area", "zone")
_PREFIXED = re.compile(r"(?i)\s*(bus|node|area|region|zone)[\s_#-]*(\d+)\s*")
_SYNONYMS = {"node": "bus", "region": "area"}
_NEEDS = (
    "needs one of these sets of columns: hour, factor; or hour, p_mw; or either with bus, area "
    "or zone, and perhaps q_mvar; or hour, and a column for each area or bus"
)


def read_demand(document: Document, path: Path, finder: Finder) -> tuple[Clock, list[Track]]:
    case = finder.case
    file = HourlyTable(document, path, _COLUMNS, lambda stated: _buses(finder, stated, None))
    if any(map(file.table.has, _COLUMNS)):
        by, p, q = _long(file, finder)
    else:
        (by, p), q = _wide(document, file, finder), None
    own = _own(case, by, p, case.buses.pd_mw)
    if p.unmarked.any() and p.highest()[p.unmarked].max() <= min(3, own[p.unmarked].mean() / 20):
        document.notices.append(
            f"{p.file}: its values are read as factors on the case's demand; "
            "a heading says so with (pu) after its name, or otherwise with (MW)"
        )
        p = p.as_factors()
    refuse_gaps(by, p)
    judge(document, case, by, p, own, q)
    if by is None:
        factors = p.values if p.relative[0] else p.values / own
        return p.clock, [Track("load", np.zeros(1, np.int64), factors)]
    note_the_rest(document, case, by, p)
    return p.clock, _by_bus(case, p, q) if by == "bus" else _by_region(case, by, p, q)


def _long(file: HourlyTable, finder: Finder) -> tuple[str | None, Series, Series | None]:
    table, buses = file.table, finder.case.buses
    by = next((place for place in _PLACES if table.has(place)), None)
    if table.has("factor") == table.has("p_mw") or (
        table.has("q_mvar") and not (by and table.has("p_mw"))
    ):
        raise InputError(f"{table.path}: {_NEEDS}")
    if by == "area" and table.has("zone"):
        raise InputError(
            f"{table.path}: has both area and zone; keep the one that its rows are for"
        )
    if by in _PLACES[1:] and not table.has("q_mvar") and len(set(table.texts(by))) == 1:
        # The only area of a case is all of it, under its number or under a name.
        regions, cell = getattr(buses, by)[buses.kind != ISOLATED], tables.cell(table, 0, by)
        if np.ptp(regions) == 0 and (not is_row(cell) or cell.integer() == regions[0]):
            by = None

    def column(name: str) -> Series:
        file.refuse_empty_rows(name)
        return file.long(
            name,
            name,
            by,
            relative=name == "factor",
            find=lambda stated: _buses(finder, stated, by),
        )

    p = column("factor" if table.has("factor") else "p_mw")
    q = column("q_mvar") if table.has("q_mvar") else None
    file.close(*(place for place in _PLACES if place != by))
    return by, p, q


def _wide(document: Document, file: HourlyTable, finder: Finder) -> tuple[str, Series]:
    headings = [heading for heading in file.others.headings.values() if file.is_item(heading)]
    if not headings:
        shown = tables.some([f"'{heading}'" for heading in file.others.headings.values()])
        lacks = f". {finder.case.name} has no area or bus {shown}" if shown else ""
        raise InputError(f"{file.path}: {_NEEDS}{lacks}")
    counts = {
        by: sum(file.is_item(one, partial(_buses, finder, by=by)) for one in headings)
        for by in _PLACES
    }
    # A bare number is a zone only if it is nothing else.
    fits = [by for by in _PLACES if counts[by] == max(counts.values())]
    fits = [by for by in fits if by != "zone"] or fits
    by = fits[-1]
    series = file.wide("p_mw", "mw", find=lambda stated: _buses(finder, stated, by))
    if len(fits) > 1:
        _settle_for_areas(document, finder, series)
    return by, series


def _settle_for_areas(document: Document, finder: Finder, series: Series) -> None:
    """Numbers that fit both are areas if they are all the areas, and carry an area's demand."""
    case, name = finder.case, series.names[0]
    pd = case.buses.pd_mw
    at_buses = pd[case.buses.rows([Value(one).integer() for one in series.names])].sum()
    peak = series.values.sum(axis=1).max()
    if np.delete(pd, np.concatenate(series.items)).any() or peak < max(3 * at_buses, pd.sum() / 5):
        raise InputError(
            f"{series.clock.table.path}: the column '{name}' could be an area or a bus of "
            f"{case.name}; name the columns as in 'area {name}' or 'bus {name}'"
        )
    document.notices.append(
        f"{series.file}: its columns are read as areas, which their demand fits, and not as the "
        f"buses of those numbers; 'area {name}' or 'bus {name}' in a heading settles it"
    )


def _buses(finder: Finder, stated: Value, by: str | None) -> Ints:
    """The buses of `bus 5`, `area 2`, a bus's name, or a number that `by` gives a meaning."""
    buses, said = finder.case.buses, None
    if named := _PREFIXED.fullmatch(stated.text()):
        said = _SYNONYMS.get(named[1].lower(), named[1].lower())
        if by not in (None, said):
            raise stated.error(f"is not a {by} like the others: give demand in one way only")
        stated = Value(named[2], stated.source, stated.key)
    by = by or said
    if by is None and is_row(stated):
        numbers = (buses.number, buses.area, buses.zone)
        fits = (one for one, own in zip(_PLACES, numbers, strict=True) if stated.integer() in own)
        by = next(fits, None)
    if by in (None, "bus"):
        return np.array([finder.bus_row(stated)])
    return np.flatnonzero(getattr(buses, str(by)) == finder.region(stated, str(by)))


def _own(case: Case, by: str | None, series: Series, demand: Floats) -> Floats:
    """What each item has in the case."""
    if by == "bus":
        return demand[np.concatenate(series.items)]
    live = np.where(case.buses.kind != ISOLATED, demand, 0.0)
    return np.array([math.fsum(live[rows]) for rows in series.items or [np.arange(len(live))]])


def _by_bus(case: Case, p: Series, q: Series | None) -> list[Track]:
    rows = np.concatenate(p.items)
    pd, qd, order = case.buses.pd_mw[rows], case.buses.qd_mvar[rows], np.argsort(rows)
    shares = np.divide(p.values, pd, out=np.ones(p.values.shape), where=pd != 0)
    mw = np.where(p.relative, pd * p.values, p.values)
    mvar = q.values if q else qd * np.where(p.relative, p.values, shares)
    return [
        Track("pd_mw", rows[order], mw[:, order]),
        Track("qd_mvar", rows[order], mvar[:, order]),
    ]


def _by_region(case: Case, by: str, p: Series, q: Series | None) -> list[Track]:
    def factors(series: Series, demand: Floats) -> Floats:
        own = _own(case, by, series, demand)
        series.refuse(
            ~series.relative & (own == 0) & (series.values != 0),
            lambda *_: f"this {by} of {case.name} has no such demand to scale",
        )
        shares = np.divide(series.values, own, out=np.ones(series.values.shape), where=own != 0)
        return np.where(series.relative, series.values, shares)

    rows = np.concatenate(p.items)
    columns = np.repeat(np.arange(len(p.items)), [len(one) for one in p.items])
    order, active = np.argsort(rows), factors(p, case.buses.pd_mw)
    reactive = factors(q, case.buses.qd_mvar) if q else active
    return [
        Track("pd_factor", rows[order], active, columns[order]),
        Track("qd_factor", rows[order], reactive, columns[order]),
    ]
