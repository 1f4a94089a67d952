"""MATLAB's values, and the bound on the work of making them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_ELEMENTS = 100_000_000  # computed by all of a file's statements together

# A 2-D array of floats or logicals, a str, a list of rows (a cell array), a dict (a struct),
# or an Unknown.
Value = Any
Array = NDArray[Any]


class Unknown(Exception):
    """Why a value cannot be worked out. It is kept as that value, and matters only if used."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class OverBudget(Exception):
    pass


@dataclass
class Budget:
    left: float = MAX_ELEMENTS

    def spend(self, elements: float) -> None:
        """Call before making an array."""
        self.left -= elements
        if not self.left >= 0:
            raise OverBudget


def array(value: Value) -> Array:
    if not isinstance(value, np.ndarray):
        raise Unknown("a text, cell array or struct stands where a number should")
    return value


def floats(value: Value) -> Array:
    return array(value).astype(float, copy=False)


def logical(value: Value) -> Array:
    if np.isnan(array(value)).any():
        raise Unknown("NaN is neither true nor false")
    return array(value) != 0


def scalar(value: Value) -> float:
    if array(value).size != 1:
        raise Unknown("a table stands where one number should")
    return float(value.item())


def matrix(value: object) -> Array:
    """A number as 1 × 1, or a sequence as a row."""
    return np.array(value, dtype=bool if isinstance(value, bool | np.bool_) else float, ndmin=2)


def copied(value: Value, budget: Budget, depth: int = 0) -> Value:
    """A value that shares no array or struct with another, and so can be changed in place."""
    if isinstance(value, dict):
        if depth > 32:
            raise Unknown("structs are nested over the limit of 32 levels")
        budget.spend(100 * len(value))
        return {name: copied(item, budget, depth + 1) for name, item in value.items()}
    if isinstance(value, np.ndarray):
        budget.spend(value.size)
        return value.copy()
    return value
