"""What pandapower dispatches, and its costs."""

from __future__ import annotations

from math import inf

from oaopf.case.data import ISOLATED, REFERENCE
from oaopf.case.read.foreign.elements import PV, Bus, Cost, DcLine, Unit, piecewise, polynomial
from oaopf.case.read.foreign.network import Network
from oaopf.case.read.foreign.pandapower.frames import bus_of, in_service, stored
from oaopf.case.read.foreign.source import Record, Source

Costs = dict[tuple[str, str], Cost]  # by the element's place, and "p" or "q"


def add_units(source: Source, network: Network) -> set[str]:
    """Add units and DC lines, and return the places of the loads that became units."""
    costs = _costs(source)
    held: dict[int, float] = {}
    for row in (*source.rows("gen"), *source.rows("ext_grid"), *source.rows("sgen")):
        network.units.append(_unit(row, network, costs, held))
    for number, voltage in held.items():
        network.buses[number].vmin = network.buses[number].vmax = voltage
    loads = [row for row in source.rows("load") if _is_dispatched(row, costs)]
    network.units += [_load(row, network, costs) for row in loads]
    network.dclines += [_dcline(row, network, costs) for row in source.rows("dcline")]
    return {row.place for row in loads}


def _costs(source: Source) -> Costs:
    costs: Costs = {}
    places = {row.place for rows in source.records.values() for row in rows}

    def add(row: Record, power: str, cost: Cost) -> None:
        element = f"{row.text('et')} {row.whole('element')}"
        if element not in places:
            row.fail(f"there is no {element}")
        if costs.setdefault((element, power), cost) is not cost:
            row.fail(f"{element} has a cost already")

    for row in source.rows("poly_cost"):
        for power, unit in (("p", "mw"), ("q", "mvar")):
            names = "0_eur", f"1_eur_per_{unit}", f"2_eur_per_{unit}2"
            terms = [row.number(f"c{power}{name}", 0) for name in names]
            if power == "p" or any(terms):
                add(row, power, polynomial(terms))
    for row in source.rows("pwl_cost"):
        blocks = row.get("points")
        points = [(blocks[0][0], blocks[0][0] * blocks[0][2])]  # the first price holds from 0
        for lower, upper, price in blocks:
            if lower != points[-1][0]:
                row.fail(f"a block starts at {lower:g}, and the last ended at {points[-1][0]:g}")
            points.append((upper, points[-1][1] + (upper - lower) * price))
        add(row, row.text("power_type") or "p", piecewise(points))
    return costs


def _unit(row: Record, network: Network, costs: Costs, held: dict[int, float]) -> Unit:
    """Unless controllable, an sgen holds its P and Q, a gen P and V, and an ext_grid V."""
    bus, kind = bus_of(row, network), row.table
    slack = kind == "ext_grid" or row.flag("slack", False)
    if kind != "sgen" and bus.kind != ISOLATED:
        bus.kind = max(bus.kind, REFERENCE if slack else PV)
    setting = row.pair("p_mw", "q_mvar") * row.number("scaling", 1)
    controllable = row.flag("controllable", kind == "gen")
    unit = Unit(
        row.place, bus.number, in_service(row), *_range(row, "p_mw"), *_range(row, "q_mvar")
    )
    if not slack and "min_p_mw" not in row.values:
        unit.pmin = min(0, row.number("p_mw", 0))
    if not slack and "max_p_mw" not in row.values:
        unit.pmax = max(0, row.number("p_mw", 0))
        if controllable and unit.status:
            network.assumed["units with no column max_p_mw may make up to their p_mw"] += 1
    unit.name, unit.kind = row.text("name"), row.text("type") if kind != "ext_grid" else ""
    unit.pg, unit.qg = stored(row, "p_mw"), stored(row, "q_mvar")
    unit.cost, unit.q_cost = costs.get((row.place, "p")), costs.get((row.place, "q"))
    unit.must_run = unit.status and (kind == "ext_grid" or not controllable)
    _limit_voltage(row, bus, unit.status)
    if row.flag("reactive_capability_curve", False) and unit.status:
        row.leave_out("capability-curves", f"{kind}.reactive_capability_curve")
    if controllable or not unit.status:
        return unit
    if kind != "ext_grid":
        unit.pmin = unit.pmax = setting.real
    if kind == "sgen":
        unit.qmin = unit.qmax = setting.imag
        if unit.cost or unit.q_cost:
            unit.cost, unit.q_cost = polynomial([0]), None
            network.assumed["as in pandapower, an sgen that is not controllable costs nothing"] += 1
    elif held.setdefault(bus.number, row.positive("vm_pu", 1)) != row.positive("vm_pu", 1):
        row.fail(f"another unit holds its bus at {held[bus.number]:g} p.u.")
    return unit


def _range(row: Record, power: str) -> tuple[float, float]:
    return row.number(f"min_{power}", -inf), row.number(f"max_{power}", inf)


def _limit_voltage(row: Record, bus: Bus, running: bool) -> None:
    if row.table == "gen":
        low, high = row.number("min_vm_pu", 0), row.number("max_vm_pu", inf)
        if running:
            bus.vmin, bus.vmax = max(bus.vmin, low), min(bus.vmax, high)


def _is_linear(cost: Cost | None) -> bool:
    """Of a load's or a DC line's cost, pandapower turns the sign of all but the linear term."""
    return cost is None or cost == polynomial([0, cost[2][1], 0])


def _is_dispatched(row: Record, costs: Costs) -> bool:
    if not (row.flag("controllable", False) and in_service(row)):
        return False
    plain = all(_is_linear(costs.get((row.place, power))) for power in "pq")
    if not plain or "controllable-loads" in row.tables.ignored:
        row.leave_out(
            "controllable-loads", "controllable loads" + " whose cost is not linear" * (not plain)
        )
        return False
    return True


def _load(row: Record, network: Network, costs: Costs) -> Unit:
    (pmin, pmax), (qmin, qmax) = _range(row, "p_mw"), _range(row, "q_mvar")
    unit = Unit(row.place, bus_of(row, network).number, True, -pmax, -pmin, -qmax, -qmin)
    unit.pg, unit.qg = -stored(row, "p_mw"), -stored(row, "q_mvar")
    unit.cost, unit.q_cost = (
        (cost := costs.get((row.place, power))) and polynomial([0, -cost[2][1]]) for power in "pq"
    )
    unit.must_run, unit.name, unit.kind = True, row.text("name"), "load"
    network.assumed["controllable loads became generators, after the sgen rows"] += 1
    return unit


def _dcline(row: Record, network: Network, costs: Costs) -> DcLine:
    """In pandapower's OPF, the from end gives (1 + loss)·P + loss_mw for P at the to end.

    The flow keeps the direction of `p_mw`, and `max_p_mw` holds at both ends.
    """
    ends = bus_of(row, network, "from_bus").number, bus_of(row, network, "to_bus").number
    share, fixed = row.number("loss_percent", 0) / 100, row.number("loss_mw", 0)
    most = row.number("max_p_mw", inf)
    forward = row.number("p_mw", 0) > 0
    low, high = (fixed, most) if forward else (max(-most, fixed - most * (1 + share)), 0)
    line = DcLine(
        row.place, *ends, in_service(row), low, high, fixed / (1 + share), share / (1 + share)
    )
    line.q_from, line.q_to = _range(row, "q_from_mvar"), _range(row, "q_to_mvar")
    sent, *others = (
        stored(row, key) for key in ("p_from_mw", "p_to_mw", "q_from_mvar", "q_to_mvar")
    )
    line.flow = sent, -others[0], -others[1], -others[2]
    line.cost = costs.get((row.place, "p"))
    if not _is_linear(line.cost) or (row.place, "q") in costs:
        row.leave_out("user-costs", "costs of a dcline that are not linear in P")
        line.cost = None
    if line.status and not forward:
        network.assumed["as in pandapower, DC lines with p_mw ≤ 0 only flow backwards"] += 1
    return line
