"""At the stored prices, no running unit, DC line or slack may gain by a small move."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from oaopf.case.data import Costs, Floats
from oaopf.verify.audit import Audit
from oaopf.verify.costs import cost_at
from oaopf.verify.limits import interface_ties
from oaopf.verify.reserves import Reserves
from oaopf.verify.slack import OVERLOAD_FACTOR, artificial, artificial_price

_TOLERANCE = 1e-4  # of the price level
_COMPLEMENTARITY = 1e-5  # of the price level × 1 p.u.: the most that a dual × its room can be
_STEP_PU = 0.1  # the move that is tried


class Prices:
    """The bus prices, with 0 for null. At a `capped` bus the dual may be above the stored price."""

    def __init__(self, audit: Audit) -> None:
        self._audit, buses, units = audit, audit.tables["buses"], audit.case.generators
        self.p, self.q = np.nan_to_num([buses["lmp"], buses["lmp_q"]])
        cap = audit.number("voll") + 2 * audit.penalty * buses["slack_p_mw"].clip(min=0)
        self.capped = (cap > 0) & (buses["pd_mw"] >= 0) & np.isclose(self.p, cap, 1e-12, 0)
        ends = np.nan_to_num([units.pmin_mw, units.pmax_mw], posinf=100.0, neginf=-100.0)
        rise = np.abs(np.diff(cost_at(audit.case.p_costs, ends), axis=0))[0]
        width = (ends[1] - ends[0])[audit.grid.eligible].sum()
        typical = rise[audit.grid.eligible].sum() / width if width > 0 else 0.0
        self.level = max(np.abs([self.p, self.q]).max(), typical or 1.0)
        self.tolerance = _TOLERANCE * self.level
        self.slop = _COMPLEMENTARITY * self.level * audit.case.base_mva  # money an hour

    def most_for(self, room_mw: Floats) -> Floats:
        """The highest price that a limit with this much room can have."""
        return np.where(room_mw > 0, self.slop / room_mw, np.inf)

    def require_binding(
        self, table: str, column: str, room_mw: Floats, price: Floats | None = None
    ) -> None:
        stored = self._audit.tables[table][column]
        size = np.abs(stored if price is None else price)
        holds = (size == 0) | (size <= self.most_for(room_mw))
        self._audit.require(table, column, holds, "is {:.9g}, but the limit has room", stored)


def check_margins(audit: Audit, prices: Prices) -> None:
    reserves = Reserves(audit)
    reserves.check_prices(prices.tolerance, prices.slop)
    _check_units(audit, prices, reserves)
    _check_dclines(audit, prices)
    _check_slack(audit, prices)


def _check_units(audit: Audit, prices: Prices, reserves: Reserves) -> None:
    """Moves along the axes and along each limit reach every corner of the unit's range."""
    case, stored, at = audit.case, audit.tables["generators"], audit.grid.unit_at
    p, q, step = stored["p_mw"], stored["q_mvar"], _STEP_PU * case.base_mva
    by_p, by_q, upper = _unit_limits(audit)
    room = (upper - by_p * p - by_q * q).clip(min=0)
    gain, headroom = np.zeros(len(p)), case.generators.pmax_mw - p
    for_p, held = (
        prices.p[at] - stored["reserve_charge"] + stored["link_price"],
        stored["reserve_mw"],
    )
    now = (reserves.paid("") * reserves.counted).sum(axis=0) - case.generators.reserve_cost * held
    for sign in (1, -1):
        for dp, dq in zip(sign * by_q, -sign * by_p, strict=True):
            rate = by_p * dp + by_q * dq
            reach = np.where(rate > 1e-12, room / rate, np.inf).min(axis=0)
            far = np.minimum(reach, step / np.hypot(dp, dq))
            earned = (for_p * dp + prices.q[at] * dq) * far
            if case.reserves:
                earned += reserves.earnings("", headroom - dp * far) - now
            spent = _rise(case.p_costs, p, dp * far) + _rise(case.q_costs, q, dq * far)
            gain = np.fmax(gain, earned - spent)
    holds = ~stored["on"] | prices.capped[at] | (gain <= prices.tolerance * step + prices.slop)
    holds |= reserves.is_ambiguous("")
    detail = "is not its best at its bus's prices: a move would gain it {:.6g} an hour"
    audit.require("generators", "output", holds, detail, gain)


def _unit_limits(audit: Audit) -> tuple[Floats, Floats, Floats]:
    """Rows ``by_p·P + by_q·Q ≤ upper``; each has shape (limits, units)."""
    units = audit.case.generators
    curved, span = units.pc1_mw != units.pc2_mw, units.pc2_mw - units.pc1_mw
    floor = (units.qc2min_mvar - units.qc1min_mvar) / span
    ceiling = (units.qc2max_mvar - units.qc1max_mvar) / span
    tied = ~np.isnan(units.q_per_p)
    rows: list[tuple[Any, ...]] = [
        (True, 1, 0, units.pmax_mw),
        (True, -1, 0, -units.pmin_mw),
        (True, 0, 1, units.qmax_mvar),
        (True, 0, -1, -units.qmin_mvar),
        (units.pf_lag > 0, -np.tan(np.arccos(units.pf_lag)), 1, 0),
        (units.pf_lead > 0, -np.tan(np.arccos(units.pf_lead)), -1, 0),
        (tied, -units.q_per_p, 1, 0),
        (tied, units.q_per_p, -1, 0),
        (curved, -ceiling, 1, units.qc1max_mvar - ceiling * units.pc1_mw),
        (curved, floor, -1, floor * units.pc1_mw - units.qc1min_mvar),
    ]
    absent, every = (1.0, 0.0, np.inf), np.ones(len(units), dtype=bool)
    by_p, by_q, upper = (
        np.array([np.where(row[0] & every, row[part + 1], other) for row in rows if np.any(row[0])])
        for part, other in enumerate(absent)
    )
    return by_p, by_q, upper


def _rise(costs: Costs | None, output: Floats, move: Floats) -> Floats:
    """What a move costs: a polynomial by its slope, since it may be concave, and lines exactly."""
    if costs is None:
        return np.zeros(len(output))
    series = np.polynomial.polynomial
    slope = series.polyval(output, series.polyder(costs.polynomial.T), tensor=False)
    lines = replace(costs, polynomial=0 * costs.polynomial)
    return slope * move + cost_at(lines, output + move) - cost_at(lines, output)


def _check_dclines(audit: Audit, prices: Prices) -> None:
    """One more MW sent earns the price difference, less its cost and its shadow prices."""
    case, grid, stored = audit.case, audit.grid, audit.tables["dclines"]
    lines, sent, step = case.dclines, stored["p_from_mw"], _STEP_PU * case.base_mva
    if not len(lines):
        return
    margin = prices.p[grid.dc_to] * (1 - lines.loss1) - prices.p[grid.dc_from]
    margin -= stored["shadow_price"]
    for interface, price in zip(
        case.interfaces, audit.tables["interfaces"]["shadow_price"], strict=True
    ):
        forward, backward = interface_ties(audit, interface, "dclines")
        margin -= price * (forward - backward * (1 - lines.loss1))
    gains = [
        margin * move - _rise(case.dcline_costs, sent, move + 0 * sent) for move in (step, -step)
    ]
    for end, at in (("from", grid.dc_from), ("to", grid.dc_to)):
        made = -stored[f"q_{end}_mvar"]
        for limit in (getattr(lines, f"q{side}_{end}_mvar") for side in ("min", "max")):
            gains.append(prices.q[at] * (limit - made).clip(-step, step))
    gain = np.max(gains, axis=0)
    unknown = ~grid.dc_closed | prices.capped[grid.dc_from] | prices.capped[grid.dc_to]
    holds = unknown | (gain <= prices.tolerance * step + prices.slop)
    detail = "is not its best at the stored prices: a move would gain {:.6g} an hour"
    audit.require("dclines", "flow", holds, detail, gain)
    room = np.where(stored["shadow_price"] > 0, lines.pmax_mw - sent, sent - lines.pmin_mw)
    prices.require_binding("dclines", "shadow_price", room * grid.dc_closed)


def _check_slack(audit: Audit, prices: Prices) -> None:
    """Where something gives way, the last of it is worth what it costs."""
    buses, known = audit.tables["buses"], audit.grid.live & ~prices.capped
    shed, demand = buses["shed_mw"], buses["pd_mw"]
    margin = prices.p + prices.q * buses["qd_mvar"] / demand
    margin -= audit.number("voll") + 2 * audit.penalty * shed
    gain = np.where(margin > 0, demand - shed, shed) * (np.abs(margin) - prices.tolerance)
    detail = "is not what the prices call for: they are out by {:.6g}"
    audit.require("buses", "shed_mw", ~(known & (shed > 0)) | (gain <= prices.slop), detail, margin)
    for name, price, rest in zip(
        ("lmp", "lmp_q"), (prices.p, prices.q), artificial(audit), strict=True
    ):
        due = np.sign(rest) * artificial_price(audit) + 2 * audit.penalty * rest
        tolerance = 2 * prices.tolerance + prices.most_for(np.abs(rest))
        audit.equal(
            "buses",
            name,
            due,
            tolerance,
            where=known & (np.abs(rest) > audit.tolerance_mw) & np.isfinite(price),
        )
    due = OVERLOAD_FACTOR * audit.number("artificial_price")
    for table, column in (("branches", "overload_mva"), ("interfaces", "overload_mw")):
        rows = audit.tables[table]
        tolerance = _TOLERANCE * due + prices.most_for(rows[column]) * due / prices.level
        holds = (rows[column] == 0) | (np.abs(np.abs(rows["shadow_price"]) - due) <= tolerance)
        audit.require(table, "shadow_price", holds, "is not the price of its overload")
