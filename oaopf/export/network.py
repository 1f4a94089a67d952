"""Voltages, branch flows under either model, the balance at each bus, and interfaces."""

from __future__ import annotations

import math
from collections import defaultdict
from types import SimpleNamespace
from typing import Any

import pyomo.environ as pyo

from oaopf.case.data import Case
from oaopf.export.sets import between, buses, rows
from oaopf.settings import Settings

_DEGREES = math.degrees(1)  # in a radian
_SIDES = 24  # of the polygon inside the thermal circle


def add_buses(m: pyo.ConcreteModel, case: Case) -> None:
    bus = buses(case)
    m.vm = pyo.Var(m.live)
    m.va = pyo.Var(m.live, initialize=0.0)
    for i in m.live:
        m.vm[i].bounds = between(bus[i].vmin_pu, bus[i].vmax_pu)
        m.vm[i].value = min(max(1.0, bus[i].vmin_pu), bus[i].vmax_pu)
        m.va[i].bounds = between(-bus[i].va_max_deg, bus[i].va_max_deg, _DEGREES)
    for i in m.references:
        m.va[i].fix(0.0)


def add_branches(m: pyo.ConcreteModel, case: Case, settings: Settings) -> None:
    """`p_flow` and `q_flow` enter a branch at its ``from`` or its ``to`` end."""
    branch, exact = rows(case.branches), settings.model == "ac"
    m.ends = pyo.Set(initialize=["from", "to"])
    m.p_flow, m.q_flow = (pyo.Var(m.branches, m.ends, initialize=0.0) for _ in range(2))
    m.p_law, m.q_law = (pyo.Constraint(m.branches, m.ends) for _ in range(2))
    m.angle = pyo.Constraint(m.branches)
    if exact:
        m.thermal = pyo.Constraint(m.branches, m.ends)
    else:
        m.thermal = pyo.Constraint(m.branches, m.ends, range(_SIDES))
        m.s = pyo.Var(m.branches, bounds=(0.0, math.pi**2), initialize=0.0)
        m.loss = pyo.Constraint(m.branches)

    for k in m.branches:
        line = branch[k]
        across = m.va[line.from_bus] - m.va[line.to_bus]
        low, high = between(line.angle_min_deg, line.angle_max_deg, _DEGREES)
        if (low, high) != (None, None):
            m.angle[k] = (low, across, high)
        delta = across - line.shift_deg / _DEGREES
        if not exact:
            m.loss[k] = delta**2 <= m.s[k]
        u, v = m.vm[line.from_bus] / line.tap, m.vm[line.to_bus]
        for end, seen in (("from", (u, v, delta)), ("to", (v, u, -delta))):
            p, q = _ac_flow(line, *seen) if exact else _relaxed_flow(line, *seen, m.s[k])
            m.p_law[k, end] = m.p_flow[k, end] == p
            m.q_law[k, end] = m.q_flow[k, end] == q
            if math.isfinite(line.rating_mva):
                bus = line.from_bus if end == "from" else line.to_bus
                volts = m.vm[bus] if line.limits_current and exact else 1
                _add_thermal(m, k, end, volts * line.rating_mva / case.base_mva, exact)


def _admittance(line: SimpleNamespace) -> tuple[float, float]:
    y = 1 / complex(line.r_pu, line.x_pu)
    return y.real, y.imag


def _ac_flow(line: SimpleNamespace, near: Any, far: Any, delta: Any) -> tuple[Any, Any]:
    g, b = _admittance(line)
    cos, sin = pyo.cos(delta), pyo.sin(delta)
    return (
        g * near**2 - near * far * (g * cos + b * sin),
        -(b + line.b_pu / 2) * near**2 - near * far * (g * sin - b * cos),
    )


def _relaxed_flow(
    line: SimpleNamespace, near: Any, far: Any, delta: Any, s: Any
) -> tuple[Any, Any]:
    """A loss that would be concave, from negative r or x, is left out."""
    g, b = _admittance(line)
    return (
        g * (near - far) - b * delta + max(g, 0) * s / 2,
        -b * (near - far) - g * delta + max(-b, 0) * s / 2 - line.b_pu / 2 * (2 * near - 1),
    )


def _add_thermal(m: pyo.ConcreteModel, k: int, end: str, rating: Any, exact: bool) -> None:
    p, q = m.p_flow[k, end], m.q_flow[k, end]
    if exact:
        m.thermal[k, end] = p**2 + q**2 <= rating**2
        return
    for side in range(_SIDES):
        a = (2 * side + 1) * math.pi / _SIDES
        reach = rating * math.cos(math.pi / _SIDES)
        m.thermal[k, end, side] = p * math.cos(a) + q * math.sin(a) <= reach


def add_balance(m: pyo.ConcreteModel, case: Case, settings: Settings) -> None:
    p_in: dict[int, list[Any]] = defaultdict(list)
    q_in: dict[int, list[Any]] = defaultdict(list)

    def inject(i: int, p: Any, q: Any) -> None:
        p_in[int(i)].append(p)
        q_in[int(i)].append(q)

    base, bus = case.base_mva, buses(case)
    for g in m.units:
        inject(case.generators.bus[g - 1], m.p[g], m.q[g])
    for k in m.branches:
        inject(case.branches.from_bus[k - 1], -m.p_flow[k, "from"], -m.q_flow[k, "from"])
        inject(case.branches.to_bus[k - 1], -m.p_flow[k, "to"], -m.q_flow[k, "to"])
    for k in m.dclines:
        inject(case.dclines.from_bus[k - 1], -m.dc_p_from[k], m.dc_q_from[k])
        inject(case.dclines.to_bus[k - 1], -m.dc_p_to[k], m.dc_q_to[k])
    for i in m.live:
        squared = m.vm[i] ** 2 if settings.model == "ac" else 2 * m.vm[i] - 1
        if bus[i].gs_mw or bus[i].bs_mvar:
            inject(i, -bus[i].gs_mw / base * squared, bus[i].bs_mvar / base * squared)
    for i in m.slack_buses:
        inject(i, m.slack[i, "p"], m.slack[i, "q"])

    m.p_balance, m.q_balance = pyo.Constraint(m.buses), pyo.Constraint(m.buses)
    for i in sorted(p_in):
        m.p_balance[i] = sum(p_in[i]) == bus[i].pd_mw / base
        m.q_balance[i] = sum(q_in[i]) == bus[i].qd_mvar / base


def add_interfaces(m: pyo.ConcreteModel, case: Case) -> None:
    """Each tie counts what enters it at its sending end."""
    bus, branch, line = buses(case), rows(case.branches), rows(case.dclines)
    ties = [(branch[k], m.p_flow[k, "from"], m.p_flow[k, "to"]) for k in m.branches]
    ties += [(line[k], m.dc_p_from[k], m.dc_p_to[k]) for k in m.dclines]
    m.interfaces = pyo.Set(initialize=range(1, len(case.interfaces) + 1))
    m.transfer = pyo.Var(m.interfaces)
    m.transfer_sum = pyo.Constraint(m.interfaces)
    for n, interface in enumerate(case.interfaces, start=1):
        listed = [k for k in interface.branches if abs(k) in m.branches]
        sent = [m.p_flow[abs(k), "from" if k > 0 else "to"] for k in listed]
        for tie, forward, backward in [] if interface.branches else ties:
            zones = [getattr(bus[i], interface.by) for i in (tie.from_bus, tie.to_bus)]
            if zones == [interface.from_zone, interface.to_zone]:
                sent.append(forward)
            if zones == [interface.to_zone, interface.from_zone]:
                sent.append(backward)
        m.transfer[n].bounds = between(interface.min_mw, interface.max_mw, case.base_mva)
        m.transfer_sum[n] = m.transfer[n] == sum(sent)
