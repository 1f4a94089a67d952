"""The MATLAB and MATPOWER functions that a case may call."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from oaopf.case.read.matlab.operators import elementwise
from oaopf.case.read.matlab.values import (
    Array,
    Budget,
    Unknown,
    Value,
    array,
    floats,
    logical,
    matrix,
    scalar,
)
from oaopf.case.read.tables import COLUMNS


def _numbered(names: str, order: str = "") -> dict[str, int]:
    """Each name's column, with those in `order` first."""
    number = {name: at for at, name in enumerate(names.split(), 1)}
    return {name: number[name] for name in order.split()} | number


# What each of MATPOWER's idx_* functions returns, in order, which is not always the columns'.
INDEXES = {
    "idx_bus": _numbered("PQ PV REF NONE") | _numbered(COLUMNS["bus"]),
    "idx_gen": _numbered(
        COLUMNS["gen"],
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN",
    ),
    "idx_brch": _numbered(
        COLUMNS["branch"],
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT "
        "MU_SF MU_ST",
    ),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered(COLUMNS["gencost"]),
    "idx_ct": {
        f"CT_{name}": int(number)
        for name, number in zip(
            [
                "LABEL",
                "PROB",
                "TABLE",
                "TBUS",
                "TGEN",
                "TBRCH",
                "TAREABUS",
                "TAREAGEN",
                "TAREABRCH",
                "ROW",
                "COL",
                "CHGTYPE",
                "REP",
                "REL",
                "ADD",
                "NEWVAL",
                "TLOAD",
                "TAREALOAD",
            ],
            "123123456456123778",
            strict=True,
        )
    },
}

_CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": True, "false": False}
_FILLS = {"zeros": 0.0, "ones": 1.0, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
# Where these give NaN for a number, MATLAB's answer is complex.
_ELEMENTWISE: dict[str, Callable[[Array], Array]] = {
    **{
        name: getattr(np, name)
        for name in ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos")
    },
    **{
        name: getattr(np, name)
        for name in ("atan", "floor", "ceil", "sign", "isinf", "isnan", "isfinite", "deg2rad")
    },
    "rad2deg": np.rad2deg,
    "fix": np.trunc,
    "round": lambda x: np.copysign(np.floor(abs(x) + 0.5), x),  # halves go away from zero
    "double": np.copy,
    "logical": logical,
}
_REDUCTIONS: dict[str, Callable[..., Array]] = {
    "sum": np.sum,
    "any": lambda x, **how: np.any(logical(x), **how),
    "all": lambda x, **how: np.all(logical(x), **how),
    "min": np.fmin.reduce,
    "max": np.fmax.reduce,
}
_PAIRWISE = {"min": np.fmin, "max": np.fmax}


def call(name: str, arguments: Sequence[Value], budget: Budget) -> Value:
    count = len(arguments)
    budget.spend(sum(value.size for value in arguments if isinstance(value, np.ndarray)))
    if name in _CONSTANTS and not count:
        return matrix(_CONSTANTS[name])
    if name in _FILLS and count <= 2:
        return np.full(_shape(arguments, budget), _FILLS[name])
    if name in _ELEMENTWISE and count == 1:
        result = _ELEMENTWISE[name](floats(arguments[0]))
        if (np.isnan(result) & ~np.isnan(arguments[0])).any():
            raise Unknown(f"the result of {name} is not a real number")
        return result
    if name in _REDUCTIONS and count == 1:
        return _reduce(name, floats(arguments[0]))
    if name in _PAIRWISE and count == 2:
        return elementwise(_PAIRWISE[name], floats(arguments[0]), floats(arguments[1]), budget)
    return _other(name, arguments, budget)


def _other(name: str, arguments: Sequence[Value], budget: Budget) -> Value:
    match name, arguments:
        case "size", [table]:
            return matrix(array(table).shape)
        case "size", [table, axis] if scalar(axis) in (1, 2):
            return matrix(array(table).shape[int(scalar(axis)) - 1])
        case "numel", [table]:
            return matrix(array(table).size)
        case "length", [table]:
            return matrix(max(table.shape) if array(table).size else 0)
        case "isempty", [table]:
            return matrix(not array(table).size)
        case "find", [table]:
            found = matrix(np.flatnonzero(array(table).ravel(order="F")) + 1)
            return found if len(table) == 1 else found.T
        case "ismember", [table, among]:
            return np.isin(array(table), array(among))
        case "repmat", [table, *times] if len(times) in (1, 2):
            shape = _shape(times, budget)
            budget.spend(array(table).size * math.prod(shape))
            return np.tile(table, shape)
        case "isfield", [dict() as struct, str() as field]:
            return matrix(field in struct)
        case "struct", pairs if len(pairs) % 2 == 0 and all(type(k) is str for k in pairs[::2]):
            if not any(isinstance(value, list) for value in pairs):  # else an array of structs
                return dict(zip(pairs[::2], pairs[1::2], strict=True))
    raise Unknown(f"'{name}' is not a variable, or a function that is supported in this form")


def _shape(arguments: Sequence[Value], budget: Budget) -> tuple[int, int]:
    sizes = [size for value in arguments for size in floats(value).ravel().tolist()] or [1.0]
    if len(sizes) > 2 or not all(size >= 0 and size.is_integer() for size in sizes):
        raise Unknown("a size must be one or two whole numbers")
    budget.spend(max(sizes[0], 1) * max(sizes[-1], 1))
    return int(sizes[0]), int(sizes[-1])


def _reduce(name: str, table: Array) -> Array:
    """Along the first dimension that is not 1."""
    if not table.size and name in _PAIRWISE:
        return np.zeros((0, 0))
    if table.shape == (0, 0):
        table = table.reshape(0, 1)
    return _REDUCTIONS[name](table, axis=int(len(table) == 1), keepdims=True)
