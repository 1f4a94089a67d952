"""What each unit is paid at a set of prices, and what it would have to be paid on top."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Floats
from oaopf.model.costs import best_profit, best_profit_with_reserve, select
from oaopf.model.injections import Injections


def settle(
    injections: Injections,
    price: Floats,
    tier_prices: Floats,
    p_mw: Floats,
    tiers_mw: Floats,
    cost: Floats,
) -> dict[str, Floats]:
    """One value for each eligible unit. Reactive revenue is no part of any of them."""
    revenue, reserve_revenue = price * p_mw, (tier_prices * tiers_mw).sum(axis=0)
    profit = revenue + reserve_revenue - cost
    running = best_running(injections, price, tier_prices)
    return {
        "revenue": revenue,
        "reserve_revenue": reserve_revenue,
        "profit": profit,
        "make_whole": np.maximum(-profit, 0),
        "lost_opportunity": np.maximum(np.maximum(running, 0) - profit, 0),
    }


def best_running(injections: Injections, price: Floats, tier_prices: Floats) -> Floats:
    """The most that each unit could earn in the hour while it is on."""
    grid, reserves = injections.grid, injections.reserves
    low, high = injections.low * grid.base, injections.high * grid.base
    p_costs = select(grid.case.p_costs, grid.unit_rows)
    q_costs = select(grid.case.q_costs, grid.unit_rows)
    margins = tier_prices - reserves.cost * injections.cost_scale
    sizes = np.diff(reserves.reach, axis=0, prepend=0) * grid.base
    limits = low[injections.p], high[injections.p]
    running = best_profit_with_reserve(p_costs, price, *limits, margins, sizes)
    return running + best_profit(q_costs, 0 * price, low[injections.q], high[injections.q])
