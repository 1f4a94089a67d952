"""What the pool and the fleet say to each other. Both know a worker by its number."""

from __future__ import annotations

from typing import NamedTuple

from runner.execution.line import Invitation

# From the pool.


class Parcel(NamedTuple):
    """The pickled study and solver, for every worker hired from now on."""

    content: bytes


class Hire(NamedTuple):
    worker: int


class Serve(NamedTuple):
    """The pool has dialled this worker, and sends its tasks on that line."""

    worker: int


class Relay(NamedTuple):
    """A pickled task for a worker that the pool cannot dial."""

    worker: int
    task: bytes


class Dismiss(NamedTuple):
    """End a worker. With a `complaint`, the fleet answers with `Gone`."""

    worker: int
    complaint: str | None = None


class Assist(NamedTuple):
    """Start an assistant. Its invitation, or None, is to be brought to this door."""

    door: Invitation


# From the fleet.


class Census(NamedTuple):
    """The cluster as it is now. Sent every few seconds, so it also shows that Ray answers."""

    nodes: int
    cpus: int
    nodes_expected: int


class Ready(NamedTuple):
    worker: int
    node: str
    invitation: Invitation | None


class Relayed(NamedTuple):
    worker: int
    record: bytes


class Gone(NamedTuple):
    worker: int
    reason: str
    node_left: bool = False


class Lost(NamedTuple):
    """Ray did not start, or has ended."""

    reason: str
