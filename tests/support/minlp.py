"""A solution put into the exported Pyomo model, as a second opinion on it."""

import math

import pyomo.environ as pyo

from oaopf.export import build_minlp


def loaded(case, settings, solution):
    """The model with each variable at the solution's value, and a helper variable at its least."""
    return put_solution(build_minlp(case, settings), case, solution)


def put_solution(m, case, solution):
    base = case.base_mva

    def put(variable, value):
        variable.set_value(float(value), skip_validation=True)

    for bus in solution.buses.itertuples():
        if bus.bus in m.live:
            put(m.vm[bus.bus], bus.vm_pu)
            put(m.va[bus.bus], math.radians(bus.va_deg))
        if bus.bus in m.slack_buses:
            put(m.slack[bus.bus, "p"], bus.slack_p_mw / base)
            put(m.slack[bus.bus, "q"], bus.slack_q_mvar / base)
    for g in m.units:
        unit = {name: values[g - 1] for name, values in solution.columns["generators"].items()}
        if not m.on[g].fixed:
            put(m.on[g], unit["on"])
        put(m.p[g], unit["p_mw"] / base)
        put(m.q[g], unit["q_mvar"] / base)
    for k, end in m.p_flow:
        put(m.p_flow[k, end], solution.columns["branches"][f"p_{end}_mw"][k - 1] / base)
        put(m.q_flow[k, end], solution.columns["branches"][f"q_{end}_mvar"][k - 1] / base)
    for k in m.dclines:
        for end in ("from", "to"):
            stored = solution.columns["dclines"]
            put(m.component(f"dc_p_{end}")[k], stored[f"p_{end}_mw"][k - 1] / base)
            put(m.component(f"dc_q_{end}")[k], -stored[f"q_{end}_mvar"][k - 1] / base)
    for n in m.interfaces:
        put(m.transfer[n], solution.columns["interfaces"]["flow_mw"][n - 1] / base)

    for rows in (m.component(f"{name}_lines") for name in ("p", "q", "dc")):
        for row in rows.values() if rows is not None else ():
            line, highest = row.expr.args
            put(
                highest, max(pyo.value(line), -math.inf if highest.value is None else highest.value)
            )
    for k, s in getattr(m, "s", {}).items():
        put(s, _implied_s(m, k))
    return m


def broken(m, tolerance=2e-5):
    """The names of the constraints and variable bounds that the model's values break."""
    names = set()
    for row in m.component_data_objects((pyo.Constraint, pyo.Var)):
        value = row.value if row.ctype is pyo.Var else pyo.value(row.body)
        low = -math.inf if row.lb is None else row.lb
        high = math.inf if row.ub is None else row.ub
        if not low - tolerance <= value <= high + tolerance:
            names.add(row.parent_component().name)
    return names


def _implied_s(m, k):
    """The s that meets whichever of the branch's flow equations depends on it most."""
    s, rows = m.s[k], (m.p_law[k, "from"], m.q_law[k, "from"])
    s.value = 1.0
    at_one = [pyo.value(row.body) for row in rows]
    s.value = 0.0
    at_zero = [pyo.value(row.body) for row in rows]
    slope, error = max(
        ((one - zero, zero) for one, zero in zip(at_one, at_zero, strict=True)),
        key=lambda pair: abs(pair[0]),
    )
    return -error / slope if slope else pyo.value(m.loss[k].body)
