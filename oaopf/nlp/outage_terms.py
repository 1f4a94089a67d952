"""The limits after outages as variables and rows of one programme."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from oaopf.case.data import Floats, Ints
from oaopf.model.outage_rows import AfterOutages
from oaopf.model.problem import Problem
from oaopf.model.sparse import selection


class OutageTerms:
    """The variables are each row's P, each row's Q, and each branch's overload o.

    Equations tie P and Q to the state. With r = rating + o, the limit is written

        (P² + Q²) / 2r - r / 2 ≤ 0

    which is convex, and whose multiplier is the price of a unit of rating.
    """

    def __init__(self, problem: Problem, hours: Sequence[AfterOutages], damping: float) -> None:
        assert problem.grid.case.security is not None
        self.hours, self._problem, self.damping = hours, problem, damping
        self.price = problem.grid.case.security.overload_price / problem.injections.cost_scale
        terms, states = problem.limits.term_count, len(problem.network.lower)
        pairs = [(hour, one.rows) for hour, one in zip(problem.hours, hours, strict=True)]
        on_terms = vstack([rows.on_terms @ selection(hour.terms, terms) for hour, rows in pairs])
        on_state = vstack([rows.on_state @ selection(hour.z, states) for hour, rows in pairs])
        self.on_terms, self._on_state = (_real_rows(part) for part in (on_terms, on_state))
        constant = np.concatenate([rows.constant for _, rows in pairs])
        self.right_side = -np.concatenate([constant.real, constant.imag])
        self._rating = np.concatenate([rows.rating for _, rows in pairs])
        self.count = count = len(self._rating)
        firsts = np.cumsum([2 * count, *(len(rows.owners[0]) for _, rows in pairs)])
        places = zip(firsts, pairs, strict=False)
        self._o = np.concatenate([first + rows.owners[1] for first, (_, rows) in places])
        self._columns = np.array([np.arange(count), count + np.arange(count), self._o])
        self.size = int(firsts[-1])
        self.lower = np.where(np.arange(self.size) < 2 * count, -np.inf, 0.0)
        self.origin, self.push = np.zeros((2, states))
        for hour, rows in pairs:
            self.origin[hour.z], self.push[hour.z] = rows.origin, rows.push

    def on_x(self, first: int) -> csr_array:
        """The equations' entries on all the variables, of which these start at `first`."""
        between = csr_array((2 * self.count, first - self._on_state.shape[1]))
        return hstack([self._on_state, between, -eye_array(2 * self.count, self.size)], "csr")

    def cost(self, own: Floats) -> float:
        return float(self.price * own[2 * self.count :].sum())

    def correction(self, z: Floats) -> tuple[float, Floats]:
        """What steers the solve and is no part of its objective, and the gradient of that."""
        move = z - self.origin
        pull = self.damping * move
        return float((self.push + pull / 2) @ move), self.push + pull

    def gradient(self) -> Floats:
        return self.price * (self.lower == 0)

    def values(self, own: Floats) -> Floats:
        p, q, r = self._parts(own)
        return (p * p + q * q) / (2 * r) - r / 2

    def slopes(self, own: Floats) -> Floats:
        p, q, r = self._parts(own)
        return np.array([p / r, q / r, -(p * p + q * q) / (2 * r * r) - 0.5])

    def slope_places(self, first_row: int, first: int) -> tuple[Ints, Ints]:
        return np.tile(first_row + np.arange(self.count), 3), first + self._columns.ravel()

    def bends(self, own: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        p, q, r = self._parts(own)
        p, q, ones = p / r, q / r, np.ones(self.count)
        circles = np.array([ones, ones, -p, -q, p * p + q * q]) * (np.abs(multipliers) / r)
        damped = np.full(len(self.origin), objective_factor * self.damping)
        return np.r_[circles.ravel(), damped]

    def bend_places(self, first: int) -> tuple[Ints, Ints]:
        p, q, o = first + self._columns
        z = np.arange(len(self.origin))
        return np.r_[p, q, o, o, o, z], np.r_[p, q, p, q, o, z]

    def start(self, z: Floats, earlier: Sequence[AfterOutages]) -> tuple[Floats, ...]:
        """The variables at a state; the multipliers of the equations, the limits and the bounds."""
        terms = self._problem.network.terms(z).ravel()
        own = np.zeros(self.size)
        own[: 2 * self.count] = self.on_terms @ terms + self._on_state @ z - self.right_side
        p, q, rating = self._parts(own)
        np.maximum.at(own, self._o, np.hypot(p, q) - rating)
        pairs = zip(self.hours, earlier or self.hours, strict=True)
        duals = np.concatenate([old.duals_for(new.rows.keys) for new, old in pairs])
        on_bounds = (self.gradient() - np.bincount(self._o, duals, self.size)).clip(min=0)
        return own, (self.slopes(own)[:2] * duals).ravel(), duals, on_bounds

    def solved(self, own: Floats, duals: Floats) -> tuple[AfterOutages, ...]:
        ends = np.cumsum([len(one.rows) for one in self.hours])[:-1]
        parts = zip(self.hours, np.split(duals, ends), np.split(self._o, ends), strict=True)
        return tuple(
            AfterOutages(one.rows, mine, float(self.price * own[np.unique(o)].sum()))
            for one, mine, o in parts
        )

    def _parts(self, own: Floats) -> tuple[Floats, Floats, Floats]:
        p, q, o = own[self._columns]
        return p, q, self._rating + o


def _real_rows(rows: csr_array) -> csr_array:
    both = vstack([rows.real, rows.imag], format="csr")
    both.eliminate_zeros()
    return both
