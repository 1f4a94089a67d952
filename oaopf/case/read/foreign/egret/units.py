"""Egret's generators, with their cost and fuel curves."""

from __future__ import annotations

from math import inf, nan
from typing import Any

from oaopf.case.read.costs import MAX_TERMS
from oaopf.case.read.foreign.elements import Cost, Unit, piecewise, polynomial
from oaopf.case.read.foreign.source import Record

_CURVE = ("pc1", "pc2", "qc1_min", "qc1_max", "qc2_min", "qc2_max")


def read_unit(row: Record, bus: int, scheduled: bool) -> Unit:
    """A `scheduled` file is a unit commitment, whose one period follows an initial state."""
    status = row.flag("in_service", True)
    unit = Unit(row.place, bus, status, row.number("p_min", 0), row.number("p_max"))
    unit.qmin, unit.qmax = row.number("q_min", -inf), row.number("q_max", inf)
    unit.pg, unit.qg = row.number("pg", nan), row.number("qg", nan)
    unit.curve = tuple(row.number(key, 0) for key in _CURVE)
    unit.name = "" if row.text("name").isdigit() else row.text("name")
    unit.kind, unit.fuel = row.text("unit_type"), row.text("fuel")
    renewable = row.text("generator_type") in ("renewable", "virtual")
    fixed = row.flag("fixed_commitment", True) if row.has("fixed_commitment") else None
    unit.must_run = status and bool(fixed or (renewable and unit.pmin > 0))
    unit.available = fixed is not False and not row.flag("planned_outage", False)
    no_load = row.number("non_fuel_no_load_cost", 0)
    unit.cost, unit.q_cost = _cost(row, "p_cost", 1, no_load), _cost(row, "q_cost", 1, 0)
    if row.has("p_fuel"):  # as in Egret, it outranks p_cost
        unit.cost = _cost(row, "p_fuel", row.number("fuel_cost"), no_load)
    row.get("fuel_cost")
    start = row.get("startup_cost") or 0
    unit.startup = float(start[0][1] if isinstance(start, list) else start)
    unit.shutdown = row.number("shutdown_cost", 0)
    unit.min_up_h, unit.min_down_h = (
        max(row.number(f"min_{w}_time", 1), 1) for w in ("up", "down")
    )
    unit.ramp_mw_per_h = min(row.first(f"ramp_{way}_60min") or inf for way in ("up", "down"))
    unit.ramp_10, unit.ramp_30 = row.first("ramp_10"), row.first("ramp_30")
    if scheduled and status and row.has("initial_status"):
        row.leave_out("initial-state", "generator.initial_status")
    return unit


def _cost(row: Record, key: str, price: float, constant: float) -> Cost | None:
    curve: Any = row.get(key)
    if curve is None:
        return None
    if not isinstance(curve, dict):
        return polynomial([constant, price * row.number(key)])
    values = curve["values"]
    if isinstance(values, list):
        return piecewise((float(mw), float(amount) * price + constant) for mw, amount in values)
    terms = {int(power): float(term) * price for power, term in values.items()}
    if not all(0 <= power < MAX_TERMS for power in terms):
        row.fail(f"the powers in {key} must be from 0 to {MAX_TERMS - 1}")
    terms[0] = terms.get(0, 0) + constant
    return polynomial([terms.get(power, 0) for power in range(max(terms) + 1)])
