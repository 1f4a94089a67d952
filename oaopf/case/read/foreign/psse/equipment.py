"""What PSS/E's records mean, with its defaults for the fields that a record leaves out."""

from __future__ import annotations

import math

from oaopf.case.read.foreign.elements import Branch, Bus, DcLine, Unit
from oaopf.case.read.foreign.network import HELD_SHUNTS, Network
from oaopf.case.read.foreign.psse.substations import check_substations
from oaopf.case.read.foreign.psse.transformers import add_transformers
from oaopf.case.read.foreign.source import Record, Source, is_zero

ZERO_IMPEDANCE = 1e-4  # PSS/E's own threshold, and the reactance that it gives a breaker

_UNMODELLED = {
    "dc-grid": "vscdc ntermdc",
    "facts": "facts",
    "induction-machines": "indmach",
    "unknown-data": "gne",
}
# Labels and owners, the controls and schedules of a power flow, ratings after the third, and
# data for faults and dynamics.
_NO_BEARING = {
    "": "area zone owner iatrans msline general gauss newton adjust tysl solver rating sub "
    "ntermdc.+",
    "*": r"name ckt met owner area zone [of]\d (wdg\d)?rate([2-9]|1\d) nod. nod nreg nstat",
    "caseid": r"rev basfrq title\d",
    "bus": "evhi evlo",
    "load": "loadid scale intrpt loadtype",
    "fixshunt": "shntid",
    "generator": "machid vs ireg mbase zr zx rt xt gtap rmpct baslod wpf",
    "acline": "len",
    "sysswd": "stype",
    "transformer": r"nmet vecgrp vmstar anstar (cont|node|rma|rmi|vma|vmi|ntp|cr|cx|cnxa)\d",
    "twotermdc": "vcmod delti dcvmin cccitmx cccacc "
    "(anmx|anmn|xc|ebas|tr|tap|tmx|tmn|stp|ic|nd|if|it|id|xcap)[ri]",
    "swshunt": r"shntid adjm vswhi vswlo swreg rmpct rmidnt [snb]\d",
}


def build(source: Source) -> Network:
    (header,) = source.rows("caseid")
    if header.whole("ic", 0):
        header.fail("IC is 1, so the file holds changes to a case, not a whole case")
    network = Network(source.tables, header.positive("sbase", 100))
    for row in source.rows("bus"):
        network.add_bus(_bus(row), row)
    _add_loads_and_shunts(source, network)
    network.units += [_unit(row, network) for row in source.rows("generator")]
    network.branches += [_line(row, network) for row in source.rows("acline")]
    add_transformers(source, network)
    switches = [_switch(row, network) for row in source.rows("sysswd")]
    network.branches += [switch for switch in switches if switch.status]
    network.dclines += [_dcline(row, network) for row in source.rows("twotermdc")]
    transformers = {row.place for row in source.rows("transformer")}
    in_current = header.flag("nxfrat", False), header.flag("xfrrat", False)
    if any(
        branch.rating and in_current[branch.place in transformers] for branch in network.branches
    ):
        source.tables.notices.append(
            "ratings are limits on MVA; NXFRAT or XFRRAT has PSS/E report loading by current, "
            "which differs by the voltage in p.u."
        )
    check_substations(source)
    source.leave_out(
        _UNMODELLED, lambda row: all(row.flag(k, True) for k in ("mdc", "mode", "stat"))
    )
    source.account(_NO_BEARING, empty=is_zero)
    source.tables.solved = True
    return network


def _bus(row: Record) -> Bus:
    bus = Bus(row.place, row.whole("ibus"), row.number("baskv", 0), row.whole("ide", 1))
    bus.area, bus.zone, bus.name = row.whole("area", 1), row.whole("zone", 1), row.text("name")
    bus.vmin, bus.vmax = row.number("nvlo", 0.9), row.number("nvhi", 1.1)
    bus.vm, bus.va, bus.shunt = row.number("vm", 1), row.number("va", 0), row.pair("gl", "bl")
    return bus


def _add_loads_and_shunts(source: Source, network: Network) -> None:
    for row in source.rows("load"):
        power = row.pair("pl", "ql") - row.pair("dgenp", "dgenq") * row.flag("dgenm", False)
        parts = power, row.pair("ip", "iq"), row.pair("yp", "yq").conjugate()
        bus = network.bus(row, "ibus")
        if row.flag("stat", True):
            network.add_load(row, bus, *parts)
    for row in source.rows("fixshunt"):
        network.bus(row, "ibus").shunt += row.pair("gl", "bl") * row.flag("stat", True)
    for row in source.rows("swshunt"):
        network.bus(row, "ibus").shunt += 1j * row.number("binit", 0) * row.flag("stat", True)
        if row.whole("modsw", 1) and row.flag("stat", True):
            network.assumed[HELD_SHUNTS] += 1


def _unit(row: Record, network: Network) -> Unit:
    unit = Unit(
        row.place,
        network.bus(row, "ibus").number,
        row.flag("stat", True),
        row.number("pb", -9999),
        row.number("pt", 9999),
        row.number("qb", -9999),
        row.number("qt", 9999),
        row.number("pg", 0),
        row.number("qg", 0),
    )
    if not row.has("pb"):  # PSS/E's default only says that there is no limit on its power flow
        unit.pmin = min(0, unit.pmax, unit.pg)
        network.assumed["generators with no PB have a minimum of 0"] += 1
    mode = row.choice("wmod", 0, 1, 2, 3, 4)
    if mode in (2, 3):
        factor = row.number("wpf", 1)
        if not 0 < abs(factor) <= 1:
            row.fail(f"wpf must be a power factor, not {factor:g}")
        unit.limit_power_factor(factor, constant=mode == 3)
    elif mode == 4 and unit.status:
        row.leave_out("unknown-data", "generator.wmod 4")
    return unit


def _ends(row: Record, network: Network) -> tuple[int, int, bool]:
    row.values["jbus"] = abs(row.whole("jbus"))  # a minus sign only marks the metered end
    return network.bus(row, "ibus").number, network.bus(row, "jbus").number, row.flag("stat", True)


def _line(row: Record, network: Network) -> Branch:
    half = 1j * (row.number("bpu", 0) / 2)
    z = complex(row.number("rpu", 0), row.number("xpu"))
    ends = half + row.pair("gi", "bi"), half + row.pair("gj", "bj")
    line = Branch(row.place, *_ends(row, network), z, *ends, row.number("rate1", 0))
    line.name, line.emergency = row.text("name"), row.first("rate3", "rate2")
    return line


def _switch(row: Record, network: Network) -> Branch:
    x = row.number("xpu", 0)
    switch = Branch(row.place, *_ends(row, network), 1j * x * (abs(x) > ZERO_IMPEDANCE))
    switch.rating, switch.name = row.number("rate1", 0), row.text("name")
    switch.emergency = row.first("rate3", "rate2")
    return switch


def _dcline(row: Record, network: Network) -> DcLine:
    """A line that may carry up to its schedule, losing the share that it loses there."""
    mode, setting = row.choice("mdc", 0, 1, 2), row.number("setvl", 0)
    kv, ohms, compounding = (row.number(key, 0) for key in ("vschd", "rdc", "rcomp"))
    rectifier, inverter = (2 * row.number(f"nb{e}", 1) * row.number(f"rc{e}", 0) for e in "ri")
    ends = network.bus(row, "ipr").number, network.bus(row, "ipi").number
    if kv <= 0 and setting and (mode == 2 or (mode and ohms + rectifier + inverter)):
        row.fail("a DC line needs its voltage, vschd, above 0")
    # The inverter's voltage is kv - compounding·I. A setting below 0 is the power at that end.
    slope = ohms * (setting > 0) - compounding
    if mode == 2:
        ka = abs(setting) / 1000
        sent = ka * (kv + (ohms - compounding) * ka)
    else:
        root = kv + math.sqrt(max(kv**2 + 4 * slope * abs(setting), 0))
        ka = 2 * abs(setting) / root if kv > 0 else 0
        sent = abs(setting) + ohms * ka**2 * (setting < 0)
    sent += rectifier * ka**2
    loss = (ohms + rectifier + inverter) * ka**2
    line = DcLine(row.place, *ends, mode > 0, 0, sent, loss1=loss / sent if sent else 0)
    line.flow = sent, sent - loss, math.nan, math.nan
    if line.status:
        network.assumed[
            "PSS/E gives a schedule and no limits, so DC lines may carry from 0 to their schedule, "
            "lose the share that they lose at it, and draw no reactive power"
        ] += 1
    return line
