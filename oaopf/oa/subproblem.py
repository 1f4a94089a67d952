"""Solving the nonlinear programme for a range of y, with only the limits that matter as rows."""

from __future__ import annotations

from typing import Any

import cyipopt
import numpy as np

from oaopf.case.data import Bools, Floats, Ints
from oaopf.oa import ipopt
from oaopf.oa.clock import Clock
from oaopf.oa.nlp import Nlp, Problem
from oaopf.oa.point import Point
from oaopf.oa.slack import Slack
from oaopf.oa.start import flat_start

# A limit becomes a row when less than this share of it is left: at the start of a cold solve or
# after another limit was overrun, and at the start of a warm solve.
_ROOM_COLD, _ROOM_WARM = 0.45, 0.3
_MOST_RESTARTS = 12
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

    def solve(
        self,
        y_low: Floats,
        y_high: Floats,
        slack: Slack,
        start: Point | None = None,
        persist: bool = True,
    ) -> Point:
        """Raises `Unsolved` or `OutOfTime`. With `persist`, a failure is tried again afresh."""
        if not self.problem.grid.n:
            return Point.empty(len(self.problem.limits.upper))
        began = self._clock.elapsed
        plain = start is None and (y_low == y_high).all()
        attempts = [(start, ipopt.PLAIN if plain else ipopt.FAST)]
        if persist:
            attempts += [(None, ipopt.FAST)] * bool(start or plain) + [(None, ipopt.CAREFUL)]
        try:
            for attempt in attempts[:-1]:
                try:
                    return self._attempt(y_low, y_high, slack, *attempt)
                except Unsolved:
                    continue
            return self._attempt(y_low, y_high, slack, *attempts[-1])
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
        """Solve with slack of which all but the first `priced` variables are artificial.

        A linear price is exact only above the largest multiplier, so artificial slack that is in
        use is made dearer until it goes, stays put, or lifts the objective above `cutoff`. Also
        returns the highest objective reached: no solution without it costs less.
        """
        point = latest = self.solve(y_low, y_high, slack, start)
        for _ in range(2):
            used = latest.s[priced:].sum()
            if not used or latest.objective >= cutoff:
                break
            try:
                latest = self.solve(y_low, y_high, latest.slack.dearer(100, priced), latest, False)
            except Unsolved:
                break
            if latest.s[priced:].sum() > 0.99 * used and used > 1e-3:
                break
        return (point if latest.s[priced:].any() else latest), latest.objective

    def _attempt(
        self, y_low: Floats, y_high: Floats, slack: Slack, start: Point | None, style: ipopt.Options
    ) -> Point:
        problem, network = self.problem, self.problem.network
        lower, upper, rows = problem.supply.bounds(y_low, y_high)
        lower = np.concatenate([network.lower, lower, np.zeros(len(slack))])
        upper = np.concatenate([network.upper, upper, slack.upper])
        z, u = (start.z, start.u) if start else flat_start(problem, y_low, y_high)
        watched = problem.excess(z, u) > -(_ROOM_WARM if start else _ROOM_COLD)
        if len(slack) >= 4 * problem.grid.n and slack.linear.max() > 100:
            style = {**style, **ipopt.DEAR_SLACK}
        warm, restarts = ipopt.warm(1e-4, 1e-2), 0
        while True:
            self._clock.check()
            run = _Run(problem, slack, rows, watched, self._clock, restarts < _MOST_RESTARTS)
            solver = cyipopt.Problem(
                run.size, len(run.row_upper), run, lower, upper, run.row_lower, run.row_upper
            )
            options = {**ipopt.BASE, **style, **(warm if start else {})}
            ipopt.configure(solver, options | dict(self._options))
            if start:
                x, info = solver.solve(**run.resumed(start))
            else:
                x, info = solver.solve(np.concatenate([z, u, np.zeros(len(slack))]))
            if info["status"] not in (ipopt.SOLVED, ipopt.ACCEPTABLE, ipopt.STOPPED):
                raise Unsolved(info["status_msg"].decode())
            start = run.point(x, info, lower, upper)
            excess = problem.excess(start.z, start.u)
            if info["status"] != ipopt.STOPPED and not (excess[~watched] > 0).any():
                return start
            watched = watched | (excess > -_ROOM_COLD)
            warm, restarts = ipopt.warm(max(run.barrier, 1e-3), 1e-3), restarts + 1


class _Run(Nlp):
    """One call of Ipopt, which ends early when time is up or an unwatched limit is overrun."""

    def __init__(
        self, problem: Problem, slack: Slack, rows: Ints, watched: Bools, clock: Clock, alert: bool
    ) -> None:
        super().__init__(problem, slack, rows, np.flatnonzero(watched))
        self._rows, self._watched, self._clock, self._alert = rows, watched, clock, alert
        self.barrier = 0.0

    def intermediate(self, restoring: int, iteration: int, *progress: float) -> bool:
        self.barrier = progress[3]
        if self._clock.left <= 0:
            return False
        if restoring or iteration < 2 or not self._alert or (x := self.iterate) is None:
            return True
        return not (self.problem.excess(x[: self.nz], x[self.nz :])[~self._watched] > 0).any()

    def hessian(self, x: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        """On the way, Ipopt lets multipliers of inequalities go negative, which hides convexity."""
        if self.network.convex:
            multipliers = np.where(
                self.row_lower < self.row_upper, np.abs(multipliers), multipliers
            )
        return super().hessian(x, multipliers, objective_factor)

    def resumed(self, start: Point) -> dict[str, Floats]:
        s, lower, upper = start.s, start.lower_duals, start.upper_duals
        if start.slack is not self.slack:
            s = s if len(s) == len(self.slack) else np.zeros(len(self.slack))
            worth = self.slack.sign * start.prices[self.slack.balance]
            lower = np.concatenate([lower[: self.first_slack], np.abs(self.slack.linear - worth)])
            upper = np.concatenate([upper[: self.first_slack], s])
        duals = [start.supply_duals[self._rows], start.limit_duals[self._watched]]
        return {
            "x": np.concatenate([start.z, start.u, s]),
            "lagrange": np.concatenate([start.prices, start.convexity_duals, *duals]),
            "zl": lower,
            "zu": upper,
        }

    def point(self, x: Floats, info: dict[str, Any], lower: Floats, upper: Floats) -> Point:
        duals, balances = info["mult_g"], 2 * self.problem.grid.n
        supply_duals = np.zeros(self.supply.rows.shape[0])
        limit_duals = np.zeros(len(self._watched))
        supply_duals[self._rows] = duals[self.first_supply_row : self.first_limit]
        limit_duals[self._watched] = duals[self.first_limit :]
        room = np.nan_to_num([x - lower, upper - x], posinf=0).clip(min=0)
        row_room = (self.row_upper - info["g"])[balances:].clip(min=0)
        gap = info["mult_x_L"] @ room[0] + info["mult_x_U"] @ room[1] + duals[balances:] @ row_room
        # Ipopt may overstep a bound by a hair, which dear slack would turn into money.
        x[self.nz :] = np.clip(x, lower, upper)[self.nz :]
        s = x[self.first_slack :]
        s[s < NO_SLACK] = 0
        return Point(
            z=x[: self.nz],
            u=x[self.nz : self.first_slack],
            s=s,
            slack=self.slack,
            objective=self.objective(x),
            duality_gap=abs(float(gap)),
            prices=duals[:balances],
            convexity_duals=duals[balances : self.first_supply_row],
            supply_duals=supply_duals,
            limit_duals=limit_duals,
            lower_duals=info["mult_x_L"],
            upper_duals=info["mult_x_U"],
        )
