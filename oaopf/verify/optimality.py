"""The prices against the conditions for an optimum, at the stored dispatch.

With λ the bus prices and μ the shadow prices, no angle or voltage that is free to move may pay:

    (∂ balances)ᵀ·λ + (∂ limits)ᵀ·μ = 0

and a limit has a price only if it binds. `margins.py` ties the prices' level to the units' costs.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from oaopf.case.data import Floats
from oaopf.verify.audit import Audit
from oaopf.verify.jacobian import Jacobian
from oaopf.verify.limits import SIDES, interface_ties
from oaopf.verify.margins import Prices, check_margins
from oaopf.verify.parts import check_parts, references
from oaopf.verify.physics import rated_flows, rated_volts
from oaopf.verify.security import Security


def check_optimality(audit: Audit) -> None:
    if not audit.grid.live.any():
        return
    prices, jacobian = Prices(audit), Jacobian(audit)
    check_margins(audit, prices)
    normals, owner, guess = _thermal_normals(audit, prices, jacobian)
    security = Security(audit)
    security.check_prices(prices.tolerance, prices.slop)
    limits = normals.T @ guess + _other_limits(audit, prices, jacobian) + security.slopes(jacobian)
    residual = jacobian.balances.T @ np.r_[prices.p, prices.q] + limits

    size = abs(jacobian.balances).sum(axis=0)
    low, high = _allowed(audit, prices, size)
    beyond = residual - residual.clip(low, high)
    # The tables hold neither which end of a branch binds, nor a dual above the cap of `voll`.
    unknown = vstack([normals, jacobian.balances[np.flatnonzero(prices.capped)]], format="csr")
    if (len(owner) > len(set(owner)) or prices.capped.any()) and beyond.any():
        beyond = _least_violation(residual, (low, high), size, unknown, owner, guess, prices)
    for what, part in zip(("angle", "voltage"), (beyond / size).reshape(2, -1), strict=True):
        detail = f"are no optimum's: moving its {what} would pay {{:.6g}} for each MVA moved"
        audit.require("buses", "prices", ~(np.abs(part) > 0), detail, np.abs(part))
    if not audit.faults and not prices.capped.any():
        bounded = np.pad(
            np.isfinite(audit.case.buses.va_max_deg[audit.grid.kept]), (0, audit.grid.size)
        )
        at_angle_limit = residual * bounded
        # How far the limits' slopes move, if a branch's whole price goes to another of its ends.
        first = np.unique(owner, return_index=True)[1][owner]
        others = np.flatnonzero(first != np.arange(len(owner)))
        moved = diags_array(1.0 * np.bincount(owner, guess)[owner[others]]) @ (
            normals[others] - normals[first[others]]
        )
        check_parts(audit, prices, jacobian, limits - at_angle_limit, moved)


def _thermal_normals(
    audit: Audit, prices: Prices, jacobian: Jacobian
) -> tuple[csr_array, np.ndarray, Floats]:
    """The slopes of each end or polygon side that may bind, its branch, and its likely price."""
    stored = audit.tables["branches"]
    priced = np.flatnonzero(stored["shadow_price"] > 0)
    flows = np.array(rated_flows(audit))[:, priced, None]
    if audit.exact:
        normal = np.exp(1j * np.angle(flows))
    else:
        sides = np.exp(1j * np.pi * (2 * np.arange(SIDES) + 1) / SIDES) / np.cos(np.pi / SIDES)
        normal = np.broadcast_to(sides, (*flows.shape[:2], SIDES))
    rating = (audit.case.branches.rating_mva + stored["overload_mva"])[priced, None]
    room = rating - (flows * normal.conj()).real
    least, spare = room.min(axis=(0, 2), initial=np.inf), np.zeros(len(stored["branch"]))
    spare[priced] = least
    prices.require_binding("branches", "shadow_price", spare)

    price = stored["shadow_price"][priced, None]
    may_bind = (room == least[:, None]) | (prices.most_for(room) > prices.tolerance / 10)
    end, at, side = np.nonzero(may_bind)
    weight = 1 / np.maximum(room[end, at, side], 1e-7)  # as an interior point would share it
    guess = price[at, 0] * weight / np.bincount(at, weight)[at]
    rows = jacobian.ends[end * len(spare) + priced[at]]
    # For a current, ∂|S / V| = (∂|S| - |S / V|·∂V) / V.
    branch, grid = priced[at], audit.grid
    bus, volts = np.array([grid.branch_from, grid.branch_to])[end, branch], rated_volts(audit)
    on_current = audit.case.branches.limits_current[branch] & audit.exact
    places = np.arange(len(at)), grid.size + bus
    current = np.abs(flows[end, at, 0]) / audit.case.base_mva
    by_voltage = csr_array((current * on_current, places), rows.shape)
    slopes = (diags_array(normal[end, at, side].conj()) @ rows).real - by_voltage
    return diags_array(1 / volts[end, branch]) @ slopes, at, guess


def _other_limits(audit: Audit, prices: Prices, jacobian: Jacobian) -> Floats:
    """The slopes of the angle and interface limits, weighted by their prices."""
    case, grid, angle = audit.case, audit.grid, audit.tables["buses"]["va_deg"]
    across = angle[grid.branch_from] - angle[grid.branch_to]
    above, below = case.branches.angle_max_deg - across, across - case.branches.angle_min_deg
    per_degree = np.radians(case.base_mva)
    price = audit.tables["branches"]["shadow_price_angle"] / per_degree
    room = np.minimum(above, below) * per_degree
    prices.require_binding("branches", "shadow_price_angle", room, price)
    total = jacobian.across.T @ np.where(above <= below, price, -price)

    stored = audit.tables["interfaces"]
    limit = np.where(stored["shadow_price"] > 0, stored["max_mw"], stored["min_mw"])
    room = np.abs(limit - stored["flow_mw"]) - stored["overload_mw"]
    prices.require_binding("interfaces", "shadow_price", room)
    for interface, shadow_price in zip(case.interfaces, stored["shadow_price"], strict=True):
        counted = np.concatenate(interface_ties(audit, interface, "branches"))
        total = total + shadow_price * (jacobian.ends.real.T @ counted)
    return total


def _allowed(audit: Audit, prices: Prices, size: Floats) -> tuple[Floats, Floats]:
    """The range of each residual: about zero, but for what a bound that binds can take up."""
    buses, stored, kept = audit.case.buses, audit.tables["buses"], audit.grid.kept
    value = np.r_[np.radians(stored["va_deg"]), stored["vm_pu"]]
    widest = np.radians(buses.va_max_deg[kept])
    lower, upper = np.r_[-widest, buses.vmin_pu[kept]], np.r_[widest, buses.vmax_pu[kept]]
    lower[references(audit)] = upper[references(audit)] = 0
    below, above = (
        prices.most_for(room * audit.case.base_mva) for room in (value - lower, upper - value)
    )
    return -prices.tolerance * size - above, prices.tolerance * size + below


def _least_violation(
    residual: Floats,
    allowed: tuple[Floats, Floats],
    size: Floats,
    unknown: csr_array,
    owner: np.ndarray,
    guess: Floats,
    prices: Prices,
) -> Floats:
    """What is beyond its range at the best values of the unknown multipliers, by an LP.

    Those of one branch keep their sum, and none is negative.
    """
    from scipy.optimize import linprog

    rows, count = np.unique(unknown.indices), unknown.shape[0]
    slopes = diags_array(1 / size[rows].clip(min=1e-9)) @ unknown[:, rows].T
    (low, high), scale = allowed, size[rows].clip(min=1e-9) * prices.level
    room = np.r_[(high - residual)[rows] / scale, (residual - low)[rows] / scale]
    excess, finite = eye_array(len(rows)), np.isfinite(room)
    same_sum = csr_array(
        (np.ones(len(owner)), (owner, np.arange(len(owner)))),
        (owner.max(initial=0) + 1, count + len(rows)),
    )
    least = np.r_[-guess / prices.level, np.zeros(count - len(guess) + len(rows))]
    found = linprog(
        np.r_[np.zeros(count), np.ones(len(rows))],
        vstack([hstack([slopes, -excess]), hstack([-slopes, -excess])], format="csr")[finite],
        room[finite],
        same_sum,
        np.zeros(same_sum.shape[0]),
        np.column_stack([least, np.full(len(least), np.inf)]),
    )
    if found.success:
        residual = residual + unknown.T @ found.x[:count] * prices.level
    margin = prices.tolerance * size  # the programme's solution lies on the ranges' very ends
    return residual - residual.clip(low - margin, high + margin)
