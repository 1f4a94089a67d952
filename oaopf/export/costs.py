"""The objective: production cost, plus the price of slack."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from oaopf.case.data import Case, Costs
from oaopf.settings import Settings


def add_objective(m: pyo.ConcreteModel, case: Case, settings: Settings, others: Any) -> None:
    base, always = case.base_mva, dict.fromkeys(m.dclines, 1)
    total = (
        _cost(m, "p", case.p_costs, {g: base * m.p[g] for g in m.units}, m.on)
        + _cost(m, "q", case.q_costs, {g: base * m.q[g] for g in m.units}, m.on)
        + _cost(m, "dc", case.dcline_costs, {k: base * m.dc_p_from[k] for k in m.dclines}, always)
    )
    # With `voll`, the reactive load that goes with the active has no price of its own.
    priced = [slack for (_, part), slack in m.slack.items() if part == "p" or not settings.voll]
    if settings.penalty is not None:
        total += settings.penalty * base**2 * sum(slack**2 for slack in priced)
    if settings.voll is not None:
        gives = {
            bus: 1 if pd >= 0 else -1
            for bus, pd in zip(case.buses.number, case.buses.pd_mw, strict=True)
        }
        total += settings.voll * base * sum(gives[i] * m.slack[i, "p"] for i in m.slack_buses)
    m.objective = pyo.Objective(expr=total + others)


def _cost(
    m: pyo.ConcreteModel, name: str, costs: Costs | None, x: Mapping[int, Any], on: Any
) -> Any:
    """Constant terms switch with the unit. A piecewise cost is a variable above all its lines."""
    if costs is None:
        return 0.0
    every = zip(costs.line_row + 1, costs.line_slope, costs.line_intercept, strict=True)
    lines = [(int(k), float(slope), float(start)) for k, slope, start in every if k in x]
    piecewise, above = pyo.Var(sorted({line[0] for line in lines})), pyo.ConstraintList()
    m.add_component(f"{name}_piecewise", piecewise)
    m.add_component(f"{name}_lines", above)
    for k, slope, intercept in lines:
        above.add(piecewise[k] >= slope * x[k] + intercept * on[k])
    return sum(piecewise.values()) + sum(
        coefficient * (x[k] ** power if power else on[k])
        for k in x
        for power, coefficient in enumerate(costs.polynomial[k - 1].tolist())
        if coefficient
    )
