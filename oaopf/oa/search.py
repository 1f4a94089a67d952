"""The outer-approximation loop. Its six steps are numbered as in docs/method.md."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from oaopf.case.data import Bools, Floats
from oaopf.oa.clock import Clock, OutOfTime
from oaopf.oa.master import Master
from oaopf.oa.proposer import Proposer, key
import os
V = dict(log=os.environ.get('V'))
from oaopf.oa.slack import Slack
from oaopf.oa.subproblem import Point, Subproblem, Unsolved
from oaopf.settings import Settings

_RUNNING = 2e-3  # a fractional unit counts as running from here


class Round(NamedTuple):
    lower: float
    upper: float
    master_seconds: float
    sub_seconds: float


class Search:
    """Finds the cheapest commitment that needs no slack other than the `priced` kind.

    `relaxation` is step 1: the subproblem solved with every y between 0 and 1.
    """

    def __init__(
        self, sub: Subproblem, priced: Slack, relaxation: Point, settings: Settings, clock: Clock
    ) -> None:
        self._sub, self._settings, self._clock = sub, settings, clock
        self._supply, self.priced, self.relaxation = sub.problem.supply, priced, relaxation
        self._switchable = ~self._supply.always_on
        self.best: Point | None = None
        self.rounds: list[Round] = []
        self.ended_by = ""  # the limit that ended the search, if one did
        self._bound = self._first_bound = relaxation.objective - relaxation.duality_gap
        self._ceiling = np.inf  # an objective reached on a tighter model
        self._unsettled = np.inf  # the least that an excluded but unsolved commitment could cost
        self._points, self._tried = [relaxation], set[bytes]()
        self._excludable: list[Floats] = []
        self._master: Master | None = None
        self._learnt = 0  # how many of the points the master has
        self._logged = (clock.elapsed - sub.seconds, 0.0)
        self._slack = self._with_artificial(self._switchable)

    @property
    def upper(self) -> float:
        return self.best.objective if self.best else np.inf

    @property
    def lower(self) -> float:
        """The master bounds the commitments that are not excluded; `upper` covers those solved."""
        return min(self._bound, self._unsettled, self.upper)

    @property
    def _enough(self) -> float:
        upper = min(self.upper, self._ceiling)
        return upper - 0.999 * self._settings.gap * abs(upper) if upper < np.inf else np.inf

    def run(self) -> None:
        """Search until the gap closes or a limit ends it. On a convex model, prove the bound."""
        if not self._switchable.any():
            self.best, self._bound = self.relaxation, np.inf
            self._log()
            return
        convex = self._sub.problem.network.convex
        with self._until_time_is_up():
            self._try(1.0 * (self._binaries(self.relaxation) > _RUNNING))
            if self.best is None:
                self._try_all_on()
            self._log()
            try:
                self._loop(guided=True)
            finally:
                if convex:  # the guide's bound was only a reason to stop
                    self._bound = self._first_bound
                    self.rounds = [r._replace(lower=self._first_bound) for r in self.rounds]
            self._try_all_on()
            if convex:
                self._loop(guided=False)

    def prove(self, found: Point) -> None:
        """Raise the bound on a convex relaxation of the model on which a point was `found`."""
        self._ceiling = found.objective
        with self._until_time_is_up():
            if self._bound < self._enough:
                self._try(self._binaries(found))
            self._log()
            self._loop(guided=False)

    @contextmanager
    def _until_time_is_up(self) -> Iterator[None]:
        try:
            yield
        except OutOfTime:
            self.ended_by = f"the time limit of {self._settings.time_limit:g} s"
            self._log()
        if self.rounds:
            self.rounds[-1] = self.rounds[-1]._replace(lower=self.lower, upper=self.upper)

    def only(self, y: Floats) -> None:
        """Solve one given commitment instead of searching."""
        slack = self._with_artificial(self._switchable | (y == 0))
        try:
            point, _ = self._sub.solve_elastic(y, y, slack, len(self.priced), self.relaxation)
        except Unsolved:
            return
        if not point.s[len(self.priced) :].any():
            self.best, self._bound = point, np.inf
        self._log()

    def _loop(self, guided: bool) -> None:
        settings, proposer, idle, self.ended_by = self._settings, None, 0, ""
        for _ in range(settings.max_rounds):
            lower, upper = self._bound, self.upper
            if lower >= self._enough:  # 6
                return
            if idle >= settings.patience and self.best:
                self.ended_by = f"{idle} rounds without progress"
                return
            master = self._updated_master()  # 2 and 5
            proposer = proposer or Proposer(master, settings, self._tried)
            around = (self.best or self.relaxation) if guided else None
            try:
                on = proposer.propose(around, upper, self._enough)  # 3
            finally:
                self._bound = max(self._bound, proposer.bound)
            if on is None:
                if self._bound < self._enough:
                    self._clock.check()
                    self.ended_by = proposer.obstacle
                self._log()
                return
            self._try(on)  # 4
            self._log()
            step = 0.01 * (upper - lower) if np.isfinite(upper) else 0.0
            idle = 0 if self.upper < upper - step or self._bound > lower + step else idle + 1
        if self._bound < self._enough:
            self.ended_by = f"the limit of {settings.max_rounds} rounds"

    def _updated_master(self) -> Master:
        if self._master is None:
            accuracy = max(self._settings.gap / 10, 1e-7)
            self._master = Master(self._sub.problem, self.priced, accuracy, self._clock)
        for point in self._points[self._learnt :]:
            self._master.learn(point)
        self._learnt = len(self._points)
        while self._excludable:
            self._master.exclude(self._excludable.pop())
        return self._master

    def _try(self, on: Floats) -> None:
        y = np.ones(len(self._switchable))
        y[self._switchable] = on
        self._tried.add(key(on))
        try:
            point, least = self._sub.solve_elastic(
                y, y, self._slack, len(self.priced), self.best or self.relaxation, self.upper
            )
        except Unsolved:
            self._unsettled = min(self._unsettled, self._bound)
            self._excludable.append(on)
            if V["log"]: print("UNSOLVED")
            return
        if V["log"]: print("%.1f try" % self._clock.elapsed, "lb %.0f" % (self._bound * self._supply.price * self._supply.grid.base), int(y.sum()), point and (round(point.objective * self._supply.price * self._supply.grid.base, 1), point.s.sum()), flush=True)
        self._points.append(point)
        if point.s[len(self.priced) :].any():
            self._unsettled = min(self._unsettled, least)
        elif point.objective < self.upper:
            if point.objective < self._bound - self._settings.gap * abs(point.objective):
                self._bound = self._first_bound  # that estimate has been shown wrong
            beaten, self.best = self.best, point
            if beaten is None:
                return
            on = self._binaries(beaten)
        self._excludable.append(on)

    def _try_all_on(self) -> None:
        """Leave every unit on, unless the prices seen so far show that this costs more."""
        on = np.ones(self._switchable.sum())
        if key(on) in self._tried:
            return
        if self.best:
            for point in (self.relaxation, self.best):
                y, profit = point.u[self._supply.y], self._supply.profits(point.prices)
                if point.objective - (1 - y) @ profit >= self.upper:
                    return
        self._try(on)

    def _with_artificial(self, units: Bools) -> Slack:
        """Slack where a unit could have run lets every commitment be solved, and so teach."""
        if not np.isfinite(self.priced.upper).all():
            return self.priced
        grid, price = self._supply.grid, max(100, 10 * np.abs(self.relaxation.prices).max())
        return self.priced + Slack.on(np.unique(grid.unit_bus[units]), grid.n, price, 0)

    def _binaries(self, point: Point) -> Floats:
        return point.u[self._supply.y][self._switchable]

    def _log(self) -> None:
        now = self._clock.elapsed, self._sub.seconds
        in_sub = now[1] - self._logged[1]
        in_master = max(now[0] - self._logged[0] - in_sub, 0.0)
        self.rounds.append(Round(self.lower, self.upper, in_master, in_sub))
        self._logged = now
