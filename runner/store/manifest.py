"""``oaopf.json``: what marks a folder as ours, its format, and the runs that wrote to it."""

from __future__ import annotations

import hashlib
import json
import platform
from dataclasses import asdict, dataclass, fields, replace
from datetime import UTC, datetime
from importlib import metadata

from pyarrow.fs import FileType

from oaopf import __version__
from oaopf.errors import InputError
from runner.store.location import PRIVATE, Location
from runner.study import Study, study_from_bytes, study_to_bytes

FORMAT = 2  # it has more columns than format 1, and the units of each cross trial
NAME = "oaopf.json"

_PACKAGES = ("cyipopt", "cyipopt-wheels", "highspy", "numpy", "pyarrow", "pyomo", "ray", "scipy")
_CLUTTER = {PRIVATE, ".DS_Store", "Thumbs.db", "desktop.ini", "lost+found", ".gitkeep"}


@dataclass(frozen=True)
class Run:
    study: str  # the saved study's file
    started: str
    versions: dict[str, str]
    finished: bool = False  # every scenario of the study had a row when it ended


def is_result_folder(location: Location) -> bool:
    return location.kind(NAME) == FileType.File


def check_usable(location: Location) -> None:
    """Refuse anything but a new or empty folder, or one of ours."""
    if location.kind() == FileType.File:
        raise InputError(f"{location.address} is a file, not a folder")
    if is_result_folder(location):
        read_runs(location)
        return
    others = sorted({entry.base_name for entry in location.entries()} - _CLUTTER)
    if others and NAME not in others:
        raise InputError(
            f"{location.address} holds files that are not oaopf results, such as {others[0]}: "
            "give a new or empty folder"
        )


def read_runs(location: Location) -> list[Run]:
    if not is_result_folder(location):
        missing = location.kind() == FileType.NotFound
        cause = "does not exist" if missing else f"is not a result folder: it has no {NAME}"
        raise InputError(f"{location.address} {cause}")
    try:
        document = json.loads(location.read(NAME).to_pybytes())
        if document["format"] <= FORMAT and document["runs"]:
            names = [field.name for field in fields(Run)]
            return [Run(*(run[name] for name in names)) for run in document["runs"]]
        later = document["format"] > FORMAT
    except (ValueError, LookupError, TypeError):
        later = False
    if later:
        raise InputError(f"{location.address} has format {document['format']}: upgrade oaopf")
    raise InputError(f"{location.shown(NAME)} is damaged, or was not written by oaopf")


def read_studies(location: Location, runs: list[Run]) -> list[Study]:
    """The study of each run. Runs of the same study share one object."""
    studies = {}
    for name in {run.study for run in runs}:
        if location.kind(name) != FileType.File:
            raise InputError(f"{location.shown(name)} is missing: copy a result folder whole")
        studies[name] = study_from_bytes(location.read(name).to_pybytes(), location.shown(name))
    return [studies[run.study] for run in runs]


def unlisted_runs(location: Location, runs: list[Run]) -> list[Run]:
    """A run for each saved study that no run names."""
    names = {f"{PRIVATE}/studies/{name}" for name in location.files(f"{PRIVATE}/studies")}
    names -= {run.study for run in runs}
    return [
        Run(name, runs[0].started, runs[0].versions)
        for name in sorted(names)
        if name.endswith(".npz")
    ]


def start_run(location: Location, runs: list[Run], study: Study) -> list[Run]:
    """Save the study and note the run, unless it only carries on the last one."""
    content = study_to_bytes(study)
    name = f"{PRIVATE}/studies/{hashlib.sha256(content).hexdigest()[:16]}.npz"
    run = Run(name, datetime.now(UTC).isoformat(timespec="seconds"), _versions())
    if runs and (runs[-1].study, runs[-1].versions) == (run.study, run.versions):
        if runs != read_runs(location):  # those of a folder that was joined to this one
            location.write({NAME: _encode(runs)})
        return runs
    location.write({name: content, NAME: _encode([*runs, run])})
    return [*runs, run]


def mark(location: Location, runs: list[Run], finished: bool) -> None:
    if runs[-1].finished != finished:
        runs[-1] = replace(runs[-1], finished=finished)
        location.write({NAME: _encode(runs)})


def _encode(runs: list[Run]) -> bytes:
    return (
        json.dumps({"format": FORMAT, "runs": list(map(asdict, runs))}, indent=2).encode() + b"\n"
    )


def _versions() -> dict[str, str]:
    versions = {"oaopf": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return versions
