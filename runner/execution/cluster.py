"""Starting a private Ray on this machine, or attaching to a cluster, and keeping a line to it."""

from __future__ import annotations

import contextlib
import logging
import os
import pickle
import selectors
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from oaopf.errors import InputError
from runner.execution import jobs
from runner.execution.cpus import usable_cpus
from runner.execution.errands import Errands, current_errands
from runner.execution.line import Door, Invitation, Line, dial
from runner.execution.messages import Lost
from runner.execution.ray_defaults import (
    DRIVER_ENVIRONMENT,
    START_SECONDS,
    has_tokens,
    private_environment,
)
from runner.execution.ray_output import RayOutput
from runner.execution.signals import Interrupts
from runner.execution.sweeper import swept_folder

log = logging.getLogger(__name__)

POLL_SECONDS = 0.2
SLOW_START_SECONDS = 30.0
LEAVE_SECONDS = 5.0  # for telling a cluster that the run is over
# The process that a head forks for each ray:// client dies now and then (Ray's issue 63202).
CLIENT_ATTEMPTS, CLIENT_SERVER_DIED = 3, "Starting Ray client server failed"


class Cluster(NamedTuple):
    line: Line  # to the fleet
    workers: int | None  # None: as many as it has room for, now or later
    last_words: Callable[[], str]  # Ray's, once the line has broken
    errands: Errands


class Request(NamedTuple):
    """What `ray_process` is started with."""

    invitation: Invitation
    address: str | None  # of a cluster to attach to
    folder: str | None  # for a private Ray
    cpus: int | None
    verbose: bool


@contextlib.contextmanager
def connect(address: str | None, workers: int | None, interrupts: Interrupts) -> Iterator[Cluster]:
    """Ray, for the length of the block. A session that the caller has open is used as it is."""
    with _reach(address, workers, interrupts) as cluster, contextlib.closing(cluster.errands):
        before = current_errands.set(cluster.errands)
        try:
            yield cluster
        finally:
            current_errands.reset(before)


@contextlib.contextmanager
def _reach(address: str | None, workers: int | None, interrupts: Interrupts) -> Iterator[Cluster]:
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        if address is not None:
            raise InputError("this process is already connected to Ray: leave out `address`")
        with _in_this_process(workers) as cluster:
            yield cluster
        return
    address = jobs.job_address() if address is None else address
    if address is None or address == "local":
        if not has_tokens():
            log.warning(
                "Ray before 2.52 has no authentication: while this runs, other users of this "
                "machine can run code as you. On a shared machine, install a newer Ray"
            )
        with contextlib.ExitStack() as stack:
            try:
                cluster = stack.enter_context(_private(workers, interrupts))
            except OSError as error:  # Ray allows its node 30 s, and no setting gives it more
                log.warning("%s. Trying once more", error)
                cluster = stack.enter_context(_private(workers, interrupts))
            yield cluster
    else:
        with interrupts.allowed():
            _check_listening(address)
        with contextlib.ExitStack() as stack:
            for left in reversed(range(CLIENT_ATTEMPTS)):
                try:
                    cluster = stack.enter_context(_apart(address, None, workers, interrupts))
                    break
                except InputError as error:
                    if not left or CLIENT_SERVER_DIED not in str(error):
                        raise
                    log.warning("%s. Trying again", error)
            yield cluster


@contextlib.contextmanager
def _private(workers: int | None, interrupts: Interrupts) -> Iterator[Cluster]:
    with swept_folder() as folder:
        log.info("starting Ray on this machine, with its logs in %s", folder)
        with _apart(None, folder, workers or usable_cpus(), interrupts) as cluster:
            yield cluster


@contextlib.contextmanager
def _in_this_process(workers: int | None) -> Iterator[Cluster]:
    from runner.execution.fleet import serve

    with contextlib.closing(Door("127.0.0.1")) as door:
        far = dial(door.invitation, blocking=True)
        while not (line := door.admit(POLL_SECONDS, blocking=False)):
            pass
    thread = threading.Thread(target=serve, args=(far,), daemon=True)
    thread.start()
    try:
        yield Cluster(line, workers, str, Errands(line))
    finally:
        line.close()
        thread.join(LEAVE_SECONDS)
        far.close()


@contextlib.contextmanager
def _apart(
    address: str | None, folder: str | None, workers: int | None, interrupts: Interrupts
) -> Iterator[Cluster]:
    with contextlib.ExitStack() as stack:
        door = stack.enter_context(contextlib.closing(Door("127.0.0.1")))
        verbose = log.isEnabledFor(logging.DEBUG)
        process = _spawn(Request(door.invitation, address, folder, workers, verbose))
        stack.callback(_end, process)
        assert process.stdout is not None
        output = RayOutput(process.stdout)

        line = reason = None
        for _ in _while_starting(address, interrupts):
            if line is None:
                if line := door.admit(POLL_SECONDS, blocking=False):
                    stack.callback(line.close)
                elif process.poll() is not None:
                    reason = output.last_words()
                    break
                continue
            try:
                if (first := _hear(line)) is not None:
                    reason = first.reason if isinstance(first, Lost) else None
                    break
            except OSError:
                reason = output.last_words()
                break
        else:
            reason = f"it was not ready after {START_SECONDS} s"
        if line is None or reason is not None:
            reason = (reason or "its process was killed").rstrip(".")
            if address is None:
                raise OSError(f"Ray could not start on this machine: {reason}")
            raise InputError(f"cannot use the Ray cluster at {address}: {reason}")
        yield Cluster(line, workers, output.last_words, Errands(line))


def _spawn(request: Request) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-u", "-m", "runner.execution.ray_process"]
    environment = dict(os.environ)
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    if request.folder is None:
        environment |= DRIVER_ENVIRONMENT
    else:
        command.append(f"--folder={request.folder}")  # by which the sweeper knows it
        environment |= private_environment()
        environment.pop(jobs.JOB_VARIABLE, None)
    process = subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        process_group=0 if os.name == "posix" else None,  # Ctrl-C is for this process to answer
    )
    assert process.stdin is not None
    with contextlib.suppress(OSError):  # it has ended already, which the caller finds
        process.stdin.write(pickle.dumps(request))
        process.stdin.flush()
    return process


def _end(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    with contextlib.suppress(OSError), process.stdin:
        process.stdin.write(b"\n")  # a fork of this process may hold the pipe open too
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(LEAVE_SECONDS)
    process.kill()
    process.wait()


def _while_starting(address: str | None, interrupts: Interrupts) -> Iterator[None]:
    began, said = time.monotonic(), False
    while (waited := time.monotonic() - began) < START_SECONDS:
        interrupts.check()
        if waited > SLOW_START_SECONDS and not said:
            said = True
            what = f"the Ray cluster at {address}" if address else "Ray to start on this machine"
            log.warning("still waiting for %s, after %.0f s", what, waited)
        yield


def _hear(line: Line) -> object:
    with selectors.DefaultSelector() as selector:
        selector.register(line, selectors.EVENT_READ)
        selector.select(POLL_SECONDS)
    return line.receive()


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
