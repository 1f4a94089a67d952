"""PyPSA's networks, with the limits and costs of its optimisation and the physics of its `pf`."""

from __future__ import annotations

import math
import re
from pathlib import Path

from oaopf.case.read.foreign.elements import Bus
from oaopf.case.read.foreign.network import NO_VOLTAGE_LIMITS, Network
from oaopf.case.read.foreign.pypsa.branches import add_branches
from oaopf.case.read.foreign.pypsa.folder import RESULTS, load_folder
from oaopf.case.read.foreign.pypsa.named import BASE_MVA, Named, active
from oaopf.case.read.foreign.pypsa.units import add_units
from oaopf.case.read.foreign.source import Record, Source

CHECKED = (1, 2)  # up to this version, a column that is not named here is the user's own

_UNMODELLED = {
    "storage": "storage_units stores",
    "user-constraints": "global_constraints",
    "unknown-data": "processes",
}
# Labels and maps, results, the set points of a power flow, and what only counts in building
# capacity, over several periods or with a global constraint.
_NO_BEARING = {
    "": "carriers shapes sub_networks line_types transformer_types",
    "*": rf"{RESULTS} series\s.+ type carrier sub_network [ps]_nom_(mod|min|max|set|opt) "
    "(capital|overnight|fom)_cost discount_rate build_year lifetime length terrain_factor "
    "(start_up|shut_down)_cost min_(up|down)_time (up|down)_time_before ramp_limit_.+ p_init "
    "[rxgb]_pu(_eff)? v_nom num_parallel stand_by_cost",
    "network": ".+",
    "snapshots": "snapshot period timestep stores generators weightings",
    "buses": "x y unit location control generator v_mag_pu_set",
    "generators": "q_set efficiency weight v_mag_pu_set",
    "links": r"cyclic_delay\d* efficiency\d+",
    "transformers": "tap_position",
}


def read_pypsa(folder: Path, source: Source) -> Network:
    load_folder(folder, source)
    about = next(iter(source.rows("network")), None) or source.add("network", "network.csv", {})
    version = tuple(map(int, re.findall(r"\d+", about.text("pypsa_version"))[:2]))
    network = Network(source.tables, BASE_MVA)
    named = Named(_add_buses(source, network), about.positive("powerio_base_mva", 1))
    for row in source.rows("loads"):
        named.bus(row).load -= row.pair("p_set", "q_set") * row.number("sign", -1) * active(row)
    for row in source.rows("shunt_impedances"):
        bus = named.bus(row)
        bus.shunt += row.pair("g", "b") * named.ohms(bus) * named.base_mva * active(row)
        if row.number("sign", -1) != -1:
            row.fail("a sign other than -1 is not read")
    add_units(source, network, named, static_p_set=version >= (1,))
    priced = any(unit.cost for unit in network.units) and not about.has("powerio_base_mva")
    add_branches(source, network, named, priced)
    for table in ("generators", "links", "lines", "transformers"):
        for row in source.rows(table):
            if (row.flag("p_nom_extendable", False) | row.flag("s_nom_extendable", False)) & active(
                row
            ):
                row.leave_out("extendable")
    if any(row.number("objective", 1) != 1 for row in source.rows("snapshots")):
        source.tables.notices.append("costs are for one hour, whatever the snapshot's weighting")
    source.leave_out(_UNMODELLED, active)
    source.account(_NO_BEARING, own_columns=version <= CHECKED)
    # Only the non-linear power flow gives reactive flows.
    branches = (*source.rows("lines"), *source.rows("transformers"))
    source.tables.solved = any(row.has("q0") for row in branches) and not _optimised(about)
    return network


def _optimised(about: Record) -> bool:
    """The stored outputs and angles may then be the linear optimum's."""
    return about.has("_objective") or about.has("objective")


def _add_buses(source: Source, network: Network) -> dict[str, Bus]:
    rows, buses = source.rows("buses"), {}
    names = [row.text("name") for row in rows]
    numbers = [int(name) if re.fullmatch("[0-9]{1,15}", name) else 0 for name in names]
    numbered = all(numbers) and len(set(numbers)) == len(numbers)
    if not numbered:
        numbers = list(range(1, len(rows) + 1))
        source.tables.notices.append("buses are numbered from 1 in the order of buses.csv")
    for row, name, number in zip(rows, names, numbers, strict=True):
        bus = Bus(row.place, number, row.number("v_nom", 1), name="" if numbered else name)
        bus.vmin, bus.vmax = row.number("v_mag_pu_min", 0.9), row.number("v_mag_pu_max", 1.1)
        if not (row.has("v_mag_pu_min") and row.has("v_mag_pu_max")):
            network.assumed[NO_VOLTAGE_LIMITS] += 1
        bus.vm, bus.va = row.number("v_mag_pu", 1), math.degrees(row.number("v_ang", 0))
        network.add_bus(bus, row)
        buses[name] = bus
    return buses
