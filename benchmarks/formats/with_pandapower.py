"""pandapower's own example networks, and small ones that hold what those lack."""

import copy
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandapower as pp
import pandapower.networks
import pandapower.topology
import pandas as pd

from benchmarks.formats.trial import Outcome, trial, voltage_errors

LARGEST_OPF = 300  # buses; pandapower's solver is slow beyond this
_NOT_NETWORKS = ("sorted_from_json", "create_dickert_lv_feeders")


def networks() -> dict[str, Callable]:
    found = {
        name.removeprefix("create_"): make
        for name, make in vars(pandapower.networks).items()
        if inspect.isfunction(make)
        and make.__module__.startswith("pandapower.networks")
        and name not in _NOT_NETWORKS
    }
    found["cigre_network_mv_der"] = partial(found["cigre_network_mv"], with_der="all")
    return found | {f"built_{name}": partial(_built, add) for name, add in _ADDITIONS.items()}


def compare(name: str, make: Callable, folder: Path) -> Iterator[Outcome]:
    net = make()
    yield _power_flow(copy.deepcopy(net), folder / f"{name}-flow.json")
    path = folder / f"{name}.json"
    pp.to_json(net, path)
    if len(net.poly_cost) + len(net.pwl_cost) and len(net.bus) <= LARGEST_OPF:
        yield _optimum(net, path)


def _optimum(net, path: Path) -> Outcome:
    for start in ("flat", "pf"):
        with suppress(pp.OPFNotConverged, pp.LoadflowNotConverged, KeyError, ValueError):
            pp.runopp(net, init=start, numba=False, delta=1e-9)
            return trial(path, "pandapower", "optimum", net.res_cost)
    return Outcome("pandapower", path.stem, "optimum", "peer failed")


def _power_flow(net, path: Path) -> Outcome:
    """With every set point held and no limits, the only feasible point is the power flow."""
    for table in ("gen", "sgen", "load", "storage", "ext_grid", "line", "trafo", "trafo3w"):
        limits = net[table].filter(regex=r"^m(in|ax)_(p_mw|q_mvar|vm_pu|loading_percent)").columns
        net[table] = net[table].drop(columns=limits)
        if table not in ("line", "trafo", "trafo3w"):
            net[table]["controllable"] = False
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.5, 1.5
    net.poly_cost, net.pwl_cost, net.dcline = net.poly_cost[:0], net.pwl_cost[:0], net.dcline[:0]
    for index in net.gen.index[net.gen.slack]:
        pp.create_ext_grid(net, net.gen.bus[index], net.gen.vm_pu[index])
    net.gen = net.gen[~net.gen.slack]
    for index in net.ext_grid.index:
        pp.create_poly_cost(net, index, "ext_grid", 1)
    scale = 1e4  # lifts the rating that an impedance has in an OPF, and leaves its ohms
    net.impedance["sn_mva"] *= scale
    for column in net.impedance.filter(regex="^[rxgb]..?_pu$"):
        net.impedance[column] *= scale if column[0] in "rx" else 1 / scale
    try:
        pp.runpp(net, numba=False, max_iteration=100, tolerance_mva=1e-9)
    except pp.LoadflowNotConverged:
        return Outcome("pandapower", path.stem.removesuffix("-flow"), "power flow", "peer failed")
    pp.to_json(net, path)
    solved = net.res_bus.dropna(subset="vm_pu")
    parts = pandapower.topology.connected_components(pandapower.topology.create_nxgraph(net))
    island = {bus: number for number, part in enumerate(parts) for bus in part}
    errors = partial(
        voltage_errors,
        numbers=solved.index + 1,
        vm=solved.vm_pu,
        va_deg=solved.va_degree,
        islands=solved.index.map(island),
    )
    return trial(path, "pandapower", "power flow", net.res_ext_grid.p_mw.sum(), errors)


def _built(add: Callable):
    """A ring of three buses at 110 kV, with spare buses 3 at 20 kV, 4 at 10 kV and 5 at 110 kV."""
    net = pp.create_empty_network(sn_mva=10)
    for kv in (110, 110, 110, 20, 10, 110):
        pp.create_bus(net, kv, min_vm_pu=0.9, max_vm_pu=1.1)
    limits = {"min_p_mw": 0, "max_p_mw": 200, "min_q_mvar": -90, "max_q_mvar": 90}
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, 1.02, **limits), "ext_grid", 10)
    pp.create_gen(net, 1, 20, 1.01, controllable=True, **limits)
    pp.create_load(net, 2, 80, 15)
    for ends, loading in (((0, 1), 100), ((1, 2), 100), ((0, 2), 50)):
        pp.create_line(net, *ends, 20, "149-AL1/24-ST1A 110.0", max_loading_percent=loading)
    add(net)
    if not len(net.pwl_cost):
        pp.create_poly_cost(net, 0, "gen", 40, cp0_eur=7, cp2_eur_per_mw2=0.05)
    return net


def _three_windings(side: str, at_star: bool) -> Callable:
    def add(net) -> None:
        pp.create_transformer3w_from_parameters(
            *(net, 2, 3, 4, 112, 21, 10.5, 60, 40, 25, 10, 11, 12, 0.3, 0.31, 0.32, 30, 0.4),
            **{"shift_mv_degree": 5, "tap_side": side, "tap_step_percent": 1.5, "tap_pos": 2},
            **{"tap_step_degree": 10, "tap_neutral": 0, "tap_min": -9, "tap_max": 9},
            **{"tap_at_star_point": at_star, "tap_changer_type": "Ratio"},
        )
        pp.create_loads(net, [3, 4], [12, 6], [3, 1])

    return add


def _transformer(**options) -> Callable:
    def add(net) -> None:
        plate = net, 2, 3, 40, 112, 21, 0.3, 12, 30, 0.5
        pp.create_transformer_from_parameters(*plate)
        tap = {"tap_neutral": 0, "tap_pos": 2, "tap_min": -9, "tap_max": 9, "tap_side": "lv"}
        pp.create_transformer_from_parameters(*plate, parallel=2, **tap | options)
        pp.create_load(net, 3, 20, 5)
        steps = {"id_characteristic": 0, "step": [1, 2], "voltage_ratio": [1.01, 1.03]}
        steps |= {"angle_deg": [0, 1], "vk_percent": [12, 13], "vkr_percent": [0.3, 0.4]}
        net["trafo_characteristic_table"] = pd.DataFrame(steps)

    return add


def _bus_switch(ohms: float) -> Callable:
    return lambda net: (pp.create_switch(net, 2, 5, "b", z_ohm=ohms), pp.create_load(net, 5, 9, 2))


def _priced_load(net) -> None:
    limits = {"min_p_mw": 2, "max_p_mw": 30, "min_q_mvar": 1, "max_q_mvar": 4}
    pp.create_poly_cost(net, pp.create_load(net, 1, 5, controllable=True, **limits), "load", -25)


def _dcline(p_mw: float) -> Callable:
    limits = {
        f"{side}_q_{end}_mvar": q for side, q in (("min", -4), ("max", 6)) for end in ("from", "to")
    }
    ends = (0, 2) if p_mw > 0 else (2, 0)

    def add(net) -> None:
        net.sn_mva = 1  # pandapower's OPF takes loss_mw as per unit
        pp.create_dcline(net, *ends, p_mw, 3, 0.2, 1.02, 1, max_p_mw=8, **limits)

    return add


_ADDITIONS: dict[str, Callable] = {
    **{
        f"trafo3w_{side}{'_star' * star}": _three_windings(side, star)
        for side in ("hv", "mv", "lv")
        for star in (False, True)
    },
    "ratio_tap": _transformer(tap_changer_type="Ratio", tap_step_percent=1, tap_step_degree=30),
    "ideal_tap": _transformer(tap_changer_type="Ideal", tap_step_degree=1),
    "tap_table": _transformer(
        tap_changer_type="Tabular", tap_dependency_table=True, id_characteristic_table=0
    ),
    "bus_switch": _bus_switch(0),
    "bus_switch_ohms": _bus_switch(0.5),
    "open_line": lambda net: pp.create_switch(net, 1, 0, "l", closed=False),
    "dead_end": lambda net: pp.create_line(
        net, 2, pp.create_bus(net, 110, in_service=False), 30, "N2XS(FL)2Y 1x120 RM/35 64/110 kV"
    ),
    "ward": lambda net: pp.create_ward(net, 2, 3, 1, 2, -4),
    "motor": lambda net: pp.create_motor(
        net, 2, 6, 0.85, efficiency_percent=92, loading_percent=80
    ),
    "impedance": lambda net: pp.create_impedance(net, 0, 2, 0.01, 0.05, 15, bf_pu=0.02, gt_pu=0.01),
    "asymmetric_impedance": lambda net: pp.create_impedance(net, 0, 2, 0.01, 0.05, 50, 0.02, 0.06),
    "shunt": lambda net: pp.create_shunt(net, 2, -3, 0.1, vn_kv=100, step=2, max_step=3),
    "storage": lambda net: pp.create_storage(net, 2, 4, 10, q_mvar=1),
    "priced_load": _priced_load,
    "blocks": lambda net: pp.create_pwl_cost(net, 0, "gen", [[5, 20, 30], [20, 200, 45]]),
    "dcline": _dcline(5),
    "dcline_backwards": _dcline(-5),
    "svc": lambda net: pp.create_svc(net, 2, 1, -10, 1, 145),
    "zip_load": lambda net: pp.create_load(net, 2, 5, const_z_p_percent=40),
}
