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
from runner.store import Record
from runner.store.schema import COMMITMENT_KEY, CROSS_TRIAL, SEARCH
from runner.store.trials import commitment_key
from runner.study import Study, stopping

log = logging.getLogger(__name__)

Solve = Callable[..., Solution]  # with the signature of `oaopf.solve`


class Task(NamedTuple):
    """A scenario by its place in the study. A cross trial also has another's commitment."""

    at: int
    commitment_from: str | None = None
    commitment: Bools | None = None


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
        return _noted(self._study, task, self._attempt(task))

    def record(self, task: Task) -> Record:
        return _record(self._study, task, self.solution(task))

    def _attempt(self, task: Task) -> Solution:
        started = time.perf_counter()
        case, settings = self._study.build(self._study.scenario(task.at))
        try:
            if task.commitment is None:
                return self._solve(case, settings)
            return self._solve(case, settings, commitment=task.commitment)
        except Exception as error:  # one scenario's trouble must not end the others
            reason = f"{type(error).__name__}: {error}"
            return Solution.failed(settings, reason, time.perf_counter() - started)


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
    return _record(study, task, _noted(study, task, Solution.failed(settings, reason)))


def _record(study: Study, task: Task, solution: Solution) -> Record:
    return Record.of(study.scenario(task.at).id, solution, task.commitment_from)


def _noted(study: Study, task: Task, solution: Solution) -> Solution:
    """The solution, with a note of how it was solved."""
    origin = {column: getattr(study.settings, name) for name, column in stopping.COLUMNS.items()}
    origin |= {"found_by": SEARCH, "solved_by": oaopf.__version__}
    if task.commitment is not None:
        origin |= {"found_by": CROSS_TRIAL, COMMITMENT_KEY.name: commitment_key(task.commitment)}
    return Solution({**solution.summary, **origin}, solution.columns)
