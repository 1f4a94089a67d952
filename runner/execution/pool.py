"""Ray actors that each solve one task at a time, and are replaced when they die or hang."""

from __future__ import annotations

import logging
import pickle
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import ray
from ray.exceptions import OutOfMemoryError, RayActorError, RayError

from runner.execution.cluster import Cluster
from runner.execution.progress import Meter
from runner.execution.work import Limits, Solve, Solver, Task, failure
from runner.store import Record
from runner.study import Study

log = logging.getLogger(__name__)

POLL_SECONDS = 0.2
FAILED_STARTS = 5  # in a row, with no worker left, before the run gives up


class Actor:
    """Values travel as plain pickles: Ray's zero-copy arrays cost more than they save here."""

    def start(self, parcel: bytes) -> str:
        self._solver = Solver(*pickle.loads(parcel))
        return ray.get_runtime_context().get_node_id()

    def solve(self, task: Task) -> bytes:
        return pickle.dumps(self._solver.record(task), pickle.HIGHEST_PROTOCOL)


class Worker(NamedTuple):
    actor: Any
    node: str


@dataclass(frozen=True)
class Attempt:
    worker: Worker
    task: Task
    started: float


class Pool:
    def __init__(
        self, study: Study, solve: Solve | None, cluster: Cluster, limits: Limits, meter: Meter
    ) -> None:
        self._study, self._cluster, self._limits, self._meter = study, cluster, limits, meter
        self._deadline = limits.deadline(study.settings.time_limit)
        self._parcel = ray.put(ray.cloudpickle.dumps((study, solve)))  # sent once to each node
        self._class: Any = ray.remote(num_cpus=1, runtime_env=cluster.runtime_env or {})(Actor)
        self._starting: dict[Any, Any] = {}  # actors, by the answer that says they are ready
        self._idle: list[Worker] = []
        self._busy: dict[Any, Attempt] = {}
        self._queue: deque[Task] = deque()
        self._setbacks: Counter[tuple[int, str | None, bool]] = Counter()
        self._failed_starts = 0

    def execute(self, tasks: Sequence[Task]) -> Iterator[Record | None]:
        """Each task's record, and None after every look at the workers."""
        self._queue.extend(tasks)
        self._hand_out()
        while self._queue or self._busy:
            records = self._gather()
            self._hand_out()  # first, so that the workers do not wait while records are stored
            yield from records
            yield None

    def close(self) -> None:
        workers = [*self._idle, *(attempt.worker for attempt in self._busy.values())]
        for actor in (*self._starting.values(), *(worker.actor for worker in workers)):
            ray.kill(actor)

    def _hand_out(self) -> None:
        while self._queue and self._idle:
            worker, task = self._idle.pop(), self._queue.popleft()
            self._busy[worker.actor.solve.remote(task)] = Attempt(worker, task, time.monotonic())
        ready = len(self._idle) + len(self._busy)
        # Actors that wait for room make an autoscaler add nodes, and land on any node that joins.
        room = self._cluster.workers or ready + max(8, ready)
        wanted = min(room, len(self._queue) + len(self._busy))
        for _ in range(wanted - ready - len(self._starting)):
            actor = self._class.remote()
            self._starting[actor.start.remote(self._parcel)] = actor
        if self._cluster.workers is None and not self._queue:
            self._shrink()
        self._meter.set_workers(len(self._idle) + len(self._busy))

    def _shrink(self) -> None:
        """Give back what the last tasks do not need, so that a cluster can scale down."""
        while self._starting:
            ray.kill(self._starting.popitem()[1])
        while len(self._idle) > 1:
            ray.kill(self._idle.pop().actor)

    def _gather(self) -> list[Record]:
        now = time.monotonic()  # before the wait: an answer that is in by then is not late
        ready, others = ray.wait([*self._busy, *self._starting], timeout=POLL_SECONDS)
        if ready and others:
            ready += ray.wait(others, num_returns=len(others), timeout=0)[0]
        records = []
        for answer in ready:
            if answer in self._starting:
                self._welcome(answer)
            else:
                records.append(self._receive(answer))
        for answer, attempt in list(self._busy.items()):
            if now - attempt.started > self._deadline:
                reason = f"hung: it gave no answer in {self._deadline:.0f} s, past the time limit"
                records.append(self._set_back(self._busy.pop(answer), reason))
        return [record for record in records if record is not None]

    def _welcome(self, answer: Any) -> None:
        actor = self._starting.pop(answer)
        try:
            self._idle.append(Worker(actor, ray.get(answer)))
            self._failed_starts = 0
        except RayError as error:
            ray.kill(actor)
            self._failed_starts += 1
            if self._failed_starts >= FAILED_STARTS and not (self._idle or self._busy):
                raise OSError(f"no worker can start: {_last_line(error)}") from error
            level = logging.WARNING if self._failed_starts == 1 else logging.INFO
            log.log(level, "a worker could not start: %s", _last_line(error))

    def _receive(self, answer: Any) -> Record | None:
        attempt = self._busy.pop(answer)
        try:
            record = pickle.loads(ray.get(answer))
        except RayError as error:
            log.debug("Ray says: %s", error)
            if not any(n["NodeID"] == attempt.worker.node and n["Alive"] for n in ray.nodes()):
                return self._set_back(attempt, "was on a node that left", node_left=True)
            return self._set_back(attempt, _cause(error))
        self._idle.append(attempt.worker)
        return record

    def _set_back(self, attempt: Attempt, reason: str, node_left: bool = False) -> Record | None:
        """Drop the worker. Its task goes to the back of the queue, or has failed for good."""
        ray.kill(attempt.worker.actor)
        task = attempt.task
        key = (task.at, task.commitment_from, node_left)
        self._setbacks[key] += 1
        count = self._setbacks[key]
        if count >= (self._limits.node_losses if node_left else self._limits.attempts):
            return failure(
                self._study, task, f"given up after {count} attempts: the worker {reason}"
            )
        id = self._study.scenario(task.at).id
        log.warning("scenario %s will be tried again: its worker %s", id, reason)
        self._queue.append(task)
        return None


def _cause(error: RayError) -> str:
    if isinstance(error, OutOfMemoryError):
        return "was killed because its machine ran low on memory"
    if isinstance(error, RayActorError):
        return "died: a crash in native code, or the system killed it, as it does for memory"
    return f"failed with {_last_line(error)}"


def _last_line(error: RayError) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[-1]
