"""From MATPOWER's struct, of either version, to tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from oaopf.case.data import Ints
from oaopf.case.read.tables import Tables
from oaopf.errors import InputError

VERSION_1 = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
MAX_DEPTH = 32


def find_struct(
    file: str, variables: dict[str, Any], name: str | None = None
) -> tuple[str, dict[str, Any]]:
    """The name and the fields of the variable that holds the case; no name for loose tables."""
    if name is None:
        names = [k for k, value in variables.items() if isinstance(value, dict) and "bus" in value]
        if len(names) > 1 and "mpc" not in names:
            raise InputError(f"{file}: holds several cases, {', '.join(names)}; name one mpc")
        if not names and "bus" in variables:
            return "", {"version": "1"} | {k: variables[k] for k in VERSION_1 if k in variables}
        name = names[0] if len(names) == 1 else "mpc"
    if not isinstance(variables.get(name), dict):
        raise InputError(f"{file}: is not a MATPOWER case: it does not set {name}.bus")
    return name, variables[name]


def tables_from(file: str, struct: dict[str, Any], lines: dict[str, Ints]) -> Tables:
    tables = Tables(file, dict(_flattened(file, struct)), lines, reverse_limits_at_to_end=True)
    if _version(tables) == "1":
        _drop_results(tables)
    tables.solved = _width(tables, "branch") >= 17  # only a solve writes the flows
    return tables


def _flattened(file: str, struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    if prefix.count(".") > MAX_DEPTH:
        raise InputError(f"{file}: structs are nested over the limit of {MAX_DEPTH} levels")
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(file, value, f"{prefix}{name}.")
        else:
            yield prefix + name, value.astype(float) if isinstance(value, np.ndarray) else value


def _version(tables: Tables) -> str:
    """The version as MATPOWER's loadcase decides it."""
    version = tables.fields.get("version")
    if version is None:
        return "1" if _width(tables, "gen") < 21 else "2"
    if isinstance(version, np.ndarray) and version.size == 1:
        version = f"{version.item():g}"
    if not (isinstance(version, str) and version.strip() in ("1", "2")):
        raise InputError(f"{tables.where('version')} must be '1' or '2'")
    return version.strip()


def _width(tables: Tables, name: str) -> int:
    value = tables.fields.get(name)
    return value.shape[-1] if isinstance(value, np.ndarray) else 0


def _drop_results(tables: Tables) -> None:
    """Version 1 keeps results where version 2 has capability curves and angle limits."""
    for name, kept, usual in (("gen", 10, (14,)), ("branch", 11, (15, 17))):
        width = _width(tables, name)
        if width > kept:
            tables.fields[name] = tables.fields[name][:, :kept]
            if width not in usual:
                tables.notices.append(
                    f"as in MATPOWER, this is a version 1 case, so {name} columns after the "
                    f"{kept}th are not used; set mpc.version = '2' to use them"
                )
