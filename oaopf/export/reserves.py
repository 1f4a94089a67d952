"""Spinning reserve: what each unit holds, and what counts towards each requirement."""

from __future__ import annotations

import math
from typing import Any

import pyomo.environ as pyo

from oaopf.case.data import Case
from oaopf.case.reserves import covered, deliverable_mw, holders, least_mw


def add_reserves(m: pyo.ConcreteModel, case: Case) -> Any:
    """Returns the cost of the offers and the shortages. Requirements are numbered from 1."""
    base, units = case.base_mva, case.generators
    wanted = dict(enumerate(case.reserves, start=1))
    reach = {
        (k, g): min(float(most[g - 1]), m.big_m.value) / base
        for k, reserve in wanted.items()
        for holds, most in [(holders(case, reserve), deliverable_mw(units, reserve.minutes))]
        for g in m.units
        if holds[g - 1]
    }
    m.reserve = pyo.Var(sorted({g for _, g in reach}), domain=pyo.NonNegativeReals, initialize=0)
    m.counted = pyo.Var(list(reach), domain=pyo.NonNegativeReals, initialize=0)
    m.shortage = pyo.Var(list(wanted), domain=pyo.NonNegativeReals, initialize=0)
    m.reserve_limits, m.requirements = pyo.ConstraintList(), pyo.ConstraintList()
    for g, held in m.reserve.items():
        most = float(units.pmax_mw[g - 1])
        m.reserve_limits.add(
            m.p[g] + held <= m.on[g] * (most if math.isfinite(most) else m.big_m) / base
        )
        m.reserve_limits.add(held <= m.on[g] * max(reach.get((k, g), 0) for k in wanted))
    for (k, g), counted in m.counted.items():
        m.reserve_limits.add(counted <= m.reserve[g])
        m.reserve_limits.add(counted <= m.on[g] * reach[k, g])
    for k, reserve in wanted.items():
        own = {g: m.counted[k, g] for g in m.units if (k, g) in reach}
        total, covers = sum(own.values()) + m.shortage[k], covered(case, reserve)
        m.requirements.add(total >= least_mw(case, reserve) / base)
        for g in (g for g in m.units if covers[g - 1]):
            m.requirements.add(total - own.get(g, 0) >= m.p[g])
    offers = sum(float(units.reserve_cost[g - 1]) * held for g, held in m.reserve.items())
    return base * (offers + sum(one.shortage_price * m.shortage[k] for k, one in wanted.items()))
