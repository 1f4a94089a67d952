"""The outer-approximation loop.

    1  Solve with every y between 0 and 1, round up, and solve again.
    2  Give the master the tangents at each point solved.
    3  Solve the master, for a commitment and a bound.
    4  Solve the subproblem at that commitment. The best so far is the incumbent.
    5  Add its tangents, and a cut that excludes the commitment.
    6  Repeat from 3 until the gap closes or a limit is reached.

Tangents of the AC equations can cut off good points, so a gap that they closed is then put to
the AC equations themselves: see `last_word.py`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.clock import Clock, OutOfTime
from oaopf.errors import SolverError
from oaopf.master.master import Master
from oaopf.nlp.point import Point
from oaopf.nlp.subproblem import Subproblem, Unsolved
from oaopf.oa.alternatives import walks
from oaopf.oa.history import History, cutoff_below
from oaopf.oa.last_word import LastWord
from oaopf.oa.proposer import Proposer
from oaopf.oa.rounds import Log
from oaopf.settings import Settings


class Search:
    """Finds the cheapest commitment that keeps to the slack of step 1, the `relaxation`."""

    def __init__(
        self, sub: Subproblem, relaxation: Point, settings: Settings, clock: Clock, log: Log
    ) -> None:
        self._sub, self._settings, self._clock, self._log = sub, settings, clock, log
        self.history = History(sub, relaxation, clock)
        self.ended_by = ""  # the limit that ended the search, if one did
        self.untested = False  # whether the bound rests on tangents that no AC solve has tested
        self._convex = sub.problem.network.convex
        self.proven = self._convex and sub.problem.injections.convex
        # `_bound` holds for the commitments not yet tried. On a convex network the linearised rows
        # only say when to stop looking, and `_estimate` takes what they say.
        self.relaxation_bound = self._bound = self._estimate = relaxation.bound
        self._ceiling = np.inf  # an objective reached on a tighter model
        self._proposer: Proposer | None = None
        self._has_walked = False
        self._shortfall_work = max(tuning.SHORTFALL_EFFORT * sub.work, tuning.SHORTFALL_WORK)

    @property
    def lower(self) -> float:
        return min(self._bound, self.history.unsettled, self.history.upper)

    def run(self) -> None:
        """Search until the gap closes or a limit ends it."""
        history = self.history
        with self._until_time_is_up():
            if not history.switchable.any():
                history.incumbent, self._bound = history.relaxation, np.inf
                self._has_walked = True
                return
            self._attempt([history.rounded_up(history.relaxation)])  # 1
            self._attempt([] if history.incumbent else history.all_on())
            self._record()
            self._close()
            if self._settings.alternatives and history.incumbent:
                self._walk()

    @property
    def alternatives(self) -> list[Point] | None:
        """The other commitments within the gap, cheapest first; None if they were not sought."""
        history, wanted = self.history, self._settings.alternatives
        if not (wanted and self._has_walked and history.incumbent):
            return None
        ceiling = history.upper + self._margin
        near = (one for one in history.points[1:] if history.counts(one))
        best: dict[bytes, Point] = {}
        for point in sorted(near, key=lambda point: point.objective):
            if point.objective <= ceiling:
                best.setdefault(history.binaries(point).round().tobytes(), point)
        others = [point for point in best.values() if point is not history.incumbent]
        return others[: tuning.PRICED_A_WALK * wanted]

    def prove(self, found: Point) -> None:
        """Raise the bound on a convex relaxation of the model on which a point was `found`."""
        self._ceiling = found.objective
        with self._until_time_is_up():
            self._attempt([self.history.binaries(found)] if self._bound < self._cutoff else [])
            self._record()
            self._loop(linearised=False)

    def only(self, y: Floats) -> None:
        """Solve one given commitment instead of searching."""
        with self._until_time_is_up():
            self.history.impose(y)
            self._bound = np.inf

    def _close(self) -> None:
        history = self.history
        self._loop(linearised=True)
        self._attempt([] if self._has_had_its_work else history.all_on())
        if self._convex:
            self._loop(linearised=False)
        elif self._proposer:
            self._confirm(LastWord(self._sub, history, self._settings, self._proposer))

    def _walk(self) -> None:
        """One that is cheaper becomes the incumbent. If it beats the bound, the search goes on."""
        history, settings, claimed = self.history, self._settings, self._estimate
        if history.incumbent and not history.incumbent.s.any():  # or slack sets the prices
            others = walks(self._new_master(), history, self._margin, settings.alternatives)
            self._attempt(others, self._margin)
        if self._estimate < claimed:
            self._close()
        self._has_walked = True

    def _loop(self, linearised: bool) -> None:
        settings, history = self._settings, self.history
        self._proposer, self._estimate, self.ended_by = None, self._bound, ""
        idle = fruitless = 0
        for rounds in range(settings.max_rounds + 1):
            lower, upper = self._estimate, history.upper
            if lower >= self._cutoff:  # 6
                return
            if idle >= settings.patience and history.incumbent:
                self.ended_by = f"{idle} rounds without progress"
                return
            if fruitless >= tuning.SHORTFALL_PATIENCE and linearised and self._is_sure_shortfall:
                self.ended_by = f"{fruitless} rounds that shed no less"
                return
            is_gaining = not fruitless and upper - lower > tuning.WORTH_MORE_WORK * abs(upper)
            if not is_gaining and self._is_spent():
                return
            if rounds == settings.max_rounds:
                self.ended_by = f"the limit of {rounds} rounds"
                return
            proposer = self._proposer or Proposer(self._new_master, history, settings, linearised)
            self._proposer = proposer
            proposer.add_cuts()  # 2 and 5
            try:
                on = proposer.propose(self._cutoff)  # 3
            finally:
                self._estimate = max(self._estimate, proposer.bound)
                if not linearised:
                    self._bound = self._estimate
                elif not self._convex:  # nodes above the cutoff were never looked into
                    self._bound = max(self.relaxation_bound, min(self._estimate, self._cutoff))
                    self.untested = True
            if on is None:
                self._record()
                if self._estimate < self._cutoff:
                    self._clock.check()
                    self.ended_by = proposer.obstacle
                return
            self._attempt([on])  # 4
            self._attempt(history.repairs(self._cutoff))
            self._record()
            step = tuning.PROGRESS * (upper - lower) if np.isfinite(upper) else 0.0
            idle = 0 if history.upper < upper - step or self._estimate > lower + step else idle + 1
            fruitless = 0 if history.upper < upper - step else fruitless + 1

    def _confirm(self, last_word: LastWord) -> None:
        """Each better point that the AC equations find sends the master back to work."""
        history = self.history
        while self._estimate >= self._cutoff or last_word.is_owed:
            if self._is_spent():
                return
            claimed = min(self._estimate, self._cutoff)
            try:
                last_word.test(claimed)
                self._check_step_1()
            finally:
                self._bound = last_word.standing(claimed)
            self._record()
            if last_word.is_finished or history.upper >= claimed:
                limit = "" if last_word.is_finished else self.ended_by
                self.ended_by = (
                    ""
                    if self._bound >= self._cutoff and history.incumbent
                    else limit or last_word.obstacle
                )
                self.untested = False
                return
            self._bound = last_word.own_bound
            try:
                self._loop(linearised=True)
            finally:
                self._bound = last_word.standing(self._bound)

    def _is_spent(self) -> bool:
        is_spent = self._has_had_its_work and not self._settings.max_nodes
        if is_spent and (self.untested or self._estimate < self._cutoff):
            self.ended_by = "the limit on the subproblems' work"
        return is_spent

    @property
    def _has_had_its_work(self) -> bool:
        history, sub = self.history, self._sub
        if self._is_sure_shortfall and history.relaxation.s.any() and not history.injections.links:
            in_master = self._proposer.work / tuning.LP_WORK_A_UNIT if self._proposer else 0
            many = history.switchable.sum() > tuning.SOME_UNITS
            if many and sub.work + in_master > self._shortfall_work:
                return True
        return sub.is_spent and bool(history.incumbent)

    @property
    def _cutoff(self) -> float:
        return cutoff_below(min(self.history.upper, self._ceiling), self._settings.gap)

    @property
    def _margin(self) -> float:
        """The gap that was asked for, or the one that is left if that is wider."""
        return max(self._settings.gap * abs(self.history.upper), self.history.upper - self.lower)

    @property
    def _is_sure_shortfall(self) -> bool:
        """Slack is in use, at a price that is not the user's worth of load."""
        best = self.history.incumbent
        return best is not None and bool(best.s.any()) and self._settings.voll is None

    def _new_master(self) -> Master:
        accuracy = max(self._settings.gap * tuning.MASTER_ACCURACY, tuning.FINEST_ACCURACY)
        priced = self.history.priced
        return Master(self._sub.problem, priced, self.relaxation_bound, accuracy, self._clock)

    def _attempt(self, commitments: Iterable[Floats], margin: float = 0.0) -> None:
        history = self.history
        for on in commitments:
            before, lower = history.upper, self.lower
            history.attempt(on, self._bound, margin=margin)
            if self.proven:
                ensure_below(lower, history.upper, self._sub)
            self._check_step_1()
            if history.upper < min(before, self._estimate - self._noise):
                # The estimate has been shown wrong, and so has the tree that gave it.
                self._estimate = self._bound = min(self._bound, self.relaxation_bound)
                if self._proposer:
                    self._proposer.reset()

    def _check_step_1(self) -> None:
        """A commitment that beats step 1 shows it to be a poor local optimum: solve it again."""
        history, injections = self.history, self._sub.problem.injections
        if history.upper >= self.relaxation_bound:
            return
        if history.upper < self.relaxation_bound - self._noise:
            free = injections.always_on.astype(float), np.ones(len(injections.y))
            with suppress(Unsolved):
                again = self._sub.solve(*free, history.priced, history.incumbent, persist=False)
                history.relaxation = min(again, history.relaxation, key=lambda point: point.bound)
        # If it is still too high, the truth may be as far below the incumbent as it is above.
        bound = history.relaxation.bound
        self.relaxation_bound = min(bound, 2 * history.upper - bound)

    @property
    def _noise(self) -> float:
        return tuning.REFUTED * abs(self.relaxation_bound)

    @contextmanager
    def _until_time_is_up(self) -> Iterator[None]:
        try:
            yield
        except OutOfTime:
            self.ended_by = f"the time limit of {self._settings.time_limit:g} s"
        self._record()

    def _record(self) -> None:
        self._log.add(self.lower, min(self.history.upper, self._ceiling), self.proven)


def ensure_below(proven: float, found: float, sub: Subproblem) -> None:
    """A proof that a point contradicts is a fault in a solver or in oaopf, and is never hidden."""
    if proven > found + tuning.REFUTED * max(abs(found), 1):
        money = sub.problem.injections.cost_scale * sub.problem.grid.base
        raise SolverError(
            f"the proven bound of {proven * money:,.2f} is above a point that costs "
            f"{found * money:,.2f}, so neither can be trusted"
        )
