"""The further formats that powerio reads. Nothing accounts for what it passes over in them."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from oaopf.case.read.foreign.elements import Branch, Bus, Cost, DcLine, Unit
from oaopf.case.read.foreign.network import Network, star_impedances
from oaopf.case.read.foreign.source import Record, Source

FORMATS = (
    "MATPOWER (.m, .mat), PSS/E (.raw, .rawx), PowerWorld (.aux), PSLF (.epc), "
    "pandapower, PowerModels or Egret (.json), or a PyPSA folder"
)
_KINDS = {"PQ": 1, "PV": 2, "REF": 3, "ISOLATED": 4}
_TABLES = "buses loads shunts generators branches transformers_3w switches hvdc storage"


def read_unchecked(path: Path, text: str, source: Source) -> Network:
    data = _parse(path, text, source)
    source.tables.leave_out("unchecked-format", data["source_format"], source.tables.file)
    for table in (*_TABLES.split(), "static_var_compensators"):
        for at, values in enumerate(data[table], 1):
            source.add(table, f"{table} {at}", values.get("value", values))
    source.leave_out({"storage": "storage", "facts": "static_var_compensators"})
    network = Network(source.tables, data["base_mva"])
    for row in source.rows("buses"):
        bus = Bus(row.place, row.whole("id"), row.number("base_kv"), name=row.text("name"))
        bus.kind = _KINDS[row.text("kind").upper()]
        bus.area, bus.zone = row.whole("area"), row.whole("zone")
        bus.vmin, bus.vmax, bus.vm, bus.va = _numbers(row, "vmin vmax vm va")
        network.add_bus(bus, row)
    for row in source.rows("loads"):
        network.bus(row, "bus").load += row.pair("p", "q") * row.flag("in_service", True)
        if row.has("voltage_model"):
            row.leave_out("voltage-dependent-loads")
    for row in source.rows("shunts"):
        network.bus(row, "bus").shunt += row.pair("g", "b") * row.flag("in_service", True)
    for row in source.rows("generators"):
        unit = Unit(row.place, row.whole("bus"), row.flag("in_service", True), 0, 0)
        unit.pmin, unit.pmax, unit.qmin, unit.qmax = _numbers(row, "pmin pmax qmin qmax")
        unit.pg, unit.qg, unit.cost = row.number("pg"), row.number("qg"), _cost(row)
        network.units.append(unit)
    _add_branches(source, network)
    for row in source.rows("hvdc"):
        pmin, pmax, loss0, loss1, *q = _numbers(
            row, "pmin pmax loss0 loss1 qminf qmaxf qmint qmaxt"
        )
        line = DcLine(row.place, *_ends(row, network), pmin, pmax, loss0, loss1, cost=_cost(row))
        line.q_from, line.q_to = (q[0], q[1]), (q[2], q[3])
        network.dclines.append(line)
    source.tables.solved = True
    return network


def _parse(path: Path, text: str, source: Source) -> dict[str, Any]:
    import powerio

    try:
        module = powerio.parse(text.encode(), name="case" + path.suffix.lower())
        if not isinstance(module.value, powerio.BalancedNetwork):
            raise ValueError(f"holds a {type(module.value).__name__}; give {FORMATS}")
        data = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except (powerio.PowerIOError, ValueError, OSError) as error:
        if "FORMAT" in str(getattr(error, "code", "")):
            source.fail(f"is not in a known format; give {FORMATS}")
        source.fail(re.sub(r"^[A-Z_.]+: ", "", str(error)))
    messages = dict.fromkeys(finding.message for finding in module.diagnostics)
    source.tables.notices += [f"powerio: {message}" for message in messages]
    return data


def _add_branches(source: Source, network: Network) -> None:
    for row in source.rows("branches"):
        branch = Branch(row.place, *_ends(row, network), row.pair("r", "x"), name=row.text("name"))
        half = row.number("b") / 2
        y = row.get("charging") or {"g_fr": 0, "b_fr": half, "g_to": 0, "b_to": half}
        branch.y_from, branch.y_to = complex(y["g_fr"], y["b_fr"]), complex(y["g_to"], y["b_to"])
        branch.rating, branch.tap, branch.shift = _numbers(row, "rate_a tap shift")
        branch.angle_min, branch.angle_max = _numbers(row, "angmin angmax")
        branch.emergency = row.first("rate_c", "rate_b")
        network.branches.append(branch)
        if (row.get("current_ratings") or {}).get("c_rating_a"):
            row.leave_out("current-limits")
    for row in source.rows("transformers_3w"):
        impedances = star_impedances(*(complex(z["r"], z["x"]) for z in row.get("z")))
        closed = (row.get("extras") or {}).get("winding_in_service", [True] * 3)
        legs = [
            Branch(row.place, w["bus"], 0, on and row.flag("in_service", True), z)
            for w, on, z in zip(row.get("windings"), closed, impedances, strict=True)
        ]
        for leg, w in zip(legs, row.get("windings"), strict=True):
            leg.rating, leg.tap, leg.shift = float(w["rate_a"]), w["tap"] or 1.0, w["shift"]
        network.add_star(row, legs, row.pair("mag_g", "mag_b"))
    for row in source.rows("switches"):
        if row.flag("closed", True):
            rating = row.number("thermal_rating", 0)
            network.branches.append(Branch(row.place, *_ends(row, network), 0j, rating=rating))


def _numbers(row: Record, keys: str) -> list[float]:
    return [row.number(key) for key in keys.split()]


def _ends(row: Record, network: Network) -> tuple[int, int, bool]:
    start, end = network.bus(row, "from"), network.bus(row, "to")
    return start.number, end.number, row.flag("in_service", True)


def _cost(row: Record) -> Cost | None:
    cost = row.get("cost")
    return cost and (cost["model"], cost["ncost"], cost["coeffs"])
