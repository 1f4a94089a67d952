"""The cost of the units' P and Q, and of the DC lines' flows.

A polynomial costs ``c0·y + c1·x + y·f(x/y)``, where f holds the terms from the square on.
A piecewise-linear cost is a column t, with ``slope·x + intercept·y ≤ t`` for each of its lines.
"""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Bools
from oaopf.model.blocks.builder import Block, Builder, CostCurves
from oaopf.model.costs import cost_at, select


class ProductionCost(Block):
    def __init__(self, model: Builder) -> None:
        grid, case = model.grid, model.grid.case
        for name, switch, given, rows in (
            ("p", "y", case.p_costs, grid.unit_rows),
            ("q", "y", case.q_costs, grid.unit_rows),
            ("dc", "dc_on", case.dcline_costs, grid.dc_rows),
        ):
            costs = select(given, rows, grid.base, model.cost_scale)
            x, y = model.columns[name], model.columns[switch]
            model.curves[name] = CostCurves(costs, x, y)
            model.linear[y] += costs.polynomial[:, 0]
            model.linear[x] += costs.polynomial[:, 1]

            row = costs.line_row
            owners, owner = np.unique(row, return_inverse=True)
            free = np.full(len(owners), np.inf)
            t = model.add_columns(f"{name}_cost", -free, free, cost=1.0)
            model.switch_with(y[owners], t)
            line = (x[row], costs.line_slope), (y[row], costs.line_intercept)
            model.add_rows("cost", y[row], *line, (t[owner], -1.0))
        self._costs = [model.curves[name].costs for name in "pq"]

    def traits(self, unit: int) -> bytes:
        return b"|".join(
            part.tobytes()
            for costs in self._costs
            for own in [costs.line_row == unit]
            for part in (costs.polynomial[unit], costs.line_slope[own], costs.line_intercept[own])
        )

    def free_to_idle(self) -> Bools:
        p, q = (cost_at(costs, np.zeros(len(costs.polynomial))) for costs in self._costs)
        return p + q <= 0
