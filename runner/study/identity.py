"""Digests of content, the same on every machine and Python version.

Stored results are found by these, so a change here makes every finished study run again.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from oaopf.case.data import Case, Table

# Maths libraries differ in the last bits of what a case file computes, such as sin(acos(pf)).
_DROPPED_BITS = 8


def digest(*values: object) -> str:
    """A digest of numbers, text, arrays, and of dataclasses and containers that hold them."""
    hashed = hashlib.sha256()
    for part in _parts(values):
        hashed.update(len(part).to_bytes(8, "little"))
        hashed.update(part)
    return hashed.hexdigest()[:32]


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
        yield type(value).__name__.encode()
        yield from _parts(_content(value))


def _content(value: object) -> dict[str, object]:
    """The fields that can change a result. Names of cases, buses and units cannot."""
    if not is_dataclass(value):
        raise TypeError(f"no digest for {type(value).__name__}")
    content = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Case):
        del content["name"], content["notices"]
    if isinstance(value, Table):
        # Columns at their default are left out, so that a new column leaves the ids as they are.
        for field in fields(value):
            column, default = content[field.name], field.metadata["default"]
            if column.dtype.kind == "U" or (
                default is not None and _bits(column) == _bits(np.full(len(column), default))
            ):
                del content[field.name]
    return content


def _bits(array: NDArray[np.generic]) -> bytes:
    numbers = np.atleast_1d(array).astype(np.float64) + 0.0  # adding 0 turns -0 into 0
    bits = numbers.view(np.uint64)
    rounded = (bits + np.uint64(1 << (_DROPPED_BITS - 1))) >> np.uint64(_DROPPED_BITS)
    rounded[np.isnan(numbers)] = np.iinfo(np.uint64).max
    return rounded.astype("<u8").tobytes()
