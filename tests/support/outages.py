"""A power flow after an outage, from the manual's definition and a general root finder."""

from dataclasses import replace

import numpy as np
from scipy.optimize import root

from oaopf.case.data import Security


def secured(case, factor=None, **more):
    return replace(case, security=Security(emergency_factor=factor, **more))


def flows_after(case, solution, lost):
    """The MVA at the fuller end of each branch. It suits one island with no DC line."""
    buses, lines, units, base = case.buses, case.branches, case.generators, case.base_mva
    n, f, t = len(buses), buses.rows(lines.from_bus), buses.rows(lines.to_bus)
    live = lines.status & ~np.isin(np.arange(len(lines)), lost)
    y, charging = live / (lines.r_pu + 1j * lines.x_pu), live * 0.5j * lines.b_pu
    ratio = lines.tap * np.exp(1j * np.radians(lines.shift_deg))
    at, on = buses.rows(units.bus), solution.generators.on.to_numpy()

    def by_bus(where, values):
        return np.eye(n)[where].T @ values

    def ends(v):
        behind = v[f] / ratio
        sent = behind * np.conj((y + charging) * behind - y * v[t])
        return base * sent, base * v[t] * np.conj((y + charging) * v[t] - y * behind)

    made = solution.generators.p_mw.to_numpy() + 1j * solution.generators.q_mvar.to_numpy()
    net = by_bus(at, made) - buses.pd_mw - 1j * buses.qd_mvar
    share = by_bus(at, on * units.pmax_mw) / (on * units.pmax_mw).sum()
    holds = by_bus(at, on & (units.qmin_mvar < units.qmax_mvar)) > 0
    vm, va = solution.buses.vm_pu.to_numpy(), np.radians(solution.buses.va_deg.to_numpy())

    def voltages(x):
        return x[:n] * np.exp(1j * x[n : 2 * n])

    def mismatch(x):
        sent, received = ends(voltages(x))
        shunts = x[:n] ** 2 * (buses.gs_mw - 1j * buses.bs_mvar)
        left = (net + share * x[-1] - by_bus(f, sent) - by_bus(t, received) - shunts) / base
        return np.r_[left.real, np.where(holds, x[:n] - vm, left.imag), x[n] - va[0]]

    x = root(mismatch, np.r_[vm, va, 0], tol=1e-11).x
    assert np.abs(mismatch(x)).max() < 1e-8
    return np.abs(ends(voltages(x))).max(axis=0)
