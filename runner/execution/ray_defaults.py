"""Turning off Ray's defaults that reach off the machine, or do not suit long solves.

All our use of Ray's private API is here, and pyproject.toml bounds Ray's version for it.
"""

from __future__ import annotations

import contextlib
import random
import secrets
import socket
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager
from importlib import metadata
from typing import Any
from unittest import mock

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
ACTOR_ENVIRONMENT = {
    **ONE_THREAD,
    # A relayed answer comes in the call's reply, and does not wait on a node that may leave.
    "RAY_max_direct_call_object_size": str(8 * 2**20),
}
DRIVER_ENVIRONMENT = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
START_SECONDS = 300


def has_tokens() -> bool:
    """Whether the installed Ray can authenticate those who connect to it."""
    return _version() >= (2, 52)


def private_environment() -> dict[str, str]:
    """For a Ray that touches loopback only. It must be set before Ray is imported."""
    return {
        **DRIVER_ENVIRONMENT,
        **ONE_THREAD,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # listen on loopback only; it works on Linux too
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(),
        "RAY_worker_niceness": "0",  # at Ray's 15, workers starve on a busy machine
        # On a busy machine Ray takes a slow process for a dead one, and ends its only node.
        "RAY_raylet_start_wait_time_s": str(START_SECONDS),
        "RAY_agent_register_timeout_ms": str(1000 * START_SECONDS),
        "RAY_worker_register_timeout_seconds": str(START_SECONDS),
        "RAY_health_check_failure_threshold": "1000",
    }


def no_servers() -> AbstractContextManager[Any]:
    """A head that starts within this block has no API server, and none for Ray Client.

    The first asks the cloud metadata addresses where it runs, whatever the settings say.
    """
    from ray._private.node import Node

    return mock.patch.multiple(
        Node, start_api_server=mock.Mock(), start_ray_client_server=mock.Mock()
    )


@contextlib.contextmanager
def private_head() -> Iterator[None]:
    """With `private_environment`, a head that starts within this block touches loopback only."""
    from ray._private.node import Node

    with no_servers(), contextlib.ExitStack() as stack:
        if _version() < (2, 54):  # which tries out free ports on every interface
            stack.enter_context(mock.patch.object(Node, "_get_unused_port", _unused_port))
        yield


def own_imports() -> AbstractContextManager[Any]:
    """Or workers import from the driver's directory first, where a runner.py hides ours."""
    from ray.job_config import JobConfig

    return mock.patch.object(JobConfig, "_runtime_env_has_working_dir", lambda _: True)


def _unused_port(_: object, taken: Collection[int] | None = None) -> int:
    """Above those that Linux hands out, so that it stays free until Ray takes it."""
    for port in random.sample(range(61_000, 65_536), 100):
        with contextlib.suppress(OSError), socket.socket() as trial:
            trial.bind(("127.0.0.1", port))
            if port not in (taken or ()):
                return port
    raise OSError("no port is free")


def _version() -> tuple[int, ...]:
    return tuple(map(int, metadata.version("ray").split(".")[:2]))
