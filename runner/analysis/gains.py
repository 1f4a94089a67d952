"""Who gains from a project: each area's consumers and producers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from oaopf.case.data import Ints
from runner.analysis.aggregate import aggregate
from runner.analysis.groups import mean, shares
from runner.analysis.pairs import SIDES, SOURCE
from runner.analysis.ranges import ENDS, area_ranges, pooled_ends, sign
from runner.analysis.scope import ID, Scope

WHO = ("consumer", "producer", "net")

_SUMS = ["load_payment", "profit", "cost", "shed_mw", "start_cost", "reserve_payment"]
_KEYS = ["group", "area"]


def gains_by_area(
    scope: Scope, pairs: pd.DataFrame, code: Ints, heads: pd.DataFrame
) -> pd.DataFrame:
    """One row for each area under each of `heads`, per hour. `code` is each pair's head."""
    served = pairs["status"] == "served"
    solved = served | ((pairs["status"] == "shortfall") & ~pairs["artificial"])
    weights = {
        name: shares(code, pairs["weight"], counted.to_numpy())
        for name, counted in (
            ("priced", pairs["is_priced"]),
            ("solved", solved),
            ("firm", solved & ~pairs["at_stake"]),
        )
    }
    points, sides = _points(scope), []
    for side, plus in zip(SIDES, (1, -1), strict=True):
        chosen = {ID: pairs[f"id_{side}"], SOURCE: pairs[f"source_{side}"], "group": code}
        rows = pd.DataFrame(chosen | weights).query("solved > 0").merge(points, on=[ID, SOURCE])
        priced, solved = plus * rows["priced"].where(rows["priced"] > 0), plus * rows["solved"]
        terms = {
            "consumer_gain": priced * rows["load_payment"],
            "producer_gain": -priced * rows["profit"],
            "cost_saved": plus * rows["firm"].where(rows["firm"] > 0) * rows["cost"],
            "unserved_avoided_mw": solved * rows["shed_mw"],
        }
        sides.append(rows[_KEYS].assign(**terms))
    gains = pd.concat(sides).groupby(_KEYS).sum(min_count=1)
    gains.insert(2, "net_gain", gains["consumer_gain"] + gains["producer_gain"])
    shared = pairs[list(SIDES)].assign(group=code, share=weights["priced"]).query("share > 0")
    spread = _differences(scope, shared).reindex(gains.index)
    for who in WHO:
        gain = gains[name := f"{who}_gain"]
        low, high = np.minimum(spread[f"{who}_low"], gain), np.maximum(spread[f"{who}_high"], gain)
        more = {f"{name}_low": low, f"{name}_high": high, f"{name}_hull": spread[f"{who}_hull"]}
        gains = gains.assign(**more, **{f"{who}_sign": sign(low, high, gain, "gains", "loses")})
    at, gains = heads.columns.get_loc("hours"), gains.reset_index("area")
    table = heads.iloc[:, :at].join(gains.astype({"area": "Int64"})).join(heads.iloc[:, at:])
    return table.reset_index(drop=True)


def _points(scope: Scope) -> pd.DataFrame:
    """The sums by area of every solve and cross trial. A solve is its own source."""
    own = scope.results.table("areas", [ID, "area", *_SUMS])
    tried = scope.results.table("trial_areas", [ID, SOURCE, "area", *_SUMS])
    points = pd.concat([own.assign(**{SOURCE: own[ID]}), tried])
    points["cost"] += points["start_cost"].fillna(0.0)
    points["load_payment"] += points["reserve_payment"].fillna(0.0)
    return points


def _differences(scope: Scope, pairs: pd.DataFrame) -> pd.DataFrame:
    """With the project less without. The low end is the worst of one less the other's best."""
    ends = _at_hull_prices(scope, pairs).join(area_ranges(scope)).reset_index()
    names = [f"{who}{end}" for who in WHO for end in ("", "_low", "_high", "_hull")]
    ends = ends.reindex(columns=["at", "area", *names])
    swapped = {f"{who}_{a}": f"{who}_{b}" for who in WHO for a, b in (ENDS, ENDS[::-1])}
    keys, sides = [*_KEYS, "pair", "share"], []
    for side, plus, values in (("with", 1, ends), ("without", -1, ends.rename(columns=swapped))):
        rows = pairs.reset_index(names="pair").merge(values, left_on=side, right_on="at")
        sides.append(plus * rows.set_index(keys)[names].astype(float))
    terms = pd.concat(sides)
    each = terms.groupby(keys).sum().mask(terms.isna().groupby(keys).any()).reset_index()
    groups = each.groupby(_KEYS)
    code, share, found = groups.ngroup().to_numpy(), each["share"].to_numpy(), {}
    for who in WHO:
        hourly = (each[f"{who}{end}"] for end in ("", "_low", "_high"))
        found[f"{who}_low"], found[f"{who}_high"] = pooled_ends(scope, code, share, *hourly)
        found[f"{who}_hull"] = mean(code, share, each[f"{who}_hull"])
    return pd.DataFrame(found, groups.size().index)


def _at_hull_prices(scope: Scope, pairs: pd.DataFrame) -> pd.DataFrame:
    """A producer gets its best profit at these prices, so no figure depends on the commitment."""
    keep = scope.frame.index.isin(pairs[list(SIDES)].to_numpy().ravel())

    def terms() -> Iterator[dict[str, Any]]:
        for rows in scope.scan("buses", ["area", "lmp_hull", "pd_mw"], keep):
            paid, none = np.nan_to_num(rows["lmp_hull"]) * rows["pd_mw"], 0.0 * rows["pd_mw"]
            yield rows | {"group": rows["at"], "paid": paid, "profit": none}
        for rows in scope.scan(
            "generators", ["area", "profit_hull", "lost_opportunity_hull"], keep
        ):
            best = rows["profit_hull"] + rows["lost_opportunity_hull"]
            yield rows | {"group": rows["at"], "paid": 0 * best, "profit": best, "pd_mw": 0 * best}

    sums = aggregate(terms(), ["area"], dict.fromkeys(("paid", "profit", "pd_mw"), "sum"))
    load = sums["pd_mw"].clip(lower=0)
    reserves = (
        scope.frame["reserve_payment_hull"].astype(float).fillna(0.0).to_numpy()[sums["group"]]
    )
    paid = sums["paid"] + (reserves * load / load.groupby(sums["group"]).transform("sum")).fillna(0)
    got = {
        "consumer_hull": -paid,
        "producer_hull": sums["profit"],
        "net_hull": sums["profit"] - paid,
    }
    return pd.DataFrame({"at": sums["group"], "area": sums["area"], **got}).set_index(
        ["at", "area"]
    )
