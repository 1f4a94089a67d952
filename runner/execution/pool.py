"""Handing tasks to workers one at a time, and replacing a worker that dies or hangs.

The fleet starts and ends the workers. Tasks and records travel on a line to each worker, or
through the fleet where there can be none. No step for one answer looks at the other workers.
"""

from __future__ import annotations

import contextlib
import logging
import pickle
import selectors
import time
from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Iterator, Sequence

from runner.execution import messages as say
from runner.execution.cluster import POLL_SECONDS, Cluster
from runner.execution.line import Line, allow_many_lines, dial
from runner.execution.progress import Meter
from runner.execution.watch import Watch
from runner.execution.work import Limits, Solve, Task, failure
from runner.store import Record
from runner.study import Study

log = logging.getLogger(__name__)

FAILED_STARTS = 5  # rounds in a row, with no worker left, before the run gives up
FAILED_DIALS = 3  # nodes in a row, before no more are dialled
LONGEST_LOOK_SECONDS = 5.0


class Pool:
    def __init__(
        self, study: Study, solve: Solve | None, cluster: Cluster, limits: Limits, meter: Meter
    ) -> None:
        self._study, self._cluster, self._limits, self._meter = study, cluster, limits, meter
        self._deadline = limits.deadline(study.settings.time_limit)
        self._deadline *= 2 if study.calendar else 1  # a day may need a warm-up
        self._queue: deque[Task] = deque()
        self._setbacks: Counter[tuple[int, str | None, bool]] = Counter()
        self._records: list[Record] = []

        self._hired = 0  # the next worker's number
        self._starting: set[int] = set()
        self._idle: dict[int, None] = {}
        self._busy: OrderedDict[int, tuple[Task, float]] = OrderedDict()  # the oldest first
        self._missing: dict[int, Task] = {}  # until the fleet says why the worker is gone
        self._failed_starts = self._round_from = 0

        allow_many_lines()
        self._lines: dict[int, Line] = {}
        self._unreachable: set[str] = set()
        self._failed_dials = 0
        self._selector = selectors.DefaultSelector()
        self._selector.register(cluster.line, selectors.EVENT_READ)

        self._now, self._looked, self._tended = 0.0, time.monotonic(), 0.0
        self._watch = Watch(cluster.workers, self._now)
        self._order(say.Parcel(_pack(study, solve)))

    def execute(
        self, tasks: Sequence[Task], more: Callable[[], Sequence[Task]] = list
    ) -> Iterator[Record | None]:
        """Each task's record, and None after every look at the workers."""
        self._queue.extend(tasks)
        self._hand_out()
        while self._queue or self._busy or self._missing:
            try:
                self._look()
                self._hand_out()  # first, so that the workers do not wait while records are stored
            except OSError:
                yield from self._records
                raise
            records, self._records = self._records, []
            yield from records
            if ready := more():
                self._queue.extend(ready)
                self._hand_out()
            yield None

    def close(self) -> None:
        """The workers end with the cluster's line."""
        self._selector.close()
        for line in self._lines.values():
            line.close()

    def _hand_out(self) -> None:
        while self._queue and self._idle:
            worker, task = self._idle.popitem()[0], self._queue.popleft()
            self._busy[worker] = task, self._now
            if worker not in self._lines:
                self._order(say.Relay(worker, pickle.dumps(task)))
                continue
            try:
                self._lines[worker].send(task)
            except OSError:
                self._miss(worker)
        ready = len(self._idle) + len(self._busy)
        # Actors that wait for room make an autoscaler add nodes, and land on any node that joins.
        room = self._cluster.workers or ready + max(8, ready)
        wanted = min(room, len(self._queue) + len(self._busy) + len(self._missing))
        for _ in range(wanted - ready - len(self._starting)):
            self._order(say.Hire(self._hired))
            self._starting.add(self._hired)
            self._hired += 1
        if self._cluster.workers is None and not self._queue and not self._missing:
            self._shrink()
        self._meter.set_workers(len(self._idle) + len(self._busy))

    def _shrink(self) -> None:
        """Give back what the last tasks do not need, so that a cluster can scale down."""
        while self._starting:
            self._order(say.Dismiss(self._starting.pop()))
        while len(self._idle) > 1:
            worker = self._idle.popitem()[0]
            self._order(say.Dismiss(worker))
            self._hang_up(worker)

    def _look(self) -> None:
        events = self._selector.select(POLL_SECONDS)
        # Time that this process spent suspended, or on a slow disk, counts against no worker.
        before, self._looked = self._looked, time.monotonic()
        self._now += min(self._looked - before, LONGEST_LOOK_SECONDS)
        news = False
        for key, _ in events:
            if key.data is None:
                news = True
                continue
            try:
                if (record := self._lines[key.data].receive()) is not None:
                    self._accept(key.data, record)
            except OSError:
                self._miss(key.data)
        if news:
            self._hear_fleet()
        if self._now - self._tended >= POLL_SECONDS:
            self._tended = self._now
            self._tend()

    def _tend(self) -> None:
        while self._busy:
            worker, (_, started) = next(iter(self._busy.items()))
            if self._now - started <= self._deadline:
                break
            reason = f"hung: it gave no answer in {self._deadline:.0f} s, past the time limit"
            self._order(say.Dismiss(worker, reason))
            self._miss(worker)
        workers = len(self._idle) + len(self._busy)
        self._watch.look(workers, len(self._queue) + len(self._busy), self._now)

    def _hear_fleet(self) -> None:
        while True:
            try:
                message = self._cluster.line.receive()
            except OSError:
                message = say.Lost(self._cluster.last_words() or "its driver process was killed")
            match message:
                case None:
                    return
                case say.Census():
                    self._watch.hear(message, self._now)
                    self._cluster.errands.cpus = message.cpus
                case say.Ready(worker) if worker in self._starting:
                    self._welcome(message)
                case say.Relayed(worker, record) if worker in self._busy:
                    self._accept(worker, pickle.loads(record))
                case say.Gone(worker, reason) if worker in self._starting:
                    self._fail_to_start(worker, reason)
                case say.Gone(worker, reason, node_left):
                    self._miss(worker)
                    if worker in self._missing:
                        self._set_back(self._missing.pop(worker), reason, node_left)
                case say.Lost(reason):
                    raise OSError(f"lost Ray: {reason.rstrip('.')}")

    def _order(self, order: object) -> None:
        with contextlib.suppress(ConnectionError):  # the next look finds out why
            self._cluster.line.send(order)

    def _accept(self, worker: int, record: Record) -> None:
        del self._busy[worker]
        self._idle[worker] = None
        self._records.append(record)

    def _welcome(self, ready: say.Ready) -> None:
        worker, node, invitation = ready
        self._starting.remove(worker)
        self._idle[worker] = None
        self._failed_starts = 0
        if invitation is None or node in self._unreachable or self._failed_dials >= FAILED_DIALS:
            return
        try:
            self._lines[worker] = dial(invitation, blocking=False)
        except OSError as error:
            log.info(
                "answers from %s come through Ray, which is slower: %s", invitation.host, error
            )
            self._unreachable.add(node)
            self._failed_dials += 1
        else:
            self._failed_dials = 0
            self._selector.register(self._lines[worker], selectors.EVENT_READ, worker)
            self._order(say.Serve(worker))

    def _fail_to_start(self, worker: int, reason: str) -> None:
        self._starting.remove(worker)
        is_new_round = worker >= self._round_from  # a node that leaves takes many at once
        if is_new_round:
            self._round_from = self._hired
            self._failed_starts += 1
        if self._failed_starts >= FAILED_STARTS and not (self._idle or self._busy):
            raise OSError(f"no worker can start: {reason}")
        level = logging.WARNING if is_new_round and self._failed_starts == 1 else logging.INFO
        log.log(level, "a worker could not start: %s", reason)

    def _miss(self, worker: int) -> None:
        """Count on this worker no more. Its task waits until the cause is known."""
        self._hang_up(worker)
        self._idle.pop(worker, None)
        if worker in self._busy:
            self._missing[worker] = self._busy.pop(worker)[0]

    def _hang_up(self, worker: int) -> None:
        if line := self._lines.pop(worker, None):
            self._selector.unregister(line)
            line.close()

    def _set_back(self, task: Task, reason: str, node_left: bool) -> None:
        """The task goes to the back of the queue, or has failed for good."""
        key = (task.at, task.commitment_from, node_left)
        self._setbacks[key] += 1
        count = self._setbacks[key]
        if count >= (self._limits.node_losses if node_left else self._limits.attempts):
            message = f"given up after {count} attempts: the worker {reason}"
            self._records.append(failure(self._study, task, message))
        else:
            id = self._study.scenario(task.at).id
            log.warning("scenario %s will be tried again: its worker %s", id, reason)
            self._queue.append(task)


def _pack(study: Study, solve: Solve | None) -> bytes:
    if solve is None:
        with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError):
            return pickle.dumps((study, solve), pickle.HIGHEST_PROTOCOL)
    from ray import cloudpickle  # a slow import, for a function that workers cannot import

    return cloudpickle.dumps((study, solve))
