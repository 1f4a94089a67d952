"""What each unit is paid at a set of prices, and what it would have to be paid on top."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Floats
from oaopf.network.costs import best_profit, select
from oaopf.network.supply import Supply


def settle(supply: Supply, price: Floats, p_mw: Floats, cost: Floats) -> dict[str, Floats]:
    """One value for each eligible unit. Reactive revenue is no part of any of them."""
    grid = supply.grid
    low, high = supply.low * grid.base, supply.high * grid.base
    p_costs = select(grid.case.p_costs, grid.unit_rows)
    q_costs = select(grid.case.q_costs, grid.unit_rows)
    running = best_profit(p_costs, price, low[supply.p], high[supply.p])
    running += best_profit(q_costs, np.zeros(len(price)), low[supply.q], high[supply.q])
    revenue = price * p_mw
    profit = revenue - cost
    return {
        "revenue": revenue,
        "profit": profit,
        "make_whole": np.maximum(-profit, 0),
        "lost_opportunity": np.maximum(np.maximum(running, 0) - profit, 0),
    }
