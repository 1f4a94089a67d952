"""The numbers along one axis: a value, a list, or a range."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

from runner.study.syntax.value import MAX_VALUES, Value

MAX_FACTOR = 10.0
NEEDS_YEARS = "needs the years of the study, as grid.year"

Reader = Callable[[Value], float]


def factor(stated: Value) -> float:
    """A multiplier. A large one is a percentage that lost its sign, unless it has the sign."""
    value = stated.number(0)
    if value > MAX_FACTOR and not stated.is_percentage:
        raise stated.error(
            f"{value:g} means {value:g} times the case's value; did you mean {value / 100:g} "
            f"({value:g}%)? For {value:g} times, write {value * 100:.12g}%"
        )
    return value


def positive_factor(stated: Value) -> float:
    stated.number(above=0)
    return factor(stated)


def positive(stated: Value) -> float:
    return stated.amount(above=0)


def read_year(stated: Value) -> int:
    if not 1900 <= (year := stated.integer()) <= 2200:
        raise stated.expected("a year such as 2030")
    return year


def numbers(stated: Value, read: Reader) -> list[float]:
    """The values in the order given, repeats included."""
    items = stated.split()
    if read in (factor, positive_factor):
        _refuse_decimal_commas(items)
    values: list[float] = []
    for item in items:
        ranged = item.is_table or (isinstance(item.value, str) and ":" in item.value)
        values += _range(item, read) if ranged else [read(item)]
        if len(values) > MAX_VALUES:
            raise stated.error(f"has more values than the limit of {MAX_VALUES:,}")
    if not values:
        raise stated.error("has no values")
    return values


def _range(stated: Value, read: Reader) -> list[float]:
    """In decimal arithmetic, so that a step lands on the very 0.9 that a list would hold."""
    keys = ("start", "stop", "step")
    if not stated.is_table:
        if stated.value.count(":") != 2:
            raise stated.expected("a number or START:STOP:STEP")
        stated = replace(stated, value=dict(zip(keys, stated.value.split(":"), strict=True)))
    given = stated.table(keys, required=keys)
    ends = read(given["start"]), read(given["stop"]), given["step"].number()
    start, stop, step = (Decimal(repr(value)) for value in ends)
    if step == 0 or (step < 0 and stop > start):
        raise given["step"].error(f"a step of {step} never gets from {start} to {stop}")
    step = abs(step) if stop >= start else -abs(step)
    count = int((stop - start) / step + Decimal("1e-9")) + 1
    if count > MAX_VALUES:
        raise stated.error(f"{Decimal(count):.3g} values are over the limit of {MAX_VALUES:,}")
    if count == 1 and start != stop:
        raise stated.error(f"the step {abs(step)} is wider than the range from {start} to {stop}")
    inner = [float(start + step * k) for k in range(count)]
    return [*inner[:-1], float(stop)] if abs(inner[-1] - ends[1]) < 1e-8 * abs(ends[2]) else inner


def _refuse_decimal_commas(items: list[Value]) -> None:
    for first, second in zip(items, items[1:], strict=False):
        if str(first.value) == "0" and str(second.value).isdigit() and str(second.value) != "1":
            raise first.error(
                f"0,{second.value} reads as two values; write 0.{second.value} for one, "
                f"or 0.0,{second.value} for two"
            )
