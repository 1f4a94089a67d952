"""The outer-approximation loop. Its six steps are numbered as in docs/method.md."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.clock import Clock, OutOfTime
from oaopf.master.master import Master
from oaopf.model.slack import Slack
from oaopf.nlp.point import Point
from oaopf.nlp.subproblem import Subproblem
from oaopf.oa.history import History
from oaopf.oa.proposer import Proposer
from oaopf.settings import Settings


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
        self.priced, self.relaxation = priced, relaxation
        self.history = History(sub, priced, relaxation)
        self.rounds: list[Round] = []
        self.ended_by = ""  # the limit that ended the search, if one did
        self._bound = self._first_bound = relaxation.objective - relaxation.duality_gap
        self._ceiling = np.inf  # an objective reached on a tighter model
        self._proposer: Proposer | None = None
        self._logged = clock.elapsed - sub.seconds, 0.0

    @property
    def lower(self) -> float:
        """The master bounds the commitments that are not excluded; the history cover the rest."""
        return min(self._bound, self.history.unsettled, self.history.upper)

    def run(self) -> None:
        """Search until the gap closes or a limit ends it. On a convex model, prove the bound."""
        history, convex = self.history, self._sub.problem.network.convex
        with self._until_time_is_up():
            if not history.switchable.any():
                history.incumbent, self._bound = self.relaxation, np.inf
                return
            self._attempt([(history.binaries(self.relaxation) > tuning.RUNNING).astype(float)])
            self._attempt([] if history.incumbent else history.all_on())
            self._log()
            try:
                self._loop(linearised=True)
                while not convex and self._was_misled():
                    self._loop(linearised=True)
            finally:
                if convex:  # the linearised bound was only a reason to stop
                    self._bound = self._first_bound
                    self.rounds = [r._replace(lower=self._first_bound) for r in self.rounds]
            self._attempt(history.all_on())
            if convex:
                self._loop(linearised=False)

    def prove(self, found: Point) -> None:
        """Raise the bound on a convex relaxation of the model on which a point was `found`."""
        self._ceiling = found.objective
        with self._until_time_is_up():
            self._attempt([self.history.binaries(found)] if self._bound < self._cutoff else [])
            self._log()
            self._loop(linearised=False)

    def only(self, y: Floats) -> None:
        """Solve one given commitment instead of searching."""
        with self._until_time_is_up():
            self.history.impose(y)
            self._bound = np.inf

    def _loop(self, linearised: bool) -> None:
        settings, history = self._settings, self.history
        self._proposer, idle, self.ended_by = None, 0, ""
        for rounds in range(settings.max_rounds + 1):
            lower, upper = self._bound, history.upper
            if lower >= self._cutoff:  # 6
                return
            if rounds == settings.max_rounds or (idle >= settings.patience and history.incumbent):
                stalled = f"{idle} rounds without progress"
                self.ended_by = (
                    stalled if idle >= settings.patience else f"the limit of {rounds} rounds"
                )
                return
            proposer = self._proposer or Proposer(self._new_master, history, settings, linearised)
            self._proposer = proposer
            proposer.add_cuts()  # 2 and 5
            try:
                on = proposer.propose(self._cutoff)  # 3
            finally:
                self._bound = max(self._bound, proposer.bound)
            if on is None:
                self._log()
                if self._bound < self._cutoff:
                    self._clock.check()
                    self.ended_by = proposer.obstacle
                return
            self._attempt([on])  # 4
            self._attempt(history.repairs(self._cutoff))
            self._log()
            step = tuning.PROGRESS * (upper - lower) if np.isfinite(upper) else 0.0
            idle = 0 if history.upper < upper - step or self._bound > lower + step else idle + 1

    @property
    def _cutoff(self) -> float:
        """The bound at which the gap is closed."""
        upper = min(self.history.upper, self._ceiling)
        return (
            upper - tuning.GAP_MARGIN * self._settings.gap * abs(upper)
            if upper < np.inf
            else np.inf
        )

    def _new_master(self) -> Master:
        accuracy = max(self._settings.gap * tuning.MASTER_ACCURACY, tuning.FINEST_ACCURACY)
        return Master(self._sub.problem, self.priced, self._first_bound, accuracy, self._clock)

    def _attempt(self, commitments: Iterable[Floats]) -> None:
        for on in commitments:
            before = self.history.upper
            self.history.attempt(on, self._bound)
            if self.history.upper < min(
                before, self._bound - tuning.REFUTED * abs(self._first_bound)
            ):
                # The estimate has been shown wrong, and so has the tree that gave it.
                self._bound = self._first_bound
                if self._proposer:
                    self._proposer.reset()

    def _was_misled(self) -> bool:
        """Whether a point that the master has called the best is beaten by one next to it."""
        upper, cutoff = self.history.upper, self._cutoff
        if self.ended_by or self._proposer is None or self._first_bound >= cutoff:
            return False
        candidates = (
            self.history.decommitment_candidates(upper - cutoff) if self.history.incumbent else []
        )
        near_misses = self._proposer.nearest(candidates, upper + tuning.NEAR_MISS * abs(upper))
        self._attempt([*near_misses[: tuning.NEAR_MISSES], *candidates[: tuning.LIKELIEST]])
        self._log(amend=True)
        return self._bound < self._cutoff

    @contextmanager
    def _until_time_is_up(self) -> Iterator[None]:
        try:
            yield
        except OutOfTime:
            self.ended_by = f"the time limit of {self._settings.time_limit:g} s"
        self._log(amend=True)

    def _log(self, amend: bool = False) -> None:
        """Record the bounds and the time since the last record, in a new round or the last one."""
        now = self._clock.elapsed, self._sub.seconds
        in_sub = now[1] - self._logged[1]
        in_master = max(now[0] - self._logged[0] - in_sub, 0.0)
        if amend and self.rounds:
            last = self.rounds.pop()
            in_master, in_sub = in_master + last.master_seconds, in_sub + last.sub_seconds
        self.rounds.append(Round(self.lower, self.history.upper, in_master, in_sub))
        self._logged = now
