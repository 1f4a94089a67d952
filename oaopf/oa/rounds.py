"""The bounds after each iteration, as they stood then."""

from __future__ import annotations

import math
from typing import NamedTuple

from oaopf.clock import Clock
from oaopf.nlp.subproblem import Subproblem


class Round(NamedTuple):
    lower: float
    upper: float
    proven: bool
    master_seconds: float
    sub_seconds: float


class Log:
    """Time that is not spent in the subproblems counts as the master's."""

    def __init__(self, sub: Subproblem, clock: Clock) -> None:
        self._sub, self._clock = sub, clock
        self.rounds: list[Round] = []
        self._last = clock.elapsed, sub.seconds

    def void(self) -> None:
        """The bounds so far were those of a rung that is left, and say nothing of the next."""
        self.rounds = [one._replace(lower=-math.inf, upper=math.inf) for one in self.rounds]

    def add(self, lower: float, upper: float, proven: bool) -> None:
        """A new round, unless neither the bounds have moved nor a subproblem been solved."""
        now = self._clock.elapsed, self._sub.seconds
        in_sub = now[1] - self._last[1]
        in_master = max(now[0] - self._last[0] - in_sub, 0.0)
        if self.rounds and not in_sub and self.rounds[-1][:3] == (lower, upper, proven):
            last = self.rounds.pop()
            in_master, in_sub = in_master + last.master_seconds, last.sub_seconds
        self.rounds.append(Round(lower, upper, proven, in_master, in_sub))
        self._last = now
