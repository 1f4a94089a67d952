"""Uplift under each pricing rule."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from oaopf.errors import InputError
from runner.analysis.aggregate import How, aggregate
from runner.analysis.groups import Groups, best_first, item_filter, mean, ratio
from runner.analysis.names import grids, with_names
from runner.analysis.query import By, Where, check_top, conditions, group_names, matching
from runner.analysis.ranges import knife_edge_notice, on_knife_edge, range_notices, system_ranges
from runner.analysis.scope import ID, Scope
from runner.store import Address, Results, open_results

RULES = {"lmp": "", "hull": "_hull"}  # and the ending of each one's stored columns

_UNITS = ("gen", "bus", "area")
_SYSTEM: tuple[str, ...] = (
    "uplift",
    "make_whole",
    "load_payment",
    "unit_revenue",
    "merchandising_surplus",
)
_SYSTEM += ("reserve_payment",)
_AT_LMPS = ("congestion_rent", "load_payment_low", "load_payment_high", "uplift_low", "uplift_high")
_UNIT = ("lost_opportunity", "make_whole", "revenue", "reserve_revenue", "profit")
_EITHER_RULE = ("cost", "start_cost", "revenue_q", "p_mw", "on")


def uplift(
    folder: Address | Results,
    *,
    by: By = None,
    where: Where = None,
    include_shortfall: bool = False,
    top: int | None = None,
    same_hours: bool = False,
) -> pd.DataFrame:
    """Uplift and make-whole payments, with one row for each pricing rule: ``lmp`` and ``hull``.

    `by` names axes, ``scenario`` (the default), ``unit``, ``bus`` or ``area``; ``rule`` alone
    averages over all hours. `top` keeps the units with the most uplift under each rule.
    ``uplift`` is the lost opportunity cost, and contains ``make_whole``: never add the two.
    The rest is as in `lmp`.
    """
    check_top(top)
    scope = Scope.whole(open_results(folder))
    known = [ID, *scope.labels, "rule", *_UNITS]
    wanted = conditions(where, [*known, "status"])
    names = group_names(by, known) or [ID]
    scope = scope.where({name: wanted[name] for name in wanted if name in scope.frame})
    items = [name for name in _UNITS if name in names]
    if "gen" in names or "gen" in wanted:
        items = list(_UNITS)
    if top is not None and not items:
        raise InputError("top ranks units or places: group by unit, bus or area")
    return settlement(Groups(scope, names, include_shortfall, same_hours), items, wanted, top)


def settlement(
    groups: Groups, items: Sequence[str], wanted: Mapping[str, Any], top: int | None = None
) -> pd.DataFrame:
    by_unit = bool(items or wanted.keys() & set(_UNITS))
    means = _unit_means(groups, items, wanted) if by_unit else _system_means(groups)
    rules = pd.Series(list(RULES))
    tables = []
    for rule in rules[matching("rule", rules, wanted.get("rule", list(RULES)))]:
        rows = _under(rule, groups, means, items, _UNIT if by_unit else _SYSTEM)
        tables.append(best_first(rows, ["uplift"], top) if "gen" in items or top else rows)
    answer = groups.answer(pd.concat(tables), items)
    if any(rows["uplift"][~groups.is_empty[rows["group"]]].isna().any() for rows in tables):
        answer.attrs["notices"].append(
            "some scenarios have no settlement under one rule, so the rows that hold them show none"
        )
    if not by_unit:
        answer.attrs["notices"] += knife_edge_notice(answer["knife_edge"], "rent or uplift")
        answer.attrs["notices"] += range_notices(groups.scope)
    return with_names(groups.scope, answer, "gen") if "gen" in items else answer


def _under(
    rule: str, groups: Groups, means: pd.DataFrame, items: Sequence[str], ruled: Sequence[str]
) -> pd.DataFrame:
    """One rule's columns under their plain names, with uplift per MWh and over all hours."""
    own = {name: means[name + RULES[rule]] for name in ruled}
    paid = {"uplift": own.pop(ruled[0]), "make_whole": own.pop("make_whole")}
    served = (groups.mean("load_mw") - groups.mean("shed_mw"))[means["group"]]
    hours = groups.heads["hours"].to_numpy()[means["group"]]
    either = [*_EITHER_RULE] if ruled is _UNIT else ["cost", "start_cost", *_AT_LMPS, "knife_edge"]
    if rule != "lmp":
        means = means.assign(**dict.fromkeys(("revenue_q", *_AT_LMPS), np.nan))
        means["knife_edge"] = pd.array([None] * len(means), "boolean")
    return means[["group", *items]].assign(
        rule=rule,
        **paid,
        **{f"{name}_per_mwh": ratio(value, served) for name, value in paid.items()},
        **{f"{name}_total": value * hours for name, value in paid.items()},
        **own,
        **{name: means[name] for name in either},
    )


def _stored(names: Sequence[str]) -> list[str]:
    return [name + ending for name in names for ending in RULES.values()]


def _system_means(groups: Groups) -> pd.DataFrame:
    columns = [*_stored(_SYSTEM), "cost", "start_cost", "congestion_rent"]
    means = {name: groups.mean(name) for name in columns}
    for name, values in system_ranges(groups.scope).items():
        means[name] = mean(groups.code, groups.share, values)
    frame = groups.scope.frame
    noise = 1e-5 * frame["cost"].abs().to_numpy(dtype=float, na_value=0.0)
    rent, owed = (
        on_knife_edge(groups.code, groups.share, frame[name], noise)
        for name in ("congestion_rent", "uplift")
    )
    means["knife_edge"] = pd.array(rent | owed, "boolean")
    return pd.DataFrame({"group": groups.heads.index, **means})


def _unit_means(groups: Groups, items: Sequence[str], wanted: Mapping[str, Any]) -> pd.DataFrame:
    scope, columns = groups.scope, [*_stored(_UNIT), *_EITHER_RULE]
    cases = [grid for _, grid in grids(scope)] if wanted.keys() & set(_UNITS) else []
    present = {
        "gen": [np.arange(len(case.generators)) + 1 for case in cases],
        "bus": [case.generators.bus for case in cases],
        "area": [case.buses.area for case in cases],
    }
    condition = item_filter(wanted, present)

    def terms() -> Iterator[dict[str, Any]]:
        for rows in scope.scan("generators", [*items, *columns], groups.share > 0, condition):
            share = groups.share[rows["at"]]
            keys = {"group": groups.code[rows["at"]]} | {name: rows[name] for name in items}
            yield keys | {name: share * rows[name] for name in columns}

    how: dict[str, How] = dict.fromkeys(columns, "sum")
    return aggregate(terms(), items, how)
