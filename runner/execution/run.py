"""A run from start to end: what is missing, then the cross trials, each result to the writer."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

from oaopf.errors import InputError
from runner.execution.progress import Meter
from runner.execution.signals import Interrupts
from runner.execution.work import Limits, Solve, Solver, Task, try_options
from runner.store import Address, Record, Results, Writer, open_writer
from runner.study import Study

log = logging.getLogger(__name__)

# Yields each task's record, in any order, and None now and then while it waits.
Execute = Callable[[Sequence[Task]], Iterator[Record | None]]
Start = Callable[[Interrupts, Meter], AbstractContextManager[Execute]]


class Outcome(NamedTuple):
    results: Results
    solved: int  # scenarios, by this run


def run_here(study: Study, out: Address, *, solve: Solve | None = None) -> Outcome:
    """Solve what the folder lacks in this process, one scenario after another."""

    @contextlib.contextmanager
    def start(interrupts: Interrupts, meter: Meter) -> Iterator[Execute]:
        solver = Solver(study, solve)

        def execute(tasks: Sequence[Task]) -> Iterator[Record]:
            for task in tasks:
                with interrupts.allowed():
                    record = solver.record(task)
                yield record

        yield execute

    return _run(study, out, start, Meter(shown=False))


def run_on_ray(
    study: Study,
    out: Address,
    *,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = False,
    solve: Solve | None = None,
    limits: Limits | None = None,
) -> Outcome:
    """Solve what the folder lacks on Ray actors. Ray is not even imported if nothing is lacking."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers must be a whole number from 1, not {workers!r}")

    @contextlib.contextmanager
    def start(interrupts: Interrupts, meter: Meter) -> Iterator[Execute]:
        from runner.execution.cluster import connect

        with connect(address, workers, interrupts) as cluster:
            from runner.execution.pool import Pool

            pool = Pool(study, solve, cluster, limits or Limits(), meter)
            with contextlib.closing(pool):
                yield pool.execute

    return _run(study, out, start, Meter(shown=progress))


def _run(study: Study, out: Address, start: Start, meter: Meter) -> Outcome:
    with open_writer(study, out) as writer:
        with Interrupts() as interrupts, contextlib.ExitStack() as stack:
            execute = None
            for kind, tasks in _phases(study, writer):
                if tasks:
                    if execute is None:
                        try_options(study)
                        execute = stack.enter_context(start(interrupts, meter))
                    with meter.showing(kind, len(tasks)):
                        _collect(execute(tasks), writer, meter, interrupts)
            writer.finish()
        return Outcome(writer.results(), len(writer.missing))


def _phases(study: Study, writer: Writer) -> Iterator[tuple[str, list[Task]]]:
    yield "scenarios", [Task(at) for at in _grid_by_grid(study, writer.missing)]
    trials = writer.results().missing_trials()
    yield "cross trials", [Task(side.index, other, on) for side, other, on in trials]


def _grid_by_grid(study: Study, indexes: list[int]) -> list[int]:
    """One partition after another, base first, so that each save makes few files."""
    ranks: dict[tuple[str, str], int] = {}

    def rank(at: int) -> int:
        scenario = study.scenario(at)
        return ranks.setdefault((scenario.case, scenario.project), len(ranks))

    return sorted(sorted(indexes), key=rank)


def _collect(
    records: Iterator[Record | None], writer: Writer, meter: Meter, interrupts: Interrupts
) -> None:
    try:
        for record in records:
            if record is None:
                writer.tick()
                interrupts.check()
            else:
                writer.add(record)
                meter.count(record)
    finally:
        writer.flush()
