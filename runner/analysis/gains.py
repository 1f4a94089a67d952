"""Who gains from a project: each area's consumers and producers."""

from __future__ import annotations

import pandas as pd

from oaopf.case.data import Ints
from runner.analysis.groups import shares
from runner.analysis.pairs import SIDES, SOURCE
from runner.analysis.scope import ID, Scope

_SUMS = ["load_payment", "profit", "cost", "shed_mw", "start_cost", "reserve_payment"]


def gains_by_area(
    scope: Scope, pairs: pd.DataFrame, code: Ints, heads: pd.DataFrame
) -> pd.DataFrame:
    """One row for each area under each of `heads`, per hour. `code` is each pair's head."""
    served = pairs["status"] == "served"
    solved = served | ((pairs["status"] == "shortfall") & ~pairs["artificial"])
    weights = {
        name: shares(code, pairs["hours"], counted.to_numpy())
        for name, counted in (
            ("priced", served),
            ("solved", solved),
            ("firm", solved & ~pairs["at_stake"]),
        )
    }
    points, sides = _points(scope), []
    for side, sign in zip(SIDES, (1, -1), strict=True):
        chosen = {ID: pairs[f"id_{side}"], SOURCE: pairs[f"source_{side}"], "group": code}
        rows = pd.DataFrame(chosen | weights).query("solved > 0").merge(points, on=[ID, SOURCE])
        priced, solved = sign * rows["priced"].where(rows["priced"] > 0), sign * rows["solved"]
        terms = {
            "consumer_gain": priced * rows["load_payment"],
            "producer_gain": -priced * rows["profit"],
            "cost_saved": sign * rows["firm"].where(rows["firm"] > 0) * rows["cost"],
            "unserved_avoided_mw": solved * rows["shed_mw"],
        }
        sides.append(rows[["group", "area"]].assign(**terms))
    gains = pd.concat(sides).groupby(["group", "area"]).sum(min_count=1).reset_index("area")
    gains.insert(3, "net_gain", gains["consumer_gain"] + gains["producer_gain"])
    at = heads.columns.get_loc("hours")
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
