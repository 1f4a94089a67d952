"""Which search to run: slack is a last resort, and a proof comes after the answer."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.clock import Clock, OutOfTime
from oaopf.model.networks.cone import ConeNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import Slack, SlackPrice
from oaopf.nlp.ipopt import Options
from oaopf.nlp.point import Point
from oaopf.nlp.subproblem import Subproblem, Unsolved
from oaopf.oa.search import Round, Search
from oaopf.settings import Settings


@dataclass(frozen=True, eq=False)
class Outcome:
    point: Point
    relaxation: Point  # step 1, whose prices are the convex-hull ones
    lower: float
    proven: bool
    rounds: list[Round]
    ended_by: str
    remark: str = ""


class Stages:
    """First a search for a commitment that serves the load, shedding only at a user's `voll`.

    Only if that finds none, a second one with priced slack on every balance.
    """

    def __init__(
        self,
        problem: Problem,
        price: SlackPrice,
        settings: Settings,
        options: Options,
        clock: Clock,
    ) -> None:
        self._problem, self._settings, self._options = problem, settings, options
        self._clock, self._sub = clock, Subproblem(problem, options, clock)
        grid, injections = problem.grid, problem.injections
        scaled = price.scaled(injections)
        self._allowed = Slack.shedding(grid, *scaled) if settings.voll else Slack.none()
        self._last_resort = Slack.everywhere(grid, *scaled)
        # To find out whether the load can be served at all, when Ipopt could not do without slack.
        dear = max(tuning.PROBE_PRICE, tuning.ABOVE_PRICES * self._allowed.linear.max(initial=0))
        self._probe = self._allowed + Slack.on(np.arange(grid.n), grid.n, dear, 0)
        self._servable = False  # whether the load can be served with fractional units
        self._free = injections.always_on.astype(float), np.ones(len(injections.y))

    def run(self, commitment: Floats | None) -> Outcome:
        """Raises `Unsolved` or `OutOfTime` when there is no point to report."""
        certify = self._settings.certify and not self._problem.network.convex
        self._clock.limit = self._settings.time_limit * (tuning.SEARCH_SHARE if certify else 1)
        search, rounds = self._search(commitment)
        best = search.history.incumbent
        assert best is not None
        proven = self._problem.network.convex and self._problem.injections.convex
        outcome = Outcome(best, search.relaxation, search.lower, proven, rounds, search.ended_by)
        if self._servable and search.priced is self._last_resort and best.s.any():
            outcome = self._without_slack(outcome)
        self._clock.limit = self._settings.time_limit
        return self._certified(outcome, search.priced, commitment) if certify else outcome

    def _search(self, commitment: Floats | None) -> tuple[Search, list[Round]]:
        rounds: list[Round] = []
        relaxation, self._servable = self._relax()
        for priced in [self._allowed] * self._servable + [self._last_resort]:
            if priced is self._last_resort:
                relaxation = self._sub.solve(*self._free, priced, relaxation)
            assert relaxation is not None
            search = Search(self._sub, priced, relaxation, self._settings, self._clock)
            if commitment is None:
                search.run()
            else:
                search.only(commitment)
            rounds += [
                r if search.history.incumbent else r._replace(lower=-np.inf) for r in search.rounds
            ]
            if search.history.incumbent:
                return search, rounds
            self._clock.check()
        raise Unsolved("no commitment could be solved, even with slack")

    def _relax(self) -> tuple[Point | None, bool]:
        """Step 1, and whether it gets by without the slack of last resort."""
        if self._short_of_capacity():
            return None, False
        try:
            return self._sub.solve(*self._free, self._allowed, persist=False), True
        except Unsolved:
            pass
        try:
            point, _ = self._sub.solve_elastic(*self._free, self._probe, len(self._allowed), None)
            if point.s[len(self._allowed) :].any():
                return point, False
            return point.without_artificial(self._allowed), True
        except Unsolved:
            return self._sub.solve(*self._free, self._allowed), True

    def _short_of_capacity(self) -> bool:
        grid, injections = self._problem.grid, self._problem.injections
        gains_nothing = (grid.g >= 0).all() and (grid.gs >= 0).all() and not len(injections.dc)
        most, islands = injections.upper[injections.p].clip(min=0), len(grid.reference)
        capacity = np.bincount(grid.island[grid.unit_bus], most, islands)
        short = (capacity < np.bincount(grid.island, grid.pd) - 1e-5).any()
        return bool(gains_nothing and short and not len(self._allowed))

    def _without_slack(self, outcome: Outcome) -> Outcome:
        """The commitment chosen with slack may serve the load without it after all."""
        y = outcome.point.u[self._problem.injections.y]
        try:
            point, _ = self._sub.solve_elastic(y, y, self._probe, len(self._allowed), outcome.point)
        except (Unsolved, OutOfTime):
            return outcome
        if point.s[len(self._allowed) :].any():
            return outcome
        last = outcome.rounds[-1]._replace(upper=point.objective)
        rounds = [r._replace(upper=np.inf) for r in outcome.rounds[:-1]] + [last]
        return replace(outcome, point=point, rounds=rounds)

    def _certified(self, outcome: Outcome, priced: Slack, commitment: Floats | None) -> Outcome:
        """Run the same search on the cone relaxation, whose optimum no AC point can undercut."""
        injections = self._problem.injections
        if not injections.convex:
            return replace(outcome, remark="not certified: a cost curve is not convex")
        sub = Subproblem(
            Problem(ConeNetwork(injections.grid), injections), self._options, self._clock
        )
        low, high = self._free if commitment is None else (commitment, commitment)
        try:
            relaxation = sub.solve(low, high, priced)
        except OutOfTime:
            return replace(outcome, remark="not certified within the time limit")
        except Unsolved as error:
            return replace(outcome, remark=f"not certified: Ipopt: {error}")
        lower, ended_by = relaxation.objective - relaxation.duality_gap, ""
        rounds = [Round(lower, outcome.point.objective, 0.0, sub.seconds)]
        if commitment is None and not injections.always_on.all():
            search = Search(sub, priced, relaxation, self._settings, self._clock)
            search.prove(outcome.point)
            lower, ended_by = search.lower, search.ended_by
            rounds = [r._replace(upper=outcome.point.objective) for r in search.rounds]
        estimated = [r._replace(lower=min(r.lower, rounds[0].lower)) for r in outcome.rounds]
        limits = " and ".join(dict.fromkeys(filter(None, [outcome.ended_by, ended_by])))
        return replace(
            outcome, lower=lower, proven=True, rounds=estimated + rounds, ended_by=limits
        )
