"""Costs, the objective, and whether the status and the bound fit them."""

from __future__ import annotations

import math

import numpy as np

from oaopf.case.data import Costs, Floats
from oaopf.verify.audit import CENT, ROUNDING, Audit
from oaopf.verify.slack import check_slack, overloads


def cost_at(costs: Costs | None, output: Floats) -> Floats:
    """Each row's cost while it runs. The last axis of `output` is the row."""
    if costs is None:
        return np.zeros_like(output)
    polynomial = np.polynomial.polynomial.polyval(output, costs.polynomial.T, tensor=False)
    highest = np.zeros_like(output)
    highest[..., costs.line_row] = -np.inf
    lines = costs.line_slope * output[..., costs.line_row] + costs.line_intercept
    np.maximum.at(highest.T, costs.line_row, lines.T)
    return polynomial + highest


def check_costs(audit: Audit, penalty: float, soft_limits: float) -> None:
    """`soft_limits` is the price of reserve shortages and of overloads after outages."""
    case = audit.case
    units, dclines = audit.tables["generators"], audit.tables["dclines"]
    running = cost_at(case.p_costs, units["p_mw"]) + cost_at(case.q_costs, units["q_mvar"])
    running += case.generators.reserve_cost * units["reserve_mw"]
    unit_cost = np.where(units["on"], running, 0.0)
    dc_cost = np.where(audit.grid.dc_closed, cost_at(case.dcline_costs, dclines["p_from_mw"]), 0.0)
    audit.equal("generators", "cost", unit_cost, CENT)
    audit.equal("dclines", "cost", dc_cost, CENT)
    cost = unit_cost.sum() + dc_cost.sum()
    audit.total("cost", cost, CENT)

    audit.penalty = penalty
    if not case.linked:  # `schedule.py` checks them from hour to hour
        for column in ("start_cost", "link_price"):
            audit.equal("generators", column, 0.0)
        for column in ("hours_in_status", "stored_mwh"):
            audit.equal_or_null("generators", column, np.array(np.nan))
    starts = units["start_cost"].sum()
    audit.total("start_cost", starts, CENT)
    audit.total("objective", cost + starts + check_slack(audit) + soft_limits, CENT)
    if not audit.format_1 and not -CENT <= audit.number("cost_at_stake") <= _most_at_stake(audit):
        audit.report("cost_at_stake", f"is {audit.number('cost_at_stake'):.9g}, which cannot be")


def _most_at_stake(audit: Audit) -> float:
    return math.inf if audit.solution.status == "shortfall" else CENT


def check_outcome(audit: Audit, tolerance: float | None) -> None:
    """The status against the slack and the gap, and the bound against the objective."""
    summary, buses = audit.solution.summary, audit.tables["buses"]
    status = summary["status"]
    slack = np.abs(np.r_[buses["slack_p_mw"], buses["slack_q_mvar"], overloads(audit)]).max(
        initial=0
    )
    if status == "shortfall" and not slack > 0:
        audit.report("status", "is shortfall, yet no bus has slack")
    if status != "shortfall" and not slack <= audit.tolerance_mw:
        audit.report("status", f"is {status}, yet there are {slack:.6g} MVA of slack or overload")

    objective, bound, gap = (audit.number(n) for n in ("objective", "lower_bound", "gap"))
    if status != "converged" and math.isnan(bound) and math.isnan(gap):
        return  # stopped before it had any bound
    if summary.get("bound_kind") not in ("proven", "estimate"):
        audit.report("bound_kind", f"is {summary.get('bound_kind')!r}, which is not a known one")
    if not bound <= objective + CENT + ROUNDING * abs(objective):
        audit.report("lower_bound", f"is {bound:.9g}, above the objective of {objective:.9g}")
    if not audit.format_1:
        _check_history(audit, bound, objective)
    if abs(objective) > CENT:
        audit.total("gap", (objective - bound) / abs(objective), ROUNDING + CENT / abs(objective))
    if status == "converged" and not gap <= (math.inf if tolerance is None else tolerance + 1e-6):
        audit.report("status", f"is converged, yet the gap is {gap:.3g}")


def _check_history(audit: Audit, bound: float, objective: float) -> None:
    """Step 1 is below the answer, no proof was ever above it, and the last round is the summary."""
    margin, first = CENT + 1e-4 * abs(objective), audit.number("relaxation_bound")
    if not first <= objective + CENT + ROUNDING * abs(objective):
        audit.report("relaxation_bound", f"is {first:.9g}, above the objective of {objective:.9g}")
    rounds = audit.solution.columns.get("iterations")
    if not rounds or "bound_kind" not in rounds:
        return audit.report("iterations", "has no rows, or no column bound_kind")
    last, kinds = np.argmax(rounds["iteration"]), rounds["bound_kind"]
    if kinds[last] != (claimed := audit.solution.summary.get("bound_kind")):
        audit.report("bound_kind", f"is {claimed}, but its last iteration's is {kinds[last]}")
    audit.total("lower_bound", rounds["lower_bound"][last], CENT)
    if (rounds["lower_bound"][kinds == "proven"] > objective + margin).any():
        audit.report("iterations", "has a proven bound above the objective")
    return None
