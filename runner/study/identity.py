"""Digests of content, the same on every machine and Python version.

Stored results are found by these, so a change here makes every finished study run again.
`oaopf.stored` has the rules by which classes can grow without that.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import MISSING, Field, fields
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oaopf.case.data import Case, Table
from oaopf.settings import Settings
from oaopf.stored import stored_name

# Maths libraries differ in the last bits of what a case file computes, such as sin(acos(pf)).
_DROPPED_BITS = 8
# Format 1 counts these fields even at their defaults. The list is closed.
_ALWAYS_COUNTED = {
    "Case": {"q_costs", "dclines", "dcline_costs", "interfaces"},
    "Costs": {"line_row", "line_slope", "line_intercept"},
    "Edit": {"how"},
    "EditInterface": {"how"},
    "Interface": {"max_mw", "min_mw", "branches", "by", "from_zone", "to_zone"},
    "ScaleLoad": {"area"},
    "Settings": {
        *("model", "commit", "penalty", "voll", "gap", "time_limit", "max_rounds", "patience"),
        *("max_nodes", "certify", "reference_bus", "master", "ipopt"),
    },
}


def digest(*values: object) -> str:
    """A digest of numbers, text, arrays, and of dataclasses and containers that hold them."""
    hashed = hashlib.sha256()
    for part in _parts(values):
        hashed.update(len(part).to_bytes(8, "little"))
        hashed.update(part)
    return hashed.hexdigest()[:32]


def sweep_key(case: Case, settings: Settings, copy: int) -> str:
    """Two cases with the same data are still two cases, and `copy` tells them apart."""
    return digest(digest(case, settings), copy)


def scenario_id(sweep_key: str, level_keys: Iterable[str]) -> str:
    """The order of the axes does not count, nor does an axis at a value that changes nothing."""
    text = " ".join([sweep_key, *sorted(key for key in level_keys if key)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _parts(value: object) -> Iterator[bytes]:
    if value is None:
        yield b"none"
    elif isinstance(value, str):
        yield b"text" + value.encode("utf-8", "surrogatepass")
    elif isinstance(value, Real | np.bool_ | np.ndarray):
        array = np.asarray(value)
        yield f"numbers{array.shape}".encode()
        yield _bits(array)
    elif isinstance(value, Mapping):
        yield from _parts(sorted(value.items()))
    elif isinstance(value, tuple | list):
        yield f"list{len(value)}".encode()
        for item in value:
            yield from _parts(item)
    else:
        yield stored_name(value).encode()
        yield from _parts(_content(value))


def _content(value: Any) -> dict[str, object]:
    """The fields that can change a result, less those at their defaults."""
    always = _ALWAYS_COUNTED.get(stored_name(value), set())
    content = {
        field.name: getattr(value, field.name)
        for field in fields(value)
        if field.metadata.get("in_id", True)
        and (field.name in always or not _is_default(value, field))
    }
    if isinstance(value, Case):
        content |= feature_data(value.features, value.generators, value.branches)
    return content


def feature_data(features: set[str], *tables: Table) -> dict[str, object]:
    """The columns that only these features read, less those at their defaults."""
    return {
        f"{stored_name(table)}.{field.name}": getattr(table, field.name)
        for table in tables
        for field in fields(table)
        if features.intersection(field.metadata["used_by"]) and not _is_default(table, field)
    }


def _is_default(owner: object, field: Field[Any]) -> bool:
    value = getattr(owner, field.name)
    if isinstance(owner, Table):
        default = field.metadata["default"]
        return default is not None and _bits(value) == _bits(np.full(len(value), default))
    default = field.default if field.default_factory is MISSING else field.default_factory()
    return default is not MISSING and list(_parts(value)) == list(_parts(default))


def _bits(array: NDArray[np.generic]) -> bytes:
    numbers = np.atleast_1d(array).astype(np.float64) + 0.0  # adding 0 turns -0 into 0
    bits = numbers.view(np.uint64)
    rounded = (bits + np.uint64(1 << (_DROPPED_BITS - 1))) >> np.uint64(_DROPPED_BITS)
    rounded[np.isnan(numbers)] = np.iinfo(np.uint64).max
    return rounded.astype("<u8").tobytes()
