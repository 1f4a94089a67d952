"""PowerWorld's auxiliary files."""

from __future__ import annotations

import re
from math import nan

from oaopf.case.data import ISOLATED, REFERENCE
from oaopf.case.read.foreign.elements import PQ, PV, Bus
from oaopf.case.read.foreign.network import HELD_SHUNTS, NO_VOLTAGE_LIMITS, Network
from oaopf.case.read.foreign.powerworld.auxiliary import parse_aux
from oaopf.case.read.foreign.powerworld.branches import add_branches, limit_set
from oaopf.case.read.foreign.powerworld.names import NO_BEARING
from oaopf.case.read.foreign.powerworld.units import add_units
from oaopf.case.read.foreign.source import Record, Source, is_zero

_KINDS = {"pv": PV, "slack": REFERENCE, "disconnected": ISOLATED}
_UNMODELLED = {
    "dc-grid": "dctransmissionline vscdcline mtdcrecord mtdcbus mtdcconverter mtdctransmissionline",
    "facts": "facts dfacts",
    "user-constraints": "nomogram",
}
_BY_NAME = {"busnum": "busname_nomvolt", "busnumfrom": "busnamefrom", "busnumto": "busnameto"}


def read_aux(text: str, source: Source) -> Network:
    parse_aux(text, source)
    if not source.rows("bus"):
        source.fail("has no Bus block, so it is not a whole case")
    network = Network(source.tables, _base_mva(text, source))
    for row in source.rows("bus"):
        network.add_bus(_bus(row, source, network), row)
    _number_named_buses(source, network)
    for row in source.rows("load"):
        _add_load(row, network)
    for row in source.rows("shunt"):
        on = row.flag("status", True)
        network.bus(row, "busnum").shunt += (
            complex(row.number("mwnom", 0), row.number("mvarnom")) * on
        )
        if row.text("mode").lower() not in ("", "fixed", "bus shunt") and on:
            network.assumed[HELD_SHUNTS] += 1
    add_units(source, network)
    add_branches(source, network)
    for row in source.rows("interface"):
        if not all(
            is_zero(value)
            for key, value in row.values.items()
            if re.search("lim.*(mw|[a-o]$)|limit(:\\d+)?$", key)
        ):
            row.leave_out("user-constraints", "limits of interfaces")
    source.leave_out(_UNMODELLED)
    source.account(NO_BEARING, empty=lambda value: is_zero(value) or str(value).lower() == "no")
    source.tables.solved = True
    return network


def _base_mva(text: str, source: Source) -> float:
    remark = re.search(r"^// baseMVA ([\d.]++)$", text[:1000], re.MULTILINE)  # as powerio writes it
    base = float(remark[1]) if remark else 100.0
    for row in source.rows("sim_solution_options"):
        base = row.positive("mvabase", base)
    for row in source.rows("sim_solution_options_value"):
        row.get("value")
        if row.text("option").lower() == "mvabase":
            base = row.positive("value")
    return base


def _bus(row: Record, source: Source, network: Network) -> Bus:
    bus = Bus(row.place, row.whole("number"), row.number("nomkv", 0), name=row.text("name"))
    bus.kind = _KINDS.get(row.text("cat").lower(), REFERENCE if row.flag("slack", False) else PQ)
    bus.kind = bus.kind if row.flag("status", True) else ISOLATED
    bus.area, bus.zone = row.whole("areanumber", 0), row.whole("zonenumber", 0)
    bus.vm, bus.va = row.number("vpu", 1), row.number("vangle", nan if row.has("vpu") else 0)
    bus.shunt = row.pair("nomg", "nomb")
    shared = limit_set(row, source)
    bus.vmin = row.number("vmin", shared.number("lowvolt", 0.9))
    bus.vmax = row.number("vmax", shared.number("highvolt", 1.1))
    own = row.number("limitlowa", bus.vmin), row.number("limithigha", bus.vmax)
    if row.flag("usespecificlimits", True):
        bus.vmin, bus.vmax = own
    if not (row.has("vmax") or row.has("limithigha") or shared.has("highvolt")):
        network.assumed[NO_VOLTAGE_LIMITS] += 1
    return bus


def _number_named_buses(source: Source, network: Network) -> None:
    """Objects may refer to a bus as NAME_kV."""
    numbers = {(bus.name, round(bus.base_kv, 2)): bus.number for bus in network.buses.values()}
    for table in ("gen", "load", "shunt", "branch"):
        for row in source.rows(table):
            for key, by_name in _BY_NAME.items():
                if row.has(by_name) and not row.has(key):
                    name, _, kv = row.text(by_name).rpartition("_")
                    found = numbers.get((name, round(float(kv), 2)))
                    row.values[key] = found or row.fail(f"there is no bus {row.text(by_name)}")


def _add_load(row: Record, network: Network) -> None:
    """MW and Mvar are the sum of its parts at the solved voltage, and serve where none is given."""
    bus, whole = network.bus(row, "busnum"), row.pair("mw", "mvar")
    power, current, impedance = (row.pair(f"{part}mw", f"{part}mvar") for part in "siz")
    if not any(row.has(f"{part}mw") for part in "siz"):
        power = complex(row.number("mw"), whole.imag)
    power -= row.pair("distmwinput", "distmvarinput") * row.flag("diststatus", True)
    if row.flag("status", True):
        network.add_load(row, bus, power, current, impedance)
