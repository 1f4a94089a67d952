"""Everything that injects power, as one vector with linear rows and a separable cost.

The subproblems and the master share this statement of the units and DC lines. Money is counted
in multiples of the case's typical marginal cost, so that costs in any currency look alike.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from oaopf.case.data import Bools, Costs, Floats, Ints
from oaopf.network.costs import best_profit, cost_at, is_convex, select
from oaopf.network.grid import Grid


class Supply:
    """The vector ``u``: `p`, `q`, `y` of the units, the DC lines' flows, and cost epigraphs.

    `injection` maps u to the P and then the Q injected at each bus. The constraints among them
    are ``row_lower <= rows @ u <= 0``. The cost is ``linear @ u`` plus, for each entry of `curved`,
    the perspective ``y·f(x/y)`` of its polynomial in `curves`, which starts at the square.
    """

    def __init__(self, grid: Grid, commit: str) -> None:
        self.grid = grid
        case, units, lines = grid.case, grid.unit_rows, grid.dc_rows
        gens, dc, base = case.generators, case.dclines, grid.base
        self.size = 0
        self.p, self.q, self.y = (self._columns(len(units)) for _ in range(3))
        self.dc, dc_qf, dc_qt, dc_on = (self._columns(len(lines)) for _ in range(4))
        ones, dc_ones = np.ones(len(units)), np.ones(len(lines))
        lower = [gens.pmin_mw[units], gens.qmin_mvar[units], base * ones, dc.pmin_mw[lines]]
        upper = [gens.pmax_mw[units], gens.qmax_mvar[units], base * ones, dc.pmax_mw[lines]]
        lower += [dc.qmin_from_mvar[lines], dc.qmin_to_mvar[lines], base * dc_ones]
        upper += [dc.qmax_from_mvar[lines], dc.qmax_to_mvar[lines], base * dc_ones]
        self.lower, self.upper = np.concatenate(lower) / base, np.concatenate(upper) / base
        # What stands for an infinite limit where a finite one is needed, to switch it off.
        demand = np.abs([grid.pd, grid.qd, grid.gs, grid.bs]).sum() + np.abs(grid.charging).sum()
        self.low, self.high = finite_range(self.lower, self.upper, 10 * max(demand, 1.0))

        self.price = self._typical_price()
        self._entries: list[tuple[Ints, list[tuple[Ints, Floats]]]] = []
        # Two rows that pinch would leave an interior-point method no interior.
        self._equalities: list[int] = []
        self._switch_rows()
        switch_rows = self._row_count()
        self._capability_rows()
        unit_rows = self._row_count()
        self._add_costs(
            (select(case.p_costs, units, base, self.price), self.p, self.y),
            (select(case.q_costs, units, base, self.price), self.q, self.y),
            (select(case.dcline_costs, lines, base, self.price), self.dc, dc_on),
        )
        self.rows, self.row_switch = self._matrix()
        row = np.arange(len(self.row_switch))
        self.row_lower = np.where(np.isin(row, self._equalities), 0, -np.inf)
        self._is_switch_row = row < switch_rows
        self.is_curve_row = (switch_rows <= row) & (row < unit_rows)  # power factor, capability

        n, loss1 = grid.n, dc.loss1[lines]
        bus = [grid.unit_bus, n + grid.unit_bus, grid.dc_from, grid.dc_to, grid.dc_to]
        bus += [n + grid.dc_from, n + grid.dc_to]
        column = [self.p, self.q, self.dc, self.dc, dc_on, dc_qf, dc_qt]
        gain = [ones, ones, -dc_ones, 1 - loss1, -dc.loss0_mw[lines] / base, dc_ones, dc_ones]
        self.injection = csr_array(
            (np.concatenate(gain), (np.concatenate(bus), np.concatenate(column))),
            shape=(2 * n, self.size),
        )
        self.dc_q = dc_qf, dc_qt
        self.always_on = gens.must_run[units] | (commit == "fixed") | self._free_to_run()

    def bounds(self, y_low: Floats, y_high: Floats) -> tuple[Floats, Floats, Ints]:
        """The bounds of u, and the rows that are still needed, with each y in the given range."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[self.y], upper[self.y] = y_low, y_high
        undecided, off = lower[self.switch] < upper[self.switch], upper[self.switch] == 0
        scaled = undecided & (self.switch != np.arange(self.size))
        needed = np.where(self._is_switch_row, undecided[self.row_switch], ~off[self.row_switch])
        lower[scaled & (lower != 0)], upper[scaled & (upper != 0)] = -np.inf, np.inf
        lower[off] = upper[off] = 0
        return lower, upper, np.flatnonzero(needed)

    def unit_costs(self, u: Floats) -> tuple[Floats, Floats]:
        """The cost of each unit and each DC line, in the case's currency, at whole y."""
        p, q, dc = (
            cost_at(costs, u[x]) * u[y] * self.price * self.grid.base for costs, x, y in self._costs
        )
        return p + q, dc

    def profits(self, prices: Floats) -> Floats:
        """At most what each unit could earn while on, at these prices of P and Q."""
        worth = self.injection.T @ prices
        p, q = (best_profit(c, worth[x], self.low[x], self.high[x]) for c, x, _ in self._costs[:2])
        return p + q

    def voltage_holders(self, u: Floats) -> Ints:
        """Buses with a running source of reactive power, and the reference where there is none."""
        grid = self.grid
        varies = (self.lower < self.upper) & (u[self.switch] > 0)
        buses = np.flatnonzero(abs(self.injection[grid.n :]) @ varies)
        return np.union1d(buses, np.delete(grid.reference, grid.island[buses]))

    def twins(self) -> tuple[Ints, Ints]:
        """Pairs of y entries of switchable units that are alike in every way, in row order."""
        gens, rows = self.grid.case.generators, self.grid.unit_rows
        numeric = [column[rows] for column in vars(gens).values() if column.dtype.kind in "if"]
        traits = np.column_stack([*numeric, *(costs.polynomial for costs, _, _ in self._costs[:2])])
        latest: dict[bytes, int] = {}
        pairs = []
        for unit in np.flatnonzero(~self.always_on).tolist():
            key = traits[unit].tobytes()
            for costs, _, _ in self._costs[:2]:
                own = costs.line_row == unit
                key += b"|" + costs.line_slope[own].tobytes() + costs.line_intercept[own].tobytes()
            if key in latest:
                pairs.append((latest[key], unit))
            latest[key] = unit
        first, second = self.y[np.array(pairs, dtype=np.int64).reshape(-1, 2).T]
        return first, second

    def _columns(self, count: int) -> Ints:
        self.size += count
        return np.arange(self.size - count, self.size)

    def _typical_price(self) -> float:
        """The mean cost of a MWh over the units' ranges, weighted by their widths."""
        costs = select(self.grid.case.p_costs, self.grid.unit_rows, self.grid.base)
        low, high = finite_range(self.lower[self.p], self.upper[self.p], 1.0)
        rise = np.abs(cost_at(costs, high) - cost_at(costs, low)).sum()
        return float(rise / (high - low).sum()) if rise > 0 else 1.0

    def _row(self, where: Bools, *parts: tuple[Ints, Floats | float], equal: bool = False) -> None:
        """Add ``Σ coefficient·u[column] <= 0`` for the units that `where` picks."""
        picked = [(col[where], np.broadcast_to(value, len(col))[where]) for col, value in parts]
        first = self._row_count()
        self._entries.append((self.y[where], picked))
        self._equalities += range(first, self._row_count()) if equal else []

    def _switch_rows(self) -> None:
        """``y·min <= x <= y·max``; a limit of zero is left to the variable's bound."""
        for x in (self.p, self.q):
            low, high = self.low[x], self.high[x]
            self._row((low != 0) & (low < high), (x, -1.0), (self.y, low))
            self._row((high != 0) & (low < high), (x, 1.0), (self.y, -high))
            self._row((high != 0) & (low == high), (x, 1.0), (self.y, -high), equal=True)

    def _row_count(self) -> int:
        return sum(len(switch) for switch, _ in self._entries)

    def _capability_rows(self) -> None:
        gens, units, base = self.grid.case.generators, self.grid.unit_rows, self.grid.base
        unity = (gens.pf_lag[units] == 1) & (gens.pf_lead[units] == 1)
        ratio = gens.q_per_p[units]
        self._row(unity, (self.q, 1.0), equal=True)
        self._row(np.isfinite(ratio), (self.q, 1.0), (self.p, -ratio), equal=True)
        p1, p2 = gens.pc1_mw[units] / base, gens.pc2_mw[units] / base
        for sign, factor, first, second in (
            (1.0, gens.pf_lag, gens.qc1max_mvar, gens.qc2max_mvar),
            (-1.0, gens.pf_lead, gens.qc1min_mvar, gens.qc2min_mvar),
        ):
            factor, q1, q2 = factor[units], first[units] / base, second[units] / base
            self._row((factor > 0) & ~unity, (self.q, sign), (self.p, -np.tan(np.arccos(factor))))
            slope = (q2 - q1) / np.where(p1 != p2, p2 - p1, 1)
            curve = (self.p, -sign * slope), (self.y, sign * (slope * p1 - q1))
            self._row(p1 != p2, (self.q, sign), *curve)

    def _add_costs(self, *groups: tuple[Costs, Ints, Ints]) -> None:
        self._costs = groups
        (_, _, dc_on) = groups[-1]
        switches, linear = [np.tile(self.y, 3), np.tile(dc_on, 4)], np.zeros(self.size)
        degree = max(costs.polynomial.shape[1] for costs, _, _ in groups)
        curved, curves, self.convex = [], [], True
        for costs, x, y in groups:
            linear[y] += costs.polynomial[:, 0]
            linear[x] += costs.polynomial[:, 1]
            bent = costs.polynomial[:, 2:].any(axis=1)
            curved.append(x[bent])
            higher = costs.polynomial[bent, 2:]
            curves.append(np.pad(higher, ((0, 0), (2, degree - 2 - higher.shape[1]))))
            self.convex &= is_convex(costs, self.low[x], self.high[x])
            owners, owner = np.unique(costs.line_row, return_inverse=True)
            epigraph, row = self._columns(len(owners))[owner], costs.line_row
            switches.append(y[owners])
            parts = [(x[row], costs.line_slope), (y[row], costs.line_intercept)]
            self._entries.append((y[row], [*parts, (epigraph, -np.ones(len(row)))]))
        self.curved, self.curves = np.concatenate(curved), np.vstack(curves)
        self.switch = np.concatenate(switches)  # the on/off entry that governs each entry of u
        added = (0, self.size - len(linear))
        self.linear = np.pad(linear, added, constant_values=1.0)
        self.lower = np.pad(self.lower, added, constant_values=-np.inf)
        self.upper = np.pad(self.upper, added, constant_values=np.inf)

    def _matrix(self) -> tuple[csr_array, Ints]:
        blocks = []
        for switch, parts in self._entries:
            columns, values = (np.concatenate(each) for each in zip(*parts, strict=True))
            row = np.tile(np.arange(len(switch)), len(parts))
            blocks.append(coo_array((values, (row, columns)), shape=(len(switch), self.size)))
        rows = vstack(blocks, format="csr")
        rows.eliminate_zeros()
        return rows, np.concatenate([switch for switch, _ in self._entries])

    def _free_to_run(self) -> Bools:
        """Units that can idle at no cost, so that being off gains them nothing."""
        idle = np.zeros(self.size)
        idle[self.y] = 1
        value, limiting = self.rows @ idle, self._is_switch_row | self.is_curve_row
        broken = self.row_switch[((value > 0) | (value < self.row_lower)) & limiting]
        return ~np.isin(self.y, broken) & (self.unit_costs(idle)[0] <= 0)

    def tangents(self, which: Ints, at: Floats) -> tuple[Floats, Floats]:
        """Slopes and intercepts of lines below the `which` entries of `curves`, on their ranges.

        They touch a convex curve at `at`, and are lowered to fit below any other.
        """
        curves, x = self.curves[which], self.curved[which]
        powers = np.arange(1, curves.shape[1])
        slope = (curves[:, 1:] * powers * at[:, None] ** (powers - 1)).sum(axis=1)
        return slope, -best_profit(Costs(curves), slope, self.low[x], self.high[x])


def finite_range(lower: Floats, upper: Floats, huge: float) -> tuple[Floats, Floats]:
    """The ranges, with each infinite end put `huge` beyond zero or beyond the other end."""
    return (
        np.where(np.isfinite(lower), lower, np.minimum(upper, 0) - huge),
        np.where(np.isfinite(upper), upper, np.maximum(lower, 0) + huge),
    )
