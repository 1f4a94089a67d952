"""Rechecking cross trials. A trial keeps its units' outputs and areas' sums, but no voltages."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from oaopf.case.data import Case
from oaopf.settings import Settings
from oaopf.solution import Columns
from oaopf.verify.costs import cost_at
from runner.store import rows
from runner.store.catalog import Catalog
from runner.store.record import Key


def check_trials(catalog: Catalog, tables: rows.Tables) -> Iterator[tuple[str, str, str, str]]:
    """For each fault: the scenario, the table, what was checked, and what is wrong with it."""
    areas, units = (_by_trial(tables.get(name)) for name in ("trial_areas", "trial_generators"))
    for key, trial in zip(
        rows.keys_of(tables["trials"]), tables["trials"].to_pylist(), strict=True
    ):
        id, source = key
        if trial["status"] == "failed" or id not in catalog:
            continue
        case, settings = catalog.study_of(id).build(catalog.scenario(id))
        faults = [
            *_check_summary(trial, case, settings),
            *_check_areas(trial, areas.get(key), case),
        ]
        if trial["artificial_price"] is not None:  # format 1 kept no outputs
            faults += _check_units(trial, units.get(key), case)
        for table, check, detail in faults:
            yield id, table, check, f"{detail}, at the commitment of {source}"


def _check_summary(
    trial: dict[str, Any], case: Case, settings: Settings
) -> Iterator[tuple[str, str, str]]:
    cost, objective = _number(trial, "cost"), _number(trial, "objective")
    least = cost + _number(trial, "voll") * _number(trial, "shed_mw")
    if case.security:
        least += case.security.overload_price * _number(trial, "contingency_overload_mva")
    pays_more = trial["status"] == "shortfall" or trial["reserve_shortage_mw"]
    if not (_close(objective, least) or (pays_more and objective > least)):
        yield (
            "trials",
            "objective",
            f"is {objective:.9g}, which does not fit the cost of {cost:.9g}",
        )
    if trial["bound_kind"] == "proven" and settings.model == "ac" and not settings.certify:
        yield "trials", "bound_kind", "is proven, but no proof was asked for"


def _check_areas(
    trial: dict[str, Any], areas: Columns | None, case: Case
) -> Iterator[tuple[str, str, str]]:
    sums = {"load_mw": "load_mw", "load_payment": "load_payment", "revenue": "unit_revenue"}
    sums |= {} if case.dcline_costs else {"cost": "cost"}  # a DC line's cost is in no area
    for column, total in sums.items():
        if areas is None or not _close(areas[column].sum(), _number(trial, total)):
            yield "trial_areas", "rows", f"do not add up to the trial's {total}"
    earned = areas["revenue"].sum() + np.nansum(areas["reserve_revenue"]) if areas else 0.0
    if areas and not _close(areas["profit"].sum() + areas["cost"].sum(), earned):
        yield "trial_areas", "profit", "is not revenue less cost"


def _check_units(
    trial: dict[str, Any], units: Columns | None, case: Case
) -> Iterator[tuple[str, str, str]]:
    listed = sorted(units["gen"]) if units else []
    if listed != list(range(1, len(case.generators) + 1)):
        yield "trial_generators", "rows", "do not list each unit of the case once"
    elif units:
        on, p, q = (units[name][np.argsort(units["gen"])] for name in ("on", "p_mw", "q_mvar"))
        cost = on @ (cost_at(case.p_costs, p) + cost_at(case.q_costs, q))
        held = np.nan_to_num(units["reserve_mw"][np.argsort(units["gen"])])
        cost += case.generators.reserve_cost @ held
        low, high = _dc_cost_range(case)
        stored = _number(trial, "cost")
        if not _close(stored, np.clip(stored, cost + low, cost + high)):
            yield "trials", "cost", f"is {stored:.9g}, but its units cost {cost:.9g}"


def _dc_cost_range(case: Case) -> tuple[float, float]:
    """The least and the most that the DC lines can cost, since their flows are not kept."""
    lines = case.dclines
    if case.dcline_costs is None:
        return 0.0, 0.0
    if not np.isfinite(lines.pmax_mw - lines.pmin_mw).all():
        return -np.inf, np.inf
    costs = cost_at(case.dcline_costs, np.linspace(lines.pmin_mw, lines.pmax_mw, 101))
    step = np.abs(np.diff(costs, axis=0)).max(axis=0)
    return (costs.min(axis=0) - step).clip(max=0).sum(), (costs.max(axis=0) + step).clip(
        min=0
    ).sum()


def _by_trial(table: pa.Table | None) -> dict[Key, Columns]:
    if table is None:
        return {}
    places = defaultdict(list)
    for row, key in enumerate(rows.keys_of(table)):
        places[key].append(row)
    arrays = {name: table[name].to_numpy() for name in table.column_names}
    return {key: {name: a[at] for name, a in arrays.items()} for key, at in places.items()}


def _number(trial: dict[str, Any], name: str) -> float:
    return np.nan if trial[name] is None else trial[name]


def _close(found: float, expected: float) -> bool:
    return bool(np.isclose(found, expected, rtol=1e-6, atol=1e-2))
