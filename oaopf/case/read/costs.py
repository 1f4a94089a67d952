"""Cost curves, from MATPOWER's rows to polynomials and lines."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oaopf.case.data import Costs, Floats, Generators
from oaopf.case.read.tables import LARGEST, Sheet, Tables, listing
from oaopf.errors import InputError

PIECEWISE, POLYNOMIAL = 1, 2
MAX_TERMS = 16
UNLINKED = "start-up and shut-down costs are not used unless [schedule] links the hours"
ROUNDING = 1e-3  # how far the highest line may pass above a point, over the curve's largest cost


class Lines(NamedTuple):
    slope: Floats
    intercept: Floats
    excess: float  # a bound on what rounding has added, in the measure of ROUNDING


def read_gencost(tables: Tables, units: int) -> tuple[Costs | None, Costs | None]:
    """The costs of P and of Q."""
    sheet = tables.sheet("gencost")
    if not len(sheet):
        return (None if units else Costs.zero(0)), None
    if len(sheet) not in (units, 2 * units):
        raise InputError(
            f"{tables.where('gencost')} has {len(sheet)} rows for {units} generators; "
            "it needs one for each, or two to price Q as well"
        )
    q_costs = _costs(sheet, units, 2 * units) if len(sheet) > units else None
    return _costs(sheet, 0, units), q_costs


def with_start_costs(tables: Tables, units: Generators) -> Generators:
    sheet = tables.sheet("gencost")
    if not len(sheet):
        return units
    start, stop = (sheet.optional(column, 0.0)[: len(units)] for column in ("STARTUP", "SHUTDOWN"))
    if start.any() or stop.any():
        tables.notices.append(UNLINKED)
    return replace(units, start_cost=start.clip(max=LARGEST), stop_cost=stop.clip(max=LARGEST))


def read_dclinecost(tables: Tables, lines: int) -> Costs | None:
    sheet = tables.sheet("dclinecost")
    if len(sheet) not in (0, lines):
        raise InputError(f"{tables.where('dclinecost')} has {len(sheet)} rows for {lines} DC lines")
    return _costs(sheet, 0, lines) if len(sheet) else None


def _costs(sheet: Sheet, start: int, stop: int) -> Costs:
    model, count = sheet.whole("MODEL"), sheet.whole("NCOST")
    sheet.refuse(
        (model != PIECEWISE) & (model != POLYNOMIAL),
        "MODEL must be 1 (piecewise linear) or 2 (polynomial), not {}",
        model,
    )
    sheet.refuse(count < 0, "NCOST {} is negative", count)
    data = sheet.values[:, 4:]
    needed = np.where(model == PIECEWISE, 2 * count, count)
    sheet.refuse(
        needed > data.shape[1],
        f"NCOST {{}} needs {{}} numbers after it, and the row has {data.shape[1]}",
        count,
        needed,
    )
    used = np.arange(data.shape[1]) < needed[:, None]
    sheet.refuse((used & ~(abs(data) < LARGEST)).sum(axis=1) > 0, "a cost is NaN or out of range")
    terms = np.where(model == POLYNOMIAL, count, 0)
    sheet.refuse(terms > MAX_TERMS, f"NCOST {{}} is over the limit of {MAX_TERMS} terms", count)
    terms, data = terms[start:stop], data[start:stop]
    polynomial = np.zeros((stop - start, MAX_TERMS))
    for power in range(terms.max(initial=0)):
        rows = np.flatnonzero(terms > power)
        polynomial[rows, power] = data[rows, terms[rows] - 1 - power]
    lines = {}
    for row in np.flatnonzero(model[start:stop] == PIECEWISE).tolist():
        points = data[row, : needed[start + row]]
        try:
            lines[row] = lines_through(points[0::2], points[1::2])
        except InputError as error:
            sheet.fail(start + row, str(error))
    in_sheet = {start + row: curve for row, curve in lines.items()}
    sheet.tables.notices += rounding_notices(f"{sheet.name} rows", in_sheet)
    return assemble(polynomial, lines)


def assemble(polynomial: Floats, lines: dict[int, Lines]) -> Costs:
    """Costs from coefficients, constant first, and the slopes and intercepts of some rows."""
    width = max(3, np.flatnonzero(polynomial.any(axis=0)).max(initial=0) + 1)
    polynomial = polynomial[:, :width].copy()
    if not lines:
        return Costs(polynomial)
    rows = sorted(lines)
    return Costs(
        polynomial,
        line_row=np.repeat(np.array(rows, dtype=np.int64), [len(lines[row].slope) for row in rows]),
        line_slope=np.concatenate([lines[row].slope for row in rows]),
        line_intercept=np.concatenate([lines[row].intercept for row in rows]),
    )


def lines_through(x: Floats, y: Floats) -> Lines:
    """The slopes and intercepts of a convex curve through points. The caller adds the place."""
    fresh = np.ones(len(x), dtype=bool)
    fresh[1:] = (np.diff(x) != 0) | (np.diff(y) != 0)
    if len(x) < 2:
        raise InputError("a piecewise-linear cost needs at least two points")
    x, y = x[fresh], y[fresh]
    if len(x) == 1:  # a unit with one output, such as a condenser
        return Lines(np.zeros(1), y, 0.0)
    steps = np.diff(x)
    if (steps < 1 / LARGEST).any():
        at = int((steps < 1 / LARGEST).argmax())
        raise InputError(
            f"the points of a piecewise-linear cost must rise in output, "
            f"but {x[at + 1]:g} follows {x[at]:g}"
        )
    slope = np.diff(y) / steps
    intercept = y[:-1] - slope * x[:-1]
    # No line passes above a point by more than the steepest on its left would, or the flattest
    # on its right.
    left = (np.maximum.accumulate(slope) - slope) @ steps
    right = (slope - np.minimum.accumulate(slope[::-1])[::-1]) @ steps
    excess = float(max(left, right) / max(abs(y).max(), 1 / LARGEST))
    if excess > ROUNDING:
        at = int(np.diff(slope).argmin())
        raise InputError(
            f"the piecewise-linear cost is not convex: its slope falls from {slope[at]:.6g} "
            f"to {slope[at + 1]:.6g} at {x[at + 1]:g}; only convex curves can be solved"
        )
    return Lines(slope, intercept, excess)


def rounding_notices(table: str, lines: dict[int, Lines]) -> list[str]:
    bent = {row + 1: curve.excess for row, curve in lines.items() if curve.excess > 1e-9}
    text = (
        "piecewise-linear costs that are slightly non-convex are taken as the highest of their "
        f"lines, which adds at most {100 * max(bent.values(), default=0):.1g}% of a curve's "
        f"largest cost; {table}: {listing(bent)}"
    )
    return [text] if bent else []
