"""Finding the study that a command is given, and solving one scenario without Ray."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from oaopf.errors import InputError, did_you_mean
from oaopf.solution import Solution
from runner.execution.jobs import check_lasting
from runner.execution.run import run_here
from runner.execution.work import Solver, Task, try_options
from runner.store import Address, manifest, open_results
from runner.study import Scenario, Study, load_study, stopping
from runner.study.solver import read_settings
from runner.study.syntax.document import StudySource, read_document


def find_study(source: StudySource, overrides: Mapping[str, Any]) -> Study:
    """As `load_study`, but a result folder stands for the latest study saved in it."""
    if (folder := _result_folder(source)) is None:
        return load_study(source, overrides)
    if others := [key for key in overrides if key.removeprefix("solver.") not in stopping.COLUMNS]:
        raise InputError(
            f"the study saved in {folder} is taken as it is, but for its stopping limits: to "
            f"change {others[0]}, give its study file or case"
        )
    study = open_results(folder).study
    return _with_settings(study, folder, overrides) if overrides else study


def find_scenario(source: str, overrides: Mapping[str, Any], id: str) -> tuple[Study, Scenario]:
    """A scenario by its id, or the start of it. The solver's settings may be changed for it."""
    solver = {key: value for key, value in overrides.items() if key.startswith("solver.")}
    rest = {key: value for key, value in overrides.items() if key not in solver}
    if _result_folder(source) is not None and not rest:
        studies = open_results(source).catalog.studies
    else:
        studies = [find_study(source, rest)]
    known = {one.id: (study, one.index) for study in studies for one in study}
    matches = [full for full in known if full.startswith(id.strip().lower())]
    if len(matches) != 1:
        hint = "give more of its id" if matches else did_you_mean(id, known)
        raise InputError(f"{source} has {len(matches) or 'no'} scenarios '{id}': {hint}")
    study, index = known[matches[0]]
    return _with_settings(study, source, solver), study.scenario(index)


def _with_settings(study: Study, source: str, solver: Mapping[str, Any]) -> Study:
    """The same scenarios under the same ids, with other solver settings."""
    section = read_document({"case": source}, solver).section("solver")
    given = read_settings(section)
    settings = replace(study.settings, **{key: getattr(given, key) for key in section})
    is_saved = study.is_saved and "ipopt" not in section  # the user's options replace all others
    return replace(study, settings=settings, is_saved=is_saved)


def solve_one(study: Study, out: Address | None = None) -> Solution:
    if len(study) != 1:
        raise InputError(
            f"solve takes one scenario, and this is {len(study):,}: use run for them all, or "
            "solve --scenario with an id from run --dry-run"
        )
    if out is None:
        try_options(study)
        return Solver(study).solution(Task(0))
    check_lasting(out)
    results = run_here(study, out).results
    return results.solution(results.study.scenario(0).id)


def _result_folder(source: StudySource) -> str | None:
    if not isinstance(source, str | os.PathLike):
        return None
    text = os.fspath(source)
    if text.lower().startswith("s3://"):
        return text
    with contextlib.suppress(OSError, RuntimeError):  # the case reader says what is wrong with it
        if Path(text, manifest.NAME).expanduser().is_file():
            return text
    return None
