"""Projects taken together: which overlap, and the best set within a budget."""

from __future__ import annotations

from itertools import permutations

import numpy as np
import pandas as pd

from oaopf.errors import InputError, did_you_mean
from runner.analysis.benefits import assess, check_terms, chosen_pairs, world_columns
from runner.analysis.query import Where
from runner.analysis.ranges import sign
from runner.analysis.scope import Scope
from runner.store import Address, Results, open_results
from runner.study.projects.grids import affordable, method_after
from runner.study.projects.terms import outlay

BY = ("step", "pair")
_MONEY = ["annual_cost", "net_benefit", "net_benefit_low", "net_benefit_high", "npv", "verdict"]


def portfolio(
    folder: Address | Results,
    *,
    by: str = "step",
    where: Where = None,
    voll: float | None = None,
    hours_per_year: float | None = None,
) -> pd.DataFrame:
    """The best set within the budget, by ``step``; or the overlap of each ``pair`` of projects.

    A step's figures are what its project adds to those before it. The rest is as in `expansion`.
    """
    if by not in BY:
        raise InputError(f"cannot show a portfolio by '{by}': {did_you_mean(str(by), BY)}")
    check_terms(voll, hours_per_year)
    scope = Scope.whole(open_results(folder))
    pairs, apart = chosen_pairs(scope, where, together=True)
    rows = assess(scope, pairs, apart, voll, hours_per_year, with_prices=False)
    answer = (steps if by == "step" else overlaps)(scope, rows)
    if answer.empty and (by == "pair" or scope.results.study.budget is None):
        key = "budget CAPITAL" if by == "step" else "overlap"
        raise InputError(f"{scope.results.address} has no such grids: run the study with --{key}")
    answer.attrs["notices"] = rows.attrs["notices"]
    if by == "step" and answer.empty:
        answer.attrs["notices"].append("no project within the budget has a net benefit above 0")
    elif by == "step" and (name := _best(scope, rows)):
        answer.attrs["notices"].append(f"'{name}' may still join the set: run the study again")
    return answer


def steps(scope: Scope, rows: pd.DataFrame) -> pd.DataFrame:
    study, worlds = scope.results.study, _worlds(scope, rows)
    costs = {project.name: outlay(project) for project in study.projects}
    order = pd.DataFrame(
        [
            (at + 1, name, method_after(study.chosen[:at]), costs[name])
            for at, name in enumerate(study.chosen)
        ],
        columns=["step", "project", "method", "capital_cost"],
    )
    order["capital_total"] = order["capital_cost"].cumsum()
    found = rows.merge(order, on=["project", "method"]).sort_values([*worlds, "step"])
    found["net_benefit_total"] = found.groupby(worlds, dropna=False)["net_benefit"].cumsum()
    shown = ["step", "project", "capital_cost", "capital_total", "benefit_per_year", *_MONEY]
    return found[[*worlds, *shown, "net_benefit_total"]].reset_index(drop=True)


def overlaps(scope: Scope, rows: pd.DataFrame) -> pd.DataFrame:
    """What `project` saves alone, less what it saves once `other` is built. The largest first."""
    worlds, names = _worlds(scope, rows), [one.name for one in scope.results.projects]
    saved = rows[[*worlds, "project", "method"]].copy()
    for end in ("per_hour", "low", "high"):
        valued = rows[f"benefit_{end}"] + rows["unserved_value_per_hour"].fillna(0.0)
        saved[end] = (valued * rows["hours_per_year"]).where(rows["rank"].notna())
    others = [(name, other, method_after([other])) for other, name in permutations(names, 2)]
    after = saved.merge(pd.DataFrame(others, columns=["project", "other", "method"]))
    both = after.merge(
        saved[saved["method"] == "pint"], on=[*worlds, "project"], suffixes=("", "_alone")
    )
    low, high = both["low_alone"] - both["high"], both["high_alone"] - both["low"]
    found = both[[*worlds, "project", "other"]].assign(
        saved_alone=both["per_hour_alone"],
        saved_after=both["per_hour"],
        overlap=both["per_hour_alone"] - both["per_hour"],
        overlap_low=low,
        overlap_high=high,
        verdict=sign(low, high, low, "compete", "help each other", "too close to call"),
    )
    pair = [frozenset(two) for two in zip(found["project"], found["other"], strict=True)]
    found = found[~found[worlds].assign(pair=pair).duplicated()]
    order = found.sort_values("overlap", ascending=False).sort_values(worlds, kind="stable")
    return order.reset_index(drop=True)


def best_remaining(results: Results) -> str | None:
    """The project within the budget that adds most to those chosen, if any adds anything."""
    if not (results.study.budget and affordable(results.study)):
        return None
    scope = Scope.whole(results)
    pairs = chosen_pairs(scope, None, together=True)[0]
    return _best(scope, assess(scope, pairs, with_prices=False))


def _best(scope: Scope, rows: pd.DataFrame) -> str | None:
    """By the mean over the futures, cases and sensitivities. One with no rank in any is out."""
    study = scope.results.study
    rows = rows[
        rows["project"].isin(affordable(study)) & (rows["method"] == method_after(study.chosen))
    ]
    worth = rows[rows.attrs["ranked_by"]].where(rows["rank"].notna(), -np.inf)
    means = worth.groupby(rows["project"], sort=False).mean()
    return str(means.idxmax()) if (means > 0).any() else None


def _worlds(scope: Scope, rows: pd.DataFrame) -> list[str]:
    return [name for name in world_columns(scope) if name in rows and name != "method"]
