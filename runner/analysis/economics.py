"""From a benefit per hour to a year's money, a verdict and a rank."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from oaopf.case.data import Floats, Ints
from runner.analysis.groups import ratio
from runner.analysis.security import NO_OVERLOAD_MVA
from runner.analysis.weights import deferral
from runner.study import Project
from runner.study.projects.terms import present_value

HOURS_PER_YEAR = 8760.0
_LEAP_YEAR = 8784.0


def hours_in_year(weighed: Floats, given: float | None) -> Floats:
    if given is not None:
        return np.full(len(weighed), float(given))
    return np.where(np.isclose(weighed, _LEAP_YEAR), _LEAP_YEAR, HOURS_PER_YEAR)


def appraise(
    rows: pd.DataFrame,
    world: Ints,
    projects: Sequence[Project],
    year: Floats,
    first_year: float | None,
) -> pd.DataFrame:
    """`rows` with their yearly figures, best first within each `world`.

    With study years, a `first_year`, those are means over a project's discounted life.
    """
    named = {one.name: one for one in projects}
    terms = [named[name] for name in rows["project"]]
    cost = np.array([one.annual_cost for one in terms], dtype=float)
    worth = np.array([present_value(one) for one in terms])
    if first_year is not None:
        worth *= [deferral(one, first_year) for one in terms]
    valued = rows["unserved_value_per_hour"] * year
    gross, low, high = (
        rows[name] * year + valued.fillna(0.0)
        for name in ("benefit_per_hour", "benefit_low", "benefit_high")
    )
    money = pd.DataFrame(
        {
            "benefit_per_year": rows["benefit_per_hour"] * year,
            "unserved_avoided_mwh": rows["unserved_avoided_mw"] * year,
            "unserved_value_per_year": valued,
            "annual_cost": cost,
            "net_benefit": gross - cost,
            "net_benefit_low": low - cost,
            "net_benefit_high": high - cost,
            "benefit_cost_ratio": ratio(gross, cost),
            "npv": (gross - cost) * worth,
            "npv_low": (low - cost) * worth,
            "npv_high": (high - cost) * worth,
            "hours_per_year": year,
        }
    )
    money["verdict"] = _verdict(rows, money)
    lacking = ratio(
        -money["net_benefit"] * np.sign(mwh := money["unserved_avoided_mwh"]), mwh.abs()
    )
    money["break_even_voll"] = lacking.where(money["verdict"] == "needs voll")
    at = rows.columns.get_loc("bound_kind") + 1
    table = pd.concat([rows.iloc[:, :at], money, rows.iloc[:, at:]], axis=1)
    # Load with no price on it comes before money, as it does in the solver.
    unvalued = money["unserved_avoided_mwh"].where(valued.isna(), 0.0).round()
    # A project with no cost cannot be set against those with one, and follows them.
    partial = (rows["failed"] + rows["pending"] + rows["artificial"] > 0).to_numpy()
    # Projects that go into service in different years are ranked by their worth today.
    net = money["npv" if first_year and np.isfinite(worth).all() else "net_benefit"]
    order = np.lexsort((-gross, -net, np.isnan(cost), -unvalued, partial, world))
    table = table.iloc[order].reset_index(drop=True)
    rank = table.groupby(world[order]).cumcount() + 1
    table.insert(0, "rank", rank.astype("Int64").mask(partial[order]))
    table.attrs["ranked_by"] = net.name
    return table


def _verdict(rows: pd.DataFrame, money: pd.DataFrame) -> np.ndarray:
    relieved = rows[["overload_relieved_mva", "reserve_shortage_avoided_mw"]]
    relieved = relieved.where(relieved.abs() > NO_OVERLOAD_MVA, 0.0)
    # With no voll, the net benefit is that at a voll of 0. A higher one moves it one way only.
    unvalued, mwh = money["unserved_value_per_year"].isna(), money["unserved_avoided_mwh"]
    pays = (money["net_benefit_low"] > 0) & (~unvalued | (mwh >= 0))
    loses = (money["net_benefit_high"] < 0) & (~unvalued | (mwh <= 0))
    verdicts = {
        "failed": rows["failed"] > 0,
        "unfinished": rows["pending"] > 0,
        "rests on slack": rows["artificial"] > 0,
        "needs voll": unvalued & (~(pays | loses) | rows["stake_unknown"]),
        "no cost given": money["annual_cost"].isna(),
        "pays, less secure": pays & (relieved < 0).any(axis=1),
        "pays": pays,
        "adds security": (relieved > 0).any(axis=1),  # whether that is worth its cost is not judged
        "does not pay": loses,
    }
    return np.select(list(verdicts.values()), list(verdicts), "too close to call")
