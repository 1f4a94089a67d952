"""The fields beside the main tables: names, and what the model has no place for."""

from __future__ import annotations

import numpy as np

from oaopf.case.read.reserves import is_reserve_field
from oaopf.case.read.tables import COLUMNS, LEAST, Tables, listing
from oaopf.case.read.unmodelled import KINDS

_USED = {*COLUMNS, "version", "baseMVA", "bus_name", "gen_name", "branch_name"}
_USED |= {"genfuel", "gentype"}
# Descriptions and the leavings of an earlier solve, which say nothing about the problem.
_HARMLESS = {"areas", "f", "et", "success", "iterations", "order", "om", "x", "mu"}
_HARMLESS |= {"var", "lin", "nle", "nli", "qdc", "nlc", "raw"}


def check_fields(tables: Tables) -> None:
    """Leave out the fields that are not modelled, and report those that MATPOWER would not use."""
    left = {
        name: name.partition(".")[0]
        for name, value in tables.fields.items()
        if name not in _USED and not _is_empty(value)
    }
    if "reserves" not in tables.ignored:
        left = {name: top for name, top in left.items() if not is_reserve_field(name)}
    switches = tables.fields.get("switch", [])
    if not (_is_empty(switches) or getattr(switches, "shape", (0,))[-1] >= LEAST["switch"]):
        left["switch"] = "switch"
        del tables.fields["switch"]
    for kind, names in KINDS.items():
        for name in (name for name, top in left.items() if top in names):
            tables.leave_out(kind, name, tables.where(name))
    known = _HARMLESS.union(*KINDS.values())
    if unused := sorted({top for top in left.values() if top not in known}):
        tables.notices.append(f"fields that are not used: {listing(unused, 20)}")


def _is_empty(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.size == 0
    return isinstance(value, str | list) and not value


def labels(tables: Tables, name: str, rows: int) -> list[str] | str:
    """The first column of a cell array with a row for each of a table's; else no labels."""
    cells = tables.fields.get(name, [])
    if isinstance(cells, list) and len(cells) == 1 and rows > 1:
        cells = [[cell] for cell in cells[0]]
    fits = isinstance(cells, list) and len(cells) == rows
    if fits and all(row and isinstance(row[0], str) for row in cells):
        return [row[0].strip()[:200] for row in cells]
    if not _is_empty(cells):
        tables.notices.append(f"{name} is not one text for each of {rows:,} rows, and is not used")
    return ""


def unit_labels(tables: Tables, rows: int) -> dict[str, list[str] | str]:
    """Names, types and fuels. RTS-GMLC keeps all three in `gen_name`, in that order."""
    found = {"name": labels(tables, "gen_name", rows)}
    cells = tables.fields["gen_name"] if found["name"] else []
    for at, (column, name) in enumerate((("kind", "gentype"), ("fuel", "genfuel")), 1):
        beside = [row[at] for row in cells if len(row) > at and isinstance(row[at], str)]
        beside = [text.strip()[:200] for text in beside] if len(cells) == rows else []
        found[column] = labels(tables, name, rows) or (beside if len(beside) == rows else "")
    return found
