"""Ties: closed breakers, switches and other branches of no impedance.

The buses that ties join are solved as one, and the results are then given for the case's own
buses and branches. A tie whose flow must be limited is instead held apart: it is solved as a line
of very small reactance.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from oaopf.case.data import Case
from oaopf.settings import Settings
from oaopf.solution import Solution
from oaopf.ties.expand import expand
from oaopf.ties.merge import has_ties, merge

__all__ = ["has_ties", "merge", "solve_merged"]

_OVER_PU = 1e-6  # how far a tie's flow may pass its rating by the solver's tolerance


def solve_merged(
    case: Case, settings: Settings, solve: Callable[[Case, Settings], Solution]
) -> Solution:
    """Solve with the buses merged, and again with each tie held apart that was overloaded."""
    apart = np.zeros(len(case.branches), dtype=bool)
    while True:
        merged = merge(case, apart)
        reference = settings.reference_bus
        if reference is not None:
            reference = int(merged.number_of(np.array([reference]))[0])
        solution = solve(merged.case, replace(settings, reference_bus=reference))
        if solution.status == "failed":
            return solution
        solution = expand(solution, case, merged)
        rating = case.branches.rating_mva
        allowed = 1 + _OVER_PU * case.base_mva / rating.clip(min=_OVER_PU)
        overloaded = merged.ties & (solution.columns["branches"]["loading"] > allowed)
        if not overloaded.any():
            return solution
        apart |= overloaded
