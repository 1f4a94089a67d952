"""A stand-in for the fleet and its workers, with no Ray, so that there can be hundreds."""

import contextlib
import multiprocessing
import pickle
import threading
from typing import NamedTuple

from runner.execution import messages as say
from runner.execution.cluster import Cluster
from runner.execution.errands import Errands
from runner.execution.line import Door, dial


class Answer(NamedTuple):
    id: int
    content: bytes


@contextlib.contextmanager
def stand_in_cluster(workers, answer, seconds=0.0, reachable=True):
    """Each worker waits for `seconds`, and gives `answer` with the task's place as its id."""
    door = Door("127.0.0.1")
    arguments = door.invitation, answer, seconds, reachable
    process = multiprocessing.get_context("spawn").Process(target=_fleet, args=arguments)
    process.start()
    try:
        line = door.admit(120, blocking=False)
        with contextlib.closing(line):
            yield Cluster(line, workers, str, Errands(line))
    finally:
        process.kill()
        process.join()


def _fleet(invitation, answer, seconds, reachable):
    pool, doors = dial(invitation, blocking=True), {}

    def solve(task):
        threading.Event().wait(seconds * (0.5 + task.at * 0.618 % 1))
        return answer._replace(id=task.at)

    def serve(door):
        line = door.admit(120, blocking=True)
        with contextlib.suppress(OSError):
            while True:
                line.send(solve(line.receive()))

    with contextlib.suppress(OSError):
        while True:
            match pool.receive():
                case say.Hire(worker):
                    doors[worker] = Door("127.0.0.1")
                    if not reachable:
                        doors[worker].close()
                    pool.send(say.Ready(worker, "node", doors[worker].invitation))
                case say.Serve(worker):
                    threading.Thread(target=serve, args=(doors[worker],), daemon=True).start()
                case say.Relay(worker, task):
                    pool.send(say.Relayed(worker, pickle.dumps(solve(pickle.loads(task)))))
