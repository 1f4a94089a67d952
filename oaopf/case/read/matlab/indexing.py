"""Reading, writing and deleting by subscripts, as MATLAB does. None stands for a bare colon."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from oaopf.case.read.matlab.values import MAX_ELEMENTS, Array, Budget, Unknown

Subscript = Array | None


def extents(table: Array, count: int) -> tuple[int, ...]:
    """The value of ``end`` in each of `count` subscripts."""
    if count not in (1, 2):
        raise Unknown("only one or two subscripts are supported")
    return (table.size,) if count == 1 else table.shape


def _positions(subscript: Subscript, extent: int, may_grow: bool) -> Array:
    if subscript is None:
        return np.arange(extent)
    flat = subscript.ravel(order="F")
    if flat.dtype == bool:
        flat = np.flatnonzero(flat) + 1
    if not ((flat >= 1) & (flat == np.floor(flat))).all():
        raise Unknown("a subscript must be a whole number from 1")
    if flat.max(initial=0) > (MAX_ELEMENTS if may_grow else extent):
        raise Unknown(f"subscript {flat.max():.15g} is beyond the size, {extent}")
    return flat.astype(np.int64) - 1


def _all_positions(
    table: Array, subscripts: Sequence[Subscript], budget: Budget, may_grow: bool = False
) -> list[Array]:
    sizes = extents(table, len(subscripts))
    at = [_positions(s, size, may_grow) for s, size in zip(subscripts, sizes, strict=True)]
    budget.spend(math.prod(map(len, at)) + sum(map(len, at)))
    return at


def _by_column(table: Array, positions: Array) -> tuple[Array, Array]:
    columns, rows = np.divmod(positions, max(len(table), 1))
    return rows, columns


def pick(table: Array, subscripts: Sequence[Subscript], budget: Budget) -> Array:
    at = _all_positions(table, subscripts, budget)
    if len(at) == 2:
        return table[np.ix_(*at)]
    values, subscript = table[_by_column(table, at[0])], subscripts[0]
    if subscript is None:
        return values[:, None]
    shape = subscript.shape
    if subscript.dtype == bool:
        shape = (1, len(values)) if len(subscript) == 1 else (len(values), 1)
    if 1 in shape and 1 in table.shape and table.size != 1:  # a vector keeps its direction
        return values[None, :] if len(table) == 1 else values[:, None]
    return values.reshape(shape, order="F")


def put(table: Array, subscripts: Sequence[Subscript], values: Array, budget: Budget) -> Array:
    """The table with the values in it: the same array, unless it has to grow or change type."""
    if not table.size and any(subscript is None for subscript in subscripts):
        raise Unknown("a colon cannot be used to fill an empty table")
    at = _all_positions(table, subscripts, budget, may_grow=True)
    counts = [len(positions) for positions in at]
    needed = [int(positions.max(initial=-1)) + 1 for positions in at]
    if len(at) == 2:
        fits = [n for n in counts if n != 1] == [n for n in values.shape if n != 1]
    else:
        fits = counts[0] == values.size
        if needed[0] > table.size and len(table) > 1 and table.shape[1] != 1:
            raise Unknown(f"subscript {needed[0]} is beyond the size, {table.size}")
        beyond = needed[0] if needed[0] > table.size else 0
        needed = [min(beyond, 1), beyond] if len(table) <= 1 else [beyond, min(beyond, 1)]
    if not (fits or values.size == 1):
        raise Unknown(f"{_size(values.shape)} values do not fit {_size(counts)} places")
    shape = (max(needed[0], table.shape[0]), max(needed[1], table.shape[1]))
    kind = np.result_type(table, values) if table.size else values.dtype
    if shape != table.shape or kind != table.dtype:
        budget.spend(shape[0] * shape[1])
        grown = np.zeros(shape, dtype=kind)
        grown[: table.shape[0], : table.shape[1]] = table
        table = grown
    places = np.ix_(*at) if len(at) == 2 else _by_column(table, at[0])
    table[places] = values.item() if values.size == 1 else values.reshape(counts, order="F")
    return table


def delete(table: Array, subscripts: Sequence[Subscript], budget: Budget) -> Array:
    at = _all_positions(table, subscripts, budget)
    budget.spend(table.size)
    if len(at) == 1 and 1 in table.shape:
        return np.delete(table, at[0], axis=int(len(table) == 1))
    if len(at) == 2 and (subscripts[0] is None or subscripts[1] is None):
        axis = 0 if subscripts[1] is None else 1
        return np.delete(table, at[axis], axis=axis)
    raise Unknown("only whole rows or columns can be deleted")


def _size(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape))
