"""Solving the nonlinear programme for a range of y, with only the limits that matter as rows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import cyipopt
import numpy as np

from oaopf import tuning
from oaopf.case.data import Bools, Floats, Ints
from oaopf.clock import Clock
from oaopf.model.problem import Problem
from oaopf.model.slack import Slack
from oaopf.nlp import ipopt
from oaopf.nlp.derivatives import Nlp
from oaopf.nlp.outage_terms import OutageTerms
from oaopf.nlp.point import Point
from oaopf.nlp.start import flat_start

NO_SLACK = 1e-6  # per unit: less is the barrier keeping its distance from zero


class Unsolved(Exception):
    """Ipopt did not converge."""


class Subproblem:
    """Most limits never bind, and each idle row costs MUMPS as much as a busy one.

    So a solve starts with the limits that are close, watches the others at every iteration, and
    restarts from where it is, with more rows, as soon as one is overrun.
    """

    def __init__(self, problem: Problem, options: ipopt.Options, clock: Clock) -> None:
        self.problem, self._options, self._clock = problem, options, clock
        self.seconds = 0.0
        self.work = 0.0  # iterations × buses so far: a clock that machine load cannot move
        self._highest_price = np.inf

    def solve(
        self,
        y_low: Floats,
        y_high: Floats,
        slack: Slack,
        start: Point | None = None,
        persist: bool = True,
    ) -> Point:
        """Raises `Unsolved` or `OutOfTime`. With `persist`, a failure is tried again afresh."""
        return self._solve(y_low, y_high, slack, start, persist)

    def confirmed(self, point: Point, y_low: Floats, y_high: Floats) -> Point:
        """The same point, once it has passed the checks that are too slow for every solve."""
        return point

    @property
    def is_spent(self) -> bool:
        """Whether a search has had all the work that it may take."""
        return False

    def intact(self) -> AbstractContextManager[None]:
        """Within this block, solves leave out the outages."""
        return nullcontext()

    @contextmanager
    def giving_up_above(self, price: float) -> Iterator[None]:
        """Within this block, a solve is `Unsolved` as soon as it looks as if it has no solution.

        The signs are a price of active power above this one, and Ipopt's restoration phase. They
        come within tens of iterations, and Ipopt's own verdict takes hundreds. Neither is a proof.
        """
        self._highest_price = price
        try:
            yield
        finally:
            self._highest_price = np.inf

    def _solve(
        self,
        y_low: Floats,
        y_high: Floats,
        slack: Slack,
        start: Point | None,
        persist: bool,
        outages: OutageTerms | None = None,
        is_near: bool = False,
    ) -> Point:
        """`is_near` says that the start all but solves the problem."""
        if not self.problem.grid.n:
            return Point.empty(len(self.problem.limits))
        began = self._clock.elapsed
        adaptive = (start is None) == (y_low == y_high).all()
        attempts = [(start, ipopt.ADAPTIVE if adaptive else ipopt.FAST)]
        if is_near:
            attempts.insert(
                0, (start, {**ipopt.FAST, **ipopt.warm(*tuning.NEAR_START), "max_iter": 40})
            )
        if persist:
            attempts += [(None, ipopt.FAST)] * bool(start or adaptive) + [(None, ipopt.CAREFUL)]
        try:
            for attempt in attempts[:-1]:
                try:
                    return self._attempt(y_low, y_high, slack, *attempt, outages)
                except Unsolved:
                    continue
            return self._attempt(y_low, y_high, slack, *attempts[-1], outages)
        finally:
            self.seconds += self._clock.elapsed - began

    def solve_elastic(
        self,
        y_low: Floats,
        y_high: Floats,
        slack: Slack,
        priced: int,
        start: Point | None,
        cutoff: float = np.inf,
    ) -> tuple[Point, float]:
        """Solve with slack of which all but the first `priced` variables are elastic.

        A linear price is exact only above the largest multiplier, so elastic slack that is in use
        is made dearer until it goes, stays put, or lifts the objective above `cutoff`. Also returns
        the least that a solution without it can cost, which is infinite if it stays.
        """
        point = latest = self.solve(y_low, y_high, slack, start)
        elastic = slice(priced, None)
        for _ in range(tuning.RAISES):
            used = latest.s[elastic].sum()
            if not used or latest.objective >= cutoff:
                break
            dearer = latest.slack.repriced(elastic, tuning.DEARER * latest.slack.linear[elastic])
            try:
                latest = self.solve(y_low, y_high, dearer, latest, persist=False)
            except Unsolved:
                break
            if stays_put(used, latest.s[elastic].sum()):
                return point, np.inf
        return (point if latest.s[elastic].any() else latest), latest.objective

    def _attempt(
        self,
        y_low: Floats,
        y_high: Floats,
        slack: Slack,
        start: Point | None,
        style: ipopt.Options,
        outages: OutageTerms | None,
    ) -> Point:
        problem, network = self.problem, self.problem.network
        lower, upper, rows = problem.injections.bounds(y_low, y_high)
        after = outages.lower if outages else np.zeros(0)
        lower = np.concatenate([network.lower, lower, np.zeros(len(slack)), after])
        upper = np.concatenate([network.upper, upper, slack.upper, np.full(len(after), np.inf)])
        z, u = (start.z, start.u) if start else flat_start(problem, y_low, y_high)
        monitored = problem.excess(z, u) > -(tuning.ROOM_WARM if start else tuning.ROOM_COLD)
        if len(slack) >= 4 * problem.grid.n and slack.linear.max() > tuning.DEAR_SLACK:
            style = {**style, **ipopt.DEAR_SLACK}
        warm, restarts = ipopt.warm(*tuning.WARM_START), 0
        while True:
            self._clock.check()
            alert = restarts < tuning.MOST_RESTARTS
            run = _Run(problem, slack, rows, monitored, outages, self._clock, alert)
            run.highest_price = self._highest_price
            solver = cyipopt.Problem(
                run.size, len(run.row_upper), run, lower, upper, run.row_lower, run.row_upper
            )
            options = {**ipopt.BASE, **style, **(warm if start else {})}
            if "warm_start_init_point" in style and not restarts:
                options |= style
            ipopt.configure(solver, options | dict(self._options))
            if start:
                x, info = solver.solve(**run.resumed(start))
            else:
                after = outages.start(z, ())[0] if outages else after
                x, info = solver.solve(np.concatenate([z, u, np.zeros(len(slack)), after]))
            iterations = run.iterations + tuning.ITERATIONS_A_START
            self.work += iterations * (problem.grid.n + tuning.BUSES_AN_ITERATION)
            if info["status"] not in (ipopt.SOLVED, ipopt.ACCEPTABLE, ipopt.STOPPED):
                raise Unsolved(info["status_msg"].decode())
            if run.looks_hopeless:
                raise Unsolved("the prices ran away")
            start = run.point(x, info, lower, upper)
            excess = problem.excess(start.z, start.u)
            if info["status"] != ipopt.STOPPED and not (excess[~monitored] > 0).any():
                return start
            monitored = monitored | (excess > -tuning.ROOM_COLD)
            barrier, push = tuning.RESTART
            warm, restarts = ipopt.warm(max(run.barrier, barrier), push), restarts + 1


def stays_put(slack: float, at_higher_price: float) -> bool:
    return at_higher_price > tuning.STAYS_PUT * slack and slack > tuning.NOTABLE_SLACK


class _Run(Nlp):
    """One call of Ipopt, which ends early when time is up or an unmonitored limit is overrun."""

    def __init__(
        self,
        problem: Problem,
        slack: Slack,
        rows: Ints,
        monitored: Bools,
        outages: OutageTerms | None,
        clock: Clock,
        alert: bool,
    ) -> None:
        super().__init__(problem, slack, rows, np.flatnonzero(monitored), outages)
        self._monitored, self._clock, self._alert = monitored, clock, alert
        self.barrier, self.iterations = 0.0, 0
        self.highest_price, self.looks_hopeless = np.inf, False

    def intermediate(self, restoring: int, iteration: int, *progress: float) -> bool:
        self.barrier, self.iterations = progress[3], iteration
        self.looks_hopeless |= bool(restoring) and self.highest_price < np.inf
        if self._clock.left <= 0 or self.looks_hopeless:
            return False
        if restoring or iteration < 2 or not self._alert or (x := self.iterate) is None:
            return True
        excess = self.problem.limits.excess(
            self.terms(x), x[: self.nz], x[self.nz + self.injections.dc]
        )
        return not (excess[~self._monitored] > 0).any()

    def hessian(self, x: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        """On the way, Ipopt lets multipliers of inequalities go negative, which hides convexity."""
        highest = np.abs(multipliers[: self.problem.grid.n]).max()
        self.looks_hopeless |= (
            objective_factor > 0 and highest > self.highest_price * objective_factor
        )
        if self.network.convex:
            multipliers = np.where(
                self.row_lower < self.row_upper, np.abs(multipliers), multipliers
            )
        return super().hessian(x, multipliers, objective_factor)

    def resumed(self, start: Point) -> dict[str, Floats]:
        s, lower, upper = start.s, start.lower_duals, start.upper_duals
        if start.slack is not self.slack:
            slack, s = self.slack, self.slack.carried(start.slack, s)
            worth = slack.matrix(self.problem.grid.n).T @ start.prices
            reduced = slack.marginal_cost(s) - worth
            lower = np.concatenate([lower[: self.first_slack], np.abs(reduced) * (s == 0)])
            upper = np.concatenate([upper[: self.first_slack], -reduced.clip(max=0) * (s > 0)])
        x = np.concatenate([start.z, start.u, s])
        on_limits = self.problem.limits.padded(start.limit_duals)
        duals = [
            start.row_duals[self.injection_rows],
            on_limits[self.limit_rows] / self.limit_scales(x),
        ]
        if self.outages:
            own, on_equations, on_outages, on_bounds = self.outages.start(start.z, start.after)
            x, lower, upper = np.r_[x, own], np.r_[lower, on_bounds], np.r_[upper, 0 * own]
            duals = [duals[0], on_equations, duals[1], on_outages]
        return {
            "x": x,
            "lagrange": np.concatenate([start.prices, start.convexity_duals, *duals]),
            "zl": lower,
            "zu": upper,
        }

    def point(self, x: Floats, info: dict[str, Any], lower: Floats, upper: Floats) -> Point:
        duals, balances = info["mult_g"], 2 * self.problem.grid.n
        row_duals = np.zeros(self.injections.rows.shape[0])
        limit_duals = np.zeros(len(self._monitored))
        end, last = self.first_outage, self.first_outage_limit
        row_duals[self.injection_rows] = duals[self.first_injection_row :][
            : len(self.injection_rows)
        ]
        limit_duals[self.limit_rows] = duals[self.first_limit : last] * self.limit_scales(x)
        room = np.nan_to_num([x - lower, upper - x], posinf=0).clip(min=0)
        row_room = (self.row_upper - info["g"])[balances:].clip(min=0)
        gap = info["mult_x_L"] @ room[0] + info["mult_x_U"] @ room[1] + duals[balances:] @ row_room
        # Ipopt may overstep a bound by a hair, which dear slack would turn into money.
        x[self.nz :] = np.clip(x, lower, upper)[self.nz :]
        s = x[self.first_slack : end]
        s[s * np.maximum(np.abs(self.slack.q), 1) < NO_SLACK] = 0
        return Point(
            z=x[: self.nz],
            u=x[self.nz : self.first_slack],
            s=s,
            slack=self.slack,
            objective=self.cost(x),
            duality_gap=abs(float(gap)),
            prices=duals[:balances],
            convexity_duals=duals[balances : self.first_injection_row],
            row_duals=row_duals,
            limit_duals=limit_duals,
            lower_duals=info["mult_x_L"][:end],
            upper_duals=info["mult_x_U"][:end],
            after=self.outages.solved(x[end:], duals[last:]) if self.outages else (),
        )
