"""A Ray node that lasts as long as a batch job, and leaves nothing behind.

    python -m runner.execution.node FOLDER [options of ray start]

FOLDER is for Ray's sockets and logs: a short new path, the same on every node. The node takes
the CPUs that it may use and no fixed port, so jobs can share a machine. It ends on SIGTERM, or
with the process that started it.
"""

from __future__ import annotations

import contextlib
import io
import os
import signal
import socket
import sys
import time
from collections.abc import Sequence
from importlib import metadata

from runner.execution import ray_defaults
from runner.execution.cpus import usable_cpus
from runner.execution.daemons import Daemons
from runner.execution.sweeper import swept_folder

_NO_FIXED_PORTS = ("min-worker-port", "max-worker-port", "dashboard-agent-listen-port")
_ALIASES = ("127.0.0.1", "127.0.1.1")  # what a machine may call itself, and no other can reach


class _Stopped(BaseException):
    """Not SystemExit, with which `ray start` also ends when all is well."""


def _stop(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise _Stopped


def main(folder: str, options: Sequence[str]) -> None:
    if not ray_defaults.has_tokens():
        raise OSError("it needs Ray 2.52 or later: anyone on the network could use an older one")
    parent = os.getppid()
    signal.signal(signal.SIGTERM, _stop)
    os.environ.update(ray_defaults.DRIVER_ENVIRONMENT, RAY_TMPDIR=folder, RAY_worker_niceness="0")
    with contextlib.suppress(_Stopped), swept_folder(folder):
        (command,) = metadata.distribution("ray").entry_points.select(name="ray")
        sys.argv = ["ray", "start", *_defaults(folder, "--head" in options), *options]
        try:
            with ray_defaults.no_servers(), contextlib.redirect_stdout(io.StringIO()):
                command.load()()
        except SystemExit as end:
            if end.code:
                raise
        daemons = Daemons()
        while os.getppid() == parent:
            if fault := daemons.fault():
                raise OSError(fault)
            time.sleep(0.2)


def _defaults(folder: str, is_head: bool) -> list[str]:
    options = [f"--num-cpus={usable_cpus()}", "--num-gpus=0", f"--object-store-memory={2**29}"]
    options += [f"--{name}=0" for name in _NO_FIXED_PORTS]
    if is_head:
        options += [f"--temp-dir={folder}", "--include-dashboard=false"]
        options += ["--disable-usage-stats"]
    with contextlib.suppress(OSError):  # otherwise Ray picks a network, perhaps the public one
        if (address := socket.gethostbyname(socket.gethostname())) not in _ALIASES:
            options.append(f"--node-ip-address={address}")
    return options


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    try:
        main(sys.argv[1], sys.argv[2:])
    except Exception as error:  # Ray raises a bare Exception when a node is slow to start
        sys.exit(f"error: the Ray node on {socket.gethostname()} cannot go on: {error}")
