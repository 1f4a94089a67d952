"""The kinds of work that a project is made of, and the changes that each makes to a case."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, Literal

import numpy as np

from oaopf.case.changes import AddBranches, AddDcLines, Change, Edit, EditInterface
from oaopf.case.data import Branches, DcLines
from runner.study import values
from runner.study.node import Node
from runner.study.select import Finder

MAX_CIRCUITS = 100

_ENDS = ("from_bus", "to_bus")
_WHICH = ("branch", *_ENDS)
_COLUMNS = {
    "r": "r_pu",
    "x": "x_pu",
    "b": "b_pu",
    "rating": "rating_mva",
    "tap": "tap",
    "shift": "shift_deg",
    "angle_min": "angle_min_deg",
    "angle_max": "angle_max_deg",
}


def _add_branch(finder: Finder, node: Node) -> list[Change]:
    given = node.table((*_ENDS, *_COLUMNS, "count"), required=(*_ENDS, "x"))
    return _circuits(node, given, _ends(finder, node, given) | _parameters(given))


def _add_circuit(finder: Finder, node: Node) -> list[Change]:
    """A copy of a branch. Parallel branches need telling apart only if they differ."""
    given = _about_a_branch(node, (*_COLUMNS, "count"))
    branches, rows = finder.case.branches, finder.corridor(given["branch"])
    names = [one.name for one in fields(Branches) if one.name not in ("status", "name")]
    copies = [{name: getattr(branches, name)[row] for name in names} for row in rows]
    if any(copy != copies[0] for copy in copies):
        finder.branch(given["branch"])
    return _circuits(node, given, copies[0] | _parameters(given))


def _edit_branch(finder: Finder, node: Node) -> list[Change]:
    given = _about_a_branch(node, (*_COLUMNS, "rating_factor", "add_rating"))
    branches, row = finder.case.branches, finder.branch(given["branch"])
    rows, parameters = np.array([row]), _parameters(given)
    if len(given.keys() & {"rating", "rating_factor", "add_rating"}) > 1:
        raise node.error("give only one of rating, rating_factor and add_rating")
    _check(node, {name: getattr(branches, name)[row] for name in _COLUMNS.values()} | parameters)
    edits: list[Change] = [Edit("branches", name, rows, to) for name, to in parameters.items()]
    if by := given.get("rating_factor"):
        edits.append(Edit("branches", "rating_mva", rows, values.positive_factor(by), "scale"))
    if by := given.get("add_rating"):
        edits.append(Edit("branches", "rating_mva", rows, values.positive(by), "add"))
    if not edits:
        raise node.error("says nothing to change: give rating, r, x, b, tap or shift")
    return edits


def _retire_branch(finder: Finder, node: Node) -> list[Change]:
    row = finder.branch(_about_a_branch(node, ())["branch"])
    return [Edit("branches", "status", np.array([row]), False)]


def _add_dcline(finder: Finder, node: Node) -> list[Change]:
    keys = (*_ENDS, "max_mw", "min_mw", "loss", "fixed_loss_mw", "max_mvar")
    given = node.table(keys, required=(*_ENDS, "max_mw"))
    start, end = _ends(finder, node, given).values()
    most = values.positive(given["max_mw"])
    least = given["min_mw"].amount() if "min_mw" in given else -most
    if least > most:
        raise node.error(f"min_mw {least:g} is above max_mw {most:g}")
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


def _raise_interface(finder: Finder, node: Node) -> list[Change]:
    given = node.table(("interface", "max_mw", "min_mw", "add_mw"), required=["interface"])
    interface = finder.interface(given.pop("interface"))
    if not given or given.keys() >= {"max_mw", "add_mw"}:
        raise node.error("give the new max_mw, or add_mw")
    columns: tuple[Literal["max_mw", "min_mw"], ...] = ("max_mw", "min_mw")
    limits = {key: given[key].amount() for key in columns if key in given}
    if limits.get("min_mw", interface.min_mw) > limits.get("max_mw", interface.max_mw):
        raise node.error("leaves min_mw above max_mw")
    edits: list[Change] = [EditInterface(interface.name, *limit) for limit in limits.items()]
    if "add_mw" in given:
        more = values.positive(given["add_mw"])
        edits.append(EditInterface(interface.name, "max_mw", more, "add"))
    return edits


def _about_a_branch(node: Node, keys: tuple[str, ...]) -> dict[str, Node]:
    """A table with its branch under "branch", whichever way it was named."""
    if not node.is_table:
        return {"branch": node}
    given = node.table((*_WHICH, *keys))
    which = given.keys() & set(_WHICH)
    if which == set(_ENDS):
        ends = "-".join(str(given[key].integer(0)) for key in _ENDS)
        return given | {"branch": replace(node, value=ends)}
    if which != {"branch"}:
        raise node.error("name the branch either by branch, or by from_bus and to_bus")
    return given


def _ends(finder: Finder, node: Node, given: dict[str, Node]) -> dict[str, Any]:
    ends = {key: finder.live_bus(given[key]) for key in _ENDS}
    if ends["from_bus"] == ends["to_bus"]:
        raise node.error(f"both ends are bus {ends['to_bus']}")
    return ends


def _parameters(given: dict[str, Node]) -> dict[str, Any]:
    """By column. As in a case file, a rating of 0 is no limit and a tap of 0 is 1."""
    found = {}
    for key, column in _COLUMNS.items():
        if key == "rating" and key in given:
            found[column] = given[key].amount(0) or math.inf
        elif key == "tap" and key in given:
            found[column] = given[key].fraction(values.MAX_FACTOR) or 1.0
        elif key in given:
            found[column] = given[key].number()
    return found


def _check(node: Node, branch: dict[str, Any]) -> None:
    if not branch.get("r_pu") and not branch["x_pu"]:
        raise node.error("r and x are both 0: a branch needs an impedance")
    if branch.get("angle_min_deg", -math.inf) >= branch.get("angle_max_deg", math.inf):
        raise node.error("angle_min must be below angle_max")


def _circuits(node: Node, given: dict[str, Node], branch: dict[str, Any]) -> list[Change]:
    _check(node, branch)
    count = given["count"].integer(1) if "count" in given else 1
    if count > MAX_CIRCUITS:
        raise given["count"].error(f"{count} is over the limit of {MAX_CIRCUITS} circuits")
    return [AddBranches(Branches.of(1, **branch))] * count


WORKS: dict[str, Callable[[Finder, Node], list[Change]]] = {
    "add_branch": _add_branch,
    "add_circuit": _add_circuit,
    "edit_branch": _edit_branch,
    "retire_branch": _retire_branch,
    "add_dcline": _add_dcline,
    "raise_interface": _raise_interface,
}
