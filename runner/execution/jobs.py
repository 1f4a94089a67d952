"""A run that was started by ``ray job submit``."""

from __future__ import annotations

import json
import os
from pathlib import Path

from oaopf.errors import InputError

JOB_VARIABLE = "RAY_JOB_CONFIG_JSON_ENV_VAR"


def job_address() -> str | None:
    """The cluster that this process was submitted to, if it was."""
    return os.environ.get("RAY_ADDRESS", "auto") if JOB_VARIABLE in os.environ else None


def check_lasting(out: str | os.PathLike[str]) -> None:
    """Refuse a place in the copy of a job's --working-dir, which Ray deletes when it likes."""
    if "://" in os.fspath(out):
        return
    place = Path(os.path.realpath(os.path.expanduser(out)))  # noqa: PTH111 (pathlib's raises)
    if "/runtime_resources/working_dir_files/" in place.as_posix():
        raise InputError(
            f"{out} is inside Ray's temporary copy of the job's working directory, where results "
            "would be lost: give --out an absolute path on the head, or an s3:// address"
        )


def take_modules() -> list[str]:
    """Remove and return the job's own `py_modules`: Ray refuses to merge them with a driver's."""
    if JOB_VARIABLE not in os.environ:
        return []
    job = json.loads(os.environ[JOB_VARIABLE])
    runtime_env = job.get("runtime_env") or {}
    runtime_env.pop("excludes", None)
    modules = runtime_env.pop("py_modules", [])
    os.environ[JOB_VARIABLE] = json.dumps(job)
    return modules
