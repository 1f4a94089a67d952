"""Step 4 of the loop: the commitments that have been solved, and the best of them."""

from __future__ import annotations

import numpy as np

from oaopf import tuning
from oaopf.case.data import Bools, Floats
from oaopf.model.slack import Slack
from oaopf.nlp.point import Point
from oaopf.nlp.subproblem import Subproblem, Unsolved


class History:
    """A commitment is given by its *binaries*: the y of the units that are not always on.

    A point counts only if it needs no slack other than the `priced` kind. `done` holds every
    commitment tried and `points` every solution, step 1 first. `unsettled` is the least that a
    commitment could cost which was tried but gave no point that counts.
    """

    def __init__(self, sub: Subproblem, priced: Slack, relaxation: Point) -> None:
        self._sub, self._injections, self._priced = sub, sub.problem.injections, priced
        self._relaxation, self.switchable = relaxation, ~self._injections.always_on
        self._slack = self._with_artificial(self.switchable)
        self._tried: set[bytes] = set()
        self.incumbent: Point | None = None
        self.points = [relaxation]
        self.done: list[Floats] = []
        self.unsettled = np.inf

    @property
    def upper(self) -> float:
        return self.incumbent.objective if self.incumbent else np.inf

    def binaries(self, point: Point) -> Floats:
        return point.u[self._injections.y][self.switchable]

    def is_new(self, on: Floats) -> bool:
        return (on > 0.5).tobytes() not in self._tried

    def attempt(self, on: Floats, bound: float) -> None:
        """Solve a commitment, unless it has been. `bound` is the least that it can cost."""
        if not self.is_new(on):
            return
        y = np.ones(len(self.switchable))
        y[self.switchable] = on
        self._tried.add((on > 0.5).tobytes())
        self.done.append(on)
        try:
            point, least = self._solve(y, self._slack)
        except Unsolved:
            self.unsettled = min(self.unsettled, bound)
            return
        self.points.append(point)
        if self._artificial(point).any():
            self.unsettled = min(self.unsettled, least)
        elif point.objective < self.upper:
            self.incumbent = point

    def impose(self, y: Floats) -> None:
        """Solve a commitment of all the units, in which even those always on may be off."""
        try:
            point, _ = self._solve(y, self._with_artificial(self.switchable | (y == 0)))
        except Unsolved:
            return
        self.incumbent = None if self._artificial(point).any() else point

    def repairs(self, cutoff: float) -> list[Floats]:
        """If the last point was cheap but needed slack: the same with a unit started there."""
        point, injections, grid = self.points[-1], self._injections, self._injections.grid
        artificial = self._artificial(point)
        if not artificial.any() or point.objective - point.slack.cost(artificial) >= cutoff:
            return []
        y = point.u[injections.y].copy()
        profit = np.where(y == 0, injections.profits(point.prices), 0)
        for bus in np.unique(point.slack.balance[artificial > 0] % grid.n):
            here = profit * (grid.unit_bus == bus)
            if here.max() > 0:
                y[np.argmax(here)] = 1
        return [y[self.switchable]]

    def all_on(self) -> list[Floats]:
        """Every unit on, unless the prices seen so far show that this costs more than the best."""
        for point in (self._relaxation, self.incumbent) if self.incumbent else ():
            y, profit = point.u[self._injections.y], self._injections.profits(point.prices)
            if point.objective - (1 - y) @ profit >= self.upper:
                return []
        return [np.ones(self.switchable.sum())]

    def decommitment_candidates(self, least_loss: float) -> list[Floats]:
        """The best commitment without, in turn, each of the units that lose most for their output.

        Tangents can wrongly make such a unit look needed; the AC equations can tell.
        """
        assert self.incumbent is not None
        on, output = (
            self.binaries(self.incumbent),
            np.abs(self.incumbent.u[self._injections.p])[self.switchable],
        )
        loss = -self._injections.profits(self.incumbent.prices)[self.switchable] * on
        units = np.flatnonzero(loss > least_loss)
        units = units[np.argsort(output[units] / loss[units], kind="stable")[: tuning.CANDIDATES]]
        return [np.where(np.arange(len(on)) == unit, 0, on) for unit in units]

    def _solve(self, y: Floats, slack: Slack) -> tuple[Point, float]:
        start = self.incumbent or self._relaxation
        return self._sub.solve_elastic(y, y, slack, len(self._priced), start, self.upper)

    def _artificial(self, point: Point) -> Floats:
        return point.artificial(len(self._priced))

    def _with_artificial(self, units: Bools) -> Slack:
        """Slack where a unit could have run lets every commitment be solved, and so teach."""
        if not np.isfinite(self._priced.upper).all():
            return self._priced
        grid, dearest = (
            self._injections.grid,
            np.abs(self._relaxation.prices).max(initial=tuning.LEAST_DEAREST),
        )
        return self._priced + Slack.on(
            np.unique(grid.unit_bus[units]), grid.n, tuning.ABOVE_PRICES * dearest, 0
        )
