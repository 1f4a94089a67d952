"""PyPSA's lines and transformers."""

from __future__ import annotations

import math

from oaopf.case.read.foreign.elements import Branch
from oaopf.case.read.foreign.network import Network
from oaopf.case.read.foreign.pypsa.named import BASE_MVA, Named, active
from oaopf.case.read.foreign.source import Record, Source


def add_branches(source: Source, network: Network, named: Named, priced: bool) -> None:
    """A rating of 0 stops all flow when PyPSA optimises, and means nothing to its power flow."""
    types = {row.text("name"): row for row in source.records.get("line_types", [])}
    not_ac = {row.text("name") for row in source.rows("buses") if row.text("carrier") == "DC"}
    for row in (*source.rows("lines"), *source.rows("transformers")):
        if row.table == "lines" and row.text("type") in types:
            _apply_type(row, types[row.text("type")])
        elif row.has("type") and not row.has("x_pu"):
            row.fail(
                "a standard type is not in the folder; call calculate_dependent_values() before "
                "the export"
            )
        start, end = named.bus(row, "bus0"), named.bus(row, "bus1")
        branch = Branch(row.place, start.number, end.number, active(row), 0j, name=row.text("name"))
        z, y = row.pair("r", "x"), row.pair("g", "b")
        if row.table == "lines":
            _set_circuit(branch, z / named.ohms(start), y * named.ohms(start), named)
        else:
            _set_transformer(branch, row, z, y, named)
        branch.rating = row.number("s_nom", 0) * row.number("s_max_pu", 1)
        branch.angle_min, branch.angle_max = (
            row.number("v_ang_min", -360),
            row.number("v_ang_max", 360),
        )
        if branch.status and row.text("bus0") in not_ac:
            row.leave_out("dc-grid", "lines between DC buses")
            branch.status = False
        if branch.status and not branch.rating:
            if priced:
                row.leave_out("zero-ratings", f"{row.table} with an s_nom or s_max_pu of 0")
            else:
                network.assumed["branches with s_nom 0 have no limit"] += 1
        network.branches.append(branch)


def _apply_type(row: Record, kind: Record) -> None:
    km, parallel = row.number("length", 0), row.positive("num_parallel", 1)
    for part in "rx":
        row.values[part] = kind.number(f"{part}_per_length", 0) * km / parallel
    farads = 1e-9 * kind.number("c_per_length", 0) * km * parallel
    row.values["b"] = 2 * math.pi * kind.number("f_nom", 50) * farads


def _set_circuit(branch: Branch, z: complex, y: complex, named: Named) -> None:
    """From per unit on the folder's own base."""
    factor = BASE_MVA / named.base_mva
    branch.z = z * factor
    branch.y_from = branch.y_to = y / 2 / factor


def _set_transformer(branch: Branch, row: Record, z: complex, y: complex, named: Named) -> None:
    size = row.positive("s_nom")
    ratio = row.number("tap_ratio", 1) or 1
    branch.tap, branch.shift = ratio, row.number("phase_shift", 0)
    if row.choice("tap_side", 0, 1):
        branch.tap, z, y = 1 / ratio, z * ratio**2, y / ratio**2
    _set_circuit(branch, z * (named.base_mva / size), y * size / named.base_mva, named)
    if row.text("model") != "pi":
        branch.magnetise(2 * branch.y_from)
