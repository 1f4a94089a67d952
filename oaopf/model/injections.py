"""Everything that injects power, as one vector u with linear rows and a separable cost.

The subproblems and the master share this statement of the units and DC lines. Money is counted
in multiples of `cost_scale`, the case's typical marginal cost, so that costs in any currency look
alike.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from oaopf.case.data import Bools, Costs, Floats, Ints
from oaopf.model.blocks import BLOCKS
from oaopf.model.blocks.builder import ALWAYS, Block, Builder, finite_range
from oaopf.model.blocks.links import ROWS as LINK_ROWS
from oaopf.model.blocks.links import Links
from oaopf.model.blocks.reserves import Reserves
from oaopf.model.blocks.storage import Storage
from oaopf.model.costs import best_profit, best_profit_with_reserve, cost_at, is_convex, select
from oaopf.model.grid import Grid


class Injections:
    """``matrix @ u`` is the P, and then the Q, injected at each bus.

    The constraints are ``row_lower ≤ rows @ u ≤ row_upper``. The cost is ``linear @ u`` plus, for
    each entry x of `curved`, the perspective ``y·f(x/y)`` of its polynomial f in `curves`.
    `switch` is the on/off entry that governs each entry. `low` and `high` are the bounds with
    finite stand-ins, for the `ranged` entries: those that inject, and the switches.
    """

    def __init__(
        self,
        grid: Grid,
        commit: str,
        blocks: Sequence[Callable[[Builder], Block]] = BLOCKS,
        cost_scale: float | None = None,
    ) -> None:
        self.grid, self.cost_scale = grid, cost_scale or _typical_cost(grid)
        model = Builder(grid, self.cost_scale)
        self._blocks = [block(model) for block in blocks]
        self.reserves = next(block for block in self._blocks if isinstance(block, Reserves))
        self.links = next((block for block in self._blocks if isinstance(block, Links)), None)
        self.storage = next((block for block in self._blocks if isinstance(block, Storage)), None)
        self.columns = columns = model.columns
        self.p, self.q, self.y, self.dc = (columns[name] for name in ("p", "q", "y", "dc"))
        self.lower, self.upper, self.linear = model.lower, model.upper, model.linear
        self.switch, self.size = model.switch, len(model.lower)
        self.matrix = model.injection_matrix()
        self.ranged = np.union1d(self.matrix.indices, self.y)
        self.low, self.high = self.lower.copy(), self.upper.copy()
        self.low[self.ranged], self.high[self.ranged] = model.finite(self.ranged)

        self.rows, self._row_blocks = model.row_matrix(), model.row_blocks
        self.block_rows = [len(block.upper) for block in self._row_blocks]
        self.row_switch = np.concatenate([block.switch for block in self._row_blocks])
        self.row_upper = np.concatenate([block.upper for block in self._row_blocks])
        equal = self._each_row([block.equal for block in self._row_blocks])
        self.row_lower = np.where(equal, self.row_upper, -np.inf)
        self._is_range_row = self._each_row([block.is_range for block in self._row_blocks])

        self._costs = model.curves
        degree = max(costs.polynomial.shape[1] for costs, _, _ in self._costs.values())
        curved, curves, self.convex = [], [], True
        for costs, x, _ in self._costs.values():
            bent = costs.polynomial[:, 2:].any(axis=1)
            higher = costs.polynomial[bent, 2:]
            curved.append(x[bent])
            curves.append(np.pad(higher, ((0, 0), (2, degree - 2 - higher.shape[1]))))
            self.convex &= is_convex(costs, self.low[x], self.high[x])
        self.curved, self.curves = np.concatenate(curved), np.vstack(curves)

        forced = grid.case.generators.must_run[grid.unit_rows] | (commit == "fixed")
        self.always_on = forced | np.all([block.free_to_idle() for block in self._blocks], axis=0)
        if self.links and self.storage:
            self.always_on = (self.always_on | self.links.forced_on) & self.storage.free_to_idle()

    def rows_named(self, name: str) -> Ints:
        """The rows that blocks added under this name. A point's `row_duals` are in row order."""
        return np.flatnonzero(self._each_row([block.name == name for block in self._row_blocks]))

    def bounds(self, y_low: Floats, y_high: Floats) -> tuple[Floats, Floats, Ints]:
        """The bounds of u, and the rows that are still needed, with each y in the given range."""
        lower, upper = self.lower.copy(), self.upper.copy()
        if self.links:
            y_low, y_high = self.links.narrowed(y_low, y_high) or (y_low, y_high)
        lower[self.y], upper[self.y] = y_low, y_high
        undecided, off = lower[self.switch] < upper[self.switch], upper[self.switch] == 0
        scaled = undecided & (self.switch != np.arange(self.size))
        needed = np.where(self._is_range_row, undecided[self.row_switch], ~off[self.row_switch])
        lower[scaled & (lower != 0)], upper[scaled & (upper != 0)] = -np.inf, np.inf
        lower[off] = upper[off] = 0
        needed |= self.row_switch == ALWAYS
        if self.links:
            self.links.decide_starts(lower, upper)
            rows = self.rows_named(LINK_ROWS)
            needed[rows] = self._can_bind(rows, lower, upper)
        return lower, upper, np.flatnonzero(needed)

    def _can_bind(self, rows: Ints, lower: Floats, upper: Floats) -> Bools:
        """A row that the bounds already imply would leave Ipopt's multipliers undecided."""
        matrix = self.rows[rows]
        most = matrix.maximum(0) @ upper.clip(max=1e30) + matrix.minimum(0) @ lower.clip(min=-1e30)
        is_equation = self.row_lower[rows] == self.row_upper[rows]
        return np.where(
            is_equation, abs(matrix) @ (lower < upper) > 0, most > self.row_upper[rows] + 1e-9
        )

    def unit_costs(self, u: Floats) -> tuple[Floats, Floats]:
        """The cost of each unit and each DC line, in the case's currency, at integer y."""
        p, q, dc = (
            cost_at(costs, u[x]) * u[y] * self.cost_scale * self.grid.base
            for costs, x, y in (self._costs[name] for name in ("p", "q", "dc"))
        )
        offers = self.reserves.cost * self.reserves.held(u) * self.cost_scale * self.grid.base
        return p + q + offers, dc

    def reserve_prices(self, row_duals: Floats) -> tuple[Floats, Floats]:
        """As `Reserves.tier_prices`."""
        duals = (row_duals[self.rows_named(name)] for name in ("requirement", "cover"))
        return self.reserves.tier_prices(*duals)

    def profits(self, prices: Floats, row_duals: Floats) -> Floats:
        """At most what each unit could earn while on: ``max λp·P + λq·Q + μ·R - cost``."""
        worth, reserves = self.matrix.T @ prices, self.reserves
        p, q = (
            (costs, worth[x], self.low[x], self.high[x])
            for costs, x, _ in (self._costs[name] for name in "pq")
        )
        margins = self.reserve_prices(row_duals)[0] - reserves.cost
        sizes = np.diff(reserves.reach, axis=0, prepend=0)
        return best_profit_with_reserve(*p, margins, sizes) + best_profit(*q)

    def pv_buses(self, u: Floats) -> Ints:
        """Buses with a running source of reactive power, and the reference where there is none."""
        grid = self.grid
        varies = (self.lower < self.upper) & (u[self.switch] > 0)
        buses = np.flatnonzero(abs(self.matrix[grid.n :]) @ varies)
        return np.union1d(buses, np.delete(grid.reference, grid.island[buses]))

    def interchangeable(self) -> tuple[Ints, Ints]:
        """Pairs of switchable units that no block tells apart: each with the next one like it."""
        latest: dict[tuple[bytes, ...], int] = {}
        pairs = []
        for unit in np.flatnonzero(~self.always_on).tolist():
            traits = tuple(block.traits(unit) for block in self._blocks)
            if traits in latest:
                pairs.append((latest[traits], unit))
            latest[traits] = unit
        first, second = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return first, second

    def tangents(self, which: Ints, at: Floats) -> tuple[Floats, Floats]:
        """Slopes and intercepts of lines below the `which` entries of `curves`, on their ranges.

        The slope is f'(at), and the intercept is ``min f(x) - slope·x``. So they touch a convex
        curve at `at`, and are lowered to fit below any other.
        """
        curves, x = self.curves[which], self.curved[which]
        powers = np.arange(1, curves.shape[1])
        slope = (curves[:, 1:] * powers * at[:, None] ** (powers - 1)).sum(axis=1)
        return slope, -best_profit(Costs(curves), slope, self.low[x], self.high[x])

    def _each_row(self, flags: list[bool]) -> Bools:
        return np.repeat(flags, self.block_rows)


def _typical_cost(grid: Grid) -> float:
    """The mean cost of a MWh over the units' ranges, weighted by their widths."""
    gens, rows = grid.case.generators, grid.unit_rows
    costs = select(grid.case.p_costs, rows, grid.base)
    low, high = finite_range(gens.pmin_mw[rows] / grid.base, gens.pmax_mw[rows] / grid.base, 1.0)
    rise = np.abs(cost_at(costs, high) - cost_at(costs, low)).sum()
    return float(rise / (high - low).sum()) if rise > 0 else 1.0
