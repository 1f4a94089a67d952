"""Solving a horizon of linked hours."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from oaopf.api import check, guarded
from oaopf.case.data import Case
from oaopf.case.timing import Ending
from oaopf.clock import Clock
from oaopf.master.threads import one_highs_thread
from oaopf.model.slack import SlackPrice
from oaopf.nlp import ipopt
from oaopf.oa.stages import NeedsModes, Stages
from oaopf.schedule.results import hourly_solutions
from oaopf.schedule.stack import horizon_problem
from oaopf.settings import Settings
from oaopf.solution import Solution
from oaopf.ties import Found, solve_merged


def solve_horizon(
    cases: Sequence[Case], settings: Settings, kept: int | None = None, ending: Ending | None = None
) -> list[Solution]:
    """A solution for each of the first `kept` hours. The others are the look-ahead.

    The first case's units hold the state before the first hour.
    """
    check(cases[0], settings)
    kept, ending = kept or len(cases), ending or Ending.open(cases[0].generators)
    clock = Clock(settings.time_limit)

    def solve(merged: Sequence[Case], settings: Settings) -> Found:
        return guarded(
            partial(_solve, merged, settings, kept, ending, clock), settings, clock, kept
        )

    return solve_merged(cases, settings, solve)


def _solve(
    cases: Sequence[Case],
    settings: Settings,
    kept: int,
    ending: Ending,
    clock: Clock,
    has_modes: bool = False,
) -> Found:
    problem = horizon_problem(cases, settings.commit, ending, has_modes)
    price = SlackPrice.of(settings, problem.injections)
    try:
        outcome = Stages(problem, price, settings, ipopt.checked(settings.ipopt), clock).run(None)
    except NeedsModes:
        return _solve(cases, settings, kept, ending, clock, has_modes=True)
    with one_highs_thread():
        return hourly_solutions(cases[:kept], problem, outcome, price, settings, clock)
