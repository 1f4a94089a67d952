"""What PyPSA's CSV files say, and powerio passes over."""

from __future__ import annotations

import csv
import io
from pathlib import Path

import numpy as np

from oaopf.case.read.foreign.convert import Network, Record
from oaopf.case.read.tables import Tables
from oaopf.errors import InputError
from oaopf.text.decode import read_text

BASE_MVA = 100.0  # PyPSA's own base, 1 MVA, scales a transmission grid badly


def amend(network: Network, folder: Path, tables: Tables) -> None:
    branches = _paired(folder, ("lines", "transformers"), network["branches"])
    units = _paired(folder, ("generators",), network["generators"])
    links = _paired(folder, ("links",), network["hvdc"])
    loads = _paired(folder, ("loads",), network["loads"])
    shunts = _paired(folder, ("shunt_impedances",), network["shunts"])
    for row, record in (*branches, *units, *links, *loads, *shunts):
        _refuse_unread(row)
        record["name"] = row.get("name")
        record["in_service"] = record["in_service"] and _flag(row, "active", True)
    for row, branch in branches:
        branch["rate_a"] = float(branch["rate_a"]) * _number(row, "s_max_pu", 1)
        if not branch["rate_a"] and branch["in_service"]:
            branch["unrated"] = True
    for row, record in (*units, *links):
        _set_cost(row, record)
    _rebase(network)
    network["storage"] += _rows(folder, "stores")
    _note(folder, [*branches, *units, *links], network, tables)


def _rows(folder: Path, name: str) -> list[Record]:
    file = folder / f"{name}.csv"
    if not file.exists():
        return []
    reader = csv.DictReader(io.StringIO(read_text(file)))
    try:
        return [row | {"where": f"{file}, line {reader.line_num}", "table": name} for row in reader]
    except csv.Error as error:
        raise InputError(f"{file}, line {reader.line_num}: {error}") from None


def _paired(
    folder: Path, names: tuple[str, ...], records: list[Record]
) -> list[tuple[Record, Record]]:
    """Each of PyPSA's rows with powerio's record of it; they come in the same order."""
    rows = [row for name in names for row in _rows(folder, name)]
    if len(rows) != len(records):
        raise InputError(f"{folder}: not every row of {' and '.join(names)} could be read")
    return list(zip(rows, records, strict=True))


def _number(row: Record, key: str, default: float) -> float:
    return float(row.get(key) or default)


def _flag(row: Record, key: str, default: bool) -> bool:
    return row[key].strip().lower() in ("true", "1", "1.0") if row.get(key) else default


def _refuse_unread(row: Record) -> None:
    usual_sign = 1 if row["table"] == "generators" else -1
    if row["table"] in ("lines", "transformers") and row.get("type"):
        cause = "a standard type is not read; call calculate_dependent_values() and clear `type`"
    elif _number(row, "tap_side", 0) and _number(row, "tap_ratio", 1) != 1:
        cause = "a tap on the secondary side is not read"
    elif _number(row, "sign", usual_sign) != usual_sign:
        cause = f"a sign other than {usual_sign} is not read"
    elif row.get("bus2"):
        cause = "a link with more than two ends is not modelled"
    else:
        return
    raise InputError(f"{row['where']}: {cause}")


def _set_cost(row: Record, record: Record) -> None:
    terms = [_number(row, key, 0) for key in ("marginal_cost_quadratic", "marginal_cost")]
    terms.append(_number(row, "stand_by_cost", 0) if _flag(row, "committable", False) else 0.0)
    if any(terms):
        cost = record["cost"] or {"startup": 0.0, "shutdown": 0.0}
        record["cost"] = cost | {"model": 2, "ncost": 3, "coeffs": terms}


def _rebase(network: Network) -> None:
    factor = BASE_MVA / network["base_mva"]
    network["base_mva"] = BASE_MVA
    for branch in network["branches"]:
        branch |= {key: float(branch[key]) * factor for key in ("r", "x")}
        branch["b"] = float(branch["b"]) / factor
        ends = branch.get("charging") or {}
        branch["charging"] = {key: float(value) / factor for key, value in ends.items()}


def _note(
    folder: Path, sized: list[tuple[Record, Record]], network: Network, tables: Tables
) -> None:
    tables.notices.append(
        "buses are numbered from 1 in the order of buses.csv, and any unit may be switched off, "
        "committable or not"
    )
    tables.note(
        np.array([branch.get("unrated", False) for branch in network["branches"]], dtype=bool),
        "branches with s_nom 0 have no limit",
    )
    keys = ("p_nom_extendable", "s_nom_extendable")
    if count := sum(any(_flag(row, key, False) for key in keys) for row, _ in sized):
        tables.notices.append(f"{count:,} extendable components keep their p_nom or s_nom")
    if not all(
        row.get("v_mag_pu_min") and row.get("v_mag_pu_max") for row in _rows(folder, "buses")
    ):
        tables.notices.append("buses without voltage limits take 0.9 and 1.1 p.u.")
    if _rows(folder, "global_constraints"):
        tables.fields["user_constraints"] = [["global_constraints.csv"]]
