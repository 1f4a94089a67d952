"""Step 4 of the loop: the commitments that have been solved, and the best of them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from oaopf import tuning
from oaopf.case.data import Bools, Floats
from oaopf.clock import Clock, OutOfTime
from oaopf.model.slack import Slack
from oaopf.nlp.point import Point
from oaopf.nlp.subproblem import Subproblem, Unsolved
from oaopf.oa.kinds import Kinds

COLD = Point.empty(0)  # as a start: that from no earlier point


class History:
    """A commitment is given by its *binaries*: the y of the units that are not always on.

    `relaxation` is step 1, and its slack is the `priced` kind. Each subproblem also gets *elastic*
    slack, so that it can be solved and yield a cut, but a point counts only if it uses none.
    `tried` holds every commitment and `points` every solution, step 1 first. `unsettled` is the
    least that a commitment could cost which was tried but gave no point that counts.
    """

    def __init__(self, sub: Subproblem, relaxation: Point, clock: Clock) -> None:
        self._clock, self._give_up_at = clock, clock.left * (1 - tuning.RUNG_SHARE)
        self._sub, self.injections = sub, sub.problem.injections
        self.relaxation, self.priced = relaxation, relaxation.slack
        self.switchable = ~self.injections.always_on
        self._slack = self._with_elastic(self.switchable)
        self._seen: set[bytes] = set()
        self.incumbent: Point | None = None
        self.points = [relaxation]
        self.tried: list[Floats] = []
        self.unsettled = np.inf

    @property
    def upper(self) -> float:
        return self.incumbent.objective if self.incumbent else np.inf

    @cached_property
    def kinds(self) -> Kinds:
        return Kinds(self.injections)

    def binaries(self, point: Point) -> Floats:
        return point.u[self.injections.y][self.switchable]

    def is_new(self, on: Floats) -> bool:
        return (on > 0.5).tobytes() not in self._seen

    def narrowed(self, low: Floats, high: Floats) -> tuple[Floats, Floats] | None:
        """Ranges of the binaries, with all that linked hours imply; None if nothing is left."""
        if not (links := self.injections.links):
            return low, high
        found = links.narrowed(self._whole(low), self._whole(high))
        return found and (found[0][self.switchable], found[1][self.switchable])

    def rounded_up(self, point: Point, on: Floats | None = None) -> Floats:
        """Each unit that runs at the point, or is `on`, and what the minimum times add to that."""
        if on is None:
            on = (self.binaries(point) > tuning.RUNNING).astype(float)
        injections = self.injections
        if not (injections.links and injections.storage):
            return on
        y, money = self._whole(on), injections.cost_scale * injections.grid.base
        loss = -injections.profits(point.prices, point.row_duals).clip(max=0) * money
        worth = tuning.KEEP_ON * (loss.max() + injections.links.timing.switch_cost.max(initial=1))
        y = injections.links.nearest(y, np.where(y > 0, worth, -loss))
        return injections.storage.with_modes(y, point.u)[self.switchable]

    def _whole(self, on: Floats) -> Floats:
        y = np.ones(len(self.switchable))
        y[self.switchable] = on
        return y

    def attempt(
        self, on: Floats, bound: float, start: Point | None = None, margin: float = 0.0
    ) -> None:
        """Solve a commitment, unless it has been and there is no new point to `start` from.

        `bound` is the least that it can cost. Up to `margin` above the best, it is solved in full.
        """
        if self.narrowed(on, on) is None:
            return
        if self.is_new(on):
            self._seen.add((on > 0.5).tobytes())
            self.tried.append(on)
        elif start is None:
            return
        try:
            point, least = self.relax(on, on, start, self.upper + margin)
            if self.counts(point) and point.objective < self.upper:
                point, least = self._confirmed(point, self.upper)
        except Unsolved:
            self.unsettled = min(self.unsettled, bound)
            return
        self.points.append(point)
        if not self.counts(point):
            self.unsettled = min(self.unsettled, least)
        elif point.objective < self.upper:
            self.incumbent = point

    def relax(
        self, low: Floats, high: Floats, start: Point | None, cutoff: float
    ) -> tuple[Point, float]:
        """The subproblem with the binaries in these ranges, and the least that it can cost.

        Without an incumbent, time is up early, but only after the first two commitments.
        """
        if len(self.points) > 2 and not self.incumbent and self._clock.left < self._give_up_at:
            raise OutOfTime
        y = self._whole(low), self._whole(high)
        start = None if start is COLD else start or self.incumbent or self.relaxation
        return self._sub.solve_elastic(y[0], y[1], self._slack, len(self.priced), start, cutoff)

    def impose(self, y: Floats) -> None:
        """Solve a commitment of all the units, in which even those always on may be off."""
        slack = self._with_elastic(self.switchable | (y == 0))
        try:
            point, _ = self._sub.solve_elastic(y, y, slack, len(self.priced), self.relaxation)
            if self.counts(point):
                point, _ = self._confirmed(point, np.inf)
        except Unsolved:
            return
        self.incumbent = point if self.counts(point) else None

    def counts(self, point: Point) -> bool:
        return not point.s[len(self.priced) :].any()

    def repairs(self, cutoff: float) -> list[Floats]:
        """If the last point was cheap but needed elastic slack: the same with a unit on there."""
        point, injections = self.points[-1], self.injections
        elastic = point.elastic(len(self.priced))
        if not elastic.any() or point.objective - point.slack.cost(elastic) >= cutoff:
            return []
        y = point.u[injections.y].copy()
        profit = np.where(y == 0, injections.profits(point.prices, point.row_duals), 0)
        for bus in np.unique(point.slack.at[elastic > 0]):
            here = profit * (injections.grid.unit_bus == bus)
            if here.max() > 0:
                y[np.argmax(here)] = 1
        return [self.rounded_up(point, y[self.switchable])]

    def all_on(self) -> list[Floats]:
        """Every unit on, unless the prices seen so far show that this costs more than the best."""
        for point in (self.relaxation, self.incumbent) if self.incumbent else ():
            y, profit = (
                point.u[self.injections.y],
                self.injections.profits(point.prices, point.row_duals),
            )
            if point.objective - (1 - y) @ profit >= self.upper:
                return []
        return [self.rounded_up(self.relaxation, np.ones(self.switchable.sum()))]

    def _confirmed(self, point: Point, cutoff: float) -> tuple[Point, float]:
        """A point that may be reported. The outages that it had missed can bring slack into use."""
        y = point.u[self.injections.y]
        point = self._sub.confirmed(point, y, y)
        if self.counts(point):
            return point, point.objective
        point, least = self._sub.solve_elastic(y, y, point.slack, len(self.priced), point, cutoff)
        return self._sub.confirmed(point, y, y) if self.counts(point) else point, least

    def _with_elastic(self, units: Bools) -> Slack:
        """With slack at each bus where one of these units could have run, step 1 is feasible."""
        if not np.isfinite(self.priced.upper).all():
            return self.priced
        dearest = np.abs(self.relaxation.prices).max(initial=tuning.LEAST_DEAREST)
        buses = np.unique(self.injections.grid.unit_bus[units])
        return self.priced + Slack.artificial(buses, tuning.ABOVE_PRICES * dearest)


def cutoff_below(upper: float, gap: float) -> float:
    """The bound at which the gap is closed."""
    return upper - tuning.GAP_MARGIN * gap * abs(upper) if upper < np.inf else np.inf
