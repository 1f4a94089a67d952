"""The fields beside the main tables: names, and what the model has no place for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from oaopf.case.read.tables import COLUMNS, Tables, listing
from oaopf.errors import InputError, did_you_mean

# What would change the answer if it were left out, by the name that `ignore` knows it by.
UNMODELLED = {
    "storage": ("storage",),
    "switch": ("switch",),
    "reserves": ("reserves",),
    "user-constraints": ("A", "l", "u", "user_constraints", "userfcn", "zl", "zu", "z0"),
    "user-costs": ("N", "Cw", "H", "fparm", "user_costs"),
    "softlims": ("softlims",),
    "dc-grid": ("dcbus", "dcconv", "dcbranch", "busdc", "convdc", "branchdc"),
    "three-phase": ("bus3p", "gen3p", "line3p", "load3p", "xfmr3p", "shunt3p", "buslink"),
    "current-limits": ("branch_currents",),
}
_ALIASES = {"switches": "switch", "reserve": "reserves"}
_USED = {*COLUMNS, "version", "baseMVA", "bus_name", "gen_name", "branch_name"}
_USED |= {"genfuel", "gentype"}
# Descriptions and the leavings of an earlier solve, which say nothing about the problem.
_HARMLESS = {"areas", "f", "et", "success", "iterations", "order", "om", "x", "mu"}
_HARMLESS |= {"var", "lin", "nle", "nli", "qdc", "nlc", "raw"}


def ignored_kinds(ignore: Sequence[str]) -> set[str]:
    """The kinds that the user asked to ignore, each given by its name or by a field's."""
    kind_of = {name.lower(): kind for kind, names in UNMODELLED.items() for name in (kind, *names)}
    kind_of |= _ALIASES
    kinds = set()
    for entry in [ignore] if isinstance(ignore, str) else ignore:
        for word in str(entry).replace(",", " ").split():
            key = word.lower().removeprefix("mpc.")
            kind = kind_of.get(key) or kind_of.get(key.replace("_", "-"))
            if kind is None:
                raise InputError(f"cannot ignore '{word}': {did_you_mean(word, UNMODELLED)}")
            kinds.add(kind)
    return kinds


def check_fields(tables: Tables, ignored: set[str]) -> None:
    """Refuse what is not modelled, unless it is ignored, and report every field left unused."""
    left = {
        name: name.partition(".")[0]
        for name, value in tables.fields.items()
        if name not in _USED and not _is_empty(value)
    }
    found = {
        kind: present
        for kind, names in UNMODELLED.items()
        if (present := [name for name, top in left.items() if top in names])
    }
    if refused := [kind for kind in found if kind not in ignored]:
        raise InputError(
            f"{tables.where(found[refused[0]][0])}: the case has {' and '.join(refused)} data, "
            "which is not modelled; to solve without it, use "
            + " ".join(f"--ignore {kind}" for kind in refused)
            + " (in a study file, read.ignore)"
        )
    tables.notices += [f"{kind} data is ignored, as asked" for kind in found]
    known = _HARMLESS.union(*UNMODELLED.values())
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
