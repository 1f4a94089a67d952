"""Solving one day of a schedule, from what its neighbours hand over."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oaopf.case.data import Case
from oaopf.case.timing import Ending, Timing
from oaopf.schedule.handover import STATE, going_on_from, leading_to, without_state
from oaopf.schedule.prospects import Prospects
from oaopf.settings import Settings
from oaopf.solution import Columns, Solution
from runner.study.fleet import unit_names
from runner.study.schedule.days import Day, Days


class Handover(NamedTuple):
    before: Columns | None = None  # the units in the last hour of the day before
    after: Columns | None = None  # and in the first hour of the next chain


def state_of(solution: Solution) -> Columns:
    return {name: solution.columns["generators"][name] for name in STATE}


def solve_day(days: Days, day: Day, handover: Handover) -> list[Solution]:
    """A chain that begins within a span starts from a warm-up: the day before, thrown away."""
    if handover.before is not None or not days.calendar.follows[day.number]:
        return _solve(days, day, handover)
    warm_up = _solve(days, day._replace(number=day.number - 1), Handover(), is_warm_up=True)
    if warm_up[0].status == "failed":
        summary = dict(warm_up[0].summary)
        summary["message"] = f"in the warm-up day, {summary['message']}"
        return [Solution(summary, warm_up[0].columns)] * len(days.indexes(day))
    solutions = _solve(days, day, handover._replace(before=state_of(warm_up[-1])))
    spent = sum(one.summary["seconds"] for one in warm_up) / len(solutions)
    return [
        Solution({**one.summary, "seconds": one.summary["seconds"] + spent}, one.columns)
        for one in solutions
    ]


def solve_alone(days: Days, day: Day) -> list[Solution]:
    """A day as a run would store it, after every day that it needs."""
    chain = days.calendar.chain(day.number)
    solutions = solve_day(days, day._replace(number=chain.start), Handover())
    later = [solve_day(days, one, Handover())[0] for one in filter(None, [days.after(day)])]
    for number in range(chain.start + 1, day.number + 1):
        needed = [solutions[-1], *later]
        if failed := [one for one in needed if one.status == "failed"]:
            return failed[:1] * len(days.indexes(day))
        solutions = solve_day(days, day._replace(number=number), Handover(*map(state_of, needed)))
    return solutions


def _solve(days: Days, day: Day, handover: Handover, is_warm_up: bool = False) -> list[Solution]:
    from oaopf.schedule.solve import solve_horizon

    calendar, study = days.calendar, days.study
    own = calendar.hours(range(day.number, day.number + 1))
    stop = calendar.hours((calendar.chain if handover.after else calendar.span)(day.number)).stop
    window = range(own.start, min(own.stop + calendar.look_ahead, stop))
    built = [study.build(study.scenario(at)) for at in days.indexes(day, window)]
    cases, settings = [case for case, _ in built], built[0][1]
    ending = _ending(days, day, range(window.stop, stop), cases[0], settings, handover.after)
    if handover.before is not None:
        cases[0] = going_on_from(cases[0], handover.before)
    elif is_warm_up:
        cases[0] = without_state(cases[0])
    if found := Prospects(cases, settings.commit).contradiction(cases[0].generators, ending):
        scenario = study.scenario(days.indexes(day, window)[found.hour])
        remedy = "; give longer chains, or one with --chain-days 0" * bool(handover.after)
        message = (
            f"in hour {scenario.axes['hour']} of {scenario.axes['profile']}, unit "
            f"{unit_names(cases[0], [found.unit])} {found.cause}{remedy}"
        )
        return [Solution.failed(settings, message)] * len(own)
    return solve_horizon(cases, settings, len(own), ending)


def _ending(
    days: Days, day: Day, later: range, case: Case, settings: Settings, after: Columns | None
) -> Ending:
    """What the hours beyond the window need. A store ends no lower than the span began."""
    units, study = case.generators, days.study
    usual = Ending.open(units)
    last = usual if after is None else leading_to(units, after)
    if not later:
        return last
    if after is None:  # a status that is forced further off leaves time to stop and start again
        later = later[: int(2 * Timing.of(units).least.max(initial=1)) + 24]
    cases = (study.build(study.scenario(at))[0] for at in days.indexes(day, later))
    ending = Prospects(cases, settings.commit).ending_before(units, last)
    least = np.maximum(ending.mwh[0], np.minimum(usual.mwh[0], ending.mwh[1]))
    return replace(ending, mwh=np.array([least, ending.mwh[1]]))
