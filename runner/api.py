"""The commands `run`, `solve` and `verify` as functions. Bad input raises `oaopf.InputError`."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, TypeAlias, TypedDict, Unpack

import pandas as pd

from oaopf.errors import InputError, check_type, did_you_mean
from oaopf.solution import Solution
from runner.execution import run_on_ray
from runner.execution.single import find_study, solve_one
from runner.rounds import run_in_rounds
from runner.store import Address, Results, open_results
from runner.store.audit import Audit, Finding
from runner.store.rows import key_columns
from runner.study import Study
from runner.study.syntax.document import HOURLY_TABLES, SECTIONS, StudySource

log = logging.getLogger(__name__)

Values = float | Sequence[float]
Names = str | int | Sequence[str | int]
Table: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Tables: TypeAlias = Table | Sequence[Table]
Entries = Mapping[str, Any] | Sequence[Mapping[str, Any]]


class Options(TypedDict, total=False):
    """Every key of a study file but `case`, without its section. A table may be a DataFrame."""

    # At the top of the file
    currency: str
    coordinates: Tables
    unit_names: Tables
    encoding: str
    ignore_columns: Names
    # [read]
    costs: Tables
    ignore: Names
    dispatchable_loads: str
    # [grid]
    load: Values
    hours: Values
    line_limit: Values
    penalty: Values
    voll: Values
    area_load: Mapping[Any, Values]
    branch_rating: Mapping[Any, Values]
    interface_limit: Mapping[str, Values]
    cost_factor: Mapping[Any, Values]
    branch_outage: Names | Sequence[Names]
    unit_outage: Names | Sequence[Names]
    dcline_outage: Names | Sequence[Names]
    outage_probability: Values | Mapping[str, Values]
    year: Values
    base_year: int
    growth: float
    profile: Tables
    availability: Tables
    max_mw: Tables
    min_mw: Tables
    status: Tables
    fuel_price: Tables
    rating: Tables
    base_fuel_price: Mapping[str, float]
    profile_hours: Values
    only_days: Names | date | Sequence[date]
    only_hours: Names
    # [solver]
    model: str
    commit: str
    gap: float
    time_limit: float
    max_rounds: int
    patience: int
    max_nodes: int
    certify: bool
    reference_bus: int
    master: str
    ipopt: Mapping[str, Any]
    alternatives: int
    # [limits]
    must_run: Names
    must_off: Names
    power_factor: float | Entries
    bus_angle: float
    # [security]
    n_1: bool
    contingencies: Names | Tables | Sequence[Names]
    monitor: Names | Mapping[str, Any]
    emergency_factor: float
    overload_price: float
    # [schedule]
    linked: bool
    units: Tables | Entries
    storage: Tables | Entries
    look_ahead: int
    chain_days: int
    # [expansion]
    candidates: Tables
    method: str
    life: float
    discount_rate: float
    overlap: bool
    budget: float
    # [[...]]
    future: Entries
    group: Entries
    interface: Entries
    project: Entries
    reserve: Entries
    reserve_offer: Tables | Entries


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
    check_type("out", out, str | os.PathLike, "a path")
    loaded = _load(study, options)
    on_ray = partial(
        run_on_ray, out=out, workers=workers, address=address, progress=progress, redo=redo
    )
    return run_in_rounds(loaded, on_ray).results.latest().to_pandas()


def solve(case: StudySource, out: Address | None = None, **options: Unpack[Options]) -> Solution:
    """Solve one scenario in this process. With `out`, store it, or read it if it is there."""
    check_type("out", out, str | os.PathLike | None, "a path")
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
        is_table = name in HOURLY_TABLES and isinstance(value, pd.Series)
        plain = value.tolist() if hasattr(value, "tolist") and not is_table else value
        overrides[_KEYS.get(name, name)] = plain
    study = find_study(source, overrides)
    for notice in study.notices:
        log.warning("%s", notice)
    return study
