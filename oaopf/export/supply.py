"""What injects power: units, DC lines and slack."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from oaopf.case.data import Case
from oaopf.errors import InputError
from oaopf.export.sets import between, buses, rows
from oaopf.settings import Settings


def add_units(m: pyo.ConcreteModel, case: Case, settings: Settings) -> None:
    base, unit, big = case.base_mva, rows(case.generators), _big_m(case)
    m.big_m = pyo.Param(initialize=big)
    m.stand_ins = pyo.Set(initialize=[])  # the units with `big_m` for a limit
    m.on = pyo.Var(m.units, domain=pyo.Binary, initialize=1)
    m.p = pyo.Var(m.units, initialize=0.0)
    m.q = pyo.Var(m.units, initialize=0.0)
    for name in ("p_min", "p_max", "q_min", "q_max", "leading", "lagging", "constant_pf"):
        m.add_component(name, pyo.Constraint(m.units))
    m.curve_min = pyo.Constraint(m.units)
    m.curve_max = pyo.Constraint(m.units)

    for g in m.units:
        u, y, p, q = unit[g], m.on[g], m.p[g], m.q[g]
        if u.must_run or settings.commit == "fixed":
            y.fix(1)
        elif not math.isfinite(u.pmax_mw - u.pmin_mw + u.qmax_mvar - u.qmin_mvar):
            m.stand_ins.add(g)
        for x, above, below, low, high in (
            (p, m.p_min, m.p_max, u.pmin_mw, u.pmax_mw),
            (q, m.q_min, m.q_max, u.qmin_mvar, u.qmax_mvar),
        ):
            if math.isfinite(low) or not y.fixed:
                above[g] = x >= y * (low if math.isfinite(low) else -big) / base
            if math.isfinite(high) or not y.fixed:
                below[g] = x <= y * (high if math.isfinite(high) else big) / base
        if u.pf_lead > 0:
            m.leading[g] = q >= -p * math.tan(math.acos(u.pf_lead))
        if u.pf_lag > 0:
            m.lagging[g] = q <= p * math.tan(math.acos(u.pf_lag))
        if not math.isnan(u.q_per_p):
            m.constant_pf[g] = q == u.q_per_p * p
        if u.pc1_mw != u.pc2_mw:
            along = (base * p - y * u.pc1_mw) / (u.pc2_mw - u.pc1_mw)
            m.curve_min[g] = q >= _on_line(u.qc1min_mvar, u.qc2min_mvar, y, along) / base
            m.curve_max[g] = q <= _on_line(u.qc1max_mvar, u.qc2max_mvar, y, along) / base


def _on_line(first: float, second: float, y: Any, along: Any) -> Any:
    return y * first + along * (second - first)


def _big_m(case: Case) -> float:
    """Stands for an infinite limit of a unit that can be off: ten times all else in the case."""
    bus, unit = case.buses, case.generators
    loads = (bus.pd_mw, bus.qd_mvar, bus.gs_mw, bus.bs_mvar, case.branches.b_pu * case.base_mva)
    limits = (unit.pmin_mw, unit.pmax_mw, unit.qmin_mvar, unit.qmax_mvar)
    largest = np.abs(np.nan_to_num(limits, posinf=0.0, neginf=0.0)).max(initial=case.base_mva)
    return 10 * float(np.abs(np.concatenate(loads)).sum() + largest)


def add_dclines(m: pyo.ConcreteModel, case: Case) -> None:
    """`dc_p_from` and `dc_p_to` enter the line, while each converter injects its `dc_q`."""
    base, line = case.base_mva, rows(case.dclines)
    m.dc_p_from, m.dc_p_to, m.dc_q_from, m.dc_q_to = (pyo.Var(m.dclines) for _ in range(4))
    m.dc_loss = pyo.Constraint(m.dclines)
    for k in m.dclines:
        d, sent = line[k], m.dc_p_from[k]
        sent.bounds = between(d.pmin_mw, d.pmax_mw, base)
        m.dc_q_from[k].bounds = between(d.qmin_from_mvar, d.qmax_from_mvar, base)
        m.dc_q_to[k].bounds = between(d.qmin_to_mvar, d.qmax_to_mvar, base)
        m.dc_loss[k] = sent + m.dc_p_to[k] == d.loss0_mw / base + d.loss1 * sent


def add_slack(m: pyo.ConcreteModel, case: Case, settings: Settings) -> None:
    """It is free under `penalty` alone. With `voll`, a bus can only shed P and Q together."""
    priced = settings.penalty is not None or settings.voll is not None
    m.slack_buses = pyo.Set(initialize=list(m.buses) if priced else [])
    m.slack = pyo.Var(m.slack_buses, ["p", "q"], initialize=0.0)
    m.shed_together = pyo.Constraint(m.live)
    for i, bus in buses(case).items():
        if settings.voll is not None and i in m.live:
            m.slack[i, "p"].bounds = (0.0, max(bus.pd_mw, 0.0) / case.base_mva)
            ratio = bus.qd_mvar / bus.pd_mw if bus.pd_mw > 0 else 0.0
            m.shed_together[i] = m.slack[i, "q"] == ratio * m.slack[i, "p"]
        if not priced and i not in m.live and (bus.pd_mw or bus.qd_mvar):
            raise InputError(
                f"{case.name}: bus {i} has load on an island with no source, so the problem "
                "needs slack: give --voll or --penalty"
            )
