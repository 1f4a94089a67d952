"""The limits that bind: how often, at what shadow price and for what rent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.dataset as ds

from runner.analysis.aggregate import How, aggregate
from runner.analysis.groups import Groups, best_first, item_filter, ratio
from runner.analysis.names import with_names
from runner.analysis.ranges import is_knife_edge, knife_edge_notice
from runner.analysis.scope import Scope

LIMITS = {"branch": "branches", "interface": "interfaces", "dcline": "dclines"}
AFTER, INTACT = "on_loss_of", ""  # with security, a branch has a row for each outage too
ORDERS = {"rent": ("rent", "binding"), "binding": ("binding", "rent")}

# An interior-point solver leaves a trace of a multiplier on every limit. One binds when its
# shadow price is above this part of the scenario's mean cost of a MWh.
_BINDING = 1e-4
_FLOOR = 1e-7


def congestion(
    groups: Groups, limit: str, wanted: Mapping[str, Any], sort: str, top: int | None
) -> pd.DataFrame:
    """One row for each limit that ever binds in a group."""
    keys = _keys(limit) + [AFTER] * _has_outages(groups.scope, limit)
    how: dict[str, How] = dict.fromkeys(
        ("binding", "times", "shadow_price", "rent", "square"), "sum"
    )
    how["shadow_price_max"] = "max"
    rows = aggregate(_terms(groups, limit, wanted), keys, how)
    hours = groups.heads["hours"].to_numpy()[rows["group"]]
    rows["shadow_price"] = ratio(rows["shadow_price"], rows["binding"])
    rows = rows.assign(
        times=rows["times"].astype("Int64"),
        binding_hours=rows["binding"] * hours,
        rent_total=rows["rent"] * hours,
        knife_edge=pd.array(
            is_knife_edge(rows["rent"], rows["square"], groups.count[rows["group"]]), "boolean"
        ),
    )
    shown = ["binding", "binding_hours", "times", "shadow_price", "shadow_price_max"]
    rows = rows[["group", *keys, *shown, "rent", "rent_total", "knife_edge"]]
    answer = groups.answer(best_first(rows, ORDERS[sort], top), keys, sparse=True)
    answer.attrs["notices"] += knife_edge_notice(answer["knife_edge"], "the rent")
    if free := int((~groups.is_empty).sum()) - rows["group"].nunique():
        among = f" in {free:,} of {len(groups.heads):,} groups" if len(groups.heads) > 1 else ""
        asked = " of those asked for" if limit in wanted else ""
        answer.attrs["notices"].append(f"no {limit} limit{asked} binds{among}")
    return with_names(groups.scope, answer, limit) if limit == "branch" else answer


def binding(
    scope: Scope, limit: str, keep: Any, condition: ds.Expression | None = None
) -> Iterator[dict[str, Any]]:
    """The rows of a table of limits in which one binds."""
    prices = ["shadow_price", "shadow_price_angle"] if limit == "branch" else ["shadow_price"]
    priced = ds.scalar(False)
    for name in prices:
        priced |= (ds.field(name) > _FLOOR) | (ds.field(name) < -_FLOOR)
    priced = priced if condition is None else priced & condition
    usual = np.nan_to_num(ratio(scope.frame["cost"].abs(), scope.frame["load_mw"]))
    chunks = scope.scan(LIMITS[limit], [*_keys(limit), *prices, "rent"], keep, priced)
    if _has_outages(scope, limit):
        intact = (rows | {AFTER: np.full(len(rows["at"]), INTACT, object)} for rows in chunks)
        chunks = chain(intact, _after_outages(scope, keep, condition))
    for rows in chunks:
        largest = np.fmax.reduce([np.abs(rows[name]) for name in prices])
        binds = largest > _BINDING * usual[rows["at"]]
        if binds.any():
            yield {name: values[binds] for name, values in rows.items()}


def _has_outages(scope: Scope, limit: str) -> bool:
    return limit == "branch" and bool(scope.frame["secure"].notna().any())


def _after_outages(
    scope: Scope, keep: Any, condition: ds.Expression | None
) -> Iterator[dict[str, Any]]:
    priced = ds.field("shadow_price") > _FLOOR
    columns = [*_keys("branch"), "contingency", "shadow_price", "rent"]
    for rows in scope.scan(
        "contingencies", columns, keep, priced if condition is None else priced & condition
    ):
        rows[AFTER] = rows.pop("contingency")
        yield rows | {"shadow_price_angle": np.zeros(len(rows["at"]))}


def _keys(limit: str) -> list[str]:
    return [limit] if limit == "interface" else [limit, "from_bus", "to_bus"]


def _terms(groups: Groups, limit: str, wanted: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    scope, condition = groups.scope, None
    if limit in wanted:  # projects add limits, so only the tables know them all
        present = [np.unique(rows[limit]) for rows in scope.scan(LIMITS[limit], [limit])]
        condition = item_filter(wanted, {limit: present or [np.zeros(0)]})
    for rows in binding(scope, limit, groups.share > 0, condition):
        share, price = groups.share[rows["at"]], np.abs(rows["shadow_price"])
        yield {
            "group": groups.code[rows["at"]],
            **{name: rows[name] for name in (*_keys(limit), AFTER) if name in rows},
            "binding": share,
            "times": np.ones(len(share)),
            "shadow_price": share * price,
            "shadow_price_max": price,
            "rent": share * rows["rent"],
            "square": share * rows["rent"] ** 2,
        }
