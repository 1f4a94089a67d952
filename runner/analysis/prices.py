"""Load-weighted prices and their spread."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from oaopf.errors import InputError, did_you_mean
from runner.analysis.aggregate import How, aggregate
from runner.analysis.congestion import LIMITS, ORDERS, congestion
from runner.analysis.groups import Groups, best_first, item_filter
from runner.analysis.names import grids, with_names
from runner.analysis.query import By, Where, check_top, conditions, group_names
from runner.analysis.ranges import is_knife_edge, knife_edge_notice
from runner.analysis.scope import ID, Scope
from runner.store import Address, Results, open_results

PARTS = ("lmp_energy", "lmp_loss", "lmp_congestion", "lmp_voltage")

_PLACES = ("bus", "area", "zone")
_AVERAGED = ("lmp", *PARTS, "lmp_hull", "lmp_q")
_NO_LOAD_MW = 1e-12  # so that a place with no load at all gets its plain mean over time


def lmp(
    folder: Address | Results,
    *,
    by: By = None,
    where: Where = None,
    include_shortfall: bool = False,
    sort: str | None = None,
    top: int | None = None,
    same_hours: bool = False,
) -> pd.DataFrame:
    """Load-weighted prices, their parts and their spread; or the limits that bind.

    `by` names axes, ``scenario`` (the default), ``bus``, ``area`` or ``zone``; or one of
    ``branch``, ``interface`` and ``dcline``, which `sort` ranks by ``rent`` or ``binding``.
    `where` keeps some values of any of those, such as ``{"bus": 107, "load": [1, 0.9]}``.
    `top` keeps each group's dearest places or most congested limits. `same_hours` keeps only the
    hours in which every project has prices.

    Hours are averaged by their weights. Cases, projects and sensitivities each keep their own
    rows. The result's ``attrs["notices"]`` says what was left out, and its last columns count it.
    """
    check_top(top)
    scope = Scope.whole(open_results(folder))
    known = [ID, *scope.labels, *_PLACES, *LIMITS]
    wanted = conditions(where, [*known, "status"])
    names = group_names(by, known) or [ID]
    names += [name for name in ("bus", *LIMITS) if name in wanted and name not in names]
    scope = scope.where({name: wanted[name] for name in wanted if name in scope.frame})
    groups = Groups(scope, names, include_shortfall, same_hours)
    items = [name for name in (*_PLACES, *LIMITS) if name in names or name in wanted]
    if limit := next((name for name in items if name in LIMITS), None):
        if other := next((name for name in items if name != limit), None):
            raise InputError(f"{limit} and {other} are rows of different tables: ask for one")
        if sort not in (None, *ORDERS):
            raise InputError(f"cannot sort by '{sort}': {did_you_mean(str(sort), ORDERS)}")
        return congestion(groups, limit, wanted, sort or "rent", top)
    places = [name for name in _PLACES if name in names]
    if sort is not None:
        raise InputError("sort ranks congested limits: group by branch, interface or dcline")
    if top is not None and not places:
        raise InputError("top ranks places or limits: group by bus, area or branch")
    return prices(groups, places, wanted, top)


def prices(
    groups: Groups, places: Sequence[str], wanted: Mapping[str, Any], top: int | None = None
) -> pd.DataFrame:
    how: dict[str, How] = dict.fromkeys(("weight", "load_mw", "size", "square", *_AVERAGED), "sum")
    how |= {"lmp_min": "min", "lmp_max": "max", "slack_priced": "max"}
    rows = aggregate(_terms(groups, places, wanted), places, how)
    weight = rows.pop("weight")
    for name in (*_AVERAGED, "size", "square"):
        rows[name] /= weight
    flags = is_knife_edge(rows.pop("size"), rows.pop("square"), groups.count[rows["group"]])
    rows["knife_edge"] = pd.array(flags, "boolean")
    rows["spread"] = rows["lmp_max"] - rows["lmp_min"]
    rows["slack_priced"] = (rows["slack_priced"] > 0).astype("boolean")
    shown = ["lmp", "lmp_min", "lmp_max", "spread", *_AVERAGED[1:], "load_mw", "slack_priced"]
    rows = rows[["group", *places, *shown, "knife_edge"]]
    answer = groups.answer(rows if top is None else best_first(rows, ["lmp"], top), places)
    answer.attrs["notices"] += knife_edge_notice(answer["knife_edge"], "the mean price")
    if unknown := [name for name in _AVERAGED if rows[name].isna().any()]:
        answer.attrs["notices"].append(
            f"some scenarios have no {', '.join(unknown)}, so the rows that hold them show none"
        )
    return with_names(groups.scope, answer, "bus") if "bus" in places else answer


def _terms(
    groups: Groups, places: Sequence[str], wanted: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    scope = groups.scope
    buses = [grid.buses for _, grid in grids(scope)] if wanted.keys() & set(_PLACES) else []
    present = {
        name: [getattr(one, "number" if name == "bus" else name) for one in buses]
        for name in _PLACES
    }
    columns = [*places, "pd_mw", "slack_p_mw", "slack_priced", *_AVERAGED]
    timed = groups.share > 0
    for chunk in scope.scan("buses", columns, timed, item_filter(wanted, present)):
        priced = ~np.isnan(chunk["lmp"])  # a dead island has no price
        rows = chunk if priced.all() else {name: one[priced] for name, one in chunk.items()}
        share = groups.share[rows["at"]]
        served = np.maximum(rows["pd_mw"] - np.maximum(rows["slack_p_mw"], 0.0), 0.0)
        weight = share * (served + _NO_LOAD_MW)
        yield {
            "group": groups.code[rows["at"]],
            **{name: rows[name] for name in (*places, "slack_priced")},
            **{name: weight * rows[name] for name in _AVERAGED},
            "weight": weight,
            "size": weight * np.abs(rows["lmp"]),
            "square": weight * rows["lmp"] ** 2,
            "load_mw": share * served,
            "lmp_min": rows["lmp"],
            "lmp_max": rows["lmp"],
        }
