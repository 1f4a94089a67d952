"""Linked hours as one MINLP: a block for each hour, and the rows between them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from oaopf.case.data import Case
from oaopf.export.sets import rows


def link_hours(cases: Sequence[Case], hours: Sequence[pyo.ConcreteModel]) -> pyo.ConcreteModel:
    """The blocks are `hour_1`, `hour_2` and so on. The objective is money for the whole horizon."""
    m = pyo.ConcreteModel(name="oaopf")
    for number, hour in enumerate(hours, start=1):
        hour.objective.deactivate()
        m.add_component(f"hour_{number}", hour)
    m.hours = pyo.RangeSet(len(hours))
    stores = [g for g, unit in rows(cases[0].generators).items() if unit.energy_mwh > 0]
    m.stores = pyo.Set(initialize=stores)
    m.units = pyo.Set(initialize=sorted({g for hour in hours for g in hour.units} - set(stores)))
    switching = _add_units(m, cases, hours)
    _add_stores(m, cases[0], hours)
    m.objective = pyo.Objective(expr=sum(hour.objective.expr for hour in hours) + switching)
    return m


def _add_units(m: pyo.ConcreteModel, cases: Sequence[Case], hours: Sequence[Any]) -> Any:
    base, limits, total = cases[0].base_mva, [rows(case.generators) for case in cases], 0
    m.start, m.stop = (pyo.Var(m.units, m.hours, bounds=(0, 1)) for _ in range(2))
    for name in ("switch", "min_up", "min_down", "ramp_up", "ramp_down"):
        m.add_component(name, pyo.Constraint(m.units, m.hours))
    for g in m.units:
        unit = limits[0][g]
        on, p = ([getattr(h, x)[g] if g in h.units else 0 for h in hours] for x in ("on", "p"))
        on.insert(0, on[0] if unit.initial_h == 0 else int(unit.initial_h > 0))
        p.insert(0, unit.initial_mw / base if unit.initial_h >= 0 else math.nan)
        reach = max(abs(x) for own in limits for x in (own[g].pmin_mw, own[g].pmax_mw))
        reach = min(reach, hours[0].big_m.value) / base
        for t in m.hours:
            m.switch[g, t] = m.start[g, t] - m.stop[g, t] == on[t] - on[t - 1]
            for row, switches, least, status, before in (
                (m.min_up, m.start, unit.min_up_h, on[t], unit.initial_h),
                (m.min_down, m.stop, unit.min_down_h, 1 - on[t], -unit.initial_h),
            ):
                recent = range(max(t - max(math.ceil(least - 1e-9), 1), 0) + 1, t + 1)
                owed = int(before > 0 and before + t - 1 < least - 1e-9)
                row[g, t] = sum(switches[g, k] for k in recent) + owed <= status
            if unit.ramp_mw_per_h < math.inf and not (t == 1 and math.isnan(p[0])):
                wide = max(reach, abs(p[0])) if t == 1 else reach
                free = unit.ramp_mw_per_h / base + wide * (m.start[g, t] + m.stop[g, t])
                m.ramp_up[g, t] = p[t] - p[t - 1] <= free
                m.ramp_down[g, t] = p[t - 1] - p[t] <= free
            total += unit.start_cost * m.start[g, t] + unit.stop_cost * m.stop[g, t]
    return total


def _add_stores(m: pyo.ConcreteModel, case: Case, hours: Sequence[Any]) -> None:
    base, units = case.base_mva, rows(case.generators)
    m.charge, m.discharge, m.level = (
        pyo.Var(m.stores, m.hours, bounds=(0, None)) for _ in range(3)
    )
    m.charging = pyo.Var(m.stores, m.hours, domain=pyo.Binary)
    for name in ("store_output", "store_level", "only_charge", "only_discharge"):
        m.add_component(name, pyo.Constraint(m.stores, m.hours))
    for g in m.stores:
        store = units[g]
        before, most = store.initial_mwh / base, store.energy_mwh / base
        for t, hour in enumerate(hours, start=1):
            charge, discharge, level = m.charge[g, t], m.discharge[g, t], m.level[g, t]
            level.bounds = (store.initial_mwh / base * (t == len(hours)), most)
            m.store_output[g, t] = discharge - charge == (hour.p[g] if g in hour.units else 0)
            gain = store.charge_efficiency * charge - discharge / store.discharge_efficiency
            m.store_level[g, t], before = level == before + gain, level
            m.only_charge[g, t] = store.charge_efficiency * charge <= most * m.charging[g, t]
            m.only_discharge[g, t] = discharge <= most * (1 - m.charging[g, t])
