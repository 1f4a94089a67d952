"""[[reserve]] and [[reserve_offer]]: the requirements, and what the units offer towards them."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np

from oaopf.case.data import Case, Reserve
from oaopf.case.reserves import deliverable_mw, holders, least_mw
from oaopf.text.numbers import reading
from runner.study.select import Finder
from runner.study.syntax import ranges
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value, folded
from runner.study.unit_table import Field, with_unit_values

_AMOUNTS = ("mw", "table", "share_of_load", "largest_unit")
_KEYS = ("name", "area", "units", *_AMOUNTS, "minutes", "shortage_price")
_OFFERS = {
    "max_mw": Field("reserve_mw", lambda cell: cell.amount(0), ("reserve_mw", "offer_mw", "qty")),
    "cost": Field("reserve_cost", lambda cell: cell.amount(0), ("reserve_cost", "price")),
    "ramp_mw_per_h": Field("ramp_mw_per_h", lambda cell: cell.amount(0)),
}


def with_reserves(document: Document, finder: Finder) -> Case:
    """The study's requirements follow those that the case has."""
    case, reserves = finder.case, list(finder.case.reserves)
    if offers := document.get("reserve_offer"):
        case = with_unit_values(document, finder, offers, _OFFERS)
    for stated in document.items("reserve"):
        reserve = _reserve(finder, stated)
        if any(folded(one.name) == folded(reserve.name) for one in reserves):
            raise stated.error(f"there are two reserves named '{reserve.name}'")
        if not holders(case, reserve).any():
            raise stated.error(f"no unit of {case.name} can hold reserve '{reserve.name}'")
        units = case.generators
        most = np.minimum(deliverable_mw(units, reserve.minutes), units.pmax_mw - units.pmin_mw)
        if (offered := most[holders(case, reserve)].sum()) < least_mw(case, reserve):
            document.notices.append(
                f"{stated.place}: '{reserve.name}' asks for {least_mw(case, reserve):,.5g} MW, and "
                f"its units can give only {offered:,.5g} in {reserve.minutes:g} minutes"
            )
        reserves.append(reserve)
    if offers and not reserves:
        raise offers.error("needs a [[reserve]] to count towards")
    return replace(case, reserves=tuple(reserves))


def hourly_reserves(document: Document, case: Case) -> dict[int, Value]:
    """The table of each requirement that has one, by its place among the case's."""
    stated = document.items("reserve")
    places = enumerate(stated, len(case.reserves) - len(stated))
    return {at: table for at, one in places if (table := _table(one.table(_KEYS)))}


def _table(given: dict[str, Value]) -> Value | None:
    mw = given.get("mw")
    is_text = mw and isinstance(mw.value, str | os.PathLike | list)
    if mw and is_text and all(reading(str(mw.value), mark) is None for mark in (".", ",")):
        if "table" in given:
            raise mw.error("give the hourly table once, as mw or as table")
        return mw
    return given.get("table")


def _reserve(finder: Finder, stated: Value) -> Reserve:
    given = stated.table(_KEYS, required=["name"])
    if not given.keys() & set(_AMOUNTS):
        raise stated.error("give its size: mw, share_of_load, largest_unit or an hourly table")
    found: dict[str, Any] = {}
    if "area" in given:
        found["area"] = finder.region(given["area"], "area")
    if "units" in given:
        found["units"] = tuple(finder.units(given["units"]).tolist())
    if "mw" in given and _table(given) is not given["mw"]:
        found["mw"] = given["mw"].amount(0)
    if "share_of_load" in given:
        found["share_of_load"] = given["share_of_load"].fraction()
    if "largest_unit" in given:
        found["largest_unit"] = given["largest_unit"].boolean()
    for key in ("minutes", "shortage_price"):
        if key in given:
            found[key] = ranges.positive(given[key])
    return Reserve(given["name"].name(), **found)
