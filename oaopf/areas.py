"""Sums by area, of one solution and of the other commitments that lie within its gap."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from oaopf.schema import TABLES
from oaopf.solution import Columns, Solution

_OF_UNITS = {
    **{name: name for name in ("cost", "revenue", "profit", "start_cost", "reserve_revenue")},
    "uplift": "lost_opportunity",
}


def area_sums(solution: Solution) -> Columns:
    buses, units = solution.columns["buses"], solution.columns.get("generators")
    areas = np.unique(np.concatenate([buses["area"], units["area"] if units else []])).astype(int)

    def by_area(table: Columns, values: Any) -> Any:  # a null price is on an island with no trade
        return np.bincount(areas.searchsorted(table["area"]), np.nan_to_num(values), len(areas))

    shed = np.maximum(buses["slack_p_mw"], 0.0)
    sums = {
        "area": areas,
        "load_mw": by_area(buses, buses["pd_mw"]),
        "shed_mw": by_area(buses, shed),
        "load_payment": by_area(buses, buses["lmp"] * (buses["pd_mw"] - buses["slack_p_mw"])),
    }
    for name, column in _OF_UNITS.items():
        sums[name] = by_area(units, units[column]) if units else np.zeros(len(areas))
    served = (sums["load_mw"] - sums["shed_mw"]).clip(min=0)
    sums["reserve_payment"] = sums["reserve_revenue"].sum() * served / (served.sum() or 1)
    return sums


def with_alternatives(found: Sequence[Solution]) -> Solution:
    """The first of one hour's solutions, with the sums of them all, if any were looked for."""
    best = found[0]
    if best.summary["alternatives"] is None:
        return best
    served = [one for one in found if "shortfall" not in (one.status, best.status)]
    rows = []
    for number, one in enumerate(served):
        sums = area_sums(one)
        same = {"alternative": number, "objective": one.summary["objective"]}
        rows.append({**sums, **{name: np.full(len(sums["area"]), same[name]) for name in same}})
    names = [column.name for column in TABLES["alternatives"]]
    table = {name: np.concatenate([one[name] for one in rows]) for name in names if rows}
    columns = {**best.columns, "alternatives": table} if table else best.columns
    return Solution({**best.summary, "alternatives": len(served)}, columns)
