"""One solve, as it is asked for and carried out, wherever that happens."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import oaopf
from oaopf.case.data import Bools
from oaopf.solution import Solution
from runner.execution.day import Handover, solve_alone, solve_day
from runner.store import Record
from runner.store.schema import COMMITMENT_KEY, CROSS_TRIAL, SEARCH
from runner.store.trials import commitment_key
from runner.study import Study, stopping
from runner.study.schedule.days import Days

log = logging.getLogger(__name__)

Solve = Callable[..., Solution]  # with the signature of `oaopf.solve`


class Task(NamedTuple):
    """A scenario by its place in the study. A cross trial also has another's commitment.

    With a handover, it is the whole day that begins with that scenario.
    """

    at: int
    commitment_from: str | None = None
    commitment: Bools | None = None
    handover: Handover | None = None


@dataclass(frozen=True)
class Limits:
    """When to give up on a worker, and on a scenario."""

    attempts: int = 3  # crashes and hangs of one scenario
    node_losses: int = 10  # nodes that may leave under one scenario, at no cost in attempts
    margin: float = 60.0  # seconds

    def deadline(self, time_limit: float) -> float:
        """A solve that takes longer than this has stopped looking at its own time limit."""
        return 1.25 * time_limit + self.margin


class Solver:
    """Solves a study's tasks. Nothing passes from one to the next, so their order cannot matter."""

    def __init__(self, study: Study, solve: Solve | None = None) -> None:
        self._study = study
        self._solve = solve or oaopf.solve

    def solution(self, task: Task) -> Solution:
        return _noted(self._study, task, self._attempt(task)[0])

    def record(self, task: Task) -> Record:
        return _record(self._study, task, self._attempt(task))

    def _attempt(self, task: Task) -> list[Solution]:
        started, study = time.perf_counter(), self._study
        case, settings = study.build(study.scenario(task.at))
        try:
            if study.calendar:
                return self._linked(task)
            if task.commitment is None:
                return [self._solve(case, settings)]
            return [self._solve(case, settings, commitment=task.commitment)]
        except Exception as error:  # one scenario's trouble must not end the others
            reason, count = f"{type(error).__name__}: {error}", len(_hours(study, task))
            return [
                Solution.failed(settings, reason, (time.perf_counter() - started) / count)
            ] * count

    def _linked(self, task: Task) -> list[Solution]:
        day = (days := Days(self._study)).of(task.at)
        if task.handover is None:
            return [solve_alone(days, day)[days.indexes(day).index(task.at)]]
        return solve_day(days, day, task.handover)


def try_options(study: Study) -> None:
    """Raise `InputError` now for options that would fail every solve."""
    if left_out := sorted(study.settings.ipopt.keys() - study.ipopt.keys()):
        log.warning(
            "these Ipopt options are not used, since a result folder may load no library and "
            "write no file: %s. Run the study file to use them",
            ", ".join(map(ascii, left_out)),
        )
    if study.ipopt:
        from oaopf.nlp.ipopt import try_out

        try_out(study.ipopt)


def failure(study: Study, task: Task, reason: str) -> Record:
    settings = study.build(study.scenario(task.at))[1]
    return _record(study, task, [Solution.failed(settings, reason)] * len(_hours(study, task)))


def _hours(study: Study, task: Task) -> list[int]:
    return [task.at] if task.handover is None else (days := Days(study)).indexes(days.of(task.at))


def _record(study: Study, task: Task, solutions: list[Solution]) -> Record:
    first, *later = (
        Record.of(study.scenario(at).id, _noted(study, task, solution), task.commitment_from)
        for at, solution in zip(_hours(study, task), solutions, strict=True)
    )
    return first._replace(later=tuple(later))


def _noted(study: Study, task: Task, solution: Solution) -> Solution:
    """The solution, with a note of how it was solved."""
    origin = {column: getattr(study.settings, name) for name, column in stopping.COLUMNS.items()}
    origin |= {"found_by": SEARCH, "solved_by": oaopf.__version__}
    if task.commitment is not None:
        origin |= {"found_by": CROSS_TRIAL, COMMITMENT_KEY.name: commitment_key(task.commitment)}
    return Solution({**solution.summary, **origin}, solution.columns)
