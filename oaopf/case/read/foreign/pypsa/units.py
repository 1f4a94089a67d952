"""PyPSA's generators and links."""

from __future__ import annotations

import re
from math import inf, nan

from oaopf.case.data import REFERENCE
from oaopf.case.read.foreign.elements import PV, Cost, DcLine, Unit, polynomial
from oaopf.case.read.foreign.network import Network
from oaopf.case.read.foreign.pypsa.named import Named, active
from oaopf.case.read.foreign.source import Record, Source

_CONTROLS = {"slack": REFERENCE, "pv": PV}
_COSTS = ("marginal_cost", "marginal_cost_quadratic", "stand_by_cost")


def add_units(source: Source, network: Network, named: Named, static_p_set: bool) -> None:
    """A `p_set` fixes the output. Before PyPSA 1, only one that is given as a series does."""

    def setting(row: Record) -> float | None:
        given = row.has("p_set") and (static_p_set or row.has("series p_set"))
        return row.number("p_set") if given and active(row) else None

    rows = source.rows("generators")
    slack = [row.text("control").lower() == "slack" for row in rows]
    # With every other output fixed, the network is a power flow, and its slack takes the losses.
    free = [
        row
        for row, s in zip(rows, slack, strict=True)
        if not s and active(row) and setting(row) is None
    ]
    for row, is_slack in zip(rows, slack, strict=True):
        balances = is_slack and not free
        unit = _unit(row, named, None if balances else setting(row))
        if balances and not row.number("p_nom", 0):
            unit.pmin, unit.pmax, unit.must_run = -inf, inf, unit.status
        if balances and (unit.pmax == inf or setting(row) is not None):
            network.assumed["as in a power flow, slack generators take up the balance"] += 1
        elif setting(row) is not None:
            network.assumed["as in PyPSA, generators are held at their p_set"] += 1
        network.units.append(unit)
    network.dclines += [_link(row, named, setting(row)) for row in source.rows("links")]


def _range(row: Record, setting: float | None) -> tuple[float, float]:
    size = row.number("p_nom", abs(row.number("p_set", 0)))
    low, high = (
        share and size * share for share in (row.number("p_min_pu", 0), row.number("p_max_pu", 1))
    )
    if setting is None:
        return low, high
    off = setting == 0 and row.flag("committable", False)
    if row.number("p_nom", 0) and not (off or low - 1e-6 <= setting <= high + 1e-6):
        row.fail(f"p_set {setting:g} is outside its limits, {low:g} to {high:g}")
    return setting, setting


def _unit(row: Record, named: Named, setting: float | None) -> Unit:
    bus, sign = named.bus(row), row.number("sign", 1)
    if not sign:
        row.fail("sign must not be 0")
    bus.kind = max(bus.kind, _CONTROLS.get(row.text("control").lower(), bus.kind))
    low, high = _range(row, setting)
    limits = (sign * low, sign * high)[:: 1 if sign > 0 else -1]
    unit = Unit(row.place, bus.number, active(row), limits[0], limits[1], cost=_cost(row, sign))
    # PyPSA leaves out a result that is 0, and writes an empty cell for one that it does not know.
    unit.pg, unit.qg = (sign * row.number(key, nan if key in row.values else 0) for key in "pq")
    unit.name, unit.kind, unit.fuel = row.text("name"), row.text("type"), row.text("carrier")
    committable = row.flag("committable", False)
    unit.must_run = (
        unit.status and (not committable or setting is not None) and not low <= 0 <= high
    )
    if committable:
        unit.startup, unit.shutdown = (
            row.number("start_up_cost", 0),
            row.number("shut_down_cost", 0),
        )
        unit.min_up_h, unit.min_down_h = (
            max(row.number(f"min_{way}_time", 1), 1) for way in ("up", "down")
        )
    ramp = min(row.first(f"ramp_limit_{way}") or inf for way in ("up", "down"))
    unit.ramp_mw_per_h = ramp * (abs(sign) * row.number("p_nom", 0) or inf)
    if unit.status:
        _check_history(row, committable)
        if (row.number("e_sum_min", -inf) > -inf) | (row.number("e_sum_max", inf) < inf):
            row.leave_out("user-constraints", "generators.e_sum_min and e_sum_max")
    return unit


def _cost(row: Record, sign: float) -> Cost | None:
    if not [key for key in _COSTS if row.has(key)]:
        return None
    linear, quadratic, stand_by = (row.number(key, 0) for key in _COSTS)
    return polynomial(
        [stand_by * row.flag("committable", False), linear / sign, quadratic / sign**2]
    )


def _check_history(row: Record, committable: bool) -> None:
    """What ties the one snapshot to the time before it."""
    up, down = row.number("up_time_before", 1), row.number("down_time_before", 0)
    ramps = any(key.startswith("ramp_limit") and row.has(key) for key in row.values)
    binding = {
        "ramp limits": ramps and (row.has("p_init") or up == 0),
        "start_up_cost": committable and up == 0 and row.number("start_up_cost", 0),
        "shut_down_cost": committable and up > 0 and row.number("shut_down_cost", 0),
        "min_up_time": committable and 0 < up < row.number("min_up_time", 0),
        "min_down_time": committable and 0 < down < row.number("min_down_time", 0),
    }
    for name in (name for name, binds in binding.items() if binds):
        row.leave_out("initial-state", f"{row.table}.{name}")


def _link(row: Record, named: Named, setting: float | None) -> DcLine:
    if any(
        re.fullmatch(r"bus([2-9]|\d\d+)", key) and row.has(key) for key in row.values
    ) and active(row):
        row.fail("a link with more than two ends is not modelled")
    ends = named.bus(row, "bus0").number, named.bus(row, "bus1").number
    line = DcLine(row.place, *ends, active(row), *_range(row, setting), cost=_cost(row, 1))
    line.loss1 = 1 - row.number("efficiency", 1)
    line.flow = row.number("p0", 0), -row.number("p1", 0), 0, 0
    line.cost = line.cost if line.cost and any(line.cost[2]) else None
    for key in ("committable", "delay"):
        if row.flag(key, False) and line.status:
            row.leave_out("unknown-data", f"links.{key}")
    if line.status:
        _check_history(row, committable=False)
    return line
