"""Outages of branches, units and DC lines: one axis, which starts with the intact grid."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import filterfalse

import numpy as np

from oaopf.case.changes import Change, Edit, TableName
from oaopf.case.data import ISOLATED, Bools, Case, Ints
from runner.study.axes.numeric import Dimension
from runner.study.model import Axis, Level
from runner.study.select import Finder, is_all
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value

INTACT = "intact"

# For each key: the word in the `outage` column, the table, and the column that is cleared.
_KINDS: dict[str, tuple[str, TableName, str]] = {
    "branch_outage": ("branch", "branches", "status"),
    "unit_outage": ("gen", "generators", "available"),
    "dcline_outage": ("dcline", "dclines", "status"),
}


def outage_dimensions(
    document: Document, finder: Finder, commit: str, started: Bools
) -> Iterator[Dimension]:
    """`started` marks the units that an hourly table lets run."""
    given = {key: stated for key in _KINDS if (stated := document.get(f"grid.{key}"))}
    chances = document.get("grid.outage_probability")
    if not given:
        if chances:
            raise chances.error("needs grid.branch_outage, unit_outage or dcline_outage")
        return
    levels = {INTACT: Level({"outage": INTACT}, "")}
    for key, stated in given.items():
        word, table, column = _KINDS[key]
        working = _working(finder.case, table, started | (commit == "all"))
        sets = list(_sets(finder, stated, table, working))
        for rows, chance in zip(sets, _chances(chances, key, len(sets)), strict=True):
            label = f"{word} " + "+".join(str(row + 1) for row in rows)
            if label in levels:
                document.notices.append(f"{stated.place}: a value that repeats is solved once")
            if not working[rows].any():
                document.notices.append(
                    f"{stated.place}: {label} is already out of service in {finder.case.name}"
                )
            changes: tuple[Change, ...] = (Edit(table, column, np.array(rows), False),)
            if table == "generators":
                changes = taken_out(finder.case, np.array(rows))
            levels[label] = Level({"outage": label}, f"outage={label}", changes, probability=chance)
    if chances:
        if (total := math.fsum(level.probability or 0 for level in levels.values())) > 1 + 1e-9:
            raise chances.error(f"the {len(levels) - 1:,} outages add up to {total:g}, above 1")
        levels[INTACT] = replace(levels[INTACT], probability=max(1 - total, 0.0))
    yield Dimension((Axis("outage", "str", INTACT),), tuple(levels.values()))


def taken_out(case: Case, rows: Ints) -> tuple[Change, ...]:
    """Such units never run. In a schedule they owe no time, and pay no stop."""
    owe_nothing = (Edit("generators", "initial_h", rows, 0.0),) * case.linked
    return Edit("generators", "available", rows, False), *owe_nothing


def _chances(stated: Value | None, key: str, count: int) -> list[float | None]:
    """The share of the time for each outage of one kind: one value for them all, or one each."""
    if stated is None:
        return [None] * count
    if stated.is_table:
        kinds = [one.removesuffix("_outage") for one in _KINDS]
        stated = stated.table(kinds, [kind := key.removesuffix("_outage")])[kind]
    given: list[float | None] = [item.fraction() for item in stated.split()]
    if len(given) not in (1, count):
        raise stated.error(f"needs one value, or one for each of {count:,} in grid.{key}")
    return given if len(given) == count else given * count


def _sets(finder: Finder, stated: Value, table: TableName, working: Bools) -> Iterator[list[int]]:
    """Each item is one outage. An inner list, a group or a fuel goes out together."""
    items = stated.split()
    if any(map(is_all, items)):
        yield from ([row] for row in np.flatnonzero(working).tolist())
    for item in filterfalse(is_all, items):
        rows = sorted(set(_rows(finder, item, table)))
        if not rows:
            raise item.error("is empty")
        yield rows


def _rows(finder: Finder, item: Value, table: TableName) -> Iterable[int]:
    if table == "generators":
        return finder.units(item).tolist()
    if table == "branches":
        return (row for one in item.items() for row in finder.branches(one))
    return (finder.row(one, "DC line", len(finder.case.dclines)) for one in item.items())


def _working(case: Case, table: TableName, started: Bools) -> Bools:
    live = case.buses.kind != ISOLATED
    if table == "generators":
        units = case.generators
        allowed = units.status | units.must_run | started
        sound = (units.pmin_mw <= units.pmax_mw) & (units.qmin_mvar <= units.qmax_mvar)
        return units.available & allowed & sound & live[case.buses.rows(units.bus)]
    lines = case.branches if table == "branches" else case.dclines
    return (
        lines.status & live[case.buses.rows(lines.from_bus)] & live[case.buses.rows(lines.to_bus)]
    )
