"""PowerWorld's generators and their costs."""

from __future__ import annotations

from math import inf, nan

from oaopf.case.read.foreign.elements import PQ, PV, Cost, Unit, polynomial
from oaopf.case.read.foreign.network import Network
from oaopf.case.read.foreign.source import Record, Source

# Parts of a cost that are not read, and the value at which each has no effect.
_ADDERS = {"extrafuelcost": 0, "extraomcost": 0, "costshift": 0, "costmultiplier": 1}


def add_units(source: Source, network: Network) -> None:
    rows = source.rows("gen")
    units = network.units = [_unit(row, network) for row in rows]
    unread = sorted(
        {cause for row, unit in zip(rows, units, strict=True) for cause in _unread(row, unit)}
    )
    priced = any(row.text("costmodel").lower() not in ("", "none") for row in rows)
    for row, unit in zip(rows, units, strict=True):
        cost, dispatched = _cost(row), row.flag("agc", True)
        if priced and not unread:
            unit.cost = cost
            if unit.status and not dispatched and unit.pg == unit.pg:
                unit.pmin = unit.pmax = unit.pg
                unit.must_run = True
                network.assumed["as in PowerWorld's OPF, units that are off AGC hold their MW"] += 1
    if priced and unread:  # no costs are better than some of their parts
        source.tables.notices.append(
            "the file's costs are not used: only cubic ones can be read, and it has "
            + ", ".join(unread)
        )


def _unit(row: Record, network: Network) -> Unit:
    bus = network.bus(row, "busnum")
    unit = Unit(
        row.place, bus.number, row.flag("status", True), row.number("mwmin", 0), row.number("mwmax")
    )
    unit.qmin, unit.qmax = row.number("mvarmin", -inf), row.number("mvarmax", inf)
    unit.pg, unit.qg = (
        row.number(key, row.number(f"{key}setpoint", nan)) for key in ("mw", "mvar")
    )
    kinds, fuels = ([row.text(key), row.text(f"{key}code")] for key in ("unittype", "fueltype"))
    unit.kind, unit.fuel = kinds[1] or kinds[0], fuels[0] or fuels[1]
    if unit.status and bus.kind == PQ:
        bus.kind = PV
    mode = row.text("windcontmode").lower()
    if mode.startswith(("boundary", "constant")):
        factor = row.number("windcontmodepf", 1)
        if not 0 < abs(factor) <= 1:
            row.fail(f"WindContModePF must be a power factor, not {factor:g}")
        unit.limit_power_factor(factor, constant=mode.startswith("constant"))
    if (row.flag("usecapcurve", False) or mode.startswith("follow")) and unit.status:
        row.leave_out("capability-curves", "gen.usecapcurve")
    return unit


def _unread(row: Record, unit: Unit) -> list[str]:
    causes = [key for key, neutral in _ADDERS.items() if row.number(key, neutral) != neutral]
    model = row.text("costmodel").lower()
    if model != "cubic" and (unit.pmin or unit.pmax) and row.flag("agc", True):
        causes.append(f"units whose CostModel is {model or 'none'}")
    return causes


def _cost(row: Record) -> Cost:
    """The fixed cost and O&M, and the fuel's price times the input-output curve."""
    terms = [row.number("fuelcost", 1) * row.number(f"io{letter}", 0) for letter in "abcd"]
    terms[0] = row.number("totalfixedcosts", terms[0] + row.number("fixedcost", 0))
    terms[1] += row.number("variableom", 0)
    return polynomial(terms if row.text("costmodel").lower() == "cubic" else [0])
