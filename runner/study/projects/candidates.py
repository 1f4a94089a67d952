"""Candidate projects from a table: a row for each action, read as a [[project]] is."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from oaopf.errors import did_you_mean
from oaopf.text.table import Table
from runner.study.projects.equipment import ACTIONS, SCHEDULE_KEYS, STORE_KEYS
from runner.study.syntax import spare, tables
from runner.study.syntax.document import Document
from runner.study.syntax.value import MAX_VALUES, Source, Value, folded, plain_key

COSTS = ("annual_cost", "capital_cost", "life", "discount_rate", "in_service")

_TEXTS = {
    "project": ("name", "project_name", "candidate", "사업", "사업명"),
    "action": ("kind", "type", "work"),
    "branch": ("branch_id",),
    **dict.fromkeys(("interface", "unit", "fuel", "availability", "flat", "must_run"), ()),
}
_NUMBERS = {
    "from_bus": ("from", "fbus", "f_bus"),
    "to_bus": ("to", "tbus", "t_bus"),
    "r": ("r_pu", "br_r"),
    "x": ("x_pu", "br_x"),
    "b": ("b_pu", "br_b"),
    "r_ohm": ("r_ohms", "r_Ω"),
    "x_ohm": ("x_ohms", "x_Ω"),
    "b_us": ("b_µS",),
    "rating": ("rating_mva", "rate_a", "mva"),
    "emergency_rating": ("emergency_mva",),
    "tap": ("ratio",),
    "shift": ("shift_deg",),
    "count": ("circuits",),
    "capital_cost": ("capex",),
    "life": ("lifetime", "life_years"),
    **dict.fromkeys(("annual_cost", "discount_rate", "angle_min", "angle_max"), ()),
    **dict.fromkeys(("rating_factor", "add_rating", "max_mw", "min_mw", "add_mw"), ()),
    **dict.fromkeys(("loss", "fixed_loss_mw", "max_mvar", "min_mvar", "mw", "mvar"), ()),
    **dict.fromkeys(("in_service", "bus", "base_kv", "area", "zone", "vmin", "vmax"), ()),
    **dict.fromkeys(("cost_per_mwh", "no_load_cost", *SCHEDULE_KEYS, *STORE_KEYS), ()),
}


def read_candidates(document: Document, path: Path) -> list[Value]:
    table, others = tables.read(document, path, _TEXTS | _NUMBERS, "project")
    spare.account_for(document, others, _TEXTS | _NUMBERS)
    projects: dict[str, Value] = {}
    project = None
    for row, cells in enumerate(_rows(table)):
        source = Source(table.where(row))
        # An empty name continues the project above, as merged cells in a spreadsheet do.
        if name := cells.pop("project", None):
            project = projects.setdefault(folded(name.name()), Value({"name": name}, source))
        elif not cells:
            continue
        elif project is None:
            raise tables.cell(table, row, "project").error("is empty")
        for key in COSTS:
            if key in cells:
                _set_cost(document, project.value, key, cells.pop(key))
        if cells:
            action = _action(cells.pop("action")) if "action" in cells else "add_branch"
            work = {key: replace(stated, key=(action, key)) for key, stated in cells.items()}
            project.value.setdefault(action, []).append(Value(work, source, (action,)))
    return list(projects.values())


def _rows(table: Table) -> list[dict[str, Value]]:
    """The cells that are not empty."""
    if len(table) > MAX_VALUES:
        raise tables.cell(table, MAX_VALUES, "project").error(
            f"the table is over the limit of {MAX_VALUES:,} rows"
        )
    rows: list[dict[str, Value]] = [{} for _ in range(len(table))]
    for column in table.cells:
        numbers = table.numbers(column, np.nan).tolist() if column in _NUMBERS else None
        for row, text in enumerate(table.texts(column)):
            if text:
                stated = tables.cell(table, row, column)
                if numbers is not None:
                    # The sign stays, since a percentage is checked in a way of its own.
                    value = f"{numbers[row] * 100:.13f}%" if stated.is_percentage else numbers[row]
                    stated = replace(stated, value=value)
                rows[row][column] = stated
    return rows


def _action(stated: Value) -> str:
    action = plain_key(stated.text())
    if action not in ACTIONS:
        raise stated.error(f"unknown action '{stated.text()}'; {did_you_mean(action, ACTIONS)}")
    return action


def _set_cost(document: Document, project: dict[str, Any], key: str, stated: Value) -> None:
    first, name = project.setdefault(key, stated), project["name"].name()
    if first.number() != stated.number():
        raise stated.error(
            f"'{name}' has {first.number():g} on an earlier row: give the whole project's, once"
        )
    if first is not stated and key.endswith("cost"):
        document.notices.append(f"'{name}' has the same {key} on several rows: it counts once")
