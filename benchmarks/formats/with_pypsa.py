"""Networks built and saved with PyPSA.

Its optimum has no losses and linear flows, so those networks have no resistance, and are radial
or have no limit that binds. Its power flow is compared on meshed networks with losses.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from benchmarks.formats.trial import Outcome, trial, voltage_errors


def networks() -> dict[str, Callable]:
    return {f"pypsa_{name}": change for name, change in (_OPTIMA | _FLOWS).items()}


def compare(name: str, change: Callable, folder: Path) -> Iterator[Outcome]:
    path = folder / name
    yield (_power_flow if name.removeprefix("pypsa_") in _FLOWS else _optimum)(change, path)


def _optimum(change: Callable, path: Path) -> Outcome:
    n = pypsa.Network()
    n.add("Bus", ["north", "middle", "south"], v_nom=380)
    n.add("Line", ["a", "b"], bus0=["north", "middle"], bus1=["middle", "south"], x=0.5, s_nom=400)
    n.add("Generator", "cheap", bus="north", p_nom=300, marginal_cost=10)
    n.add("Generator", "dear", bus="south", p_nom=300, marginal_cost=50)
    n.add("Load", "town", bus="south", p_set=200)
    change(n)
    n.optimize(log_to_console=False, include_objective_constant=False)
    n.export_to_csv_folder(path)
    return trial(path, "PyPSA", "optimum", n.objective, commit="online")


def _power_flow(change: Callable, path: Path) -> Outcome:
    n = pypsa.Network()
    n.add("Bus", ["1", "2", "3"], v_nom=110, v_mag_pu_min=[1, 0.5, 0.5], v_mag_pu_max=[1, 1.5, 1.5])
    n.add("Bus", "4", v_nom=20, v_mag_pu_min=0.5, v_mag_pu_max=1.5)
    ends = {"bus0": ["1", "2", "1"], "bus1": ["2", "3", "3"]}
    n.add("Line", list("abc"), **ends, r=2, x=9, b=1e-4, g=1e-6, s_nom=900)
    n.add("Transformer", "t", bus0="3", bus1="4", r=0.01, x=0.1, s_nom=90)
    n.add("Generator", "grid", bus="1", control="Slack", p_nom=900, marginal_cost=1)
    n.add("Load", ["d", "e"], bus=["2", "4"], p_set=[40, 20], q_set=[10, 5])
    change(n)
    n.pf(x_tol=1e-9)
    n.export_to_csv_folder(path)
    errors = partial(
        voltage_errors,
        numbers=n.buses.index.astype(int),
        vm=n.buses_t.v_mag_pu.iloc[0][n.buses.index],
        va_deg=np.degrees(n.buses_t.v_ang.iloc[0][n.buses.index]),
        islands=n.buses.sub_network,
    )
    return trial(path, "PyPSA", "power flow", n.buses_t.p.iloc[0]["1"], errors)


def _set(table: str, name: str, **values) -> Callable:
    def change(n) -> None:
        for key, value in values.items():
            getattr(n, table).loc[name, key] = value

    return change


def _series(table: str, name: str, key: str, *values: float) -> Callable:
    def change(n) -> None:
        n.set_snapshots(pd.date_range("2030-01-01", periods=len(values), freq="h"))
        getattr(n, f"{table}_t")[key][name] = list(values)

    return change


def _add(component: str, **values) -> Callable:
    return lambda n: n.add(component, "added", **values)


def _link(**values) -> Callable:
    def change(n) -> None:
        n.lines.loc["a", "active"] = False
        n.add("Link", "link", p_nom=120, **{"bus0": "north", "bus1": "south"} | values)

    return change


def _own_line_type(n) -> None:
    n.add("LineType", "own", r_per_length=0.1, x_per_length=0.4, c_per_length=9)
    n.add("Line", "typed", bus0="1", bus1="2", type="own", length=30, num_parallel=2, s_nom=900)


_unit = partial(_add, "Generator", bus="middle", p_nom=100)
_parallel = partial(_add, "Transformer", bus0="3", bus1="4", r=0.01, x=0.12, s_nom=70)
_OPTIMA: dict[str, Callable] = {
    "plain": lambda n: None,
    "rating": _set("lines", "b", s_max_pu=0.3),
    "rating_series": _series("lines", "a", "s_max_pu", 0.2),
    "availability_series": _series("generators", "cheap", "p_max_pu", 0.3),
    "cost_series": _series("generators", "cheap", "marginal_cost", 30),
    "load_series": _series("loads", "town", "p_set", 350),
    "set_point": _set("generators", "dear", p_set=40),
    "set_point_series": _series("generators", "dear", "p_set", 70),
    "minimum": _set("generators", "dear", p_min_pu=0.2),
    "quadratic": _set("generators", "cheap", marginal_cost_quadratic=0.2),
    "inactive": _set("generators", "cheap", active=False),
    "committed_on": _unit(committable=True, p_min_pu=0.5, marginal_cost=2, stand_by_cost=90),
    "committed_off": _unit(committable=True, p_min_pu=0.5, marginal_cost=2, stand_by_cost=900),
    "sign": _unit(sign=0.5, marginal_cost=1),
    "demand_bid": _unit(sign=-1, marginal_cost=-20),
    "load_sign": _add("Load", bus="middle", p_set=30, sign=1),
    "link": _link(efficiency=0.9, marginal_cost=2),
    "link_backwards": _link(bus0="south", bus1="north", p_min_pu=-1),
    "link_set_point": _link(p_set=35),
    "two_snapshots": _series("loads", "town", "p_set", 150, 250),
    "start_cost": _unit(committable=True, up_time_before=0, start_up_cost=90, marginal_cost=1),
    "extendable": _unit(p_nom_extendable=True, capital_cost=3, marginal_cost=1),
    "storage": _add("StorageUnit", bus="south", p_nom=50, state_of_charge_initial=50),
    "energy_limit": _set("generators", "cheap", e_sum_max=50),
    "zero_rating": _set("lines", "a", s_nom=0),
    "co2_limit": lambda n: (
        n.add("Carrier", "coal", co2_emissions=1),
        _set("generators", "cheap", carrier="coal")(n),
        n.add("GlobalConstraint", "co2", sense="<=", constant=80),
    ),
}
_FLOWS: dict[str, Callable] = {
    "meshed": lambda n: None,
    "shunt": _add("ShuntImpedance", bus="2", g=1e-4, b=8e-4),
    "tap_and_shift": _parallel(tap_ratio=1.04, phase_shift=3),
    "tap_on_secondary": _parallel(tap_ratio=1.04, tap_side=1, phase_shift=3, b=-0.02),
    "t_model": _parallel(g=0.004, b=-0.03, tap_ratio=0.98),
    "pi_model": _parallel(g=0.004, b=-0.03, tap_ratio=0.98, model="pi"),
    "line_type": _add(
        "Line", bus0="1", bus1="2", type="149-AL1/24-ST1A 110.0", length=25, s_nom=900
    ),
    "own_line_type": _own_line_type,
    "transformer_type": _set("transformers", "t", type="100 MVA 220/110 kV", tap_position=2),
    "reactive_series": _series("loads", "d", "q_set", 25),
}
