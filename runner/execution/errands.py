"""Function calls that the driver hands to actors beside the solvers, to spare its own CPU."""

from __future__ import annotations

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import ContextVar
from typing import Any, TypeVar

from runner.execution.line import Door, Line, dial
from runner.execution.messages import Assist
from runner.execution.ray_defaults import START_SECONDS

Result = TypeVar("Result")
_Call = tuple[Future[Any], Callable[[Any], Any], Any]
current_errands: ContextVar[Errands] = ContextVar("errands")  # within `cluster.connect`


class Errands:
    """A thread for each assistant: an actor that takes no CPU, and starts when first needed.

    A call whose assistant dies or cannot be dialled fails with OSError, and is not tried again.
    """

    def __init__(self, fleet: Line) -> None:
        self.cpus = 0  # of the cluster, kept up by the pool
        self._fleet = fleet
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._open: list[Future[Any]] = []
        self._threads = 0
        self._possible = True

    def submit(self, function: Callable[[Any], Result], argument: Any, most: int) -> Future[Result]:
        """`function(argument)`, on one of at most `most` assistants. Arrays travel uncopied."""
        answer: Future[Result] = Future()
        self._open = [one for one in self._open if not one.done()] + [answer]
        if self._threads < min(len(self._open), most):
            self._threads += 1
            threading.Thread(target=self._work, daemon=True).start()
        self._calls.put((answer, function, argument))
        return answer

    def close(self) -> None:
        self._possible = False
        for _ in range(self._threads):
            self._calls.put(None)

    def _work(self) -> None:
        line = None
        while call := self._calls.get():
            answer, function, argument = call
            try:
                line = line or self._hire()
                line.send_arrays((function, argument))
                answer.set_result(line.receive_arrays())
            except Exception as error:  # the caller must not wait for ever, whatever it is
                answer.set_exception(error)
                if line:
                    line.close()
                line = None
            del call, answer, argument  # they are large
        if line:
            line.close()

    def _hire(self) -> Line:
        if self._possible:
            with contextlib.closing(Door("127.0.0.1")) as door:
                self._fleet.send(Assist(door.invitation))
                deadline = time.monotonic() + START_SECONDS
                while self._possible and not (reply := door.admit(1.0, blocking=True)):
                    self._possible &= time.monotonic() < deadline
            if self._possible and reply:
                with contextlib.closing(reply), contextlib.suppress(OSError):
                    if invitation := reply.receive():
                        return dial(invitation, blocking=True)
        self._possible = False
        raise ConnectionError("no assistant can be reached on this cluster")
