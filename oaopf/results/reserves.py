"""The reserve requirements as a table."""

from __future__ import annotations

import numpy as np

from oaopf.market.reserves import ReservePrices
from oaopf.model.injections import Injections
from oaopf.nlp.point import Point
from oaopf.results.tables import Table

NO_SHORTAGE = 1e-5  # p.u.: less is the barrier's distance from zero


def reserve_table(injections: Injections, point: Point, relaxation: Point) -> Table:
    reserves, grid, u = injections.reserves, injections.grid, point.u
    counted = reserves.holds * np.minimum(reserves.held(u), reserves.reach[reserves.tier_of])
    lost = reserves.covers * (u[injections.p] + counted)
    required = np.maximum(reserves.least, lost.max(axis=1, initial=0))
    lacking = required - counted.sum(axis=1)
    return {
        "reserve": np.array([one.name for one in grid.case.reserves], dtype=str),
        "required_mw": required * grid.base,
        "held_mw": counted.sum(axis=1) * grid.base,
        "shortage_mw": np.where(lacking > NO_SHORTAGE, lacking, 0.0) * grid.base,
        "price": ReservePrices.at(injections, point).requirements,
        "price_hull": ReservePrices.at(injections, relaxation).requirements,
        "shortage_price": np.array([one.shortage_price for one in grid.case.reserves], dtype=float),
    }


def shortage_remarks(table: Table) -> list[str]:
    rows = zip(table["reserve"], table["shortage_mw"], table["required_mw"], strict=True)
    return [
        f"reserve '{name}' is {short:,.4g} MW short of {required:,.4g}"
        for name, short, required in rows
        if short
    ]
