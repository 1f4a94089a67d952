"""Egret's model data, as JSON."""

from __future__ import annotations

import re
from math import inf, nan
from typing import Any

from oaopf.case.data import ISOLATED, REFERENCE, Interface
from oaopf.case.read.foreign.egret.units import read_unit
from oaopf.case.read.foreign.elements import PQ, PV, Branch, Bus, DcLine
from oaopf.case.read.foreign.network import HELD_SHUNTS, NO_VOLTAGE_LIMITS, Network
from oaopf.case.read.foreign.source import Record, Source

_KINDS = {"": PQ, "pq": PQ, "pv": PV, "ref": REFERENCE, "isolated": ISOLATED}
_UNMODELLED = {
    "storage": "storage",
    "user-constraints": "security_constraint contingency fuel_supply",
}
# Labels, results of a solve, further ratings, the prices of Egret's own slack, and what only
# counts with reserves or in a run of hours.
_NO_BEARING = {
    "*": "name id area zone owner uid [pq][ft] pf_violation rating_short_term rating_emergency "
    ".+_price .+_shortfall",
    "system": "model_name mpc_version reference_bus_angle time_period_length_minutes total_cost "
    "(q_)?load_mismatch_cost reserve_shortfall_cost contingency_flow_violation_cost "
    "base_frequency .+_penalty_price",
    "bus": "[pq]l q?_?lmp [pq]_balance_violation v[rj]",
    "load": "[pq]_load_shed",
    "shunt": "[bg]s_(min|max) step_count",
    "generator": "vg mbase power_factor ramp_.+ agc_.+ p_m.._agc (startup|shutdown)_.+ fast_start "
    "non_fuel_startup_cost min_(up|down)_time initial_.+ future_status commitment.* headroom "
    "production_cost .+_supplied .*(spinning|supplemental).* fuel_consumed",
    "branch": "branch_type",
    "dc_branch": "v[ft]",
}


def read_egret(data: dict[str, Any], source: Source) -> Network:
    system = source.add("system", "system", data["system"])
    numbered = all(name.isdigit() for name in data["elements"].get("bus", {}))
    for table, rows in data["elements"].items():
        for name in sorted(rows, key=_by_number) if numbered else rows:
            source.add(table, f"{table} {name}", rows[name]).values["name"] = name
    for key in data.keys() - {"elements", "system", "model_name"}:
        source.add(key, key, {})
    for record in (record for records in source.records.values() for record in records):
        _take_one_period(record)
    network = Network(source.tables, system.positive("baseMVA"))
    buses = _add_buses(source, network, system)

    def bus(row: Record, key: str) -> Bus:
        return buses.get(row.text(key)) or row.fail(f"{key} '{row.text(key)}' is not a bus")

    for row in source.rows("load"):
        power = complex(row.number("p_load"), row.number("q_load", 0))
        bus(row, "bus").load += power * _in_service(row)
        if row.has("p_price") or row.has("q_price"):
            row.leave_out("controllable-loads", "load.p_price")
    for row in source.rows("shunt"):
        bus(row, "bus").shunt += row.pair("gs", "bs") * _in_service(row)
        if row.text("shunt_type") not in ("", "fixed"):
            network.assumed[HELD_SHUNTS] += 1
    for row in source.rows("generator"):
        unit = read_unit(row, bus(row, "bus").number, system.has("time_keys"))
        network.units.append(unit)
    for row in source.rows("branch"):
        network.branches.append(_branch(row, bus(row, "from_bus"), bus(row, "to_bus")))
    for row in source.rows("dc_branch"):
        network.dclines.append(_dcline(row, bus(row, "from_bus"), bus(row, "to_bus")))
    _add_interfaces(source)
    _leave_out_the_rest(source)
    source.tables.solved = any(row.has("qf") for row in source.rows("branch"))
    return network


def _by_number(name: str) -> tuple[float, str]:
    digits = name[len(name.rstrip("0123456789")) :]
    return int(digits) if digits else inf, name


def _take_one_period(row: Record) -> None:
    for key, value in row.values.items():
        if isinstance(value, dict) and value.get("data_type") == "time_series":
            series = value["values"]
            first, *others = series.values() if isinstance(series, dict) else series
            if any(other != first for other in others):
                row.fail(
                    f"{key} changes from period to period, and a case is one hour; save one "
                    "period, with clone_at_time_index, and give the hours' demand as a profile"
                )
            row.values[key] = first


def _in_service(row: Record) -> bool:
    return row.flag("in_service", True) & (not row.flag("planned_outage", False))


def _add_buses(source: Source, network: Network, system: Record) -> dict[str, Bus]:
    rows, buses = source.rows("bus"), {}
    numbers, areas, zones = (_numbers(rows, key, source) for key in ("name", "area", "zone"))
    for row, number, area, zone in zip(rows, numbers, areas, zones, strict=True):
        kind = _KINDS.get(row.text("matpower_bustype").lower())
        if kind is None:
            row.fail(f"unknown matpower_bustype '{row.text('matpower_bustype')}'")
        if row.text("name") == system.text("reference_bus") and not row.has("matpower_bustype"):
            kind = REFERENCE
        kind = kind if _in_service(row) else ISOLATED
        bus = Bus(row.place, number, row.number("base_kv", 0), kind, area, zone)
        bus.vmin, bus.vmax = row.number("v_min", 0.9), row.number("v_max", 1.1)
        bus.vm, bus.va = row.number("vm", nan), row.number("va", nan)
        bus.name = "" if row.text("name") == str(number) else row.text("name")
        if not (row.has("v_min") and row.has("v_max")):
            network.assumed[NO_VOLTAGE_LIMITS] += 1
        network.add_bus(bus, row)
        buses[row.text("name")] = bus
    return buses


def _numbers(rows: list[Record], key: str, source: Source) -> list[int]:
    """Labels that are whole numbers stay so. Any others are numbered in order."""
    for field in (key, "id") if key == "name" else (key,):
        labels = [row.text(field) or "0" * (field != "id") for row in rows]
        if all(re.fullmatch(r"\d{1,15}(\.0)?", label) for label in labels):
            return [int(float(label)) for label in labels]
    order = {label: at for at, label in enumerate(dict.fromkeys(r.text(key) for r in rows), 1)}
    what = "buses" if key == "name" else f"{key}s"
    source.tables.notices.append(f"{what} are numbered from 1 in the order of the file")
    return [order[row.text(key)] for row in rows]


def _branch(row: Record, start: Bus, end: Bus) -> Branch:
    z = complex(row.number("resistance", 0), row.number("reactance"))
    half = 0.5j * row.number("charging_susceptance", 0)
    branch = Branch(row.place, start.number, end.number, _in_service(row), z, half, half)
    tap, shift = row.number("transformer_tap_ratio", 1), row.number("transformer_phase_shift", 0)
    if row.text("branch_type") != "line":
        branch.tap, branch.shift = tap, shift
    branch.rating = row.number("rating_long_term", 0)
    branch.emergency = row.first("rating_emergency", "rating_short_term")
    branch.angle_min = row.number("angle_diff_min", -360)
    branch.angle_max = row.number("angle_diff_max", 360)
    branch.name = "" if row.text("name").isdigit() else row.text("name")
    return branch


def _dcline(row: Record, start: Bus, end: Bus) -> DcLine:
    """Egret's own has only a rating. Files converted from MATPOWER have the other fields."""
    rating = row.number("rating_long_term", inf)
    limits = max(-rating, row.number("pmin", -inf)), min(rating, row.number("pmax", inf))
    line = DcLine(row.place, start.number, end.number, _in_service(row), *limits)
    line.loss0, line.loss1 = row.number("loss0", 0), row.number("loss_factor", 0)
    line.q_from, line.q_to = ((row.number(f"qmin{e}", 0), row.number(f"qmax{e}", 0)) for e in "ft")
    return line


def _add_interfaces(source: Source) -> None:
    rows = {row.text("name"): at for at, row in enumerate(source.rows("branch"), 1)}
    for row in filter(_in_service, source.rows("interface")):
        members = list(zip(row.get("lines"), row.get("line_orientation"), strict=True))
        for name, sign in members:
            if name not in rows or sign not in (-1, 0, 1):
                row.fail(f"'{name}' must be a branch, with an orientation of 1, -1 or 0")
        branches = tuple(rows[name] * int(sign) for name, sign in members if sign)
        most, least = row.number("maximum_limit", inf), row.number("minimum_limit", -inf)
        if least > most or not branches:
            row.fail("needs a line, and a minimum_limit that is not above its maximum_limit")
        source.tables.interfaces.append(Interface(row.text("name"), most, least, branches))


def _leave_out_the_rest(source: Source) -> None:
    for table in ("system", "area", "zone", "branch", "dc_branch", "interface"):
        for row in source.rows(table):
            for key in row.values:
                if key.endswith("_requirement") and row.get(key):
                    row.leave_out("reserves", f"{table}.{key}")
                soft = re.fullmatch("violation_penalty|(transmission|interface)_flow_viol.+", key)
                if soft and row.has(key):
                    row.leave_out("softlims", f"{table}.{key}")
    source.leave_out(_UNMODELLED, _in_service)
    source.account(_NO_BEARING)
