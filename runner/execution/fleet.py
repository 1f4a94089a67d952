"""The pool's actors on a Ray that is running: it starts and ends them, and says why one is gone."""

from __future__ import annotations

import contextlib
import os
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError, RayTaskError
from ray.util.client import ray as client
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from runner.execution import messages as say
from runner.execution.actor import Actor, Assistant
from runner.execution.line import Invitation, Line, dial
from runner.execution.ray_defaults import ACTOR_ENVIRONMENT

CENSUS_SECONDS = 1.0
VERDICT_SECONDS = 180.0  # at its default health checks, Ray misses a silent node within 70 s
NODES_EXPECTED = "oaopf_nodes"  # a resource of the head, by which a definition gives its size
CRASHED = "died: a crash in native code, or the system killed it, as it does for memory"


@dataclass
class Inquiry:
    """Whether a worker ended alone or with its node. Ray knows of the first long before."""

    node: str
    reason: str
    opened: float
    probing: bool = False


class Fleet:
    """`private` is for a Ray of our own, which has one node and our environment already."""

    def __init__(self, line: Line, private: bool = False) -> None:
        self._line, self._private = line, private
        remote = client.is_connected()
        self._home = None if remote else ray.get_runtime_context().get_node_id()
        # A cluster that encrypts its traffic gets no plain connection beside it.
        self._listen = not remote and os.environ.get("RAY_USE_TLS", "0").lower() in ("0", "false")
        environment = {} if private else {"env_vars": ACTOR_ENVIRONMENT}
        self._class: Any = ray.remote(num_cpus=1, runtime_env=environment)(Actor)
        self._assistant: Any = ray.remote(num_cpus=0, runtime_env=environment)(Assistant)
        self._assistants: list[Any] = []
        self._probe: Any = ray.remote(num_cpus=0, max_retries=0)(lambda: None)
        self._parcel: Any = None
        self._actors: dict[int, Any] = {}
        self._nodes: dict[int, str] = {}  # of the workers that have started
        self._inquiries: dict[int, Inquiry] = {}
        self._steps: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()

    def obey(self, order: object) -> None:
        """From any thread. None ends `run`."""
        self._steps.put(None if order is None else partial(self._carry_out, order))

    def run(self) -> None:
        due = 0.0
        while True:
            if time.monotonic() >= due:
                self._take_census()
                due = time.monotonic() + CENSUS_SECONDS
            try:
                step = self._steps.get(timeout=CENSUS_SECONDS / 4)
            except queue.Empty:
                continue
            if step is None:
                return
            step()

    def close(self) -> None:
        while self._actors:
            ray.kill(self._actors.popitem()[1])
        while self._assistants:
            ray.kill(self._assistants.pop())

    def _carry_out(self, order: object) -> None:
        match order:
            case say.Parcel(content):
                self._parcel = ray.put(content)  # sent once to each node
            case say.Hire(worker):
                actor = self._actors[worker] = self._class.remote()
                self._after(actor.start.remote(self._parcel, self._listen), self._started, worker)
            case say.Serve(worker) if worker in self._actors:
                self._after(self._actors[worker].serve.remote(), self._answered, worker)
            case say.Relay(worker, task) if worker in self._actors:
                self._after(self._actors[worker].solve.remote(task), self._answered, worker)
            case say.Assist(door) if not self._listen:
                self._introduce(door, None)
            case say.Assist(door):
                self._assistants.append(assistant := self._assistant.remote())
                self._after(assistant.start.remote(), self._introduce, door)
                assistant.serve.remote()
            case say.Dismiss(worker, complaint) if worker in self._actors:
                node = self._end(worker)
                if complaint and node:
                    self._inquiries[worker] = Inquiry(node, complaint, time.monotonic())

    def _after(self, call: Any, step: Callable[[Any, Future[Any]], None], about: Any) -> None:
        call.future().add_done_callback(lambda done: self._steps.put(partial(step, about, done)))

    def _introduce(self, door: Invitation, call: Future[Any] | None) -> None:
        with contextlib.suppress(OSError), contextlib.closing(dial(door, blocking=True)) as line:
            line.send(None if call is None or call.exception() else call.result())

    def _end(self, worker: int) -> str | None:
        ray.kill(self._actors.pop(worker))
        return self._nodes.pop(worker, None)

    def _started(self, worker: int, call: Future[Any]) -> None:
        if worker not in self._actors:
            return
        if (error := call.exception()) is not None:
            self._end(worker)
            self._tell(say.Gone(worker, _last_line(error)))
        else:
            self._nodes[worker], invitation = call.result()
            self._tell(say.Ready(worker, self._nodes[worker], invitation))

    def _answered(self, worker: int, call: Future[Any]) -> None:
        if worker not in self._actors:
            return
        if (error := call.exception()) is None:
            self._tell(say.Relayed(worker, call.result()))
            return
        node = self._end(worker) or ""
        if isinstance(error, OutOfMemoryError):
            self._tell(say.Gone(worker, "was killed because its machine ran low on memory"))
        else:
            reason = f"failed with {_last_line(error)}" if isinstance(error, RayTaskError) else None
            self._inquiries[worker] = Inquiry(node, reason or CRASHED, time.monotonic())

    def _take_census(self) -> None:
        alive = {node["NodeID"]: node["Resources"] for node in ray.nodes() if node["Alive"]}
        if self._home is not None and self._home not in alive:
            raise ConnectionError("the Ray node that this command runs on has ended")
        cpus, expected = (
            int(sum(resources.get(name, 0) for resources in alive.values()))
            for name in ("CPU", NODES_EXPECTED)
        )
        self._tell(say.Census(len(alive), cpus, expected))
        for worker, inquiry in list(self._inquiries.items()):
            age = time.monotonic() - inquiry.opened
            if inquiry.node not in alive:
                del self._inquiries[worker]
                self._tell(say.Gone(worker, "was on a node that left", node_left=True))
            elif age < CENSUS_SECONDS / 2:  # a node that is going may outlast its workers a little
                continue
            elif self._private or age > VERDICT_SECONDS:
                self._tell(say.Gone(worker, self._inquiries.pop(worker).reason))
            elif not inquiry.probing:
                inquiry.probing = True
                there = NodeAffinitySchedulingStrategy(inquiry.node, soft=False)
                probe = self._probe.options(scheduling_strategy=there).remote()
                self._after(probe, self._probed, worker)

    def _probed(self, worker: int, call: Future[Any]) -> None:
        """A node that can still run a task was not the cause."""
        if worker in self._inquiries:
            self._inquiries[worker].probing = False
            if call.exception() is None:
                self._tell(say.Gone(worker, self._inquiries.pop(worker).reason))

    def _tell(self, message: object) -> None:
        with contextlib.suppress(OSError):  # the pool has gone, and `run` is about to hear of it
            self._line.send(message)


def _listen(line: Line, obey: Callable[[object], None]) -> None:
    """Pass on each order from the pool in a thread, and None when the line closes."""

    def pass_on() -> None:
        with contextlib.suppress(OSError):
            while True:
                obey(line.receive())
        obey(None)

    threading.Thread(target=pass_on, daemon=True).start()


def serve(line: Line, private: bool = False) -> None:
    """Work for the pool until it closes the line, or tell it why that cannot go on."""
    try:
        fleet = Fleet(line, private)
        _listen(line, fleet.obey)
        fleet.run()
        fleet.close()
    except Exception as error:  # Ray and gRPC raise many kinds once the cluster is gone
        with contextlib.suppress(OSError):
            line.send(say.Lost(_last_line(error)))


def _last_line(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[-1].strip()
