"""The Ray actors: a worker, which solves one task at a time, and an assistant for errands."""

from __future__ import annotations

import contextlib
import pickle
import time

import ray

from runner.execution.line import Door, Invitation, Line

ADMIT_SECONDS = 60.0


class _Host:
    """An actor that the driver can dial."""

    _door: Door | None = None

    def _open(self, listen: bool) -> Invitation | None:
        if listen:
            with contextlib.suppress(OSError):  # the node's address is not its own, as behind NAT
                self._door = Door(ray.util.get_node_ip_address())
        return self._door.invitation if self._door else None

    def _admit(self) -> contextlib.closing[Line]:
        deadline = time.monotonic() + ADMIT_SECONDS
        while self._door and time.monotonic() < deadline:
            if line := self._door.admit(1.0, blocking=True):
                return contextlib.closing(line)
        raise TimeoutError("the driver's connection never came")


class Actor(_Host):
    """Values travel as plain pickles: Ray's zero-copy arrays cost more than they save here."""

    def start(self, parcel: bytes, listen: bool) -> tuple[str, Invitation | None]:
        from runner.execution.work import Solver  # slow, and the fleet's process has no use for it

        self._solver = Solver(*pickle.loads(parcel))
        return ray.get_runtime_context().get_node_id(), self._open(listen)

    def serve(self) -> None:
        """Solve what comes on the pool's own line, until that closes."""
        with self._admit() as line:
            while True:
                line.send(self._solver.record(line.receive()))

    def solve(self, task: bytes) -> bytes:
        if self._door is not None:
            self._door.close()
        return pickle.dumps(self._solver.record(pickle.loads(task)), pickle.HIGHEST_PROTOCOL)


class Assistant(_Host):
    def start(self) -> Invitation | None:
        return self._open(listen=True)

    def serve(self) -> None:
        with contextlib.suppress(OSError), self._admit() as line:
            while True:
                function, argument = line.receive_arrays()
                line.send_arrays(function(argument))
