"""MATLAB's operators on real matrices."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from oaopf.case.read.matlab.values import Array, Budget, Unknown, Value, floats, logical, scalar

_ELEMENTWISE: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": lambda a, b: logical(a) & logical(b),
    "|": lambda a, b: logical(a) | logical(b),
}


def binary(sign: str, left: Value, right: Value, budget: Budget) -> Array:
    a, b = floats(left), floats(right)
    if sign == "*" and a.size != 1 and b.size != 1:
        if a.shape[1] != b.shape[0]:
            raise Unknown("the sizes on the two sides of * do not agree; is .* meant?")
        budget.spend(max(a.size, len(a)) * b.shape[1])
        return a @ b
    if sign == "*" or (sign == "/" and b.size == 1) or (sign == "^" and a.size == b.size == 1):
        sign = "." + sign
    if sign not in _ELEMENTWISE:
        raise Unknown(f"the matrix operator {sign} is not supported")
    result = elementwise(_ELEMENTWISE[sign], a, b, budget)
    if sign == ".^" and ((a < 0) & (b != np.floor(b))).any():
        raise Unknown("the power is a complex number")
    return result


def elementwise(
    function: Callable[[Array, Array], Array], a: Array, b: Array, budget: Budget
) -> Array:
    try:
        budget.spend(math.prod(np.broadcast_shapes(a.shape, b.shape)))
    except ValueError:
        raise Unknown(f"the sizes {a.shape} and {b.shape} do not agree") from None
    return function(a, b)


def span(parts: Sequence[Value], budget: Budget) -> Array:
    """``start:stop`` or ``start:step:stop``."""
    if len(parts) > 3:
        raise Unknown("a range has more than three parts")
    start, stop = scalar(parts[0]), scalar(parts[-1])
    step = scalar(parts[1]) if len(parts) == 3 else 1.0
    steps = (stop - start) / step if step else -1.0
    if not math.isfinite(steps):
        raise Unknown("a range has no end")
    count = max(math.floor(steps + 1e-10) + 1, 0)
    budget.spend(count)
    return start + step * np.arange(count, dtype=float)[None, :]


def check_widths(widths: Sequence[int], lines: Sequence[int]) -> None:
    """Name the first row that is not as wide as most."""
    counts = Counter(widths)
    if len(counts) > 1:
        usual = counts.most_common(1)[0][0]
        row = next(row for row, width in enumerate(widths) if width != usual)
        raise Unknown(
            f"ragged table: this row has {widths[row]} columns, and others have {usual}", lines[row]
        )


def concatenate(rows: Sequence[Sequence[Value]], lines: Sequence[int], budget: Budget) -> Value:
    """``[a b; c d]``, where a cell may also be a bare float."""
    if len(rows) == 1 and all(isinstance(cell, str) for cell in rows[0]):
        budget.spend(sum(map(len, rows[0])))
        return "".join(rows[0])
    if rows and all(len(row) == 1 and isinstance(row[0], str | list) for row in rows):
        parts = [[row] if isinstance(row[0], str) else row[0] for row in rows]
        budget.spend(sum(map(len, parts)))
        return [list(cells) for part in parts for cells in part]
    blocks = [(_beside(row, line, budget), line) for row, line in zip(rows, lines, strict=True)]
    blocks = [(block, line) for block, line in blocks if block.size]
    check_widths([block.shape[1] for block, _ in blocks], [line for _, line in blocks])
    return np.vstack([block for block, _ in blocks]) if blocks else np.zeros((0, 0))


def _beside(row: Sequence[Value], line: int, budget: Budget) -> Array:
    if all(isinstance(cell, float) for cell in row):
        return np.array([row])
    if not all(isinstance(cell, float | np.ndarray) for cell in row):
        raise Unknown("a table of numbers holds text", line)
    parts = [part for part in map(np.atleast_2d, row) if part.size]
    if len({len(part) for part in parts}) > 1:
        raise Unknown("the parts of this row differ in height", line)
    budget.spend(sum(part.size for part in parts))
    return np.hstack(parts) if parts else np.zeros((0, 0))
