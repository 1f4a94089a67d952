"""One nonlinear programme as Ipopt sees it, with exact sparse first and second derivatives."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import polynomial
from scipy.sparse import csr_array, hstack, vstack

from oaopf.case.data import Floats, Ints
from oaopf.model.problem import Problem
from oaopf.model.slack import OVERLOAD, Slack
from oaopf.model.sparse import selection
from oaopf.nlp.circles import Circles
from oaopf.nlp.outage_terms import OutageTerms
from oaopf.tuning import SMOOTHING


class Nlp:
    """The variables are ``x = [z, u, s]``: network state, injections and slack.

    The rows are the P and Q balances, the model's convexity rows, the `injection_rows`, and
    the `monitored` limits, linear ones first. All but the thermal circles are linear in the branch
    terms and x. A circle of rating S, with an overload o, is written

        (P² + Q² - o²) / 2S - o ≤ S / 2

    so that its multiplier is per unit of rating like any other, once multiplied by (S + o) / S.
    For a limit on current, P and Q stand for P / V and Q / V.

    `outages` adds its variables after s, its equations before the limits, and its limits last.
    """

    def __init__(
        self,
        problem: Problem,
        slack: Slack,
        injection_rows: Ints,
        monitored: Ints,
        outages: OutageTerms | None = None,
    ) -> None:
        self.problem, self.slack, self.outages = problem, slack, outages
        self.network, self.injections = network, injections = problem.network, problem.injections
        limits, n = problem.limits, problem.grid.n
        self.nz = nz = len(network.lower)
        self.first_slack = nz + injections.size
        self.first_outage = end = self.first_slack + len(slack)
        self.size, self._s = end + (outages.size if outages else 0), slice(self.first_slack, end)
        linear, circles = limits.split(monitored)
        self.injection_rows, self.limit_rows = injection_rows, np.concatenate([linear, circles])
        self._circles = Circles(limits, circles)
        radius = self._circles.radius

        limit_rows, terms = limits.rows[linear], limits.term_count
        convex, owned = problem.convexity.shape[0], len(injection_rows)
        on_terms = [problem.outflow, problem.convexity, csr_array((owned, terms))]
        on_terms += [outages.on_terms] if outages else []
        self._on_terms = vstack([*on_terms, limit_rows[:, :terms]], format="csr")
        balances = hstack([csr_array((2 * n, nz)), -injections.matrix, -slack.matrix(n)])
        balances.resize((2 * n, self.size))
        limit_columns = np.concatenate([np.arange(nz), nz + injections.dc])
        self._on_x = vstack(
            [
                balances,
                csr_array((convex, self.size)),
                injections.rows[injection_rows]
                @ selection(nz + np.arange(injections.size), self.size),
                *([outages.on_x(end)] if outages else []),
                limit_rows[:, terms:] @ selection(limit_columns, self.size),
            ],
            format="csr",
        )
        self._linear_rows = self._on_x.shape[0]
        # The rows that may be overloaded, and their variables.
        variable = np.full(limits.element.max(initial=0) + 2, -1)
        overloads = np.flatnonzero(slack.kind == OVERLOAD)
        variable[slack.at[overloads]] = self.first_slack + overloads
        variable = variable[limits.element[self.limit_rows]]
        self._soft = np.flatnonzero(variable >= 0)
        self._o = variable[self._soft]
        self._per_rating = np.append(np.zeros(len(linear)), 1 / radius)[self._soft]
        self.first_injection_row = 2 * n + convex
        equations = outages.right_side if outages else np.zeros(0)
        self.first_limit = self.first_injection_row + owned + len(equations)
        self.first_outage_limit = self.first_limit + len(self.limit_rows)
        own = [-problem.demand, np.zeros(convex), injections.row_upper[injection_rows], equations]
        after = np.zeros(len(equations) // 2)
        self.row_upper = np.concatenate([*own, limits.upper[linear], radius / 2, after])
        self.row_lower = np.full(len(self.row_upper), -np.inf)
        self.row_lower[: 2 * n] = -problem.demand
        own_lower = np.concatenate([injections.row_lower[injection_rows], equations])
        self.row_lower[self.first_injection_row : self.first_limit] = own_lower

        self._x, self._y = nz + injections.curved, nz + injections.switch[injections.curved]
        self._curves = [polynomial.polyder(injections.curves.T, order) for order in range(3)]
        self._entries, self._on_terms_transposed = self._on_terms.tocoo(), self._on_terms.T
        self._jacobian_pattern = _Pattern(*self._jacobian_entries(), self.size)
        self._hessian_pattern = _Pattern(*self._hessian_entries(), self.size)
        self._cached: tuple[Floats, Floats] | None = None
        self._cached_terms: tuple[Floats, Floats] | None = None

    @property
    def iterate(self) -> Floats | None:
        """The latest point at which derivatives were asked for."""
        return self._cached[0] if self._cached else None

    def objective(self, x: Floats) -> float:
        return self.cost(x) + (self.outages.correction(x[: self.nz])[0] if self.outages else 0.0)

    def cost(self, x: Floats) -> float:
        y, ratio = self._perspective(x)
        curved = y @ polynomial.polyval(ratio, self._curves[0], tensor=False)
        linear = self.injections.linear @ x[self.nz : self.first_slack]
        after = self.outages.cost(x[self.first_outage :]) if self.outages else 0.0
        return float(linear + curved + self.slack.cost(x[self._s])) + after

    def gradient(self, x: Floats) -> Floats:
        _, ratio = self._perspective(x)
        value, slope = (polynomial.polyval(ratio, c, tensor=False) for c in self._curves[:2])
        out = np.concatenate(
            [
                self.outages.correction(x[: self.nz])[1] if self.outages else np.zeros(self.nz),
                self.injections.linear,
                self.slack.marginal_cost(x[self._s]),
                self.outages.gradient() if self.outages else (),
            ]
        )
        out[self._x] += slope
        np.add.at(out, self._y, (value - ratio * slope) * (1 - SMOOTHING))
        return out

    def constraints(self, x: Floats) -> Floats:
        terms, squares = self.terms(x), self.network.squares(x)[0]
        linear = self._on_terms @ terms + self._on_x @ x
        linear[: 2 * len(squares)] += self.problem.shunt * np.tile(squares, 2)
        after = self.outages.values(x[self.first_outage :]) if self.outages else ()
        rows, o = np.concatenate([linear, self._circles.values(terms, x), after]), x[self._o]
        rows[self.first_limit + self._soft] -= o + o * o * self._per_rating / 2
        return rows

    def limit_scales(self, x: Floats) -> Floats:
        """From the multiplier of each limit's row to its price per unit of rating."""
        scales = np.ones(len(self.limit_rows))
        scales[self._soft] += x[self._o] * self._per_rating
        return scales

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._jacobian_pattern.places

    def jacobian(self, x: Floats) -> Floats:
        gradients, shunts = self._gradients(x), self.problem.shunt_rows
        return self._jacobian_pattern.gather(
            self._entries.data[:, None] * gradients.take(self._entries.col, axis=0),
            self._circles.slopes(self.terms(x), gradients, x),
            self.problem.shunt[shunts] * self.network.squares(x)[1][shunts % self.problem.grid.n],
            self._on_x.data,
            -1 - x[self._o] * self._per_rating,
            *([self.outages.slopes(x[self.first_outage :])] if self.outages else []),
        )

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._hessian_pattern.places

    def hessian(self, x: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        network, shunts = self.network, self.problem.shunt_rows
        first, end = self._linear_rows, self.first_outage_limit
        on_linear, on_circles = multipliers[:first], multipliers[first:end]
        after = x[self.first_outage :], multipliers[end:], objective_factor
        weights = self._on_terms_transposed @ on_linear
        bends = self._circles.bends(self.terms(x), self._gradients(x), x, on_circles, weights)
        y, ratio = self._perspective(x)
        bend = objective_factor * polynomial.polyval(ratio, self._curves[2], tensor=False) / y
        ratio = ratio * (1 - SMOOTHING)
        return self._hessian_pattern.gather(
            network.hessians(x, weights.reshape(network.terms_per_branch, -1)),
            bends,
            self.problem.shunt[shunts] * on_linear[shunts] * network.squares(x)[2],
            np.array([bend, -bend * ratio, bend * ratio**2]),
            2 * objective_factor * self.slack.quadratic,
            -multipliers[self.first_limit + self._soft] * self._per_rating,
            *([self.outages.bends(*after)] if self.outages else []),
        )

    def _perspective(self, x: Floats) -> tuple[Floats, Floats]:
        """``ŷ = (1 - ε)·y + ε`` and ``x / ŷ``, for the cost ``ŷ·f(x / ŷ)``.

        That is smooth at y = 0, exact at 1, and never above the true perspective.
        """
        y = x[self._y] * (1 - SMOOTHING) + SMOOTHING
        return y, x[self._x] / y

    def terms(self, x: Floats) -> Floats:
        """Flattened. Ipopt asks for the rows and for their derivatives at the same point."""
        if self._cached_terms is None or not np.array_equal(self._cached_terms[0], x):
            self._cached_terms = x.copy(), self.network.terms(x).ravel()
        return self._cached_terms[1]

    def _gradients(self, x: Floats) -> Floats:
        """One row a term. Ipopt asks for the Jacobian and the Hessian at the same point."""
        if self._cached is None or not np.array_equal(self._cached[0], x):
            self._cached = x.copy(), self.network.gradients(x).reshape(-1, len(self.network.local))
        return self._cached[1]

    def _depends_on(self, terms: Ints) -> Ints:
        return self.network.local.T[terms % max(self.problem.grid.m, 1)]

    def _jacobian_entries(self) -> tuple[list[Ints], list[Ints]]:
        k, shunts, fixed = len(self.network.local), self.problem.shunt_rows, self._on_x.tocoo()
        circles = self._linear_rows + np.arange(len(self._circles.p))
        at_shunts = self.network.voltage[shunts % self.problem.grid.n]
        rows = [self._entries.row.repeat(k), circles.repeat(k), shunts, fixed.row]
        columns = [
            self._depends_on(self._entries.col),
            self._depends_on(self._circles.p),
            at_shunts,
        ]
        rows, columns = [*rows, self.first_limit + self._soft], [*columns, fixed.col, self._o]
        if self.outages:
            row, column = self.outages.slope_places(self.first_outage_limit, self.first_outage)
            rows, columns = [*rows, row], [*columns, column]
        return rows, columns

    def _hessian_entries(self) -> tuple[list[Ints], list[Ints]]:
        local, circles = self.network.local, self._depends_on(self._circles.p)
        at_shunts = self.network.voltage[self.problem.shunt_rows % self.problem.grid.n]
        slack = np.arange(self.first_slack, self.first_outage)
        a, b = np.array(self.network.pairs).T
        i, j = self._circles.lower_half
        x, y = self._x, self._y
        first = [local[a], circles[:, i], at_shunts, np.array([x, y, y]), slack, self._o]
        second = [local[b], circles[:, j], at_shunts, np.array([x, x, y]), slack, self._o]
        if self.outages:
            row, column = self.outages.bend_places(self.first_outage)
            first, second = [*first, row], [*second, column]
        return list(map(np.maximum, first, second)), list(map(np.minimum, first, second))


class _Pattern:
    """The distinct places among a list of matrix entries, and how to sum values into them."""

    def __init__(self, rows: list[Ints], columns: list[Ints], width: int) -> None:
        keys = np.concatenate(rows, axis=None).astype(np.int64) * width
        keys += np.concatenate(columns, axis=None)
        distinct, self._place = np.unique(keys, return_inverse=True)
        self.places = distinct // width, distinct % width

    def gather(self, *values: Floats) -> Floats:
        flat = np.concatenate(values, axis=None)
        return np.bincount(self._place, flat, len(self.places[0])).astype(float, copy=False)
