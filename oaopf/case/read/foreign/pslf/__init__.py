"""GE PSLF's .epc files."""

from __future__ import annotations

from math import nan

from oaopf.case.data import ISOLATED, REFERENCE
from oaopf.case.read.foreign.elements import PQ, PV, Bus, Unit
from oaopf.case.read.foreign.network import HELD_SHUNTS, NO_VOLTAGE_LIMITS, Network
from oaopf.case.read.foreign.pslf.branches import add_branches
from oaopf.case.read.foreign.pslf.epc import parse_epc
from oaopf.case.read.foreign.source import Record, Source, is_zero

_KINDS = {0: REFERENCE, 2: PV, 4: ISOLATED}
_UNMODELLED = {
    "dc line": "dc-grid",
    "dc converter": "dc-grid",
    "vs converter": "dc-grid",
    "motor": "induction-machines",
    "qtable": "capability-curves",
    "interface branch": "user-constraints",
    "breaker": "node-breaker",
}
# Labels, owners and dates, the controls of a power flow, further ratings, and the columns that
# later versions add for maps, monitoring and dynamics.
_NO_BEARING = {
    "": r"area zone owner substation ba transaction interface dc\sbus z\stable injgroup injgrpelem",
    "*": r"name kv to_name to_kv id ck ar zone ty reg.* date_.+ project normal_st (own|part)\d "
    r"rate[st]?[2-8] aloss",
    "bus": r"vsched field\s\d+",
    "branch": r"lngth field\s\d+",
    "transformer": r"(int|tert)(_name|_kv)? v?tm(ax|in) stepp (pt|ts)_[rx] vnomt tapft "
    r"tbase(pt|ts) anglt rate[st]1 field\s\d+",
    "generator": r"[pq]rf field\s\d+",
    "load": "sdmon nonc ithbus ithflag",
    "shunt": r"field\s\d+",
    "svd": r"field\s\d+",
}


def read_epc(text: str, source: Source) -> Network:
    network = Network(source.tables, parse_epc(text, source))
    for row in source.rows("bus"):
        network.add_bus(_bus(row, network), row)
    for row in source.rows("load"):
        bus = network.bus(row, "bus")
        power, current, impedance = (
            row.pair(f"mw{part}", f"mvar{part}") for part in ("", "_i", "_z")
        )
        if row.flag("st", True):
            network.add_load(row, bus, power, current, impedance)
    for row in source.rows("shunt"):
        shunt = row.pair("pu_mw", "pu_mvar") * network.base_mva * row.flag("st", True)
        if row.whole("to", 0) > 0 and shunt:
            row.leave_out("unknown-data", "shunts on a line")
        else:
            network.bus(row, "bus").shunt += shunt
    for row in source.rows("svd"):
        network.bus(row, "bus").shunt += (
            row.pair("g", "b") * network.base_mva * row.flag("st", True)
        )
        if row.whole("ty", 0) and row.flag("st", True):
            network.assumed[HELD_SHUNTS] += 1
    for row in source.rows("generator"):
        bus, on = network.bus(row, "bus"), row.flag("st", True)
        unit = Unit(row.place, bus.number, on, row.number("pmin"), row.number("pmax"))
        unit.qmin, unit.qmax = row.number("qmin"), row.number("qmax")
        unit.pg, unit.qg = row.number("pgen"), row.number("qgen")
        network.units.append(unit)
    add_branches(source, network)
    for table, kind in _UNMODELLED.items():
        for row in source.records.pop(table, []):
            if table in ("qtable", "interface branch", "breaker") or row.flag("st", True):
                row.leave_out(kind)
    source.account(_NO_BEARING, empty=is_zero)
    source.tables.solved = True
    return network


def _bus(row: Record, network: Network) -> Bus:
    bus = Bus(row.place, row.whole("bus"), row.number("kv", 0), _KINDS.get(row.whole("ty"), PQ))
    bus.area, bus.zone, bus.name = row.whole("ar", 1), row.whole("zone", 1), row.text("name")
    bus.vm, bus.va = row.number("volt", nan), row.number("angle", nan)
    limits = row.number("vmin", 0), row.number("vmax", 0)
    if limits[1]:
        bus.vmin, bus.vmax = limits
    else:
        network.assumed[NO_VOLTAGE_LIMITS] += 1
    return bus
