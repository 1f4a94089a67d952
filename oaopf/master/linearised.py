"""The network linearised at one point, as shift-factor rows on the master's variables.

Let Δx be the change in the master's variables from the point, and Δv that in the bus angles and
voltage magnitudes. To first order the balances are

    J·Δv = B·Δx            J: the power-flow Jacobian      B: what each variable injects

The reference angles and PV voltages are *held*: Δv_held = H·Δx. One sparse LU gives the rest:

    Δv_free = J_ff⁻¹·F·Δx          F = (B - J·H), in the free rows

So any quantity with slopes a in v moves by ``(a·H + a_free·J_ff⁻¹·F)·Δx``, a dense row of shift
factors. The master gets one for each balance that is held, and for each limit that matters.

These rows tell the master where the network is tight. They are tangents of equations that are not
convex, so they can cut off good points, and a bound that rests on them is an estimate.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from oaopf import tuning
from oaopf.case.data import Floats, Ints
from oaopf.master.columns import Columns
from oaopf.master.lp import Rows
from oaopf.model.problem import Problem
from oaopf.model.slack import OVERLOAD
from oaopf.model.sparse import selection
from oaopf.nlp.point import Point
from oaopf.nlp.sensitivity import Sensitivity

_FIRST_BOUND = 2**40  # the keys of the bounds on v start here, clear of the limits' own numbers
_BLOCK = 100  # rows projected at once, which bounds the memory


class LinearisedNetwork:
    """Rows are worked out on ``[Δx, 1]``, where ``Δx = x - origin``."""

    def __init__(self, problem: Problem, columns: Columns, point: Point) -> None:
        self._problem, self._columns, self._point = problem, columns, point
        grid, injections, slack, priced = (
            problem.grid,
            problem.injections,
            point.slack,
            columns.priced,
        )
        n, width = grid.n, columns.size + 1
        self._linear = linear = Sensitivity(problem, point.z, columns.pv_buses)
        self.origin = np.zeros(columns.size)
        self.origin[: injections.size] = point.u

        # The slack variables that get a column: those in use, then those nearest to paying. The
        # others stay as they are at the point, and so do all overloads.
        injects = slack.matrix(n)
        worth = injects.T @ point.prices - slack.marginal_cost(point.s) + point.s
        worth[slack.kind == OVERLOAD] = -np.inf
        self._slack = chosen = np.argsort(-worth[:priced], kind="stable")[: len(columns.slack)]
        self._widening = problem.limits.widening(slack, point.s)
        self.origin[columns.slack] = point.s[chosen]
        elastic = injects @ point.elastic(priced)

        self._after = self._outage_limits()

        shares = grid.load_shares()
        self._injected = (  # B. Its last column takes the point's elastic slack away.
            injections.matrix @ selection(np.arange(injections.size), width)
            + _entries(np.arange(n), columns.surplus[grid.island], -shares, 2 * n, width)
            + injects[:, chosen] @ selection(columns.slack, width)
            + _entries(np.arange(2 * n), np.full(2 * n, width - 1), -elastic, 2 * n, width)
        )
        held, ways = n + columns.pv_buses, np.repeat([1.0, -1.0], len(columns.pv_buses))
        self._held = _entries(np.tile(held, 2), columns.voltage, ways, 2 * n, width)  # H
        self._forcing = (self._injected - linear.jacobian @ self._held)[linear.free]  # F

        # Other points' cuts ask for more losses than this tangent does; the surplus is that much.
        load = np.bincount(grid.island, np.abs(grid.pd))
        wanted = np.bincount(grid.island, shares * point.prices[:n]) > 0
        network, ranged = problem.network, injections.ranged
        room = [(network.upper - point.z)[held], (point.z - network.lower)[held]]
        self.bounded = np.concatenate(
            [columns.voltage, columns.surplus, columns.slack, columns.overload]
        )
        owned = np.where(np.isin(columns.overload, self._after[1]), np.inf, 0)
        self.upper = np.concatenate(
            [*room, tuning.SURPLUS * load * wanted, slack.upper[chosen], owned]
        )
        self.upper[self.upper < 1e-6] = 0
        self._reach = np.ones(width)  # how far each variable can move
        self._reach[ranged] = (np.maximum(injections.high, 0) - np.minimum(injections.low, 0))[
            ranged
        ]
        self._reach[self.bounded], self._reach[-1] = np.minimum(self.upper, load.sum()), 1e9

        # The held balances: J_held·Δv - B_held·Δx = 0.
        balances = self._project(linear.jacobian[linear.held])
        balances -= self._injected[linear.held].toarray()
        self._active, self._reactive = np.split(balances, [len(grid.reference)])
        self._unit_island = grid.island[grid.unit_bus]

    def balance_rows(self) -> list[Rows]:
        """Each island's P balance, each PV bus's Q balance, the slack's cost, and the outages."""
        point, columns, slack = self._point, self._columns, self._point.slack
        zeros = np.zeros(len(self._active))
        active = self._sparse(self._active, zeros, 1e-9 + zeros)
        held = self._linear.held[len(self._active) :]
        span = abs(self._injected[held]) @ np.append(self._reach[:-1], 0)
        affordable = tuning.NEGLIGIBLE / tuning.AFFORDABLE / (np.abs(point.prices[held]) + 1e-9)
        negligible = np.maximum(np.minimum(tuning.SLIGHT * span, affordable), tuning.NEGLIGIBLE)
        reactive = self._sparse(self._pivoted(self._reactive), 0 * span, negligible)
        blocks = [Rows(r.matrix, r.upper, r.upper) for r in (active, reactive)]
        if len(columns.slack) or point.after:
            # cost(s0) + marginal cost·(s - s0) + price·overloads after outages ≤ slack cost
            row = np.zeros((1, columns.size + 1))
            row[0, columns.slack] = slack.marginal_cost(point.s)[self._slack]
            row[0, columns.slack_cost] = -1
            if security := self._problem.grid.case.security:
                row[0, columns.overload] = (
                    security.overload_price / self._problem.injections.cost_scale
                )
            paid = slack.cost(point.s - point.elastic(columns.priced)) + point.penalty
            blocks.append(self._sparse(row, np.array([-paid]), np.zeros(1)))
        return [*blocks, self._outage_rows()] if len(self._after[0]) else blocks

    def close_rows(self, remembered: set[int]) -> tuple[Ints, Rows]:
        """The keys and rows of the limits that nearly bind at the point, or are remembered."""
        excess = self._excess(self._linear.terms, self._point.z, self._point.u)
        close = self._keys(np.flatnonzero(excess > -tuning.CLOSE))
        keys = np.union1d(close, np.array(sorted(remembered), dtype=np.int64))
        return keys, self._limit_rows(keys, self._linear.terms)

    def broken_rows(self, x: Floats) -> tuple[Ints, Rows]:
        """The keys of the worst limits that a solution of the master breaks, and their rows."""
        linear, change = self._linear, np.append(x - self.origin, 1)
        moved = self._held @ change  # Δv
        moved[linear.free] = linear.lu.solve(self._forcing @ change)
        terms = linear.terms + linear.term_slopes @ moved
        excess = self._excess(terms, self._point.z + linear.basis @ moved, x)
        worst = np.argsort(-excess, kind="stable")[: tuning.MOST_NEW_ROWS]
        keys = self._keys(np.sort(worst[excess[worst] > tuning.BROKEN]))
        if not len(keys):
            return keys, Rows.at_most(csr_array((0, len(x))), 0)
        rows = self._limit_rows(keys, terms)
        cut = np.flatnonzero(rows.matrix @ x - rows.upper > tuning.BROKEN / 2)
        return keys[cut], rows.picked(cut)

    def _outage_limits(self) -> tuple[Ints, Ints]:
        """The point's rows after outages that the master takes, and the overload column of each."""
        if not self._point.after:
            return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
        (after,), pool = self._point.after, self._columns.overload
        rows, (branches, owner) = after.rows, after.rows.owners
        flows = rows.flows(self._linear.terms, self._point.z)
        urge = np.zeros(len(branches))
        np.maximum.at(urge, owner, after.duals + np.abs(flows) / rows.rating)
        chosen, column = np.argsort(-urge, kind="stable")[: len(pool)], np.full(len(branches), -1)
        column[chosen] = pool[: len(chosen)]
        self.origin[column[chosen]] = rows.overloads(flows)[chosen]
        taken = np.flatnonzero(column[owner] >= 0)
        return taken, column[owner][taken]

    def _outage_rows(self) -> Rows:
        """``|F| + shift factors·Δx ≤ rating + o``, as shares of the rating."""
        linear, rows, (taken, overload) = self._linear, self._point.after[0].rows, self._after
        flows, rating = rows.flows(linear.terms, self._point.z)[taken], rows.rating[taken]
        slopes = rows.on_terms[taken] @ linear.term_slopes + rows.on_state[taken]
        dense = self._project((diags_array(np.exp(-1j * np.angle(flows))) @ slopes).real)
        dense[np.arange(len(taken)), overload] = -1
        room = (rating + self.origin[overload] - np.abs(flows)) / rating
        negligible = np.full(len(taken), tuning.NEGLIGIBLE / tuning.AFFORDABLE)
        return self._sparse(self._pivoted(dense) / rating[:, None], room, negligible)

    def _excess(self, terms: Floats, z: Floats, u: Floats) -> Floats:
        """Of each limit, then of the upper and the lower bounds on the angles and voltages."""
        network, limits, free = self._problem.network, self._problem.limits, self._linear.free
        of_limits = limits.excess(terms, z, u[self._problem.injections.dc])
        of_limits -= limits.padded(self._widening) / limits.size
        above, below = (z - network.upper)[free], (network.lower - z)[free]
        return np.concatenate([of_limits, above / tuning.BOUND_SIZE, below / tuning.BOUND_SIZE])

    def _keys(self, places: Ints) -> Ints:
        """From places in `_excess` to keys, which stay the same when limits are added."""
        count = len(self._problem.limits)
        return np.where(places < count, places, places - count + _FIRST_BOUND)

    def _limit_rows(self, keys: Ints, toward: Floats) -> Rows:
        """``shift factors·Δx ≤ room at the point``, both as shares of the limit."""
        problem, linear, point = self._problem, self._linear, self._point
        limits, network, dc = problem.limits, problem.network, problem.injections.dc
        proper, bounds = np.split(keys, [np.searchsorted(keys, _FIRST_BOUND)])
        rows, slopes = linear.limit_rows(proper, toward)
        room = limits.room(proper, rows, linear.terms, point.z, point.u[dc])
        room += limits.padded(self._widening)[proper]

        below, entry = np.divmod(bounds - _FIRST_BOUND, max(len(linear.free), 1))
        entry, sign = linear.free[entry], 1.0 - 2 * below
        bound = np.where(below, network.lower[entry], network.upper[entry])
        picks = _entries(np.arange(len(entry)), entry, sign, len(entry), slopes.shape[1])

        dense = self._project(vstack([slopes, picks], format="csr"))
        dense[: len(proper), dc] += limits.on_dc(rows).toarray()
        room = np.concatenate([room, sign * (bound - point.z[entry])])
        size = np.concatenate([limits.size[proper], np.full(len(entry), tuning.BOUND_SIZE)])
        negligible = np.clip(room / size / tuning.AFFORDABLE, tuning.NEGLIGIBLE, tuning.SLIGHT / 2)
        return self._sparse(self._pivoted(dense) / size[:, None], room / size, negligible)

    def _project(self, slopes: csr_array) -> Floats:
        """From rows a on v to rows on x: ``a·H + (J_ff⁻ᵀ·a_free)ᵀ·F``."""
        linear = self._linear
        dense = (slopes @ self._held).toarray()
        for first in range(0, len(dense), _BLOCK):
            block = slopes[first : first + _BLOCK][:, linear.free].toarray().T
            dense[first : first + _BLOCK] += (self._forcing.T @ linear.lu.solve(block, "T")).T
        return dense

    def _pivoted(self, dense: Floats) -> Floats:
        """``row - m·(P balance)``, with m the median of row / balance over the island's units.

        The balance is zero, so the row says the same. But its reference bus has moved to where
        most units are, and most of its shift factors are then small enough to drop.
        """
        for island, balance in enumerate(self._active):
            p = self._problem.injections.p[self._unit_island == island]
            p = p[np.abs(balance[p]) > tuning.PIVOT_ENTRY]
            if len(p) and len(dense):
                dense = dense - np.outer(np.median(dense[:, p] / balance[p], axis=1), balance)
        return dense

    def _sparse(self, dense: Floats, room: Floats, negligible: Floats) -> Rows:
        """``dense @ [Δx, 1] ≤ room``, without entries that cannot move a row by `negligible`."""
        dense = np.where(np.abs(dense) * self._reach < negligible[:, None], 0, dense)
        matrix = csr_array(dense[:, :-1])
        return Rows.at_most(matrix, room - dense[:, -1] + matrix @ self.origin)


def _entries(rows: Ints, columns: Ints, values: Floats, height: int, width: int) -> csr_array:
    return csr_array((values, (rows, columns)), shape=(height, width))
