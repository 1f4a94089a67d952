"""What a subproblem returns."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from oaopf.case.data import Floats
from oaopf.model.slack import Slack


@dataclass(frozen=True, eq=False)
class Point:
    """A solution with its multipliers, which are zero for every row that was left out."""

    z: Floats
    u: Floats
    s: Floats
    slack: Slack
    objective: float
    duality_gap: float  # what the barrier leaves between `objective` and the dual value
    prices: Floats  # of the P and then the Q balances; positive when more load costs more
    convexity_duals: Floats
    row_duals: Floats
    limit_duals: Floats
    lower_duals: Floats  # of the bounds on [z, u, s]
    upper_duals: Floats

    @classmethod
    def empty(cls, limits: int) -> Point:
        """The solution of a grid in which every island is dead."""
        no = np.zeros(0)
        return cls(no, no, no, Slack.none(), 0.0, 0.0, no, no, no, np.zeros(limits), no, no)

    @property
    def bound(self) -> float:
        """The dual value."""
        return self.objective - self.duality_gap

    def elastic(self, priced: int) -> Floats:
        """`s` without its first `priced` entries: the slack that only keeps a solve feasible."""
        return np.where(np.arange(len(self.s)) < priced, 0, self.s)

    def restricted(self, slack: Slack) -> Point:
        """The same point with only its first slack variables. It must not be using the others."""
        end = len(self.z) + len(self.u) + len(slack)
        lower, upper = self.lower_duals[:end], self.upper_duals[:end]
        return replace(
            self, s=self.s[: len(slack)], slack=slack, lower_duals=lower, upper_duals=upper
        )
