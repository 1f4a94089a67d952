"""What joins pandapower's buses, and the switches that open it."""

from __future__ import annotations

import math
from collections import defaultdict

from scipy.cluster.hierarchy import DisjointSet

from oaopf.case.data import ISOLATED
from oaopf.case.read.foreign.elements import Branch, Bus, Unit, polynomial
from oaopf.case.read.foreign.network import Network
from oaopf.case.read.foreign.pandapower.frames import bus_of, in_service, stored
from oaopf.case.read.foreign.pandapower.transformers import rate, three_winding, two_winding
from oaopf.case.read.foreign.source import Record, Source

NO_LIMIT_KA = 99999  # what pandapower's converters write for none
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_SWITCH_ANGLE = complex(2, 1) / math.sqrt(5)  # pandapower gives a switch's z_ohm an R/X of 2


def add_branches(source: Source, network: Network, hertz: float, t_model: bool) -> None:
    branches = network.branches
    branches += [_line(row, network, hertz) for row in source.rows("line")]
    branches += [two_winding(row, source, network, t_model) for row in source.rows("trafo")]
    for row in source.rows("trafo3w"):
        branches += three_winding(row, source, network, t_model)
    source.tables.limits_current = True  # as in `runopp`, for transformers and impedances too
    _open_switches(source, network)
    branches += [_impedance(row, network) for row in source.rows("impedance")]
    branches += [_behind_xward(row, network) for row in source.rows("xward")]
    for row in source.rows("switch"):
        if (
            row.text("et") == "b"
            and row.flag("closed", True)
            and row.get("bus") != row.get("element")
        ):
            branches.append(_bus_switch(row, network))
    _check_external_grids(source, network)


def _between(row: Record, start: Bus, end: Bus, z: complex) -> Branch:
    return Branch(row.place, start.number, end.number, in_service(row), z, name=row.text("name"))


def _line(row: Record, network: Network, hertz: float) -> Branch:
    start, end = bus_of(row, network, "from_bus"), bus_of(row, network, "to_bus")
    ohms = start.base_kv * start.base_kv / network.base_mva
    km, parallel = row.number("length_km"), row.positive("parallel", 1)
    z = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * km / ohms / parallel
    line = _between(row, start, end, z)
    b = row.number("c_nf_per_km", 0) * km * 1e-9 * 2 * math.pi * hertz * ohms * parallel
    g = row.number("g_us_per_km", 0) * km * 1e-6 * ohms * parallel
    line.y_from = line.y_to = complex(g, b) / 2
    ka = row.number("max_i_ka", 0)
    rate(line, row, ka * start.base_kv * math.sqrt(3) * parallel if ka < NO_LIMIT_KA else 0)
    return line


def _open_switches(source: Source, network: Network) -> None:
    """A branch that is open at one end is out, and the other end still feeds its shunts."""
    opened = defaultdict(set)
    ends: dict[str, set[int]] = defaultdict(set)
    for branch in network.branches:
        ends[branch.place] |= {branch.from_bus, branch.to_bus}
    for row in source.rows("switch"):
        if row.text("et") != "b" and not row.flag("closed", True):
            element = f"{_SWITCHED.get(row.text('et'), row.text('et'))} {row.whole('element')}"
            if bus_of(row, network).number not in ends[element]:
                row.fail(f"there is no {element} at its bus")
            opened[element].add(bus_of(row, network).number)
    for branch in (branch for branch in network.branches if branch.status):
        start, end = network.buses[branch.from_bus], network.buses[branch.to_bus]
        cut = [bus.number in opened[branch.place] for bus in (start, end)]
        if any(cut):
            branch.status = False
            network.assumed["open switches take out branches; a closed end keeps the charging"] += 1
        if branch.place.startswith("line"):  # as in pandapower, a dead bus is an open end
            cut = [cut[0] or start.kind == ISOLATED, cut[1] or end.kind == ISOLATED]
        if cut[0] != cut[1]:
            near, far = (branch.y_from, branch.y_to) if cut[1] else (branch.y_to, branch.y_from)
            y = (near + far / (1 + branch.z * far)) / (branch.tap**2 if cut[1] else 1)
            (start if cut[1] else end).shunt += y * network.base_mva


def _impedance(row: Record, network: Network) -> Branch:
    size = row.positive("sn_mva")
    start, end = bus_of(row, network, "from_bus"), bus_of(row, network, "to_bus")
    z, scale = row.pair("rft_pu", "xft_pu"), network.base_mva / size
    branch = _between(row, start, end, z * scale)
    branch.y_from, branch.y_to = (row.pair(f"g{e}_pu", f"b{e}_pu") / scale for e in "ft")
    branch.rating = size
    if abs(row.pair("rtf_pu", "xtf_pu") - z) > 1e-9 * abs(z) and branch.status:
        row.leave_out("asymmetric-impedance", "impedance.rtf_pu and xtf_pu")
    return branch


def _behind_xward(row: Record, network: Network) -> Branch:
    """Its voltage source: a condenser that holds a new bus at `vm_pu`, behind an impedance."""
    bus, on = bus_of(row, network), in_service(row)
    inner = network.inner_bus(bus, row, on and bus.kind != ISOLATED, row.text("name"))
    inner.vmin = inner.vmax = row.positive("vm_pu")
    inner.vm, inner.va = stored(row, "vm_internal_pu"), stored(row, "va_internal_degree")
    source = Unit(row.place, inner.number, on, 0, 0, pg=0, must_run=on, name=row.text("name"))
    source.cost = polynomial([0]) if any(unit.cost for unit in network.units) else None
    network.units.append(source)
    network.assumed["extended wards became a new bus, a branch and a condenser each"] += 1
    return _between(row, bus, inner, row.pair("r_ohm", "x_ohm") * network.base_mva / bus.base_kv**2)


def _bus_switch(row: Record, network: Network) -> Branch:
    start, end = bus_of(row, network), bus_of(row, network, "element")
    z = max(row.number("z_ohm", 0), 0) * network.base_mva / start.base_kv**2
    return _between(row, start, end, z * _SWITCH_ANGLE)


def _check_external_grids(source: Source, network: Network) -> None:
    """pandapower holds the angle of every slack bus. Here an island has one fixed angle."""
    islands = DisjointSet(network.buses)
    for branch in network.branches:
        ends = network.buses[branch.from_bus], network.buses[branch.to_bus]
        if branch.status and all(bus.kind != ISOLATED for bus in ends):
            islands.merge(branch.from_bus, branch.to_bus)
    first: dict[int, int] = {}
    slack_units = [row for row in source.rows("gen") if row.flag("slack", False)]
    for row in (*source.rows("ext_grid"), *slack_units):
        row.get("va_degree")
        bus = bus_of(row, network).number
        if in_service(row) and first.setdefault(islands[bus], bus) != bus:
            row.leave_out("fixed-angles", "several slack buses in one island")
