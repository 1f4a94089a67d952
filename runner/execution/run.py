"""A run from start to end: what is missing, then the cross trials, each result to the writer."""

from __future__ import annotations

import contextlib
import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

from oaopf.errors import InputError
from runner.execution.jobs import check_lasting
from runner.execution.phases import Phase, phases
from runner.execution.progress import Meter
from runner.execution.signals import Interrupts
from runner.execution.work import Limits, Solve, Solver, Task, try_options
from runner.store import Address, Record, Results, Writer, open_writer
from runner.study import Study

log = logging.getLogger(__name__)

# Yields each task's record, in any order, and None now and then while it waits. After each,
# it asks for the tasks that have become ready.
More = Callable[[], Sequence[Task]]
Execute = Callable[[Sequence[Task], More], Iterator[Record | None]]
Start = Callable[[Study, Interrupts, Meter], AbstractContextManager[Execute]]


class Outcome(NamedTuple):
    results: Results
    solved: int  # scenarios, by this run


def run_here(
    study: Study, out: Address, *, solve: Solve | None = None, redo: bool = False
) -> Outcome:
    """Solve what the folder lacks in this process, one scenario after another."""

    @contextlib.contextmanager
    def start(study: Study, interrupts: Interrupts, meter: Meter) -> Iterator[Execute]:
        solver = Solver(study, solve)

        def execute(tasks: Sequence[Task], more: More) -> Iterator[Record]:
            queue = deque(tasks)
            while queue:
                with interrupts.allowed():
                    record = solver.record(queue.popleft())
                yield record
                queue += more()

        yield execute

    return _run(study, out, start, Meter(shown=False), redo)


def run_on_ray(
    study: Study,
    out: Address,
    *,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = False,
    solve: Solve | None = None,
    limits: Limits | None = None,
    redo: bool = False,
) -> Outcome:
    """Solve what the folder lacks on Ray actors. Ray is not started if nothing is lacking."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers must be a whole number from 1, not {workers!r}")
    check_lasting(out)

    @contextlib.contextmanager
    def start(study: Study, interrupts: Interrupts, meter: Meter) -> Iterator[Execute]:
        from runner.execution.cluster import connect
        from runner.execution.pool import Pool

        with connect(address, workers, interrupts) as cluster:
            pool = Pool(study, solve, cluster, limits or Limits(), meter)
            with contextlib.closing(pool):
                yield pool.execute

    return _run(study, out, start, Meter(shown=progress), redo, on_ray=True)


def _run(
    study: Study, out: Address, start: Start, meter: Meter, redo: bool, on_ray: bool = False
) -> Outcome:
    with open_writer(study, out) as writer:
        with Interrupts() as interrupts, contextlib.ExitStack() as stack:
            execute, solved = None, 0
            for phase in phases(writer, redo):
                if not phase.tasks:
                    continue
                if execute is None:
                    try_options(study)
                    execute = stack.enter_context(start(writer.study, interrupts, meter))
                    if on_ray:
                        from runner.execution.encoders import ray_encoders

                        stack.callback(writer.use, None)
                        writer.use(ray_encoders())
                with meter.showing(phase.kind, phase.size):
                    _collect(execute(phase.tasks, phase.more), phase, writer, meter, interrupts)
                solved += phase.solved
            writer.finish()
        return Outcome(writer.results(), solved)


def _collect(
    records: Iterator[Record | None],
    phase: Phase,
    writer: Writer,
    meter: Meter,
    interrupts: Interrupts,
) -> None:
    try:
        for record in records:
            if record is None:
                writer.tick()
                interrupts.check()
            else:
                writer.add(*phase.to_store(record))
                meter.count(record)
    finally:
        writer.flush()
