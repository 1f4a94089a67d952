"""A study as it was written: its file or dictionary, with the flags laid over it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from oaopf.case.data import Case
from oaopf.errors import InputError
from oaopf.settings import Settings
from oaopf.text.paths import user_path
from runner.study.syntax.toml import read_toml
from runner.study.syntax.value import Source, Value, plain_key

StudySource = str | os.PathLike[str] | Mapping[str, Any] | Case

HOURLY_TABLES = ("profile", "availability", "max_mw", "min_mw", "status", "fuel_price", "rating")
SECTIONS = {
    "read": ("costs", "ignore", "dispatchable_loads"),
    "grid": (
        *("load", "hours", "line_limit", "penalty", "voll"),
        *("area_load", "branch_rating", "interface_limit", "cost_factor"),
        *("branch_outage", "unit_outage", "dcline_outage", "outage_probability"),
        *("year", "base_year", "growth"),
        *HOURLY_TABLES,
        *("base_fuel_price", "profile_hours", "only_days", "only_hours"),
    ),
    "solver": tuple(one.name for one in fields(Settings) if one.name not in ("penalty", "voll")),
    "limits": ("must_run", "must_off", "power_factor", "bus_angle"),
    "security": ("n_1", "contingencies", "monitor", "emergency_factor", "overload_price"),
    "schedule": ("linked", "units", "storage", "look_ahead", "chain_days"),
    "expansion": ("candidates", "method", "life", "discount_rate", "overlap", "budget"),
}
TOP = ("case", "currency", "coordinates", "unit_names", "encoding", "ignore_columns")
LISTS = ("future", "group", "interface", "project", "reserve", "reserve_offer")

_HOMES = {key: f"under [{name}]" for name, keys in SECTIONS.items() for key in keys}
_HOMES |= dict.fromkeys(TOP, "at the top of the file, above every [section]")


@dataclass(frozen=True)
class Document:
    root: Value
    values_by_key: dict[str, Value]  # by dotted key
    notices: list[str] = field(default_factory=list)

    def get(self, key: str) -> Value | None:
        return self.values_by_key.get(key)

    def items(self, key: str) -> list[Value]:
        return self.values_by_key[key].items() if key in self.values_by_key else []

    def section(self, name: str) -> dict[str, Value]:
        keys = (key for key in SECTIONS[name] if f"{name}.{key}" in self.values_by_key)
        return {key: self.values_by_key[f"{name}.{key}"] for key in keys}

    @property
    def encoding(self) -> str | None:
        return self.values_by_key["encoding"].text() if "encoding" in self.values_by_key else None


def read_document(source: StudySource, overrides: Mapping[str, Any]) -> Document:
    notices: list[str] = []
    root = _root(source, overrides.get("encoding"), notices)
    values_by_key = _flatten(root)
    if "encoding" in values_by_key and notices and not overrides.get("encoding"):
        notices.clear()  # the guessed code page was only needed to find the right one
        root = _root(source, values_by_key["encoding"].text(), notices)
        values_by_key = _flatten(root)
    for key, value in overrides.items():
        if value is not None:
            _override(values_by_key, key, value)
    if "case" not in values_by_key:
        raise root.error('\'case\' is missing: start with case = "FILE" or "pglib:NAME"')
    return Document(root, values_by_key, notices)


def _root(source: StudySource, encoding: str | None, notices: list[str]) -> Value:
    if isinstance(source, Mapping):
        return Value(source)
    if isinstance(source, Case):
        return Value({"case": source})
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a study is a path, a case or a dict, not {type(source).__name__}")
    path = user_path(source)
    # Notepad adds .txt to a name that it does not know.
    if not path.name.lower().endswith((".toml", ".toml.txt")):
        return Value({"case": source})
    content, lines = read_toml(path, encoding, notices)
    return Value(content, Source(str(path), path.parent, lines))


def _flatten(root: Value) -> dict[str, Value]:
    values_by_key = root.table((*TOP, *SECTIONS, *LISTS), homes=_HOMES)
    for name, keys in SECTIONS.items():
        if name in values_by_key:
            section = values_by_key[name].table(keys, homes=_HOMES)
            if name != "schedule":  # which says something even when it is empty
                del values_by_key[name]
            values_by_key |= {f"{name}.{key}": stated for key, stated in section.items()}
    return values_by_key


def _override(values_by_key: dict[str, Value], dotted: str, value: Any) -> None:
    """Replace a key's value. The entries of a table, such as `solver.ipopt`, are merged."""
    for part in reversed(dotted.split(".", 2)):
        value = {part: value}
    for key, stated in _flatten(Value(value)).items():
        if key == "schedule":
            values_by_key.setdefault(key, stated)
            continue
        if all(isinstance(item.value, str) for item in stated.items()):
            flag = "--" + plain_key(key.rpartition(".")[2]).replace("_", "-")
            stated = Value(stated.value, Source(flag, is_flag=True))
        old = values_by_key.get(key)
        if old is not None and key == "solver.ipopt":
            stated = replace(stated, value=[*old.items(), *stated.items()])
        elif old is not None and old.is_table and stated.is_table and dotted.count(".") > 1:
            stated = replace(stated, value=old.entries() | stated.entries())
        values_by_key[key] = replace(stated, overridden=old)
