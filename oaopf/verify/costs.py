"""Costs, the objective, and whether the status and the bound fit them."""

from __future__ import annotations

import math

import numpy as np

from oaopf.case.data import Costs, Floats
from oaopf.verify.audit import CENT, ROUNDING, Audit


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


def check_costs(audit: Audit, penalty: float) -> None:
    case = audit.case
    units, dclines, buses = (audit.tables[t] for t in ("generators", "dclines", "buses"))
    running = cost_at(case.p_costs, units["p_mw"]) + cost_at(case.q_costs, units["q_mvar"])
    unit_cost = np.where(units["on"], running, 0.0)
    dc_cost = np.where(audit.grid.dc_closed, cost_at(case.dcline_costs, dclines["p_from_mw"]), 0.0)
    audit.equal("generators", "cost", unit_cost, CENT)
    audit.equal("dclines", "cost", dc_cost, CENT)
    cost = unit_cost.sum() + dc_cost.sum()
    audit.total("cost", cost, CENT)

    slack = np.concatenate([buses["slack_p_mw"], buses["slack_q_mvar"]])
    voll = audit.number("voll")
    if not voll >= 0:
        audit.report("voll", f"is {voll:.9g}, and should be 0 or more")
    audit.total("objective", cost + voll * np.abs(slack).sum() + penalty * (slack**2).sum(), CENT)
    audit.total("shed_mw", buses["slack_p_mw"].clip(min=0).sum(), audit.tolerance_mw)


def check_outcome(audit: Audit, tolerance: float | None) -> None:
    """The status against the slack and the gap, and the bound against the objective."""
    summary, buses = audit.solution.summary, audit.tables["buses"]
    status = summary["status"]
    slack = np.abs(np.concatenate([buses["slack_p_mw"], buses["slack_q_mvar"]])).max(initial=0.0)
    if status == "shortfall" and not slack > 0:
        audit.report("status", "is shortfall, yet no bus has slack")
    if status != "shortfall" and not slack <= audit.tolerance_mw:
        audit.report("status", f"is {status}, yet a bus has {slack:.6g} MW or Mvar of slack")

    objective, bound, gap = (audit.number(n) for n in ("objective", "lower_bound", "gap"))
    if status != "converged" and math.isnan(bound) and math.isnan(gap):
        return  # stopped before it had any bound
    if summary.get("bound_kind") not in ("proven", "estimate"):
        audit.report("bound_kind", f"is {summary.get('bound_kind')!r}, which is not a known one")
    if not bound <= objective + CENT + ROUNDING * abs(objective):
        audit.report("lower_bound", f"is {bound:.9g}, above the objective of {objective:.9g}")
    if abs(objective) > CENT:
        audit.total("gap", (objective - bound) / abs(objective), ROUNDING + CENT / abs(objective))
    if status == "converged" and not gap <= (math.inf if tolerance is None else tolerance + 1e-6):
        audit.report("status", f"is converged, yet the gap is {gap:.3g}")
