"""A case's tables as DataFrames, and back."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from oaopf.case.data import Bools, Branches, Buses, Case, Costs, DcLines, Generators, Table
from oaopf.errors import InputError, check_type, did_you_mean

COSTS = ("no_load_cost", "cost_per_mwh", "cost_per_mw2h")  # of 1, P and P²

_KINDS: dict[str, tuple[type[Table], str]] = {
    "buses": (Buses, "bus"),
    "generators": (Generators, "gen"),
    "branches": (Branches, "branch"),
    "dclines": (DcLines, "dcline"),
}
_ZERO_IS = {"rating_mva": np.inf, "emergency_mva": np.nan, "tap": 1.0}  # as in a case file
_RANGES = {
    "buses": [("vmin_pu", "vmax_pu")],
    "generators": [("pmin_mw", "pmax_mw"), ("qmin_mvar", "qmax_mvar")],
    "branches": [("angle_min_deg", "angle_max_deg")],
    "dclines": [
        ("pmin_mw", "pmax_mw"),
        *((f"qmin_{x}_mvar", f"qmax_{x}_mvar") for x in ("from", "to")),
    ],
}
_POSITIVE = ("number", "vmax_pu", *_ZERO_IS, "charge_efficiency", "discharge_efficiency")


def to_frame(case: Case, name: str) -> pd.DataFrame:
    key, table = _kind(name)[1], getattr(case, name)
    frame = pd.DataFrame({one.name: getattr(table, one.name).copy() for one in fields(table)})
    if name == "generators" and case.p_costs:
        frame[list(COSTS)] = case.p_costs.polynomial[:, : len(COSTS)]
    index = frame.pop("number") if name == "buses" else frame.index + 1
    return frame.set_axis(pd.Index(index, name=key))


def from_frames(name: str, base_mva: float, frames: Mapping[str, pd.DataFrame | None]) -> Case:
    check_type("name", name, str, "text")
    if not 0 < check_type("base_mva", base_mva, Real, "a number") < math.inf:
        raise InputError(f"base_mva must be a finite number above 0, not {base_mva!r}")
    case = Case(name, float(base_mva), Buses.of(0), Generators.of(0), Branches.of(0), None)
    for table, frame in frames.items():
        if frame is not None or table in ("buses", "generators"):
            case = with_frame(case, table, frame)
    return case


def with_frame(case: Case, name: str, frame: pd.DataFrame) -> Case:
    """Rows keep their numbers, by which results, costs, outages and interfaces know them."""
    kind, key = _kind(name)
    check_type(name, frame, pd.DataFrame, "a DataFrame")
    if frame.columns.has_duplicates:
        raise InputError(
            f"{name}: has the column {frame.columns[frame.columns.duplicated()][0]} twice"
        )
    old, frame = to_frame(case, name), frame.copy()
    if name == "buses":
        if key not in frame and frame.index.name != key and not len(old):
            raise InputError("buses: needs the bus numbers, as the column or the index 'bus'")
        frame["number"] = frame.pop(key) if key in frame else frame.index
        frame.index = frame["number"].tolist()
    elif not len(old):
        frame.index = range(1, len(frame) + 1)
    if frame.index[: len(old)].tolist() != old.index.tolist() or not (
        len(frame) or name != "buses"
    ):
        raise InputError(
            f"{name}: must start with the case's own {len(old):,} rows, under their index and in "
            "their order. Switch a row off rather than drop it"
        )
    known = [one.name for one in fields(kind)] + list(COSTS) * (name == "generators")
    for column in frame.columns.difference(known, sort=False):
        raise InputError(f"{name}: unknown column '{column}'; {did_you_mean(str(column), known)}")
    rows = _Rows(name, frame, old)
    table = kind(**{one.name: rows.column(one.name, **one.metadata) for one in fields(kind)})
    _check(rows, table, case, len(old))
    changed: dict[str, Any] = {name: table}
    if name == "generators":
        changed["q_costs"] = _padded(case.q_costs, len(table))
        if case.p_costs or frame.columns.isin(COSTS).any():
            costs = changed["p_costs"] = _padded(case.p_costs or Costs.zero(0), len(table))
            assert costs is not None
            costs.polynomial[:, :3] = np.column_stack([rows.column(c, float, 0.0) for c in COSTS])
    elif name == "dclines":
        changed["dcline_costs"] = _padded(case.dcline_costs, len(table))
    return replace(case, **changed)


def edited(case: Case, name: str, rows: Any, values: Mapping[str, Any]) -> Case:
    frame = to_frame(case, name).astype(object)
    chosen = list(rows) if pd.api.types.is_list_like(rows) else [rows]
    for row in chosen:
        if isinstance(row, bool | np.bool_) or not isinstance(row, Real) or row not in frame.index:
            raise InputError(f"{case.name} has no {frame.index.name} {row!r}")
    for column, value in values.items():
        each = list(value) if pd.api.types.is_list_like(value) else [value] * len(chosen)
        if len(each) != len(chosen):
            raise InputError(f"{column} needs one value, or one for each of {len(chosen)} rows")
        frame.loc[chosen, column] = pd.Series(each, chosen, dtype=object)
    return with_frame(case, name, frame)


class _Rows:
    def __init__(self, name: str, frame: pd.DataFrame, old: pd.DataFrame) -> None:
        self.name, self._frame, self._old = name, frame, old

    def refuse(self, wrong: Bools, column: str, cause: str) -> None:
        for at in np.flatnonzero(wrong)[:1]:
            row = self._frame.index[at] if self.name == "buses" else at + 1
            raise InputError(f"{self.name}, {_KINDS[self.name][1]} {row}, {column}: {cause}")

    def column(self, name: str, dtype: type, default: Any, **_: Any) -> Any:
        """A column that is left out stays as it was. An empty cell takes the default."""
        kept = self._old[name].tolist() if name in self._old else []
        given = self._frame.get(name, kept)
        cells = pd.Series(list(given), dtype=object).reindex(range(len(self._frame)))
        empty = cells.isna().to_numpy()
        if default is None:
            self.refuse(empty, name, "is missing")
        if dtype is str:
            return np.array([str(cell) for cell in cells.mask(empty, "")], dtype=str)
        is_number = np.array([isinstance(cell, Real | np.bool_) for cell in cells], dtype=bool)
        self.refuse(~is_number & ~empty, name, "must be a number")
        values = np.array([default if so else x for x, so in zip(cells, empty, strict=True)], float)
        if not (default in (np.inf, -np.inf) or any(name in two for two in _RANGES[self.name])):
            self.refuse(np.isinf(values) & (name != "emergency_mva"), name, "must be finite")
        if dtype is bool:
            self.refuse((values != 0) & (values != 1), name, "must be True or False")
        elif dtype is not float:
            self.refuse(values % 1 != 0, name, "must be a whole number")
        if name in _ZERO_IS:
            values[values == 0] = _ZERO_IS[name]
        if name in _POSITIVE:
            self.refuse(values <= 0, name, "must be above 0")
        return values.astype(dtype)


def _check(rows: _Rows, table: Any, case: Case, known: int) -> None:
    """A unit that the case's file rules out by crossed limits may stay so."""
    for low, high in _RANGES[rows.name]:
        crossed = getattr(table, low) > getattr(table, high)
        before = getattr(case, rows.name)
        crossed[:known] &= getattr(before, low) <= getattr(before, high)
        rows.refuse(crossed, low, f"is above {high}")
    if rows.name == "buses":
        rows.refuse(pd.Index(table.number).duplicated(), "bus", "is there twice")
        rows.refuse(~np.isin(table.kind, (1, 2, 3, 4)), "kind", "must be 1, 2, 3 or 4")
        return
    for end in ("bus",) if rows.name == "generators" else ("from_bus", "to_bus"):
        rows.refuse(case.buses.rows(getattr(table, end)) < 0, end, "is not a bus of the case")
    if rows.name != "generators":
        looped = (table.from_bus == table.to_bus) & (np.arange(len(table)) >= known)
        rows.refuse(looped, "to_bus", "is the same as from_bus")


def _padded(costs: Costs | None, rows: int) -> Costs | None:
    return costs and costs.extended(np.zeros((rows - len(costs.polynomial), 1)))


def _kind(name: str) -> tuple[type[Table], str]:
    if check_type("the table", name, str, "a name") not in _KINDS:
        raise InputError(f"a case has no table '{name}': {did_you_mean(name, _KINDS)}")
    return _KINDS[name]
