"""Subproblems with outages: solve, check by power flows, renew the rows, and repeat."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.clock import Clock
from oaopf.model.problem import Problem
from oaopf.model.slack import Slack
from oaopf.nlp import ipopt
from oaopf.nlp.outage_terms import OutageTerms
from oaopf.nlp.point import Point
from oaopf.nlp.sensitivity import Sensitivity
from oaopf.nlp.subproblem import Subproblem, Unsolved
from oaopf.security.watch import Check, Scope, Watch


class SecureSubproblem(Subproblem):
    """A point's objective holds the overloads that the power flows show, not those of its rows.

    `solve` looks only at the watched outages, so its objective may be too low. `confirmed` looks
    further: at every outage for step 1, and later at those that DC flows point out. Only a point
    that is `finished` has been held to them all.
    """

    def __init__(self, problem: Problem, options: ipopt.Options, clock: Clock, gap: float) -> None:
        super().__init__(problem, options, clock)
        self._watches = [Watch(hour.problem, clock) for hour in problem.hours]
        self._accuracy = max(tuning.SECURE_ACCURACY * gap, tuning.FINEST_ACCURACY)
        self._is_on, self._allowed_work, self._cutoff = True, np.inf, np.inf

    @contextmanager
    def intact(self) -> Iterator[None]:
        before, self._is_on = self._is_on, False
        try:
            yield
        finally:
            self._is_on = before

    def solve(
        self,
        y_low: Floats,
        y_high: Floats,
        slack: Slack,
        start: Point | None = None,
        persist: bool = True,
    ) -> Point:
        if not self._is_on:
            return self._solve(y_low, y_high, slack, start, persist)
        rows = OutageTerms(self.problem, start.after, 0.0) if start and start.after else None
        point = self._solve(y_low, y_high, slack, start, persist, rows)
        return self._settled(point, y_low, y_high, Scope.WATCHED)

    def solve_elastic(
        self,
        y_low: Floats,
        y_high: Floats,
        slack: Slack,
        priced: int,
        start: Point | None,
        cutoff: float = np.inf,
    ) -> tuple[Point, float]:
        """A point that lies far above the cutoff need not be exact."""
        self._cutoff = cutoff
        try:
            return super().solve_elastic(y_low, y_high, slack, priced, start, cutoff)
        finally:
            self._cutoff = np.inf

    def confirmed(self, point: Point, y_low: Floats, y_high: Floats) -> Point:
        if self._allowed_work == np.inf or not point.after:
            return self._settled(point, y_low, y_high, Scope.ALL)
        hours = zip(self.problem.hours, self._watches, strict=True)
        if any([watch.look_further(point.z[hour.z]) for hour, watch in hours]):  # noqa: C419
            return self._settled(point, y_low, y_high, Scope.WATCHED)
        return point

    def finished(self, point: Point) -> Point:
        """The same commitment, with flows and prices that are exact enough to be reported."""
        y = point.u[self.problem.injections.y]
        return self._settled(point, y, y, Scope.ALL, exact=True)

    @property
    def is_spent(self) -> bool:
        many = (~self.problem.injections.always_on).sum() > tuning.SOME_UNITS
        return bool(many and self.work > self._allowed_work)

    def _settled(
        self, point: Point, y_low: Floats, y_high: Floats, scope: Scope, exact: bool = False
    ) -> Point:
        """The point passes only once the outages of this `scope` have been looked at."""
        is_first, damping = self._allowed_work == np.inf, _Damping()
        is_small = all(watch.is_small for watch in self._watches)
        running, now = (
            np.zeros(len(y_low), dtype=bool),
            Scope.WATCHED if point.after else Scope.LIKELY,
        )
        for watch in self._watches:
            watch.begin()
        for rounds in range(tuning.MOST_SECURE_ROUNDS):
            y = point.u[self.problem.injections.y]
            running |= y > tuning.RUNNING
            y = np.where(running, np.maximum(y, tuning.RUNNING), 0.0)
            checks = self._checks(point, y, now, exact, damping.price)
            error = self._error(point, checks)
            is_time = self._is_close(point, checks, exact, rounds) or (is_first and rounds == 1)
            if now < scope and is_time and not is_small:
                checks = self._checks(point, y, scope, exact, damping.price)
                error, scope = self._error(point, checks), scope if exact else Scope.WATCHED
            true = _with_true_overloads(point, checks)
            if (exact or is_first) and error < tuning.RESCUE_ERROR and self._give_up(true):
                continue
            if self._is_close(point, checks, exact, rounds):
                if is_first:
                    self._allowed_work = max(tuning.SECURE_EFFORT * self.work, tuning.SECURE_WORK)
                return true
            now = Scope.LIKELY if error > tuning.LIKELY_ERROR else Scope.WATCHED
            damping.learn(sum(check.row_error for check in checks), np.abs(point.prices).max())
            rows = OutageTerms(self.problem, true.after, damping.price)
            is_near = error < tuning.NEAR_SECURE
            point = self._solve(y_low, y_high, point.slack, true, True, rows, is_near)
        raise Unsolved("the flows after outages did not settle")

    def _give_up(self, point: Point) -> bool:
        """Outages that estimates have not brought to a solution lose their rows. Were there any?"""
        for watch, hour in zip(self._watches, point.after, strict=True):
            assert hour.screening is not None
            watch.given_up |= hour.screening.unsolved
        return any(hour.is_estimate for hour in point.after)

    def _checks(
        self, point: Point, y: Floats, scope: Scope, exact: bool, damping: float
    ) -> list[Check]:
        began, checks, on = self._clock.elapsed, [], np.zeros(len(point.u))
        on[self.problem.injections.y] = y
        for at, (hour, watch) in enumerate(zip(self.problem.hours, self._watches, strict=True)):
            old, work = point.after[at] if point.after else None, watch.work
            own = on[hour.u][hour.problem.injections.y]
            checks.append(watch.check(point.z[hour.z], own, old, scope, exact, damping))
            self.work += watch.work - work
        self.seconds += self._clock.elapsed - began
        return checks

    def _error(self, point: Point, checks: list[Check]) -> float:
        size = abs(point.objective - point.penalty) + sum(check.found.penalty for check in checks)
        return sum(check.cost_error for check in checks) / max(size, 1)

    def _is_close(self, point: Point, checks: list[Check], exact: bool, rounds: int) -> bool:
        """Prices are to be exact beside the usual one; if that is slow, beside the highest."""
        if not exact:
            above = max(point.objective - self._cutoff, 0) / max(abs(point.objective), 1)
            return self._error(point, checks) <= max(self._accuracy, tuning.FAR_POINT * above)
        if not rounds and any(hour.duals.any() for hour in point.after):
            return False  # its rows are no longer those that gave it its prices
        prices = np.abs(point.prices[: self.problem.grid.n])
        level = (
            np.median(prices) if rounds < tuning.FINE_PRICE_ROUNDS else np.abs(point.prices).max()
        )
        allowed = tuning.SETTLED_PRICE * max(level, 1)
        is_close = self._error(point, checks) <= tuning.SETTLED_COST and all(
            check.flow_error <= tuning.SETTLED_FLOW and check.price_error <= allowed
            for check in checks
        )
        is_late = rounds >= 2 * tuning.FINE_PRICE_ROUNDS
        return is_close and (is_late or self._prices_hold(point, checks))

    def _prices_hold(self, point: Point, checks: list[Check]) -> bool:
        """Small errors at many buses add up. Their effect on the LMPs is ``J⁻ᵀ·residual``."""
        for hour, check in zip(self.problem.hours, checks, strict=True):
            if check.residual.any():
                own, held = hour.problem, hour.problem.injections.pv_buses(point.u[hour.u])
                linear = Sensitivity(own, point.z[hour.z], held)
                errors = linear.lu.solve((linear.basis.T @ check.residual)[linear.free], "T")
                highest = np.abs(point.prices[hour.z][: own.grid.n]).max(initial=0)
                on_lmps = np.abs(errors[linear.free < own.grid.n]).max(initial=0)
                if on_lmps > tuning.SUMMED_PRICE * max(highest, 1):
                    return False
        return True


class _Damping:
    """The rows lack some curvature, so the rounds can swing to and fro. Then moves get a price."""

    def __init__(self) -> None:
        self.price, self._errors = 0.0, list[float]()

    def learn(self, error: float, highest_price: float) -> None:
        self._errors.append(error)
        if len(self._errors) <= tuning.FREE_ROUNDS:
            return
        if error > tuning.SLOW_ROUND * self._errors[-2]:
            self.price = max(tuning.MORE_DAMPING * self.price, tuning.FIRST_DAMPING * highest_price)
        elif error < tuning.FAST_ROUND * self._errors[-2]:
            self.price /= tuning.MORE_DAMPING


def _with_true_overloads(point: Point, checks: list[Check]) -> Point:
    """Its dual value stays that of the rows, unless they overstated the overloads."""
    after = tuple(check.found for check in checks)
    objective = point.objective + sum(hour.penalty for hour in after) - point.penalty
    doubt = max(objective - point.objective, 0)
    return replace(point, objective=objective, duality_gap=point.duality_gap + doubt, after=after)
