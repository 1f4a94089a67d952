"""The process that is Ray's driver on behalf of a run.

Ray ends a driver without a word when its node or the head dies, takes over its signals, and can
block it for minutes. So the process that writes the results leaves all that to this one.
"""

from __future__ import annotations

import contextlib
import logging
import os
import pickle
import sys
import threading
import time
from pathlib import Path
from typing import Any, NoReturn

import psutil

import oaopf
import runner
from runner.execution import jobs, ray_defaults
from runner.execution.cluster import LEAVE_SECONDS, Request
from runner.execution.daemons import Daemons
from runner.execution.line import Line, dial
from runner.execution.messages import Lost


def main() -> NoReturn:
    request: Request = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_follow_parent, args=(request,), daemon=True).start()
    line = dial(request.invitation, blocking=True)
    try:
        import ray

        from runner.execution.fleet import serve

        with ray_defaults.own_imports():
            if request.folder is None:
                _attach(request)
            else:
                _start(request, line)
    except Exception as error:  # Ray raises a bare Exception when its node is slow to start
        said = str(error).strip()
        if "Traceback" in said:  # Ray Client passes on the server's, whose end has the cause
            said = said.splitlines()[-1]
        line.send(Lost(" ".join(said.split()) or type(error).__name__))
        _leave()
    serve(line, private=request.folder is not None)
    if request.folder is None:
        ray.shutdown()
    _leave()


def _start(request: Request, line: Line) -> None:
    import ray

    with ray_defaults.private_head():
        ray.init(
            address="local",
            num_cpus=request.cpus,
            num_gpus=0,
            resources={"TPU": 0},  # given, so that Ray does not ask a cloud for them
            include_dashboard=False,
            object_store_memory=256 * 2**20,
            _temp_dir=request.folder,
            log_to_driver=request.verbose,
            logging_level=logging.INFO if request.verbose else logging.ERROR,
        )
    threading.Thread(target=_follow_daemons, args=(line,), daemon=True).start()


def _attach(request: Request) -> None:
    import ray

    # Sent only if the cluster has no copy with the same content, so all solve with one code.
    ours = [str(Path(package.__file__ or "").parent) for package in (oaopf, runner)]
    runtime_env: dict[str, Any] = {
        "py_modules": ours + jobs.take_modules(),
        "excludes": ["__pycache__"],
    }
    ray.init(
        address=request.address,
        runtime_env=runtime_env,
        log_to_driver=True,  # the autoscaler's messages come that way
        logging_level=logging.INFO if request.verbose else logging.ERROR,
    )


def _follow_parent(request: Request) -> None:
    """Standard input closes when the run ends, however it ends and whatever Ray is doing."""
    os.read(sys.stdin.fileno(), 1)
    if request.folder is None:
        time.sleep(LEAVE_SECONDS)
    _leave()


def _follow_daemons(line: Line) -> None:
    daemons = Daemons()
    while not (fault := daemons.fault()):
        time.sleep(0.2)
    with contextlib.suppress(OSError):
        line.send(Lost(fault))
    _leave()


def _leave() -> NoReturn:
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            process.kill()
    os._exit(0)  # Ray's handlers at exit would wait for a head that is gone


if __name__ == "__main__":
    main()
