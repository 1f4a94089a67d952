"""Starting a private Ray on this machine, or attaching to a cluster."""

from __future__ import annotations

import contextlib
import logging
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import oaopf
import runner
from oaopf.errors import InputError
from runner.execution.ray_defaults import ONE_THREAD, private_head, quiet_driver
from runner.execution.signals import Interrupts

log = logging.getLogger(__name__)


class Cluster(NamedTuple):
    workers: int | None  # None: as many as it has room for, now or later
    runtime_env: dict[str, Any] | None = None  # of each actor


@contextlib.contextmanager
def connect(address: str | None, workers: int | None, interrupts: Interrupts) -> Iterator[Cluster]:
    """Ray, for the length of the block. A session that the caller has open is used as it is."""
    with quiet_driver():
        import ray

        if ray.is_initialized():
            if address is not None:
                raise InputError("this process is already connected to Ray: leave out `address`")
            yield Cluster(workers, {"env_vars": ONE_THREAD})
            return
        session = _local(workers) if address in (None, "local") else _attached(address, workers)
        with contextlib.ExitStack() as stack:
            try:
                cluster = stack.enter_context(session)
            except SystemExit:  # Ray's own answer to SIGTERM, while it starts
                raise KeyboardInterrupt from None
            finally:
                interrupts.install()
            yield cluster


@contextlib.contextmanager
def _local(workers: int | None) -> Iterator[Cluster]:
    import ray

    with private_head() as folder:
        log.info("starting Ray on this machine, with its logs in %s", folder)
        try:
            ray.init(
                address="local",
                num_cpus=workers,
                num_gpus=0,
                resources={"TPU": 0},  # given, so that Ray does not ask a cloud for them
                include_dashboard=False,
                object_store_memory=256 * 2**20,
                _temp_dir=folder,
                **_logging(),
            )
            yield Cluster(workers or int(ray.cluster_resources()["CPU"]))
        finally:
            ray.shutdown()


@contextlib.contextmanager
def _attached(address: Any, workers: int | None) -> Iterator[Cluster]:
    import ray

    _check_listening(address)
    runtime_env = {
        # Sent only if the cluster has no copy with the same content, so all solve with one code.
        "py_modules": [str(Path(package.__file__ or "").parent) for package in (oaopf, runner)],
        "excludes": ["__pycache__"],
        "env_vars": ONE_THREAD,
    }
    try:
        try:
            ray.init(address=address, runtime_env=runtime_env, **_logging())
        except (OSError, RuntimeError, ValueError, ImportError, ray.exceptions.RayError) as error:
            raise InputError(f"cannot use the Ray cluster at {address}: {error}") from error
        yield Cluster(workers)
    finally:
        ray.shutdown()


def _check_listening(address: str) -> None:
    """Ray would go on trying a wrong address for minutes."""
    if address == "auto":
        return
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(f"a Ray address is auto, HOST:PORT or ray://HOST:PORT, not '{address}'")
    try:
        socket.create_connection((host, port), timeout=10).close()
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"no Ray cluster answers at {address}: {cause}") from error


def _logging() -> dict[str, Any]:
    verbose = log.isEnabledFor(logging.DEBUG)
    return {"log_to_driver": verbose, "logging_level": "info" if verbose else "error"}
