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

    def artificial(self, priced: int) -> Floats:
        """`s` with its first `priced` entries, the real slack, set to zero."""
        return np.where(np.arange(len(self.s)) < priced, 0, self.s)

    def without_artificial(self, priced: Slack) -> Point:
        """The same point without its unused slack variables beyond the `priced` ones."""
        end = len(self.z) + len(self.u) + len(priced)
        lower, upper = self.lower_duals[:end], self.upper_duals[:end]
        return replace(
            self, s=self.s[: len(priced)], slack=priced, lower_duals=lower, upper_duals=upper
        )
