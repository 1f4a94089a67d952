"""A project's actions on the wires, and the changes that each makes to a case."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, Literal

import numpy as np

from oaopf.case.changes import AddBranches, AddDcLines, Change, Edit, EditInterface
from oaopf.case.data import SECURITY, Branches, Case, DcLines
from runner.study.select import Finder
from runner.study.slips import Judge
from runner.study.syntax import ranges
from runner.study.syntax.value import Value

MAX_CIRCUITS = 100

_ENDS = ("from_bus", "to_bus")
_WHICH = ("branch", *_ENDS)
_COLUMNS = {
    "r": "r_pu",
    "x": "x_pu",
    "b": "b_pu",
    "rating": "rating_mva",
    "emergency_rating": "emergency_mva",
    "tap": "tap",
    "shift": "shift_deg",
    "angle_min": "angle_min_deg",
    "angle_max": "angle_max_deg",
}
_PHYSICAL = {"r_ohm": "r", "x_ohm": "x", "b_us": "b"}
_KEYS = (*_COLUMNS, *_PHYSICAL)


def _add_branch(finder: Finder, stated: Value, judge: Judge) -> list[Change]:
    given = stated.table((*_ENDS, *_KEYS, "count"), required=_ENDS)
    if not given.keys() & {"x", "x_ohm"}:
        raise stated.error("'x' is missing: give it in per unit, or give x_ohm")
    ends = _ends(finder, stated, given)
    branch = ends | _parameters(finder.case, given, ends)
    judge.branch(given, branch, None)
    return _circuits(stated, given, branch)


def _add_circuit(finder: Finder, stated: Value, judge: Judge) -> list[Change]:
    """A copy of a branch. Parallel branches need telling apart only if they differ."""
    given = _about_a_branch(stated, (*_KEYS, "count"))
    branches, rows = finder.case.branches, finder.corridor(given["branch"])
    names = [one.name for one in fields(Branches) if one.name not in ("status", "name")]
    copy = {name: getattr(branches, name)[rows[0]] for name in names}
    read = [name for name in names if name != "emergency_mva" or SECURITY in finder.case.features]
    if any(len(np.unique(getattr(branches, name)[rows])) > 1 for name in read):
        finder.branch(given["branch"])
    parameters = _parameters(finder.case, given, copy)
    if "rating_mva" in parameters:  # the emergency rating follows, as in an edit
        rerated = Edit("branches", "rating_mva", np.array(rows), parameters["rating_mva"])
        copy["emergency_mva"] = rerated.apply(finder.case).branches.emergency_mva[rows[0]]
    branch = copy | parameters
    judge.branch(given, branch, rows[0])
    return _circuits(stated, given, branch)


def _edit_branch(finder: Finder, stated: Value, judge: Judge) -> list[Change]:
    given = _about_a_branch(stated, (*_KEYS, "rating_factor", "add_rating"))
    branches, row = finder.case.branches, finder.branch(given["branch"])
    old = {name: getattr(branches, name)[row] for name in (*_ENDS, *_COLUMNS.values())}
    rows, parameters = np.array([row]), _parameters(finder.case, given, old)
    if len(given.keys() & {"rating", "rating_factor", "add_rating"}) > 1:
        raise stated.error("give only one of rating, rating_factor and add_rating")
    # A tie of the case may be uprated, but a line is not made into one by a slip.
    _check(stated, old | parameters, may_be_tie=not (old["r_pu"] or old["x_pu"]))
    rating, raising = old["rating_mva"], "rating_factor or add_rating"
    if "rating" in given:
        judge.new_limit(given["rating"], "a rating", rating, parameters["rating_mva"], raising)
    # A rating that is lowered has just been judged against a better measure: its own.
    lowered = parameters.get("rating_mva", math.inf) <= rating < math.inf
    judge.branch(
        {k: v for k, v in given.items() if k != "rating" or not lowered}, old | parameters, row
    )
    edits: list[Change] = [Edit("branches", name, rows, to) for name, to in parameters.items()]
    if by := given.get("rating_factor"):
        edits.append(Edit("branches", "rating_mva", rows, ranges.positive_factor(by), "scale"))
        judge.new_limit(by, "a rating", rating, rating * by.number(), f"{1 + by.number():g}")
    if by := given.get("add_rating"):
        edits.append(Edit("branches", "rating_mva", rows, ranges.positive(by), "add"))
        judge.addition(by, "a rating", rating, by.number())
    if not edits:
        raise stated.error("says nothing to change: give rating, r, x, b, tap or shift")
    return edits


def _retire_branch(finder: Finder, stated: Value, judge: Judge) -> list[Change]:
    row = finder.branch(_about_a_branch(stated, ())["branch"])
    return [Edit("branches", "status", np.array([row]), False)]


def _add_dcline(finder: Finder, stated: Value, judge: Judge) -> list[Change]:
    keys = (*_ENDS, "max_mw", "min_mw", "loss", "fixed_loss_mw", "max_mvar")
    given = stated.table(keys, required=(*_ENDS, "max_mw"))
    start, end = _ends(finder, stated, given).values()
    most = ranges.positive(given["max_mw"])
    judge.rating(given["max_mw"], most, start, "MW")
    least = given["min_mw"].amount() if "min_mw" in given else -most
    if least > most:
        raise stated.error(f"min_mw {least:g} is above max_mw {most:g}")
    loss = given["loss"].fraction(0.5) if "loss" in given else 0.0
    fixed, mvar = (given[key].amount(0) if key in given else 0.0 for key in keys[-2:])
    line = DcLines.of(
        1, from_bus=start, to_bus=end, pmin_mw=least, pmax_mw=most, loss0_mw=fixed, loss1=loss,
        qmin_from_mvar=-mvar, qmax_from_mvar=mvar, qmin_to_mvar=-mvar, qmax_to_mvar=mvar,
    )  # fmt: skip
    if not loss or least >= 0:
        return [AddDcLines(line)]
    # A loss in proportion to a negative flow would be a gain, so each direction is its own line.
    back = DcLines.of(1, from_bus=end, to_bus=start, pmin_mw=0, pmax_mw=-least, loss1=loss)
    return [AddDcLines(replace(line, pmin_mw=np.zeros(1))), AddDcLines(back)]


def _raise_interface(finder: Finder, stated: Value, judge: Judge) -> list[Change]:
    given = stated.table(("interface", "max_mw", "min_mw", "add_mw"), required=["interface"])
    interface = finder.interface(given.pop("interface"))
    if not given or given.keys() >= {"max_mw", "add_mw"}:
        raise stated.error("give the new max_mw, or add_mw")
    columns: tuple[Literal["max_mw", "min_mw"], ...] = ("max_mw", "min_mw")
    limits = {key: given[key].amount() for key in columns if key in given}
    if limits.get("min_mw", interface.min_mw) > limits.get("max_mw", interface.max_mw):
        raise stated.error("leaves min_mw above max_mw")
    if "max_mw" in limits:
        judge.new_limit(given["max_mw"], "a limit", interface.max_mw, limits["max_mw"], "add_mw")
    edits: list[Change] = [EditInterface(interface.name, *limit) for limit in limits.items()]
    if "add_mw" in given:
        more = ranges.positive(given["add_mw"])
        edits.append(EditInterface(interface.name, "max_mw", more, "add"))
        judge.addition(given["add_mw"], "a limit", interface.max_mw, more)
    return edits


def _about_a_branch(stated: Value, keys: tuple[str, ...]) -> dict[str, Value]:
    """A table with its branch under "branch", whichever way it was named."""
    if not stated.is_table:
        return {"branch": stated}
    given = stated.table((*_WHICH, *keys))
    which = given.keys() & set(_WHICH)
    if which == set(_ENDS):
        ends = "-".join(str(given[key].integer(0)) for key in _ENDS)
        return given | {"branch": replace(stated, value=ends)}
    if which != {"branch"}:
        raise stated.error("name the branch either by branch, or by from_bus and to_bus")
    return given


def _ends(finder: Finder, stated: Value, given: dict[str, Value]) -> dict[str, Any]:
    ends = {key: finder.live_bus(given[key]) for key in _ENDS}
    if ends["from_bus"] == ends["to_bus"]:
        raise stated.error(f"both ends are bus {ends['to_bus']}")
    return ends


def _parameters(case: Case, given: dict[str, Value], ends: dict[str, Any]) -> dict[str, Any]:
    """By column. As in a case file, a rating of 0 is no limit and a tap of 0 is 1."""
    found = {}
    for key, column in _COLUMNS.items():
        if key.endswith("rating") and key in given:
            found[column] = given[key].amount(0) or math.inf
        elif key == "tap" and key in given:
            found[column] = given[key].fraction(ranges.MAX_FACTOR) or 1.0
        elif key in given:
            found[column] = given[key].number()
    for key, plain in _PHYSICAL.items():
        if stated := given.get(key):
            if plain in given:
                raise stated.error(f"give {plain} or {key}, not both")
            ohms = _base_ohms(case, stated, ends)
            found[_COLUMNS[plain]] = stated.amount() * (ohms / 1e6 if key == "b_us" else 1 / ohms)
    return found


def _base_ohms(case: Case, stated: Value, ends: dict[str, Any]) -> float:
    buses = [ends[key] for key in _ENDS]
    start, end = case.buses.base_kv[case.buses.rows(buses)].tolist()
    if min(start, end) <= 0:
        bus = buses[start > 0]
        raise stated.error(f"bus {bus} of {case.name} has no base kV: give the value in per unit")
    if start != end:
        raise stated.error(
            f"the ends are at {start:g} and {end:g} kV, so the side that it is measured on is "
            "not known: give a transformer's values in per unit"
        )
    return start**2 / case.base_mva


def _check(stated: Value, branch: dict[str, Any], may_be_tie: bool = False) -> None:
    if not (branch.get("r_pu") or branch["x_pu"] or may_be_tie):
        raise stated.error("r and x are both 0: a branch needs an impedance")
    if branch.get("angle_min_deg", -math.inf) >= branch.get("angle_max_deg", math.inf):
        raise stated.error("angle_min must be below angle_max")


def _circuits(stated: Value, given: dict[str, Value], branch: dict[str, Any]) -> list[Change]:
    _check(stated, branch)
    count = given["count"].integer(1) if "count" in given else 1
    if count > MAX_CIRCUITS:
        raise given["count"].error(f"{count} is over the limit of {MAX_CIRCUITS} circuits")
    return [AddBranches(Branches.of(1, **branch))] * count


WIRES: dict[str, Callable[[Finder, Value, Judge], list[Change]]] = {
    "add_branch": _add_branch,
    "add_circuit": _add_circuit,
    "edit_branch": _edit_branch,
    "retire_branch": _retire_branch,
    "add_dcline": _add_dcline,
    "raise_interface": _raise_interface,
}
