"""The arithmetic of prices and settlement. `optimality.py` checks the prices themselves."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Floats
from oaopf.verify.audit import CENT, Audit
from oaopf.verify.costs import cost_at
from oaopf.verify.optimality import check_optimality
from oaopf.verify.parts import PARTS
from oaopf.verify.reserves import Reserves

_PARTS_TOLERANCE = 1e-4  # of the largest part: each comes from multipliers of its own


def check_prices(audit: Audit) -> None:
    _check_lmps(audit)
    units = audit.tables["generators"]
    audit.equal("generators", "revenue_q", _at_units(audit, "lmp_q") * units["q_mvar"], CENT)
    reserves = Reserves(audit)
    for rule in ("", "_hull"):
        _check_settlement(audit, rule, reserves)
        if not audit.case.linked:  # there they are settled by the day
            _check_lost_opportunity(audit, rule, reserves)
    _check_rents(audit)
    if not audit.faults:  # the conditions mean nothing at a point that is not feasible
        check_optimality(audit)


def _check_lmps(audit: Audit) -> None:
    buses, grid = audit.tables["buses"], audit.grid
    for column in ("lmp", "lmp_q", "lmp_hull", *PARTS):
        price = buses[column]
        holds = np.where(grid.live, np.isfinite(price), np.isnan(price))
        should = np.where(grid.live, "a number", "null on an island with no source")
        audit.require("buses", column, holds, "is {:.9g}, and should be {}", price, should)

    if (
        audit.solution.summary["commit"] == "fixed"
        and audit.tables["generators"]["on"][grid.eligible].all()
        and not (audit.case.security or audit.case.linked)
    ):
        audit.equal(
            "buses", "lmp_hull", buses["lmp"], CENT, where=grid.live & ~buses["slack_priced"]
        )

    parts = np.array([buses[part] for part in PARTS])
    total, size = parts.sum(axis=0), np.abs(parts).max(axis=0, initial=1.0)
    if audit.case.security:  # flows after outages are settled to a share of the highest price
        size = np.nanmax(size, initial=1.0)
    holds = ~grid.live | (np.abs(total - buses["lmp"]) <= _PARTS_TOLERANCE * size)
    audit.require(
        "buses", "lmp", holds, "is {:.9g}, but its parts add up to {:.9g}", buses["lmp"], total
    )

    slack = np.hypot(buses["slack_p_mw"], buses["slack_q_mvar"])
    overloaded = audit.tables["branches"]["overload_mva"] > 0
    priced = np.isin(
        grid.system, [*grid.system[slack > 0], *grid.system[grid.branch_from[overloaded]]]
    )
    priced |= audit.tables["interfaces"]["overload_mw"].any()
    priced |= audit.tables["reserves"]["shortage_mw"].any()
    priced |= (audit.tables["branches"]["contingency_overload_mva"] > 0).any()
    audit.equal("buses", "slack_priced", priced, where=grid.live)


def _at_units(audit: Audit, column: str) -> Floats:
    """The price at each unit's bus; 0 where there is none."""
    at = audit.grid.unit_at
    return np.where((at >= 0) & audit.grid.live[at], audit.tables["buses"][column][at], 0.0)


def _check_settlement(audit: Audit, rule: str, reserves: Reserves) -> None:
    units, buses = audit.tables["generators"], audit.tables["buses"]
    revenue = _at_units(audit, f"lmp{rule}") * units["p_mw"]
    for_reserve, earned = (
        units[f"reserve_revenue{rule}"],
        (reserves.paid(rule) * reserves.counted).sum(axis=0),
    )
    margin = CENT + 1e-6 * np.abs(earned)
    audit.equal(
        "generators", f"reserve_revenue{rule}", earned, margin, where=~reserves.is_ambiguous(rule)
    )
    audit.total(f"reserve_payment{rule}", for_reserve.sum(), CENT)
    profit = revenue + for_reserve - units["cost"] - units["start_cost"]
    audit.equal("generators", f"revenue{rule}", revenue, CENT)
    audit.equal("generators", f"profit{rule}", profit, CENT)
    if not audit.case.linked:
        audit.equal("generators", f"make_whole{rule}", (-profit).clip(min=0), CENT)

    payment = (buses[f"lmp{rule}"] * (buses["pd_mw"] - buses["slack_p_mw"]))[audit.grid.live].sum()
    audit.total(f"load_payment{rule}", payment, CENT)
    audit.total(f"unit_revenue{rule}", revenue.sum(), CENT)
    audit.total(f"merchandising_surplus{rule}", payment - revenue.sum(), CENT)
    audit.total(f"make_whole{rule}", units[f"make_whole{rule}"].sum(), CENT)
    audit.total(f"uplift{rule}", units[f"lost_opportunity{rule}"].sum(), CENT)


def _check_lost_opportunity(audit: Audit, rule: str, reserves: Reserves) -> None:
    """Never below the make-whole payment; and found again by search where P alone decides it."""
    case, stored, column = audit.case, audit.tables["generators"], f"lost_opportunity{rule}"
    units, limits = case.generators, (stored[f"make_whole{rule}"], np.inf)
    audit.within("generators", column, stored[column], limits, CENT)
    audit.equal("generators", column, 0.0, CENT, where=~audit.grid.eligible)
    if case.q_costs is not None:
        return
    expected = best_running(audit, rule, reserves).clip(min=0) - stored[f"profit{rule}"]
    worth = np.abs(_at_units(audit, f"lmp{rule}")) + stored[f"reserve_price{rule}"]
    known = audit.grid.eligible & np.isfinite(units.pmax_mw - units.pmin_mw)
    known &= ~reserves.is_ambiguous(rule)
    audit.equal("generators", column, expected, CENT + audit.tolerance_mw * worth, where=known)


def best_running(audit: Audit, rule: str, reserves: Reserves) -> Floats:
    """The most that each unit could earn while on, by a search over its output."""
    case, units = audit.case, audit.case.generators
    price, low, high = _at_units(audit, f"lmp{rule}"), units.pmin_mw, units.pmax_mw
    each = np.arange(len(units))
    for _ in range(8):  # each pass narrows the range 16 times
        trials = np.linspace(low, high, 33)
        profits = price * trials - cost_at(case.p_costs, trials)
        profits += reserves.earnings(rule, units.pmax_mw - trials) if case.reserves else 0
        best = profits.argmax(axis=0)
        low, high = trials[(best - 1).clip(min=0), each], trials[(best + 1).clip(max=32), each]
    return profits.max(axis=0)


def _check_rents(audit: Audit) -> None:
    case, grid, angle = audit.case, audit.grid, audit.tables["buses"]["va_deg"]
    branches = audit.tables["branches"]
    for column in ("shadow_price", "shadow_price_angle"):
        audit.within("branches", column, branches[column], (0.0, np.inf), CENT)
    across = angle[grid.branch_from] - angle[grid.branch_to]
    low, high = case.branches.angle_min_deg, case.branches.angle_max_deg
    rent = _rent(branches["shadow_price"], case.branches.rating_mva) + _rent(
        branches["shadow_price_angle"], np.where(high - across <= across - low, high, -low)
    )
    audit.equal("branches", "rent", rent, CENT)
    for table in ("interfaces", "dclines"):
        rows = audit.tables[table]
        limit = np.where(rows["shadow_price"] > 0, rows["max_mw"], rows["min_mw"])
        audit.equal(table, "rent", _rent(rows["shadow_price"], limit), CENT)
    tables = ("branches", "interfaces", "dclines", "contingencies")
    audit.total("congestion_rent", sum(audit.tables[t]["rent"].sum() for t in tables), CENT)


def _rent(price: Floats, limit: Floats) -> Floats:
    """A price on a limit that does not exist gives NaN or infinity, and so a fault."""
    return np.where(price == 0, 0.0, price * limit)
