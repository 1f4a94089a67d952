"""From a network to tables in MATPOWER's layout, where its values are checked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from oaopf.case.data import ISOLATED, Floats
from oaopf.case.read.costs import POLYNOMIAL
from oaopf.case.read.foreign.elements import Cost
from oaopf.case.read.foreign.network import Network

_UNIT_COLUMNS: tuple[str, ...] = ("available", "must_run", "pf_lead", "pf_lag", "q_per_p")
_UNIT_COLUMNS += ("min_up_h", "min_down_h", "ramp_mw_per_h")


def write_tables(network: Network) -> None:
    tables, units, lines = network.tables, network.units, network.dclines
    tables.notices += [f"{text} ({count:,})" for text, count in network.assumed.items()]
    charging = _move_end_shunts(network)
    buses, branches = list(network.buses.values()), network.branches
    tables.fields |= {
        "baseMVA": np.array([[network.base_mva]], dtype=float),
        "bus": _table(
            (b.number, b.kind, b.load.real, b.load.imag, b.shunt.real, b.shunt.imag, b.area)
            + (b.vm, b.va, b.base_kv, b.zone, b.vmax, b.vmin)
            for b in buses
        ),
        "gen": _table(
            (u.bus, u.pg, u.qg, u.qmax, u.qmin, 1, 0, u.status, u.pmax, u.pmin, *u.curve)
            + (0, u.ramp_10, u.ramp_30)
            for u in units
        ),
        "branch": _table(
            (b.from_bus, b.to_bus, b.z.real, b.z.imag, shared, b.rating, 0, b.emergency)
            + (b.tap, b.shift, b.status, b.angle_min, b.angle_max)
            for b, shared in zip(branches, charging, strict=True)
        ),
        "dcline": _table(
            (d.from_bus, d.to_bus, d.status, *d.flow, 1, 1, d.pmin, d.pmax, *d.q_from, *d.q_to)
            + (d.loss0, d.loss1)
            for d in lines
        ),
        "gencost": _unit_costs(network),
        "dclinecost": _costs([line.cost for line in lines]),
        "bus_name": _texts([bus.name for bus in buses]),
        "branch_name": _texts([branch.name for branch in branches]),
        "gen_name": _texts([unit.name for unit in units]),
        "gentype": _texts([unit.kind for unit in units]),
        "genfuel": _texts([unit.fuel for unit in units]),
    }
    tables.unit_columns = {key: [getattr(unit, key) for unit in units] for key in _UNIT_COLUMNS}
    tables.places = {
        "bus": [bus.place for bus in buses],
        "gen": [unit.place for unit in units],
        "gencost": [unit.place for unit in units] * 2,
        "branch": [branch.place for branch in branches],
        "dcline": [line.place for line in lines],
    }


def _table(rows: Iterable[tuple[float, ...]]) -> Floats:
    return np.array(list(rows), dtype=float, ndmin=2)


def _texts(texts: Sequence[str]) -> list[list[str]]:
    return [[text] for text in texts] if any(texts) else []


def _unit_costs(network: Network) -> Floats:
    units = network.units
    q_costs = [unit.q_cost for unit in units]
    table = _costs([unit.cost for unit in units] + (q_costs if any(q_costs) else []))
    if table.size:
        table[: len(units), 1:3] = [(unit.startup, unit.shutdown) for unit in units]
        free = np.array([not unit.cost and bool(unit.pmin or unit.pmax) for unit in units])
        network.tables.note(free, "generators with no cost in the file run for nothing")
    return table


def _costs(costs: Sequence[Cost | None]) -> Floats:
    if not any(costs):
        return np.zeros((0, 0))
    table = np.zeros((len(costs), 4 + max(len(cost[2]) for cost in costs if cost)))
    for row, cost in zip(table, costs, strict=True):
        model, count, numbers = cost or (POLYNOMIAL, 0, [])
        row[: 4 + len(numbers)] = [model, 0, 0, count, *numbers]
    return table


def _move_end_shunts(network: Network) -> list[float]:
    """The charging that each branch has equally at both ends. Its buses take the rest."""
    charging, moved = [], []
    for branch in network.branches:
        start, end = branch.y_from, branch.y_to
        shared = min(start.imag, end.imag, key=abs) if start.imag * end.imag > 0 else 0.0
        charging.append(2 * shared)
        tap = branch.tap or 1.0
        rest = (start - 1j * shared) / tap / tap, end - 1j * shared
        ends = network.buses[branch.from_bus], network.buses[branch.to_bus]
        moved.append(any(rest) and branch.status and all(bus.kind != ISOLATED for bus in ends))
        for bus, admittance in zip(ends, rest, strict=True) if moved[-1] else ():
            bus.shunt += admittance * network.base_mva
    network.tables.note(
        np.array(moved, dtype=bool),
        "line shunts and magnetising admittances became bus shunts, which do not count towards "
        "a rating and stay if the branch is taken out; branches",
    )
    return charging
