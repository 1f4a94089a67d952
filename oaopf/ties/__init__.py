"""Ties: closed breakers, switches and other branches of no impedance.

The buses that ties join are solved as one, and the results are then given for the case's own
buses and branches. A tie whose flow must be limited is instead held apart: it is solved as a line
of very small reactance.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from oaopf.areas import with_alternatives
from oaopf.case.data import Case
from oaopf.settings import Settings
from oaopf.solution import Solution
from oaopf.ties.expand import expand
from oaopf.ties.merge import has_ties, merge

__all__ = ["Found", "has_ties", "merge", "solve_merged"]

Found = list[list[Solution]]  # for each hour: its solution, and then those of its alternatives

_OVER_PU = 1e-6  # how far a tie's flow may pass its rating by the solver's tolerance


def solve_merged(
    cases: Sequence[Case],
    settings: Settings,
    solve: Callable[[Sequence[Case], Settings], Found],
) -> list[Solution]:
    """Solve some hours with the buses merged, and again with each overloaded tie held apart."""
    if not any(map(has_ties, cases)):
        return list(map(with_alternatives, solve(cases, settings)))
    apart = np.zeros(len(cases[0].branches), dtype=bool)
    while True:
        merged = [merge(case, apart) for case in cases]
        reference = settings.reference_bus
        if reference is not None:
            reference = int(merged[0].number_of(np.array([reference]))[0])
        found = solve([one.case for one in merged], replace(settings, reference_bus=reference))
        if found[0][0].status == "failed":
            return [hour[0] for hour in found]
        before, solutions = apart.copy(), []
        for hour, case, one in zip(found, cases, merged, strict=False):
            solution = with_alternatives([expand(each, case, one) for each in hour])
            solutions.append(solution)
            allowed = 1 + _OVER_PU * case.base_mva / case.branches.rating_mva.clip(min=_OVER_PU)
            apart |= one.ties & (solution.columns["branches"]["loading"] > allowed)
        if (apart == before).all():
            return solutions
