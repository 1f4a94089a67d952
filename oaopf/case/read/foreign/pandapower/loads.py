"""What pandapower's elements draw at their buses."""

from __future__ import annotations

import math
import re

from oaopf.case.read.foreign.network import Network
from oaopf.case.read.foreign.pandapower.frames import bus_of, in_service, step_of
from oaopf.case.read.foreign.source import Record, Source


def add_loads(source: Source, network: Network, dispatched: set[str]) -> None:
    """All but the loads that are `dispatched` as units, which are given by their places."""

    def draw(row: Record, power: complex) -> None:
        bus_of(row, network).load += power * row.number("scaling", 1) * in_service(row)

    for row in source.rows("load"):
        varies = [row.number(key, 0) for key in row.values if re.match("const_[zi]_", key)]
        if any(varies) and in_service(row):
            row.leave_out("voltage-dependent-loads", "load.const_z_percent and its kin")
        if row.place not in dispatched:
            draw(row, complex(row.number("p_mw"), row.number("q_mvar", 0)))
    for row in source.rows("motor"):
        p = row.number("pn_mech_mw") * row.number("loading_percent", 100)
        p /= row.positive("efficiency_percent", 100)
        draw(row, complex(p, p * math.tan(math.acos(row.positive("cos_phi")))))
    for row in (*source.rows("ward"), *source.rows("xward")):
        draw(row, row.pair("ps_mw", "qs_mvar"))
    for row in source.rows("storage"):
        power = row.pair("p_mw", "q_mvar")
        if in_service(row) and (
            row.flag("controllable", False) or "storage" in source.tables.ignored
        ):
            row.leave_out("storage")
        elif in_service(row):
            draw(row, power)
            network.assumed["storage that is not controllable is held at its p_mw and q_mvar"] += 1
    for table, sign in (("asymmetric_load", 1), ("asymmetric_sgen", -1)):
        for row in source.rows(table):
            draw(row, sign * sum(row.pair(f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc"))
            network.assumed["as in pandapower's runpp, unbalanced loads and units are summed"] += 1
    _add_shunts(source, network)


def _add_shunts(source: Source, network: Network) -> None:
    for row in source.rows("shunt"):
        bus = bus_of(row, network)
        drawn = row.pair("p_mw", "q_mvar") * row.number("step", 1)
        if row.flag("step_dependency_table", False):
            drawn = step_of(row, "step", source, "shunt").pair("p_mw", "q_mvar")
        ratio = bus.base_kv / row.positive("vn_kv", bus.base_kv)
        bus.shunt += drawn.conjugate() * (ratio * ratio) * in_service(row)
    for row in (*source.rows("ward"), *source.rows("xward")):
        bus_of(row, network).shunt += row.pair("pz_mw", "qz_mvar").conjugate() * in_service(row)
