"""Tables of fuel prices. A case has costs and no heat rates, so a price scales a whole curve."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from oaopf.case.data import Case, Floats
from oaopf.errors import InputError
from runner.study.axes.hourly.availability import WHICH, check_places, find_units
from runner.study.axes.hourly.layouts import HourlyTable
from runner.study.axes.hourly.overlay import Overlay
from runner.study.axes.hourly.series import Series
from runner.study.axes.hourly.timeline import Track, sparse
from runner.study.fleet import is_free, unit_names
from runner.study.select import Finder, named
from runner.study.syntax import ranges
from runner.study.syntax.document import Document

_COLUMNS = {
    **WHICH,
    "price": (
        *("fuel_price", "price_per_mmbtu"),
        *(
            f"{price}_{heat}"
            for price in ("price", "fuel_price")
            for heat in ("mmbtu", "gj", "gcal")
        ),
    ),
    "factor": ("cost_factor",),
}
_ABSURD, _UNLIKELY = 50.0, 4.0  # times the base price, in a typical hour


def read_prices(document: Document, path: Path, finder: Finder, key: str) -> list[Series]:
    """As factors on each unit's costs."""
    file = HourlyTable(document, path, _COLUMNS, lambda stated: find_units(finder, stated))
    table = file.table
    if not any(map(table.has, _COLUMNS)):
        series = file.wide("cost_factor", ".*")
    elif table.has("unit") and table.has("price") != table.has("factor"):
        column = "price" if table.has("price") else "factor"
        file.refuse_empty_rows(column)
        series = file.long("cost_factor", column, "unit", relative=column == "factor")
        check_places(finder.case, series)
        file.close()
    else:
        raise InputError(
            f"{path}: needs the column fuel or unit, and one of the columns price and factor; "
            "or else a column for each fuel"
        )
    series.refuse(series.values < 0, lambda price, _: f"must not be negative, but is {price:g}")
    base = _base_prices(document, finder, series)
    typical = np.nanmedian(series.values, axis=0) / base

    def far(price: float, item: int) -> str:
        if series.relative[item]:
            return f"{price:g} means {price:g} times the case's costs; for {price:g}%, add the sign"
        return f"{price:g} is far from the base price, {base[item]:g}; are they in one unit?"

    absurd = (typical > _ABSURD) | ((typical > 0) & (typical < 1 / _ABSURD))
    series.refuse(series.relative & (typical > ranges.MAX_FACTOR) & (series.values > 0), far)
    series.refuse(~series.relative & absurd & (series.values > 0), far)
    factors = series.values / base
    odd = (typical > _UNLIKELY) | (typical < 1 / _UNLIKELY) | (series.highest() / base > _ABSURD)
    if (odd := odd & ~series.relative).any():
        document.notices.append(
            f"{series.file}: the price of {series.listed(odd)} is far from its base price; "
            "check that both are in one unit"
        )
    free = is_free(finder.case)
    if (idle := np.array([free[rows].all() for rows in series.items])).any():
        document.notices.append(
            f"{series.file}: {series.listed(idle)} has no cost in {finder.case.name} to scale"
        )
    return [replace(series, values=factors, relative=np.ones(len(base), bool))]


def price_tracks(case: Case, overlay: Overlay) -> list[Track]:
    rows = overlay.rows("cost_factor")
    factors, _ = overlay.merged("cost_factor", rows, np.ones(len(case.generators)), "unit")
    return [sparse("cost_factor", rows, np.where(factors != 1, factors, np.nan))]


def _base_prices(document: Document, finder: Finder, series: Series) -> Floats:
    """For each item, the price at which the case's costs were worked out; 1 for a factor."""
    stated = document.get("grid.base_fuel_price")
    prices = np.full(len(finder.case.generators), np.nan)
    for label, price in stated.entries().items() if stated else ():
        prices[finder.units(named(label, price))] = ranges.positive(price)
    base = np.ones(len(series.items))
    for item in np.flatnonzero(~series.relative):
        name, rows = series.names[item], series.items[item]
        if np.isnan(prices[rows]).any():
            raise InputError(
                f"{series.clock.table.path}: the price of '{name}' needs the price at which the "
                f'costs in {finder.case.name} were worked out: base_fuel_price = {{ "{name}" = '
                "PRICE } under [grid]. Or give factors on those costs, such as 120%"
            )
        if np.ptp(prices[rows]):
            raise InputError(
                f"{series.clock.table.path}: '{name}' has units with different base prices "
                f"({unit_names(finder.case, rows)}): give their prices apart"
            )
        base[item] = prices[rows[0]]
        if not series.wide and (gaps := np.isnan(series.values[:, item])).any():
            at = int(gaps.argmax())
            raise InputError(
                f"{series.clock.where(at)}: {series.clock.hours[at]} has no price for {name}"
            )
    return base
