"""From powerio's records, in its documented exchange form, to tables in MATPOWER's layout."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from oaopf.case.data import Floats
from oaopf.case.read.tables import Tables
from oaopf.errors import InputError

Record = dict[str, Any]
Network = dict[str, Any]

_KINDS = {"PQ": 1, "PV": 2, "REF": 3, "ISOLATED": 4}
_CURVE = ("pc1", "pc2", "qc1min", "qc1max", "qc2min", "qc2max")
_BUS = "id kind pd qd gs bs area vm va base_kv zone vmax vmin"
_GEN = "bus pg qg qmax qmin vg mbase in_service pmax pmin " + " ".join(_CURVE)
_BRANCH = "from to r x b rate_a rate_b rate_c tap shift in_service angmin angmax"
_DCLINE = "from to in_service pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1"


def to_tables(network: Network, tables: Tables) -> None:
    _split_three_windings(network, tables)
    buses = [
        bus | {"kind": _KINDS[bus["kind"].upper()], "pd": 0.0, "qd": 0.0, "gs": 0.0, "bs": 0.0}
        for bus in network["buses"]
    ]
    by_number = {bus["id"]: bus for bus in buses}
    _add_loads_and_shunts(network, by_number, tables)
    _move_end_shunts(network, by_number, tables)
    units = [dict.fromkeys(_CURVE, 0.0) | unit["caps"] | unit for unit in network["generators"]]
    tables.fields |= {
        "baseMVA": np.array([[network["base_mva"]]], dtype=float),
        "bus": _table(buses, _BUS),
        "gen": _table(units, _GEN),
        "branch": _table(network["branches"], _BRANCH),
        "dcline": _table(network["hvdc"], _DCLINE),
        "gencost": _costs(units),
        "dclinecost": _costs(network["hvdc"]),
        "bus_name": _texts(buses, "name"),
        "gen_name": _texts(units, "name"),
        "branch_name": _texts(network["branches"], "name"),
        "genfuel": _texts([u | {"fuel": u["energy_source"]} for u in units], "fuel", "other"),
        "branch_currents": [[item] for item in network["branches"] if _limits_current(item)],
        "storage": [[item] for item in network["storage"]],
        "switch": [[item] for item in network["switches"]],
    }
    tables.must_run = [bool(unit.get("must_run")) for unit in units]
    if tables.fields["gencost"].size:
        free = np.array([not unit["cost"] for unit in units])
        tables.note(free, "generators with no cost in the file run for nothing")
    if count := len(network["static_var_compensators"]):
        tables.notices.append(f"{count} static var compensators are not modelled, and are left out")


def _limits_current(branch: Record) -> bool:
    return bool((branch.get("current_ratings") or {}).get("c_rating_a"))


def _table(records: Sequence[Record], columns: str) -> Floats:
    keys = columns.split()
    return np.array([[record[key] for key in keys] for record in records], dtype=float, ndmin=2)


def _texts(records: Sequence[Record], key: str, unknown: str = "") -> list[list[str]]:
    texts = [record.get(key) or unknown for record in records]
    return [[text] for text in texts] if set(texts) - {unknown} else []


def _costs(records: Sequence[Record]) -> Floats:
    costs = [record["cost"] for record in records]
    if not any(costs):
        return np.zeros((0, 0))
    table = np.zeros((len(costs), 4 + max(len(cost["coeffs"]) for cost in costs if cost)))
    table[:, 0] = 2
    for row, cost in zip(table, costs, strict=True):
        if cost:
            values = [cost["model"], cost["startup"], cost["shutdown"], cost["ncost"]]
            row[: 4 + len(cost["coeffs"])] = values + cost["coeffs"]
    return table


def _bus(buses: dict[int, Record], number: int, what: str, tables: Tables) -> Record:
    if number not in buses:
        raise InputError(f"{tables.file}: a {what} is at bus {number}, which does not exist")
    return buses[number]


def _add_loads_and_shunts(network: Network, buses: dict[int, Record], tables: Tables) -> None:
    for kind, keys in (("load", {"p": "pd", "q": "qd"}), ("shunt", {"g": "gs", "b": "bs"})):
        for record in network[kind + "s"]:
            bus = _bus(buses, record["bus"], kind, tables)
            for key, column in keys.items() if record["in_service"] else ():
                bus[column] += float(record[key])
    for kind, key, text in (
        ("loads", "voltage_model", "loads that vary with voltage draw their power at 1 p.u."),
        ("shunts", "control", "switched shunts stay at their setting in the file"),
        ("branches", "control", "regulating transformers stay at their setting in the file"),
    ):
        if count := sum(bool(item["in_service"] and item.get(key)) for item in network[kind]):
            tables.notices.append(f"{count:,} {text}")


def _move_end_shunts(network: Network, buses: dict[int, Record], tables: Tables) -> None:
    """A case's branch has equal charging at both ends and no conductance; buses take the rest."""
    moved = []
    for branch in network["branches"]:
        ends = branch.get("charging")
        if not ends:
            moved.append(False)
            continue
        start, end = (complex(float(ends[f"g_{e}"]), float(ends[f"b_{e}"])) for e in ("fr", "to"))
        shared = min(start.imag, end.imag, key=abs) if start.imag * end.imag > 0 else 0.0
        branch["b"] = 2 * shared
        tap = float(branch["tap"]) or 1.0
        rest = {"from": (start - 1j * shared) / tap / tap, "to": end - 1j * shared}
        closed = branch["in_service"] and all(
            _bus(buses, branch[side], "branch", tables)["kind"] != _KINDS["ISOLATED"]
            for side in rest
        )
        moved.append(closed and any(rest.values()))
        for side, admittance in rest.items() if closed else ():
            buses[branch[side]]["gs"] += admittance.real * network["base_mva"]
            buses[branch[side]]["bs"] += admittance.imag * network["base_mva"]
    tables.note(
        np.array(moved, dtype=bool),
        "line shunts and magnetising admittances became bus shunts, which do not count towards "
        "a rating and stay if the branch is taken out; branches",
    )


def _split_three_windings(network: Network, tables: Tables) -> None:
    """Each becomes a star: a new bus, and a branch from each winding to it."""
    buses = {bus["id"]: bus for bus in network["buses"]}
    first = max(buses, default=0) + 1
    for star, record in enumerate(network["transformers_3w"], first):
        unit = record.get("value", record)
        closed = unit.get("extras", {}).get("winding_in_service", [True] * 3)
        closed = [bool(on and unit["in_service"]) for on in closed]
        like = _bus(buses, unit["windings"][0]["bus"], "transformer", tables)
        network["buses"].append(
            like
            | {"id": star, "kind": "PQ" if any(closed) else "ISOLATED", "name": unit.get("name")}
            | {"vmin": 0.5, "vmax": 1.5}  # a star point is not a real bus, and has no limits
        )
        pairs = [complex(float(z["r"]), float(z["x"])) for z in unit["z"]]  # 1-2, 2-3 and 3-1
        for at, winding in enumerate(unit["windings"]):
            z = sum(pairs) / 2 - pairs[(at + 1) % 3]
            network["branches"].append(
                winding
                | {"from": winding["bus"], "to": star, "r": z.real, "x": z.imag, "b": 0.0}
                | {"in_service": closed[at], "angmin": -360, "angmax": 360}
                | {"name": unit.get("name")}
            )
        size = network["base_mva"]
        core = {"g": float(unit["mag_g"]) * size, "b": float(unit["mag_b"]) * size}
        network["shunts"].append(core | {"bus": star, "in_service": any(closed)})
    if count := len(network["transformers_3w"]):
        tables.notices.append(
            f"{count:,} three-winding transformers became three branches each, at the end of the "
            f"table, with new buses from {first} as their star points"
        )
