"""Which projects pay: benefits over time, against their costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import compress
from numbers import Real

import numpy as np
import pandas as pd

from oaopf.errors import InputError
from runner.analysis import caveats
from runner.analysis.economics import appraise, hours_in_year
from runner.analysis.gains import gains_by_area
from runner.analysis.groups import COUNTS, codes, mean, shares
from runner.analysis.pairs import PRICED, RANGED, compare, list_pairs
from runner.analysis.query import By, Where, conditions, group_names, matching
from runner.analysis.ranges import on_knife_edge, pooled_ends, sign, with_likely_signs
from runner.analysis.scope import ID, PENDING, Scope
from runner.analysis.slack import has_unknown_stake, without_own_price
from runner.analysis.weights import filtered_axes, folded_axes, in_common_hours, weighed
from runner.store import Address, Results, open_results
from runner.study.model import AFTER

_NO_SHED_MW = 1e-4
_NOISE = 1e-3  # of an hour's cost: a smaller change is no knife edge, however rare
_RANGE = ("benefit_per_hour", "benefit_low", "benefit_high")
_PHYSICAL = (
    "cost_without",
    "cost_with",
    "unserved_avoided_mw",
    "unserved_value_per_hour",
    "slack_cost_avoided",
    "loss_change_mw",
    "start_cost_saved",
    "overload_relieved_mva",
    "reserve_shortage_avoided_mw",
)


def expansion(
    folder: Address | Results,
    *,
    by: By = None,
    where: Where = None,
    voll: float | None = None,
    hours_per_year: float | None = None,
) -> pd.DataFrame:
    """The projects, ranked within each case, method and sensitivity.

    ``benefit_per_hour`` is production cost saved, and ``benefit_low`` and ``benefit_high`` are
    its range from the solves' bounds. Unserved energy is valued apart, at `voll` per MWh or else
    at the study's own `voll`; with neither it is not valued. The weighted hours stand for a
    year of `hours_per_year`.

    `by` may name ``area``, for who gains; or ``scenario`` or an axis of time, for the benefit in
    each span. `where` keeps some values of any axis, ``case``, ``project`` or ``method``. Study
    years, and outages that have probabilities, are summed into one value unless either names them.
    The result's ``attrs["notices"]`` states each assumption, and what was left out.
    """
    check_terms(voll, hours_per_year)
    scope = Scope.whole(open_results(folder))
    names = group_names(by, [ID, "method", *scope.labels, "area"])
    pairs, filtered = chosen_pairs(scope, where)
    return assess(scope, pairs, [*names, *filtered], voll, hours_per_year)


def chosen_pairs(
    scope: Scope, where: Where, together: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """The pairs, compared, and the axes that a filter keeps from being summed.

    Only `together`, or when a method is asked for, are projects assessed after each other.
    """
    pairs, wanted = list_pairs(scope), conditions(where, ["method", *scope.labels])
    keep = ~pairs["method"].str.startswith(AFTER).to_numpy() | together | ("method" in wanted)
    for name, values in wanted.items():
        keep &= matching(name, pairs[name], values)
    if not keep.any():
        raise InputError(f"no pair in {scope.results.address} meets all the filters at once")
    return compare(scope, pairs[keep].reset_index(drop=True)), filtered_axes(wanted)


def world_columns(scope: Scope) -> list[str]:
    """Each of their values has a ranking of its own, unless it is summed."""
    return ["case", "method", *(name for name in scope.alternatives if name in scope.results.axes)]


def check_terms(voll: float | None, hours_per_year: float | None) -> None:
    for name, value in (("voll", voll), ("hours_per_year", hours_per_year)):
        if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"{name} must be a finite number above 0, not {value!r}")


def assess(
    scope: Scope,
    pairs: pd.DataFrame,
    by: Sequence[str] = (),
    voll: float | None = None,
    hours_per_year: float | None = None,
    with_prices: bool = True,
) -> pd.DataFrame:
    """`expansion`, from pairs that are already compared."""
    spans = [axis for axis in scope.time_axes if axis in by or ID in by]
    folded = folded_axes(scope, scope.labels if ID in by else by)
    worlds = [name for name in world_columns(scope) if name not in folded]
    keys, times = ["project", "method", "case", *worlds[2:], *spans], [*scope.time_axes, *folded]
    first_year = pairs["year"].min() if "year" in folded else None
    pairs, notices = weighed(scope, pairs, folded)
    pairs["is_priced"] = in_common_hours(pairs, worlds, times)
    code = codes(pairs, keys)
    avoided = pairs["unserved_avoided_mw"]
    value = (avoided * (voll or pairs["voll"])).mask(avoided.abs() < _NO_SHED_MW, 0.0)
    pairs = without_own_price(pairs, voll).assign(unserved_value_per_hour=value)
    rows = pairs.drop_duplicates(keys)[keys].reset_index(drop=True)
    means, tally = _means(scope, pairs, code), _tally(pairs, code)
    notices += caveats.on_pairs(scope, pairs)
    if "area" in by:
        answer = gains_by_area(scope, pairs, code, pd.concat([rows, tally], axis=1))
    elif spans:
        answer = pd.concat([rows, means, tally], axis=1)
    else:
        planned = pairs["hours"].groupby(code).sum(min_count=1).to_numpy()
        year = hours_in_year(planned, hours_per_year)
        rows = pd.concat([rows, means, tally], axis=1)
        answer = appraise(rows, codes(rows, worlds), scope.results.projects, year, first_year)
        notices += caveats.on_the_year(planned, year)
        notices += caveats.on_spans(pairs, worlds, scope.time_axes)
        if folded_axes(scope, folded):  # a year or an outage lasts no lifetime
            answer[["npv", "npv_low", "npv_high"]] = np.nan
        elif "outage" in worlds:
            notices.append(
                "each outage is valued as if it lasted for the project's whole life: give "
                "grid.outage_probability to weigh them into one value"
            )
    answer = with_likely_signs(scope, answer.drop(columns="stake_unknown"))
    notices += caveats.on_bounds(pairs)
    if with_prices:
        notices += caveats.on_prices(scope, pairs, answer)
    answer.attrs["notices"] = notices
    return answer


def _means(scope: Scope, pairs: pd.DataFrame, code: np.ndarray) -> pd.DataFrame:
    solved = (
        pairs["status"].isin(["served", "shortfall"]).to_numpy() & ~pairs["artificial"].to_numpy()
    )
    share = shares(code, pairs["weight"], solved)
    priced = shares(code, pairs["weight"], pairs["is_priced"].to_numpy())
    rows = pd.DataFrame({name: mean(code, share, pairs[name]) for name in _RANGE})
    known = rows["benefit_per_hour"].notna()
    clear = (rows["benefit_low"] > 0) | (rows["benefit_high"] < 0)
    rows["includes_zero"] = (~clear).astype("boolean").where(known)
    unproven = np.bincount(code, (share > 0) & ~pairs["proven"]) > 0
    rows["bound_kind"] = pd.Series(np.where(unproven, "estimate", "proven")).where(known)
    for name in _PHYSICAL:
        rows[name] = mean(code, share, pairs[name])
    for name in PRICED:
        rows[f"{name}_change"] = mean(code, priced, pairs[f"{name}_change"])
    for name in RANGED:
        change = f"{name}_change"
        hourly = (pairs[f"{change}{end}"] for end in ("", "_low", "_high"))
        low, high = pooled_ends(scope, code, priced, *hourly)
        rows[f"{change}_low"], rows[f"{change}_high"] = low, high
        rows[f"{change}_hull"] = mean(code, priced, pairs[f"{change}_hull"])
        rows[f"{name}_sign"] = sign(low, high, rows[change], "rises", "falls")
    noise = _NOISE * pairs["cost_without"].abs().fillna(0.0).to_numpy()
    flags = {"cost": on_knife_edge(code, share, pairs["benefit_per_hour"], noise)}
    flags |= {name: on_knife_edge(code, priced, pairs[f"{name}_change"], noise) for name in PRICED}
    rows["knife_edge"] = [
        ", ".join(compress(flags, row)) or None for row in zip(*flags.values(), strict=True)
    ]
    return rows


def _tally(pairs: pd.DataFrame, code: np.ndarray) -> pd.DataFrame:
    """The hours behind each row, its pairs by outcome, and the worst of them with its reason."""
    status = pairs["status"]
    rows = pd.DataFrame({name: np.bincount(code, status == name).astype(int) for name in COUNTS})
    worst = ["failed", PENDING, "shortfall"]
    counted = ~status.isin(worst[:2]) & ~pairs["artificial"]
    rows.insert(0, "hours", np.bincount(code, pairs["hours"] * counted))
    rows.insert(1, "priced_hours", np.bincount(code, pairs["hours"] * pairs["is_priced"]))
    rows["stake_unknown"] = np.bincount(code, has_unknown_stake(pairs)) > 0
    rows["artificial"] = np.bincount(code, pairs["artificial"]).astype(int)
    rows["model"] = pairs["model"].groupby(code).first().to_numpy()
    rows["status"] = np.select([rows[name] > 0 for name in worst], worst, "served")
    reasons = pairs["message"].where(status == rows["status"].to_numpy()[code])
    rows["message"] = reasons.groupby(code).first().to_numpy()
    return rows
