"""PowerModels.jl's network data, as JSON."""

from __future__ import annotations

import math
from dataclasses import dataclass
from math import inf, nan
from typing import Any

from oaopf.case.read.costs import PIECEWISE, POLYNOMIAL
from oaopf.case.read.foreign.elements import Branch, Bus, Cost, DcLine, Unit, piecewise, polynomial
from oaopf.case.read.foreign.network import Network
from oaopf.case.read.foreign.source import Record, Source

_UNMODELLED = {"storage": "storage", "dc-grid": "busdc convdc branchdc", "reserves": "reserves"}
_CURVE = ("pc1", "pc2", "qc1min", "qc1max", "qc2min", "qc2max")
# Labels, set points and results of a solve, other ramps and ratings, and candidates for building.
_NO_BEARING = {
    "": "areas ne_branch",
    "*": "index source_id name mu_.+ lam_.+ uid",
    "case": "source_type source_version description time_elapsed multinetwork base_frequency",
    "bus": "bus_i bus_name lat(itude)? lon(gitude)?",
    "shunt": "dispatchable",
    "gen": "vg mbase apf ramp_.+",
    "branch": "transformer c_rating_[bc] [pq][ft] br_sn",
    "dcline": "mp_pmin mp_pmax [pqv][ft] startup shutdown",
    "switch": "psw qsw",
}


@dataclass
class _Scale:
    """From the file's powers and angles to MW and degrees."""

    mw: float
    degrees: float


def read_powermodels(data: dict[str, Any], source: Source) -> Network:
    if data.get("multinetwork"):
        source.fail("holds several networks, and a case is one hour; save one of them")
    case = source.add("case", "top level", {k: v for k, v in data.items() if type(v) is not dict})
    source.rows("case")
    for table in (key for key in data if key not in case.values):
        for key in sorted(data[table], key=lambda key: (int(key) if key.isdigit() else inf, key)):
            source.add(table, f"{table} {key}", data[table][key])
    network = Network(source.tables, case.positive("baseMVA"))
    per_unit = case.flag("per_unit", False)
    scale = _Scale(network.base_mva, 180 / math.pi) if per_unit else _Scale(1, 1)
    for row in source.rows("bus"):
        network.add_bus(_bus(row, scale), row)
    for row in source.rows("load"):
        power = complex(row.number("pd"), row.number("qd", 0)) * scale.mw
        network.bus(row, "load_bus").load += power * row.flag("status", True)
    for row in source.rows("shunt"):
        power = row.pair("gs", "bs") * scale.mw
        network.bus(row, "shunt_bus").shunt += power * row.flag("status", True)
    network.units += [_unit(row, network, scale.mw) for row in source.rows("gen")]
    network.branches += [_branch(row, network, scale) for row in source.rows("branch")]
    for row in source.rows("switch"):
        switch = Branch(row.place, *_ends(row, network), row.flag("status", True), 0j)
        switch.rating = row.number("thermal_rating", 0) * scale.mw
        if row.number("current_rating", 0):
            row.leave_out("current-limits", "switch.current_rating")
        if row.flag("state", True) and switch.status:
            network.branches.append(switch)
    network.dclines += [_dcline(row, network, scale.mw) for row in source.rows("dcline")]
    source.leave_out(_UNMODELLED, lambda row: row.flag("status", True))
    source.account(_NO_BEARING)
    source.tables.solved = any(row.has("qf") for row in source.rows("branch"))
    return network


def _bus(row: Record, scale: _Scale) -> Bus:
    number = row.whole("bus_i" if row.has("bus_i") else "index")
    bus = Bus(row.place, number, row.number("base_kv", 0), row.whole("bus_type", 1))
    bus.area, bus.zone, bus.name = row.whole("area", 0), row.whole("zone", 0), row.text("name")
    bus.vmin, bus.vmax = row.number("vmin", 0.9), row.number("vmax", 1.1)
    bus.vm, bus.va = row.number("vm", 1), row.number("va", 0) * scale.degrees
    return bus


def _unit(row: Record, network: Network, mw: float) -> Unit:
    defaults = {"pmin": -inf, "pmax": inf, "qmin": -inf, "qmax": inf, "pg": nan, "qg": nan}
    unit = Unit(row.place, network.bus(row, "gen_bus").number, row.flag("gen_status", True), 0, 0)
    for key, default in defaults.items():  # JSON has no infinity, so Julia writes it as null
        setattr(unit, key, row.number(key, default) * mw)
    unit.cost, unit.curve = _cost(row, mw), tuple(row.number(key, 0) for key in _CURVE)
    unit.startup, unit.shutdown = row.number("startup", 0), row.number("shutdown", 0)
    unit.ramp_10, unit.ramp_30 = (row.number(f"ramp_{minutes}", 0) * mw for minutes in (10, 30))
    unit.name, unit.kind, unit.fuel = row.text("name"), row.text("type"), row.text("fuel")
    return unit


def _cost(row: Record, mw: float) -> Cost | None:
    numbers = [float(number) for number in row.get("cost") or []]
    model = row.choice("model", POLYNOMIAL, PIECEWISE)
    row.get("ncost")  # PowerModels goes by the length of the list
    if model == PIECEWISE and numbers:
        return piecewise((x * mw, y) for x, y in zip(numbers[::2], numbers[1::2], strict=True))
    terms = [number / mw**power for power, number in enumerate(reversed(numbers))]
    return polynomial(terms) if row.has("model") or terms else None


def _ends(row: Record, network: Network) -> tuple[int, int]:
    return network.bus(row, "f_bus").number, network.bus(row, "t_bus").number


def _branch(row: Record, network: Network, scale: _Scale) -> Branch:
    z = complex(row.number("br_r", 0), row.number("br_x"))
    branch = Branch(row.place, *_ends(row, network), row.flag("br_status", True), z)
    branch.y_from, branch.y_to = row.pair("g_fr", "b_fr"), row.pair("g_to", "b_to")
    branch.rating, branch.name = row.number("rate_a", 0) * scale.mw, row.text("name")
    branch.emergency = row.first("rate_c", "rate_b") * scale.mw
    branch.tap, branch.shift = row.number("tap", 1), row.number("shift", 0) * scale.degrees
    branch.angle_min = row.number("angmin", -inf) * scale.degrees
    branch.angle_max = row.number("angmax", inf) * scale.degrees
    if row.number("c_rating_a", 0) and branch.status:
        row.leave_out("current-limits", "branch.c_rating_a")
    return branch


def _dcline(row: Record, network: Network, mw: float) -> DcLine:
    """PowerModels limits what enters the line at each end, in P and in Q."""

    def entering(power: str, end: str) -> tuple[float, float]:
        return row.number(f"{power}min{end}", -inf) * mw, row.number(f"{power}max{end}", inf) * mw

    line = DcLine(row.place, *_ends(row, network), row.flag("br_status", True), *entering("p", "f"))
    line.loss0, line.loss1 = row.number("loss0", 0) * mw, row.number("loss1", 0)
    most, least = ((line.loss0 - limit) / (1 - line.loss1) for limit in entering("p", "t"))
    line.pmin = least if least > line.pmin + 1e-9 else line.pmin
    line.pmax = most if most < line.pmax - 1e-9 else line.pmax
    line.q_from, line.q_to = ((-high, -low) for low, high in (entering("q", end) for end in "ft"))
    line.cost = _cost(row, mw)
    return line
