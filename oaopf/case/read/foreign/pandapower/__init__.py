"""pandapower's networks, with the meaning that its optimal power flow gives them."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

from oaopf.case.data import ISOLATED
from oaopf.case.read.foreign.elements import Bus
from oaopf.case.read.foreign.network import NO_VOLTAGE_LIMITS, Network
from oaopf.case.read.foreign.pandapower.branches import add_branches
from oaopf.case.read.foreign.pandapower.frames import in_service, load_frames, stored
from oaopf.case.read.foreign.pandapower.loads import add_loads
from oaopf.case.read.foreign.pandapower.units import add_units
from oaopf.case.read.foreign.source import Record, Source

CHECKED = (3, 5)  # up to this version, a column that is not named here is the user's own

_UNMODELLED = {
    "facts": "svc ssc tcsc",
    "dc-grid": "line_dc vsc vsc_stacked vsc_bipolar b2b_vsc bi_vsc source_dc load_dc",
}
_PHYSICAL_OPTIONS = ("trafo3w_losses", "consider_line_temperature", "tdpf", "switch_rx_ratio")
# Labels and maps, results, the settings of a power flow, and data for faults and estimation.
_NO_BEARING = {
    "": "_?(empty_)?res_.+ .+_geodata measurement group bus_dc (q_capability_.+|characteristic) "
    ".+_characteristic_(table|spline) output_writer loadcases substation",
    "*": "index results name type std_type geo sn_mva slack_weight curve_style "
    "id_q_capability_characteristic "
    "id_characteristic_table tap2?_(min|max|side|neutral|pos|step_percent|step_degree) oltc "
    "tap2?_(changer_type|phase_shifter) tap_at_star_point vector_group .*0_.+ .+_sc_.+ "
    "rx rx_m.. k kappa current_source generator_type lrc_pu power_station_.+ pt_percent",
    "gen": "vm_pu vn_kv xdss_pu rdss_ohm cos_phi pg_percent",
    "ext_grid": "s_sc_.+ x0x_m.. r0x0_m.. vm_pu",
    "load": "(m.._)?[pq]_m(w|var)",
    "sgen": "max_ik_ka",
    "motor": "cos_phi_n efficiency_n_percent vn_kv",
    "asymmetric_load": "sn_._mva",
    "asymmetric_sgen": "sn_._mva",
    "storage": "soc_percent m.._e_mwh m.._[pq]_m(w|var)",
    "shunt": "max_step",
    "switch": "in_ka z_ohm",
    "line": "endtemp_degree alpha temperature_degree_celsius tdpf",
    "trafo": "xn_ohm rn_ohm mag0_rx",
    "dcline": "vm_(from|to)_pu",
    "poly_cost": "redispatch_.+",
    "controller": ".+",
}


def read_pandapower(data: dict[str, Any], source: Source) -> Network:
    net = load_frames(data, source)
    version = tuple(map(int, re.findall(r"\d+", net.text("version"))[:2])) or CHECKED
    if version < (2,):
        net.fail("files from before pandapower 2 are in kW; load and save it with a newer one")
    network = Network(source.tables, net.positive("sn_mva", 1))
    options = net.get("user_pf_options") or {}
    for key in (key for key in _PHYSICAL_OPTIONS if options.get(key)):
        net.leave_out("unknown-data", f"user_pf_options.{key}")
    for row in source.rows("bus"):
        network.add_bus(_bus(row, network), row)
    add_loads(source, network, add_units(source, network))
    add_branches(source, network, net.positive("f_hz", 50), options.get("trafo_model") != "pi")
    if count := sum(map(in_service, source.rows("controller"))):
        network.assumed["as in pandapower's OPF, controllers do not act"] += count
    source.tables.notices.append(
        "buses are numbered as pandapower's index plus 1; generators are its gen, ext_grid and "
        "sgen rows, and branches its line and trafo rows, before any others"
    )
    source.leave_out(_UNMODELLED, in_service)
    source.account(_NO_BEARING, own_columns=version <= CHECKED)
    solved = net.flag("converged", False) or net.flag("OPF_converged", False)
    # A DC power flow leaves no reactive power in the results.
    reactive = any(abs(stored(row, "q_mvar")) > 0 for row in source.rows("bus"))
    source.tables.solved = solved and reactive
    return network


def _bus(row: Record, network: Network) -> Bus:
    bus = Bus(row.place, row.whole("index") + 1, row.positive("vn_kv"), name=row.text("name"))
    bus.kind = bus.kind if in_service(row) else ISOLATED
    with suppress(ValueError, OverflowError):  # a zone may be a name
        bus.zone = int(float(row.text("zone")))
    bus.vmin, bus.vmax = row.number("min_vm_pu", 0.9), row.number("max_vm_pu", 1.1)
    if not (row.has("min_vm_pu") and row.has("max_vm_pu")):
        network.assumed[NO_VOLTAGE_LIMITS] += 1
    bus.vm, bus.va = stored(row, "vm_pu"), stored(row, "va_degree")
    return bus
