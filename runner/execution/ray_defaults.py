"""Turning off Ray's defaults that no setting reaches.

All our use of Ray's private API is here, and pyproject.toml bounds Ray's version for it.
"""

from __future__ import annotations

import contextlib
import logging
import os
import secrets
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from runner.execution.sweeper import sweeping

log = logging.getLogger(__name__)

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_ALWAYS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
_LOCAL = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # listen on loopback only; it works on Linux too
    "RAY_AUTH_MODE": "token",
    "RAY_worker_niceness": "0",  # at Ray's 15, workers starve on a busy machine
    **ONE_THREAD,
}
_LONGEST_TEMP_PATH = 35  # bytes; Ray's socket paths overflow beyond it


@contextlib.contextmanager
def quiet_driver() -> Iterator[None]:
    """For a driver that connects within this block, to any cluster."""
    with mock.patch.dict(os.environ, _ALWAYS):
        from ray._private import ray_constants, worker
        from ray.job_config import JobConfig

        with (
            # Ray read this from the environment when it was imported, perhaps long ago.
            mock.patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
            # Or Ray prints its own errors on standard output, in colour.
            mock.patch.object(worker, "print_to_stdstream", _log_lines),
            # Or workers import from the current directory first, where a runner.py hides ours.
            mock.patch.object(JobConfig, "_runtime_env_has_working_dir", lambda _: True),
        ):
            yield


@contextlib.contextmanager
def private_head() -> Iterator[str]:
    """Within this block, a new Ray head touches loopback only. Gives its temporary folder.

    Ray's API server asks the cloud metadata addresses where it runs, whatever the settings say.
    Nothing here needs it, so it is not started.
    """
    own = {
        "RAY_AUTH_TOKEN": secrets.token_hex(),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
    }
    with mock.patch.dict(os.environ, _ALWAYS | _LOCAL | own):
        from ray._private import node, ray_constants
        from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

        folder = _short_temporary_folder()
        AuthenticationTokenLoader.instance().reset_cache()
        try:
            with (
                sweeping(folder),
                mock.patch.object(node.Node, "start_api_server", lambda *_, **__: None),
                mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
            ):
                yield folder
        finally:
            AuthenticationTokenLoader.instance().reset_cache()


def _log_lines(data: dict[str, Any], ignore_prefix: bool = False) -> None:
    if data.get("pid") != "autoscaler":  # which repeats its whole status every few seconds
        for line in data["lines"]:
            log.info("Ray (%s): %s", data.get("pid"), line)


def _short_temporary_folder() -> str:
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if os.name == "posix" and len(os.fsencode(parent) + b"/oaopf-12345678") > _LONGEST_TEMP_PATH:
        parent = "/tmp"
    return tempfile.mkdtemp(prefix="oaopf-", dir=parent)
