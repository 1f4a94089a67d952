"""What a subproblem returns."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from oaopf.case.data import Floats
from oaopf.model.hours import Hour
from oaopf.model.outage_rows import AfterOutages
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
    after: tuple[AfterOutages, ...] = ()  # one for each hour, if there are outages

    @classmethod
    def empty(cls, limits: int) -> Point:
        """The solution of a grid in which every island is dead."""
        no = np.zeros(0)
        return cls(no, no, no, Slack.none(), 0.0, 0.0, no, no, no, np.zeros(limits), no, no)

    @property
    def bound(self) -> float:
        """The dual value."""
        return self.objective - self.duality_gap

    @property
    def penalty(self) -> float:
        """The price of the overloads after outages."""
        return sum(hour.penalty for hour in self.after)

    def during(self, hour: Hour, number: int) -> Point:
        """One hour of it, as a point of that hour's own problem. It has no objective by itself."""
        slack, mine = hour.slack(self.slack)
        x = np.r_[hour.z, len(self.z) + hour.u, len(self.z) + len(self.u) + mine]
        return Point(
            z=self.z[hour.z],
            u=self.u[hour.u],
            s=self.s[mine],
            slack=slack,
            objective=0.0,
            duality_gap=self.duality_gap * len(hour.z) / max(len(self.z), 1),
            prices=self.prices[hour.z],
            convexity_duals=self.convexity_duals,
            row_duals=self.row_duals[hour.rows],
            limit_duals=self.limit_duals[hour.limits],
            lower_duals=self.lower_duals[x],
            upper_duals=self.upper_duals[x],
            after=self.after[number : number + 1],
        )

    def elastic(self, priced: int) -> Floats:
        """`s` without its first `priced` entries: the slack that only keeps a solve feasible."""
        return np.where(np.arange(len(self.s)) < priced, 0, self.s)

    def dearer(self, factor: float) -> Point:
        """The same point, had everything cost so many times as much."""
        names = ["prices", *(name for name in vars(self) if name.endswith("_duals"))]
        slack = self.slack.repriced(slice(None), factor * self.slack.linear)
        return replace(self, slack=slack, **{name: factor * getattr(self, name) for name in names})

    def restricted(self, slack: Slack) -> Point:
        """The same point with only its first slack variables. It must not be using the others."""
        end = len(self.z) + len(self.u) + len(slack)
        lower, upper = self.lower_duals[:end], self.upper_duals[:end]
        return replace(
            self, s=self.s[: len(slack)], slack=slack, lower_duals=lower, upper_duals=upper
        )
