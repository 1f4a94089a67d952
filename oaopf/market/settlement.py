"""What each unit is paid at a set of prices, and what it would have to be paid on top."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Floats
from oaopf.model.costs import best_profit, select
from oaopf.model.injections import Injections


def settle(injections: Injections, price: Floats, p_mw: Floats, cost: Floats) -> dict[str, Floats]:
    """One value for each eligible unit. Reactive revenue is no part of any of them."""
    grid = injections.grid
    low, high = injections.low * grid.base, injections.high * grid.base
    p_costs = select(grid.case.p_costs, grid.unit_rows)
    q_costs = select(grid.case.q_costs, grid.unit_rows)
    running = best_profit(p_costs, price, low[injections.p], high[injections.p])
    running += best_profit(q_costs, np.zeros(len(price)), low[injections.q], high[injections.q])
    revenue = price * p_mw
    profit = revenue - cost
    return {
        "revenue": revenue,
        "profit": profit,
        "make_whole": np.maximum(-profit, 0),
        "lost_opportunity": np.maximum(np.maximum(running, 0) - profit, 0),
    }
