"""One nonlinear programme as Ipopt sees it, with exact sparse first and second derivatives."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import polynomial
from scipy.sparse import csr_array, hstack, vstack

from oaopf.case.data import Floats, Ints
from oaopf.network.limits import Limits
from oaopf.network.model import CONVEX, Network
from oaopf.network.rows import selection
from oaopf.network.supply import Supply
from oaopf.oa.slack import Slack

# The perspective cost divides by y. Dividing by (1 - ε)·y + ε instead is smooth at 0, exact at 1,
# and never above the true perspective.
_SMOOTHING = 1e-4


class Problem:
    """A network model with its supply and limits: all that the subproblems of a search share."""

    def __init__(self, network: Network, supply: Supply) -> None:
        self.network, self.supply, self.grid = network, supply, network.grid
        self.limits = Limits(network)
        grid, terms = self.grid, self.limits.term_count
        n, held = grid.n, network.convex_branches
        balances = np.concatenate([grid.f, n + grid.f, grid.t, n + grid.t])
        self.outflow = selection(balances, 2 * n).T.tocsr()
        self.outflow.resize((2 * n, terms))
        # Scaled so that the room in a row is a loss in per unit, however short the branch.
        self.convexity = selection(CONVEX * grid.m + held, terms)
        self.convexity.data *= np.hypot(grid.g, grid.b)[held]
        self.demand = np.concatenate([grid.pd, grid.qd])
        self.shunt = np.concatenate([grid.gs, -grid.bs])
        self.shunt_rows = np.flatnonzero(self.shunt)

    def excess(self, z: Floats, u: Floats) -> Floats:
        return self.limits.excess(self.network.terms(z), z, u[self.supply.dc])


class Nlp:
    """The variables are ``x = [z, u, s]``: network state, supply and slack.

    The rows are the P and Q balances, the model's convexity rows, the supply's `supply_rows`, and
    the `watched` limits, in that order. All but the thermal circles are linear in the branch
    terms and x. A circle is written ``(P² + Q²) / 2S <= S / 2``, so that its multiplier is per
    unit of rating, like any other.
    """

    def __init__(self, problem: Problem, slack: Slack, supply_rows: Ints, watched: Ints) -> None:
        self.problem, self.slack = problem, slack
        self.network, self.supply = network, supply = problem.network, problem.supply
        limits, n = problem.limits, problem.grid.n
        self.nz = nz = len(network.lower)
        self.first_slack = nz + supply.size
        self.size = self.first_slack + len(slack)
        linear = watched[watched < limits.linear_count]
        circles = watched[len(linear) :] - limits.linear_count
        self._p, self._q = limits.circle_p[circles], limits.circle_q[circles]
        self._radius = limits.radius[circles]

        limit_rows, terms = limits.rows[linear], limits.term_count
        convex, owned = problem.convexity.shape[0], len(supply_rows)
        self._on_terms = vstack(
            [problem.outflow, problem.convexity, csr_array((owned, terms)), limit_rows[:, :terms]],
            format="csr",
        )
        slack_columns = (selection(slack.balance, 2 * n).T * slack.sign).tocsr()
        limit_columns = np.concatenate([np.arange(nz), nz + supply.dc])
        self._on_x = vstack(
            [
                hstack([csr_array((2 * n, nz)), -supply.injection, -slack_columns]),
                csr_array((convex, self.size)),
                supply.rows[supply_rows] @ selection(nz + np.arange(supply.size), self.size),
                limit_rows[:, terms:] @ selection(limit_columns, self.size),
            ],
            format="csr",
        )
        self._linear_rows = self._on_x.shape[0]
        self.first_supply_row = 2 * n + convex
        self.first_limit = self.first_supply_row + owned
        self.row_upper = np.concatenate(
            [-problem.demand, np.zeros(convex + owned), limits.upper[linear], self._radius / 2]
        )
        self.row_lower = np.full(len(self.row_upper), -np.inf)
        self.row_lower[: 2 * n] = -problem.demand
        self.row_lower[self.first_supply_row : self.first_limit] = supply.row_lower[supply_rows]

        self._x, self._y = nz + supply.curved, nz + supply.switch[supply.curved]
        self._curves = [polynomial.polyder(supply.curves.T, order) for order in range(3)]
        self._entries = self._on_terms.tocoo()
        self._jacobian_pattern = _Pattern(*self._jacobian_entries(), self.size)
        self._hessian_pattern = _Pattern(*self._hessian_entries(), self.size)
        self._cached: tuple[Floats, Floats] | None = None

    @property
    def iterate(self) -> Floats | None:
        """The latest point at which derivatives were asked for."""
        return self._cached[0] if self._cached else None

    def objective(self, x: Floats) -> float:
        y, ratio = self._perspective(x)
        curved = y @ polynomial.polyval(ratio, self._curves[0], tensor=False)
        linear = self.supply.linear @ x[self.nz : self.first_slack]
        return float(linear + curved + self.slack.cost(x[self.first_slack :]))

    def gradient(self, x: Floats) -> Floats:
        _, ratio = self._perspective(x)
        value, slope = (polynomial.polyval(ratio, c, tensor=False) for c in self._curves[:2])
        out = np.concatenate(
            [np.zeros(self.nz), self.supply.linear, self.slack.marginal_cost(x[self.first_slack :])]
        )
        out[self._x] += slope
        np.add.at(out, self._y, (value - ratio * slope) * (1 - _SMOOTHING))
        return out

    def constraints(self, x: Floats) -> Floats:
        terms, squares = self.network.terms(x).ravel(), self.network.squares(x)[0]
        linear = self._on_terms @ terms + self._on_x @ x
        linear[: 2 * len(squares)] += self.problem.shunt * np.tile(squares, 2)
        circles = (terms[self._p] ** 2 + terms[self._q] ** 2) / (2 * self._radius)
        return np.concatenate([linear, circles])

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._jacobian_pattern.places

    def jacobian(self, x: Floats) -> Floats:
        gradients, shunts = self._gradients(x), self.problem.shunt_rows
        p, q = self._circle_normals(x)
        return self._jacobian_pattern.gather(
            self._entries.data[:, None] * gradients.take(self._entries.col, axis=0),
            p[:, None] * gradients[self._p] + q[:, None] * gradients[self._q],
            self.problem.shunt[shunts] * self.network.squares(x)[1][shunts % self.problem.grid.n],
            self._on_x.data,
        )

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._hessian_pattern.places

    def hessian(self, x: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        network, shunts = self.network, self.problem.shunt_rows
        on_linear, on_circles = multipliers[: self._linear_rows], multipliers[self._linear_rows :]
        weights = self._on_terms.T @ on_linear
        p, q = self._circle_normals(x)
        weights[self._p] += on_circles * p
        weights[self._q] += on_circles * q
        gradients = self._gradients(x)
        dp, dq = gradients[self._p], gradients[self._q]
        i, j = np.tril_indices(len(network.local))
        y, ratio = self._perspective(x)
        bend = objective_factor * polynomial.polyval(ratio, self._curves[2], tensor=False) / y
        ratio = ratio * (1 - _SMOOTHING)
        return self._hessian_pattern.gather(
            network.hessians(x, weights.reshape(network.terms_per_branch, -1)),
            (dp[:, i] * dp[:, j] + dq[:, i] * dq[:, j]) * (on_circles / self._radius)[:, None],
            self.problem.shunt[shunts] * on_linear[shunts] * network.squares(x)[2],
            np.array([bend, -bend * ratio, bend * ratio**2]),
            2 * objective_factor * self.slack.quadratic,
        )

    def _perspective(self, x: Floats) -> tuple[Floats, Floats]:
        y = x[self._y] * (1 - _SMOOTHING) + _SMOOTHING
        return y, x[self._x] / y

    def _gradients(self, x: Floats) -> Floats:
        """One row a term. Ipopt asks for the Jacobian and the Hessian at the same point."""
        if self._cached is None or not np.array_equal(self._cached[0], x):
            self._cached = x.copy(), self.network.gradients(x).reshape(-1, len(self.network.local))
        return self._cached[1]

    def _circle_normals(self, x: Floats) -> tuple[Floats, Floats]:
        terms = self.network.terms(x).ravel() if len(self._p) else x
        return terms[self._p] / self._radius, terms[self._q] / self._radius

    def _depends_on(self, terms: Ints) -> Ints:
        return self.network.local.T[terms % max(self.problem.grid.m, 1)]

    def _jacobian_entries(self) -> tuple[list[Ints], list[Ints]]:
        k, shunts, fixed = len(self.network.local), self.problem.shunt_rows, self._on_x.tocoo()
        circles = self._linear_rows + np.arange(len(self._p))
        at_shunts = self.network.voltage[shunts % self.problem.grid.n]
        return (
            [self._entries.row.repeat(k), circles.repeat(k), shunts, fixed.row],
            [self._depends_on(self._entries.col), self._depends_on(self._p), at_shunts, fixed.col],
        )

    def _hessian_entries(self) -> tuple[list[Ints], list[Ints]]:
        local, circles = self.network.local, self._depends_on(self._p)
        at_shunts = self.network.voltage[self.problem.shunt_rows % self.problem.grid.n]
        slack = np.arange(self.first_slack, self.size)
        a, b = np.array(self.network.pairs).T
        i, j = np.tril_indices(len(local))
        x, y = self._x, self._y
        first = [local[a], circles[:, i], at_shunts, np.array([x, y, y]), slack]
        second = [local[b], circles[:, j], at_shunts, np.array([x, x, y]), slack]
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
