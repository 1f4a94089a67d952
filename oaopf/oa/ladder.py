"""The order in which things give way, and the first rung on which step 1 can be solved.

    0  nothing, or at a user's `voll` the load that costs more to serve
    1  load, P and Q together
    2  the balances too, by artificial slack
    3  ratings and interface limits too

A rung adds its slack to that of the rungs below. With a `penalty` and no `voll`, nothing is shed.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.clock import Clock, OutOfTime
from oaopf.model.slack import ARTIFICIAL, OVERLOAD, SHED, Slack, SlackPrice
from oaopf.nlp.point import Point
from oaopf.nlp.subproblem import Subproblem, Unsolved, stays_put


class Ladder:
    def __init__(self, sub: Subproblem, price: SlackPrice, clock: Clock) -> None:
        self._clock, self.ran_out_of_time = clock, False  # before a lower rung was ruled out
        self._sub, self._problem = sub, sub.problem
        grid, injections = sub.problem.grid, sub.problem.injections
        self._free = injections.always_on.astype(float), np.ones(len(injections.y))
        shed = Slack.shedding(grid, *price.scaled(SHED, injections)) if price.voll else Slack.none()
        balanced = shed + Slack.artificial(np.arange(grid.n), *price.scaled(ARTIFICIAL, injections))
        elements = np.setdiff1d(sub.problem.limits.element, [-1])
        overloaded = balanced + Slack.overloads(elements, *price.scaled(OVERLOAD, injections))
        rungs = [Slack.none() if price.is_own else shed, shed, balanced, overloaded]
        self._rungs = list({len(rung): rung for rung in rungs}.values())

    def climb(self) -> Iterator[Point]:
        """Step 1 on each rung in turn, from the lowest that can be solved, whose slack it holds.

        Raises `Unsolved` when the rungs run out.
        """
        with self._sub.intact():  # outages have a price of their own, and never need slack
            first, point = self._lowest()
        trouble = Unsolved("no commitment could be solved, even with slack")
        for slack in self._rungs[first:]:
            try:
                if point is None or point.slack is not slack:
                    point = self._sub.solve(*self._free, slack, point)
                point = self._sub.confirmed(point, *self._free)
            except Unsolved as error:
                trouble = error
                continue
            yield point
        raise trouble

    def brought_down(self, found: Point, rung: Slack) -> Point | None:
        """A commitment that was chosen on a higher rung may keep to a lower one after all."""
        y = found.u[self._problem.injections.y]
        with suppress(Unsolved):
            with self._sub.intact():
                point = self._probe(rung, found, y, y)
            if not point.s[len(rung) :].any():
                return self._sub.confirmed(self._sub.solve(y, y, rung, point), y, y)
        return None

    def _lowest(self) -> tuple[int, Point | None]:
        """Find a rung that can be solved, and go down from it while that works."""
        rungs = self._rungs
        bottom = int(not len(rungs[0]) and self._short_of_capacity())
        try:
            top, point = self._foothold(bottom)
        except Unsolved:
            return bottom, None
        for at in range(top, bottom, -1):
            below = rungs[at - 1]
            if not point.s[len(below) :].any():
                point = point.restricted(point.slack[: len(below)])
                continue
            try:
                with self._clock.shortened(tuning.RUNG_SHARE):
                    if point.slack is rungs[at] and self._must_shed(point):
                        return at, point
                    probed = self._probe(below, point, *self._free)
            except OutOfTime:
                self.ran_out_of_time = True
                return at, point
            except Unsolved:
                return at - 1, point  # undecided, so that rung gets a try of its own
            if probed.s[len(below) :].any():
                if rungs[at].kind[-1] == OVERLOAD:  # only where it has proved to be needed
                    rungs.insert(at, rungs[at][(rungs[at].kind != OVERLOAD) | (probed.s > 0)])
                return at, point
            point = probed.restricted(probed.slack[: len(below)])
        return bottom, point

    def _foothold(self, bottom: int) -> tuple[int, Point]:
        """Most grids need no slack, and most others only shed load. The top is slow, but sure."""
        rungs = self._rungs
        # A horizon never gives up early: after a false alarm, its top rung can outlast the limit.
        runaway = np.inf if self._problem.injections.links else tuning.RUNAWAY
        for at, (rung, above) in enumerate(pairwise(rungs)):
            if at >= bottom and (rung.kind == SHED).all():
                price = runaway * max(above.linear.max(), tuning.OWN_VOLL)
                with suppress(Unsolved), self._sub.giving_up_above(price):
                    return at, self._sub.solve(*self._free, rung, persist=False)
        return len(rungs) - 1, self._sub.solve(*self._free, rungs[-1])

    def _probe(self, rung: Slack, start: Point, low: Floats, high: Floats) -> Point:
        """A point with as little as can be of the slack that `start` has beyond this rung."""
        slack = start.slack.repriced(slice(len(rung)), tuning.CHEAP_SLACK)
        slack = slack.repriced(slice(len(rung), None), tuning.PROBE_PRICE)
        return self._sub.solve_elastic(low, high, slack, len(rung), start)[0]

    def _must_shed(self, point: Point) -> bool:
        """A short cut to the probe's answer, where shedding is the only slack, and already dear."""
        slack = point.slack
        if (slack.kind == SHED).all() and slack.linear.min() >= tuning.PROBE_PRICE / 2:
            start = point.dearer(tuning.DEARER)
            with suppress(Unsolved):
                dearer = self._sub.solve(*self._free, start.slack, start, persist=False)
                return stays_put(point.s.sum(), dearer.s.sum())
        return False

    def _short_of_capacity(self) -> bool:
        grid, injections = self._problem.grid, self._problem.injections
        gains_nothing = (grid.g >= 0).all() and (grid.gs >= 0).all() and not len(injections.dc)
        most, islands = injections.upper[injections.p].clip(min=0), len(grid.reference)
        capacity = np.bincount(grid.island[grid.unit_bus], most, islands)
        return bool(gains_nothing and (capacity < np.bincount(grid.island, grid.pd) - 1e-5).any())
