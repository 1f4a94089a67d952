"""What pandapower's optimal power flow reads, and powerio passes over."""

from __future__ import annotations

import json
import math

import numpy as np

from oaopf.case.read.foreign.convert import Network, Record
from oaopf.case.read.tables import Tables
from oaopf.errors import InputError


def amend(network: Network, text: str, tables: Tables) -> None:
    net = json.loads(text)["_object"]
    net = json.loads(net) if isinstance(net, str) else net
    branches = _paired(net, ("line", "trafo"), network["branches"], tables)
    _limit_loading(branches)
    for row, branch in branches:
        if row["table"] == "trafo" and branch["charging"]:
            _magnetise_in_the_middle(branch)
    _apply_switches(_rows(net, "switch"), branches, network, tables)
    _fix_uncontrolled(
        _paired(net, ("gen", "ext_grid", "sgen"), network["generators"], tables), network
    )
    tables.notices.append(
        "buses are numbered as pandapower's index plus 1; generators are its gen, ext_grid and "
        "sgen rows, and branches its line and trafo rows; current limits are taken as MVA at "
        "nominal voltage"
    )
    if any(
        row.get("min_vm_pu") is None or row.get("max_vm_pu") is None for row in _rows(net, "bus")
    ):
        tables.notices.append("buses without voltage limits take 0.9 and 1.1 p.u.")
    if count := sum(bool(row.get("controllable")) for row in _rows(net, "load")):
        tables.notices.append(f"{count:,} controllable loads are held at their p_mw and q_mvar")


def _rows(net: Record, name: str) -> list[Record]:
    if name not in net:
        return []
    frame = json.loads(net[name]["_object"])
    return [
        dict(zip(frame["columns"], row, strict=False)) | {"table": name, "index": index}
        for index, row in zip(frame["index"], frame["data"], strict=True)
    ]


def _paired(
    net: Record, names: tuple[str, ...], records: list[Record], tables: Tables
) -> list[tuple[Record, Record]]:
    """Each of pandapower's rows with powerio's record of it; they come in the same order."""
    rows = [row for name in names for row in _rows(net, name)]
    if len(rows) != len(records):
        raise InputError(f"{tables.file}: not every row of {', '.join(names)} could be read")
    for row, record in zip(rows, records, strict=True):
        record["name"] = row["name"] if isinstance(row.get("name"), str) else None
    return list(zip(rows, records, strict=True))


def _number(row: Record, key: str, default: float) -> float:
    value = row.get(key)
    return default if value is None or math.isnan(value) else float(value)


def _limit_loading(branches: list[tuple[Record, Record]]) -> None:
    for row, branch in branches:
        share = _number(row, "max_loading_percent", 100) / 100 * _number(row, "df", 1)
        branch["rate_a"] = float(branch["rate_a"]) * share


def _magnetise_in_the_middle(branch: Record) -> None:
    """The π equivalent of pandapower's T model; powerio puts the admittance at the from end."""
    ends = branch["charging"]
    y = complex(ends["g_fr"] + ends["g_to"], ends["b_fr"] + ends["b_to"])
    z = complex(branch["r"], branch["x"])
    factor = 1 + z * y / 4
    z, y = z * factor, y / 2 / factor
    branch |= {"r": z.real, "x": z.imag}
    ends |= {"g_fr": y.real, "b_fr": y.imag, "g_to": y.real, "b_to": y.imag}


def _apply_switches(
    switches: list[Record], branches: list[tuple[Record, Record]], network: Network, tables: Tables
) -> None:
    """An open switch takes its branch out. One that joins two buses is left to be refused."""
    network["switches"] += [row for row in switches if row["et"] == "b" and row["closed"]]
    opened = {(row["et"], row["element"]) for row in switches if not row["closed"]}
    cut = [(row["table"][0], row["index"]) in opened for row, _ in branches]
    for is_cut, (_, branch) in zip(cut, branches, strict=True):
        branch["in_service"] = branch["in_service"] and not is_cut
    tables.note(np.array(cut, dtype=bool), "an open switch takes out branches, with their charging")


def _fix_uncontrolled(units: list[tuple[Record, Record]], network: Network) -> None:
    """Unless controllable, an sgen holds its P and Q, a gen P and V, and an ext_grid V."""
    buses = {bus["id"]: bus for bus in network["buses"]}
    for row, unit in units:
        kind = row["table"]
        unit["must_run"] = kind == "ext_grid" and unit["in_service"]
        if _number(row, "controllable", kind == "gen") or not unit["in_service"]:
            continue
        unit["must_run"] = True
        if kind != "ext_grid":
            unit["pmin"] = unit["pmax"] = unit["pg"]
        if kind == "sgen":
            unit["qmin"] = unit["qmax"] = unit["qg"]
        else:
            buses[unit["bus"]] |= {"vmin": unit["vg"], "vmax": unit["vg"]}
