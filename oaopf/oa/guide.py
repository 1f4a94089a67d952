"""The network projected onto the master's variables: a dense row for each limit that matters.

These rows are tangents of the network's equations at one point. They tell the master where the
network is tight, but can cut off good points, so a bound that rests on them is an estimate.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, vstack

from oaopf.case.data import Floats, Ints
from oaopf.network.rows import selection
from oaopf.oa.columns import Columns
from oaopf.oa.lp import Rows
from oaopf.oa.nlp import Problem
from oaopf.oa.point import Point
from oaopf.oa.sensitivity import Sensitivity

# As shares of a limit: how near it must be to get a row at once, how far overrun to get one later,
# and the least that an entry must be able to move a row to be kept.
_CLOSE, _BROKEN, _NEGLIGIBLE = 0.02, 0.01, 1e-3
_SLIGHT = 0.01  # in place of the last, for a row whose low price can afford a larger error
_BOUND_SIZE = 0.1  # p.u. or radians: what counts as the whole of a bound on a voltage or an angle
_MOST_NEW_ROWS = 60


class Guide:
    """Angles and load-bus voltages follow from the master's variables by one sparse LU.

    What is left are the active balance of each island, the reactive balance of each bus that can
    hold its voltage, and the limits. Rows are worked out on the change from `origin`, the point
    in the master's variables; their last column is a constant.
    """

    def __init__(self, problem: Problem, columns: Columns, point: Point) -> None:
        priced = columns.priced
        self._problem, self._columns, self._point = problem, columns, point
        grid, supply, slack = problem.grid, problem.supply, point.slack
        n, width = grid.n, columns.size + 1
        self._linear = linear = Sensitivity(problem, point.z, columns.controlled)
        self.origin = np.zeros(columns.size)
        self.origin[: supply.size] = point.u

        worth = slack.sign[:priced] * point.prices[slack.balance[:priced]]
        worth = worth - slack.marginal_cost(point.s)[:priced] + point.s[:priced]
        self._slack = chosen = np.argsort(-worth, kind="stable")[: len(columns.slack)]
        self.origin[columns.slack] = point.s[chosen]
        artificial = slack.injected(point.artificial(priced), n)

        shares = grid.load_shares()
        self._injection = (
            supply.injection @ selection(np.arange(supply.size), width)
            + _entries(np.arange(n), columns.surplus[grid.island], -shares, 2 * n, width)
            + _entries(slack.balance[chosen], columns.slack, slack.sign[chosen], 2 * n, width)
            + _entries(np.arange(2 * n), np.full(2 * n, width - 1), -artificial, 2 * n, width)
        )
        held, ways = n + columns.controlled, np.repeat([1.0, -1.0], len(columns.controlled))
        self._held = _entries(np.tile(held, 2), columns.voltage, ways, 2 * n, width)
        self._forcing = (self._injection - linear.jacobian @ self._held)[linear.free]

        # Other points' cuts ask for more losses than this tangent does; the surplus is that much.
        load = np.bincount(grid.island, np.abs(grid.pd))
        wanted = np.bincount(grid.island, shares * point.prices[:n]) > 0
        network = problem.network
        room = [(network.upper - point.z)[held], (point.z - network.lower)[held]]
        self.bounded = np.concatenate([columns.voltage, columns.surplus, columns.slack])
        self.upper = np.concatenate([*room, 0.05 * load * wanted, slack.upper[chosen]])
        self.upper[self.upper < 1e-6] = 0
        self._reach = np.ones(width)
        self._reach[: len(supply.low)] = np.maximum(supply.high, 0) - np.minimum(supply.low, 0)
        self._reach[self.bounded], self._reach[-1] = np.minimum(self.upper, load.sum()), 1e9

        balances = self._project(linear.jacobian[linear.held])
        balances -= self._injection[linear.held].toarray()
        self._active, self._reactive = np.split(balances, [len(grid.reference)])
        self._unit_island = grid.island[grid.unit_bus]

    def balance_rows(self) -> list[Rows]:
        """The balances that are left, and the price of slack."""
        point, columns, slack = self._point, self._columns, self._point.slack
        zeros = np.zeros(len(self._active))
        active = self._sparse(self._active, zeros, 1e-9 + zeros)
        held = self._linear.held[len(self._active) :]
        span = abs(self._injection[held]) @ np.append(self._reach[:-1], 0)
        spare = np.minimum(_SLIGHT * span, _NEGLIGIBLE / 10 / (np.abs(point.prices[held]) + 1e-9))
        dense = self._pivoted(self._reactive)
        reactive = self._sparse(dense, 0 * spare, np.maximum(spare, _NEGLIGIBLE))
        blocks = [Rows(r.matrix, r.upper, r.upper) for r in (active, reactive)]
        if len(columns.slack):
            row = np.zeros((1, columns.size + 1))
            row[0, columns.slack] = slack.marginal_cost(point.s)[self._slack]
            row[0, columns.slack_cost] = -1
            paid = slack.cost(point.s - point.artificial(columns.priced))
            blocks.append(self._sparse(row, np.array([-paid]), np.zeros(1)))
        return blocks

    def close_rows(self, remembered: set[int]) -> tuple[Ints, Rows]:
        """The limits that nearly bind at the point, with the remembered ones, and their rows."""
        excess = self._excess(self._linear.terms, self._point.z, self._point.u)
        close = np.flatnonzero(excess > -_CLOSE)
        which = np.union1d(close, np.array(sorted(remembered), dtype=np.int64))
        return which, self._limit_rows(which, self._linear.terms)

    def broken_rows(self, x: Floats) -> tuple[Ints, Rows]:
        """The worst of the limits that a solution of the master breaks, and rows for them."""
        linear, change = self._linear, np.append(x - self.origin, 1)
        moved = self._held @ change
        moved[linear.free] = linear.lu.solve(self._forcing @ change)
        terms = linear.terms + linear.term_slopes @ moved
        excess = self._excess(terms, self._point.z + linear.basis @ moved, x)
        worst = np.argsort(-excess, kind="stable")[:_MOST_NEW_ROWS]
        which = np.sort(worst[excess[worst] > _BROKEN])
        if not len(which):
            return which, Rows.at_most(csr_array((0, len(x))), 0)
        rows = self._limit_rows(which, terms)
        cut = np.flatnonzero(rows.matrix @ x - rows.upper > _BROKEN / 2)
        return which[cut], rows.picked(cut)

    def _excess(self, terms: Floats, z: Floats, u: Floats) -> Floats:
        """Of each limit, then of the upper and the lower bounds on the angles and voltages."""
        network, limits, free = self._problem.network, self._problem.limits, self._linear.free
        of_limits = limits.excess(terms, z, u[self._problem.supply.dc])
        above, below = (z - network.upper)[free], (network.lower - z)[free]
        return np.concatenate([of_limits, above / _BOUND_SIZE, below / _BOUND_SIZE])

    def _limit_rows(self, which: Ints, toward: Floats) -> Rows:
        problem, linear, point = self._problem, self._linear, self._point
        limits, network, dc = problem.limits, problem.network, problem.supply.dc
        proper, bounds = np.split(which, [np.searchsorted(which, len(limits.upper))])
        rows, slopes = linear.limit_rows(proper, toward)
        room = limits.upper[proper] - rows @ np.concatenate([linear.terms, point.z, point.u[dc]])

        below, entry = np.divmod(bounds - len(limits.upper), max(len(linear.free), 1))
        entry, sign = linear.free[entry], 1.0 - 2 * below
        bound = np.where(below, network.lower[entry], network.upper[entry])
        picks = _entries(np.arange(len(entry)), entry, sign, len(entry), slopes.shape[1])

        dense = self._project(vstack([slopes, picks], format="csr"))
        dense[: len(proper), dc] += limits.on_dc(rows).toarray()
        room = np.concatenate([room, sign * (bound - point.z[entry])])
        size = np.concatenate([limits.size[proper], np.full(len(entry), _BOUND_SIZE)])
        negligible = np.clip(room / size / 10, _NEGLIGIBLE, _SLIGHT / 2)
        return self._sparse(self._pivoted(dense) / size[:, None], room / size, negligible)

    def _project(self, slopes: csr_array) -> Floats:
        """Rows on the angles and voltages, as rows on the master's variables."""
        linear = self._linear
        dense = (slopes @ self._held).toarray()
        for first in range(0, len(dense), 100):
            block = slopes[first : first + 100][:, linear.free].toarray().T
            dense[first : first + 100] += (self._forcing.T @ linear.lu.solve(block, "T")).T
        return dense

    def _pivoted(self, dense: Floats) -> Floats:
        """Move each row's reference to where most units are, by adding the active balance."""
        for island, balance in enumerate(self._active):
            p = self._problem.supply.p[self._unit_island == island]
            p = p[np.abs(balance[p]) > 0.1]
            if len(p) and len(dense):
                dense = dense - np.outer(np.median(dense[:, p] / balance[p], axis=1), balance)
        return dense

    def _sparse(self, dense: Floats, room: Floats, negligible: Floats) -> Rows:
        """``dense @ change <= room``, without entries that cannot move a row by `negligible`."""
        dense = np.where(np.abs(dense) * self._reach < negligible[:, None], 0, dense)
        matrix = csr_array(dense[:, :-1])
        return Rows.at_most(matrix, room - dense[:, -1] + matrix @ self.origin)


def _entries(rows: Ints, columns: Ints, values: Floats, height: int, width: int) -> csr_array:
    return csr_array((values, (rows, columns)), shape=(height, width))
