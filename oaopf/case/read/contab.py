"""MATPOWER's contingency tables: rows of label, probability, table, row, column, change, value."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from oaopf.case.data import Case, Outage
from oaopf.case.read.matlab.functions import INDEXES
from oaopf.case.read.matlab.scanner import Refusal
from oaopf.case.read.matlab.statements import Script
from oaopf.case.security import outage_name
from oaopf.errors import InputError
from oaopf.text.decode import read_text

_CT = INDEXES["idx_ct"]
_BRANCH_OUT = _CT["CT_TBRCH"], INDEXES["idx_brch"]["BR_STATUS"], _CT["CT_REP"], 0
_UNIT_OUT = _CT["CT_TGEN"], INDEXES["idx_gen"]["GEN_STATUS"], _CT["CT_REP"], 0


def read_contab(path: Path, case: Case, notices: list[str]) -> list[Outage]:
    """Rows with one label trip together."""
    try:
        script = Script(read_text(path))
        script.run()
    except Refusal as refusal:
        raise InputError(f"{path}, {refusal}") from None
    name = script.outputs[0] if script.outputs else "chgtab"
    table, lines = script.workspace.variables.get(name), script.lines.get(name, ())
    if not (isinstance(table, np.ndarray) and table.ndim == 2 and table.shape[1] == 7):
        raise InputError(f"{path}: is no contingency table: {name} must be 7 columns of numbers")
    lost: dict[float, set[int]] = {}
    with_units = set()
    for at, (label, _, kind, row, *change) in enumerate(table.tolist()):
        where = f"{path}, line {lines[at]}" if at < len(lines) else f"{path}, row {at + 1}"
        if (kind, *change) == _UNIT_OUT:
            with_units.add(label)
        elif (kind, *change) != _BRANCH_OUT:
            raise InputError(f"{where}: only outages are read, which set a status to 0")
        elif row not in range(1, len(case.branches) + 1):
            raise InputError(f"{where}: {case.name} has no branch {row:g}; is it for this case?")
        else:
            lost.setdefault(label, set()).add(int(row) - 1)
    if with_units:
        notices.append(
            f"{path.name}: {len(with_units):,} contingencies that lose a unit are left out; "
            "a [[reserve]] with largest_unit = true covers those"
        )
    groups = (tuple(sorted(rows)) for label, rows in lost.items() if label not in with_units)
    return [Outage(outage_name(case, rows), rows) for rows in groups]
