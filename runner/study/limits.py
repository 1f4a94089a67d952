"""What a study fixes in a case for every scenario: groups, interfaces and [limits]."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from oaopf.case.changes import Edit
from oaopf.case.data import Case, Interface, Ints
from runner.study.fleet import unit_names
from runner.study.select import FILTERS, Finder, is_row
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value, folded

_REGIONS = ("from_area", "to_area", "from_zone", "to_zone")


def prepare(document: Document, case: Case) -> Finder:
    """The case with the study's limits in it, and its groups of units."""
    finder = Finder(case)
    for stated in document.items("group"):
        _add_group(finder, stated)
    for stated in document.items("interface"):
        case = replace(case, interfaces=(*case.interfaces, _interface(Finder(case), stated)))
    edits = []
    if units := document.get("limits.must_run"):
        edits.append(Edit("generators", "must_run", _must_run(finder, units), True))
    if off := document.get("limits.must_off"):
        rows = finder.units(off)
        if units and len(both := np.intersect1d(rows, finder.units(units))):
            raise off.error(f"unit {unit_names(case, both)} is in must_run too")
        edits.append(Edit("generators", "available", rows, False))
    for stated in document.items("limits.power_factor"):
        edits += _power_factor(finder, stated)
    if angle := document.get("limits.bus_angle"):
        edits.append(Edit("buses", "va_max_deg", None, angle.amount(above=0)))
        if angle.amount() <= math.pi + 0.01:
            document.notices.append(f"{angle.place}: {angle.amount():g} is in degrees, not radians")
    for edit in edits:
        case = edit.apply(case)
    return Finder(case, finder.groups)


def _add_group(finder: Finder, stated: Value) -> None:
    given = stated.table(("name", *FILTERS), required=["name"])
    label = given.pop("name")
    name = label.name()
    if is_row(label) or folded(name) == "all" or set(name) & set(",;"):
        raise label.error(f"'{name}' would read as units: choose another name")
    if folded(name) in map(folded, finder.groups):
        raise label.error(f"there are two groups named '{name}'")
    finder.groups[name] = finder.filtered(stated, given)


def _must_run(finder: Finder, stated: Value) -> Ints:
    rows, units = finder.units(stated), finder.case.generators
    broken = rows[((units.pmin_mw > units.pmax_mw) | (units.qmin_mvar > units.qmax_mvar))[rows]]
    if len(broken):
        raise stated.error(f"unit {broken[0] + 1} cannot run: its minimum is above its maximum")
    return rows


def _power_factor(finder: Finder, stated: Value) -> list[Edit]:
    units = finder.case.generators
    # A range around Q = 0 would pin a condenser to no output, and is empty where P < 0.
    generating = (units.pmax_mw > 0) & (units.pmin_mw >= 0)
    rows = np.flatnonzero(generating)
    sides = {"lead": stated, "lag": stated}
    if stated.is_table:
        given = stated.table(("lead", "lag", *FILTERS))
        sides = {side: given.pop(side) for side in sides if side in given}
        if not sides:
            raise stated.error("give lead, lag or both")
        if given:
            rows = np.intersect1d(rows, finder.filtered(stated, given))
    if not len(rows):
        raise stated.error("none of these units generates active power")
    return [
        Edit("generators", f"pf_{side}", rows, value.fraction(above=0))
        for side, value in sides.items()
    ]


def _interface(finder: Finder, stated: Value) -> Interface:
    given = stated.table(("name", "max_mw", "min_mw", "branches", *_REGIONS), required=["name"])
    name = given["name"].name()
    if any(folded(name) == folded(one.name) for one in finder.case.interfaces):
        raise given["name"].error(f"there are two interfaces named '{name}'")
    if "max_mw" in given and isinstance(given["max_mw"].value, list):
        raise given["max_mw"].error("must be one number; a list goes under [grid.interface_limit]")
    most = given["max_mw"].amount() if "max_mw" in given else math.inf
    least = given["min_mw"].amount() if "min_mw" in given else -math.inf
    if least > most:
        raise stated.error(f"min_mw {least:g} is above max_mw {most:g}")
    ties = given.keys() - {"name", "max_mw", "min_mw"}
    if ties == {"branches"}:
        return Interface(name, most, least, branches=_ties(finder, given["branches"]))
    by: Literal["area", "zone"] = "area" if "from_area" in ties else "zone"
    if ties != {f"from_{by}", f"to_{by}"}:
        raise stated.error("give from_area and to_area, or from_zone and to_zone, or branches")
    start, end = (finder.region(given[f"{side}_{by}"], by) for side in ("from", "to"))
    if start == end:
        raise stated.error(f"both sides are {by} {start}")
    return Interface(name, most, least, by=by, from_zone=start, to_zone=end)


def _ties(finder: Finder, stated: Value) -> tuple[int, ...]:
    """Signed 1-based rows. "FROM-TO" takes every circuit, in the direction written."""
    ties: dict[int, int] = {}
    for item in stated.split():
        backwards = is_row(item) and item.integer() < 0
        ends = finder.ends(item)
        for row in finder.corridor(replace(item, value=-item.integer()) if backwards else item):
            if row in ties:
                raise item.error(f"branch {row + 1} is listed twice")
            turned = backwards or (ends and finder.case.branches.from_bus[row] != ends[0])
            ties[row] = -row - 1 if turned else row + 1
    if not ties:
        raise stated.error("is empty")
    return tuple(ties[row] for row in sorted(ties))


def has_ties(case: Case, interface: Interface) -> bool:
    if interface.branches:
        return True
    region = getattr(case.buses, interface.by)
    sides = np.array([interface.from_zone, interface.to_zone])
    for table in (case.branches, case.dclines):
        start, end = (region[case.buses.rows(bus)] for bus in (table.from_bus, table.to_bus))
        if (np.isin(start, sides) & np.isin(end, sides) & (start != end)).any():
            return True
    return False
