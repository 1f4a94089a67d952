"""The commands `run`, `solve` and `verify` as functions. Bad input raises `oaopf.InputError`."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, TypedDict, Unpack

import pandas as pd

from oaopf.errors import InputError, did_you_mean
from oaopf.solution import Solution
from runner.execution import run_on_ray
from runner.execution.single import find_study, solve_one
from runner.store import Address, Results, open_results
from runner.store.audit import Audit, Finding
from runner.store.rows import key_columns
from runner.study import Study
from runner.study.syntax.document import SECTIONS, StudySource

log = logging.getLogger(__name__)

Values = float | Sequence[float]
Names = str | int | Sequence[str | int]
Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


class Options(TypedDict, total=False):
    """As the flags of the same names. A study file, or a dict like one, holds all the rest."""

    load: Values
    line_limit: Values
    penalty: Values
    voll: Values
    model: str
    commit: str
    gap: float
    time_limit: float
    certify: bool
    n_1: bool
    contingencies: Names | Files | Sequence[Names]
    monitor: Names | Mapping[str, Any]
    emergency_factor: float
    overload_price: float
    linked: bool
    look_ahead: int
    chain_days: int
    unit_names: str | os.PathLike[str]
    must_run: Names
    must_off: Names
    profile: Files
    availability: Files
    max_mw: Files
    min_mw: Files
    status: Files
    fuel_price: Files
    rating: Files
    only_days: Names | date | Sequence[date]
    only_hours: Names
    ignore_columns: Names


_KEYS = {key: f"{section}.{key}" for section, keys in SECTIONS.items() for key in keys}


def plan(study: StudySource, **options: Unpack[Options]) -> pd.DataFrame:
    """The scenarios that `run` would solve, with their ids, axes and hours."""
    return pd.DataFrame(map(key_columns, _load(study, options)))


def run(
    study: StudySource,
    out: Address,
    *,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = True,
    redo: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Solve on Ray what `out` lacks, and return the study's `scenarios` rows in its own order.

    `study` is a study file, a case, a dict shaped like a study file, or a result folder. A
    scenario that fails is a row with that status, not an exception. With `redo`, rows that an older
    oaopf stored are solved again.
    """
    loaded = _load(study, options)
    outcome = run_on_ray(
        loaded, out, workers=workers, address=address, progress=progress, redo=redo
    )
    return outcome.results.latest().to_pandas()


def solve(case: StudySource, out: Address | None = None, **options: Unpack[Options]) -> Solution:
    """Solve one scenario in this process. With `out`, store it, or read it if it is there."""
    return solve_one(_load(case, options), out)


def verify(folder: Address | Results) -> pd.DataFrame:
    """Recheck a result folder. Returns one row a fault: an empty frame means all is well."""
    return pd.DataFrame(Audit(open_results(folder)).findings(), columns=list(Finding._fields))


def _load(source: StudySource, options: Mapping[str, Any]) -> Study:
    overrides = {}
    for name, value in options.items():
        if name not in Options.__annotations__:
            hint = did_you_mean(name, Options.__annotations__)
            raise InputError(f"unknown option '{name}': {hint}")
        plain = value.tolist() if hasattr(value, "tolist") else value
        overrides[_KEYS.get(name, name)] = plain
    study = find_study(source, overrides)
    for notice in study.notices:
        log.warning("%s", notice)
    return study
