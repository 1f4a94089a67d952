"""Generation, curtailment and interchange."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from oaopf.errors import InputError
from runner.analysis.aggregate import How, aggregate
from runner.analysis.groups import Groups, best_first, ratio
from runner.analysis.names import grids, with_names
from runner.analysis.query import By, Where, check_top, conditions, group_names, matching
from runner.analysis.scope import ID, Scope
from runner.store import Address, Results, open_results
from runner.study.fleet import is_free, is_weather_driven
from runner.study.select import Finder

NO_FUEL = "not named"

_ITEMS = ("fuel", "area", "gen")
_OF_UNITS = ("generation_mw", "curtailed_mw", "consumed_mw", "capacity_mw", "cost")
_OF_AREAS = ("load_mw", "shed_mw", "export_mw", "import_mw")


def energy(
    folder: Address | Results, *, by: By = None, where: Where = None, top: int | None = None
) -> pd.DataFrame:
    """What units generate and leave unused, and what areas send each other.

    `by` names ``fuel`` (the default), ``area`` or ``unit``, and any axis or ``scenario``. Each
    ``_mw`` column is a mean over time, and its ``_mwh`` is the sum over the study's hours. Hours
    that fell short count too. `top` keeps the largest generators. The rest is as in `lmp`.
    """
    check_top(top)
    scope = Scope.whole(open_results(folder))
    known = [ID, *scope.labels, *_ITEMS]
    wanted = conditions(where, [*known, "status"])
    names = group_names(by, known)
    scope = scope.where({name: wanted[name] for name in wanted if name in scope.frame})
    items = [name for name in _ITEMS if name in names or name in wanted] or ["fuel"]
    return balance(Groups(scope, names, include_shortfall=True), items, wanted, top)


def balance(
    groups: Groups, items: Sequence[str], wanted: Mapping[str, Any], top: int | None = None
) -> pd.DataFrame:
    how: dict[str, How] = dict.fromkeys(_OF_UNITS, "sum")
    rows = aggregate(_units(groups), _ITEMS, how | {"capacity_mw": "max"})
    rows = rows.groupby(["group", *items], as_index=False)[list(_OF_UNITS)].sum()
    if list(items) == ["area"]:
        areas = aggregate(_areas(groups), items, dict.fromkeys(_OF_AREAS, "sum"))
        rows = rows.merge(areas, "outer").fillna(0.0)
        rows["net_export_mw"] = rows["export_mw"] - rows["import_mw"]
    made = rows["generation_mw"]
    rows.insert(len(items) + 2, "share", ratio(made, made.groupby(rows["group"]).transform("sum")))
    rows["capacity_factor"] = ratio(made, rows["capacity_mw"].replace(np.inf, np.nan))
    hours = groups.heads["hours"].to_numpy()[rows["group"]]
    for name in [name for name in rows if name.endswith("_mw") and name != "capacity_mw"]:
        rows[f"{name}h"] = rows[name] * hours
    for name in wanted.keys() & set(items) if len(rows) else ():
        rows = rows[matching(name, rows[name], wanted[name])]
    if rows.empty and groups.used.any():
        raise InputError(f"no unit in {groups.scope.results.address} meets all the filters at once")
    if top is not None or list(items) != ["area"]:
        rows = best_first(rows, ["generation_mw"], top)
    answer = groups.answer(rows, items)
    answer.attrs["notices"] = groups.notices(priced=False)
    if "gen" in items:
        answer = with_names(groups.scope, answer.drop(columns="fuel", errors="ignore"), "gen")
    elif "fuel" in items and (rows["fuel"] == NO_FUEL).any():
        answer.attrs["notices"].append(
            "some units have no fuel: a table of unit_names gives them one"
        )
    return answer


def _units(groups: Groups) -> Iterator[dict[str, Any]]:
    """Curtailment is the output that wind, sun and other units with no cost could have added."""
    scope, catalog = groups.scope, groups.scope.results.catalog
    columns = ["gen", "area", "eligible", "p_mw", "cost", "start_cost"]
    for at, grid in grids(scope):
        units = grid.generators
        fuel = np.where(units.fuel == "", NO_FUEL, units.fuel).astype(object)
        is_spilt = (is_free(grid) | is_weather_driven(Finder(grid))) & ~units.is_store
        is_spilt &= np.isfinite(units.pmax_mw)
        for rows in scope.scan("generators", columns, scope.frame.index.isin(at) & groups.used):
            unit, share, mw = rows["gen"] - 1, groups.share[rows["at"]], rows["p_mw"]
            unused = np.zeros(len(mw))
            if is_spilt.any():
                places, which = np.unique(rows["at"], return_inverse=True)
                ids = scope.frame[ID].to_numpy()[places]
                hours = (catalog.study_of(id).build(catalog.scenario(id))[0] for id in ids)
                most = np.array([case.generators.pmax_mw for case in hours])[which, unit]
                unused = np.where(is_spilt[unit] & rows["eligible"], (most - mw).clip(min=0), 0.0)
            terms = {
                "generation_mw": mw.clip(min=0),
                "curtailed_mw": unused,
                "consumed_mw": (-mw).clip(min=0),
                "cost": rows["cost"] + np.nan_to_num(rows["start_cost"]),
            }
            keys = {"group": groups.code[rows["at"]], "fuel": fuel[unit]}
            keys["capacity_mw"] = np.where(rows["eligible"], units.pmax_mw[unit], 0.0)
            yield rows | keys | {name: share * values for name, values in terms.items()}


def _areas(groups: Groups) -> Iterator[dict[str, Any]]:
    """An area exports in the hours when more enters its ties, at its own ends, than leaves them."""
    scope, ends = groups.scope, ("from", "to")
    columns = [*(f"{end}_bus" for end in ends), *(f"p_{end}_mw" for end in ends)]
    for at, grid in grids(scope):
        keep = scope.frame.index.isin(at) & groups.used

        def ties(keep: Any = keep, buses: Any = grid.buses) -> Iterator[dict[str, Any]]:
            for table in ("branches", "dclines"):
                for rows in scope.scan(table, columns, keep):
                    areas = [buses.area[buses.rows(rows[f"{end}_bus"])] for end in ends]
                    if (tie := areas[0] != areas[1]).any():
                        for end, area in zip(ends, areas, strict=True):
                            sent = rows[f"p_{end}_mw"][tie]
                            yield {"group": rows["at"][tie], "area": area[tie], "sent": sent}

        sent = aggregate(ties(), ["area"], {"sent": "sum"}).rename(columns={"group": "at"})
        rows = scope.rows("areas", ["area", "load_mw", "shed_mw"], keep)
        rows = rows.merge(sent, "left").fillna(0.0) if len(sent) else rows.assign(sent=0.0)
        rows = rows.assign(export_mw=rows["sent"].clip(0), import_mw=(-rows["sent"]).clip(0))
        keys = {"group": groups.code[rows["at"]], "area": rows["area"].to_numpy()}
        yield keys | {name: groups.share[rows["at"]] * rows[name] for name in _OF_AREAS}
