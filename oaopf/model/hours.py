"""Where one hour lies in the vectors of a problem that has several."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from oaopf.case.data import Ints
from oaopf.model.slack import OVERLOAD, Slack

if TYPE_CHECKING:
    from oaopf.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Hour:
    """`problem` is the hour by itself. Each array has the whole problem's index of its entries."""

    problem: Problem
    z: Ints  # which are also those of its balances
    terms: Ints
    u: Ints
    rows: Ints  # of the injections
    limits: Ints
    elements: Ints  # as in `Limits.element`

    def slack(self, whole: Slack) -> tuple[Slack, Ints]:
        """The hour's own slack variables, and their places among all."""
        buses, is_overload = self.z[: len(self.z) // 2], whole.kind == OVERLOAD
        mine = np.flatnonzero(
            np.where(is_overload, np.isin(whole.at, self.elements), np.isin(whole.at, buses))
        )
        at = np.where(
            is_overload, np.searchsorted(self.elements, whole.at), np.searchsorted(buses, whole.at)
        )
        return replace(whole[mine], at=at[mine]), mine

    @classmethod
    def whole(cls, problem: Problem) -> Hour:
        grid, injections, limits = problem.grid, problem.injections, problem.limits
        sizes = len(problem.network.lower), limits.term_count, injections.size
        others = injections.rows.shape[0], len(limits), grid.m + len(grid.case.interfaces)
        return cls(problem, *map(np.arange, (*sizes, *others)))
