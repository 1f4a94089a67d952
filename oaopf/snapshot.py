"""A solved hour as a MATPOWER case, whose power flow is that solution.

A bus with a running unit holds its solved voltage, and one such bus on each island is the slack.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from oaopf.case.changes import AddUnits
from oaopf.case.data import ISOLATED, REFERENCE, Case, Costs, Floats, Generators, Ints
from oaopf.case.write import matrix, texts
from oaopf.errors import InputError
from oaopf.model.costs import cost_at, select
from oaopf.solution import Columns, Solution

_TIE_PU = 1e-6  # MATPOWER cannot solve a branch with no impedance
_CURVE_POINTS = 12  # of a cost that has both a curve and lines


def matpower_text(case: Case, solution: Solution, function: str) -> tuple[str, list[str]]:
    """The file, and notices of what it states in another way than the case did."""
    if solution.status == "failed" or solution.summary["model"] != "ac":
        cause = "failed" if solution.status == "failed" else "was solved with the relaxed model"
        raise InputError(f"the scenario {cause}, so it has no AC power flow to write")
    buses, branches, tables = case.buses, case.branches, solution.columns
    solved = {
        name: _by_row(tables["buses"], name, buses.rows(tables["buses"]["bus"]), len(buses))
        for name in ("vm_pu", "va_deg", "slack_p_mw", "slack_q_mvar", "lmp", "lmp_q")
    }
    case, on, p, q = _with_dcline_ends(case, solution)
    units, live = case.generators, solved["vm_pu"] > 0
    at, is_tie = buses.rows(units.bus), (branches.r_pu == 0) & (branches.x_pu == 0)
    on &= live[at]
    ends = buses.rows(np.array([branches.from_bus, branches.to_bus]))
    closed = branches.status & live[ends].all(axis=0)
    notices = {
        "each end of a DC line is written as a unit of fixed output": len(case.dclines),
        f"branches with no impedance are given a reactance of {_TIE_PU:g} per unit": is_tie.any(),
        "the hour fell short, so demand is written less its slack": solution.status == "shortfall",
    }
    pd, qd = buses.pd_mw - solved["slack_p_mw"], buses.qd_mvar - solved["slack_q_mvar"]
    lines = tables.get("branches")
    rows = lines["branch"] - 1 if lines else np.zeros(0, np.int64)
    flows = [
        _by_row(lines, name, rows, len(branches))
        for name in ("p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar")
    ]
    rates = [
        np.where(np.isfinite(one), one, 0) for one in (branches.rating_mva, branches.emergency_mva)
    ]
    curve = "pc1_mw pc2_mw qc1min_mvar qc1max_mvar qc2min_mvar qc2max_mvar"
    parts = [
        f"function mpc = {function}\n% An hour that oaopf solved. runpf reproduces it.",
        f"mpc.version = '2';\nmpc.baseMVA = {case.base_mva:.12g};\n",
        matrix(
            "bus",
            "bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin lam_P lam_Q",
            [
                *(buses.number, _kinds(case, ends[:, closed], live, at[on], units.pmax_mw[on])),
                *(pd, qd, buses.gs_mw, buses.bs_mvar, buses.area),
                *(np.where(live, solved["vm_pu"], 1), solved["va_deg"], buses.base_kv, buses.zone),
                *(buses.vmax_pu, buses.vmin_pu, solved["lmp"], solved["lmp_q"]),
            ],
        ),
        matrix(
            "gen",
            "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max ...",
            [
                *(units.bus, p, q, units.qmax_mvar, units.qmin_mvar),
                *(np.where(live, solved["vm_pu"], 1)[at], case.base_mva, on),
                *(units.pmax_mw, units.pmin_mw, *(getattr(units, one) for one in curve.split())),
                *[0] * 5,
            ],
        ),
        matrix(
            "branch",
            "from to r x b rateA rateB rateC ratio angle status angmin angmax Pf Qf Pt Qt",
            [
                *(branches.from_bus, branches.to_bus, branches.r_pu),
                *(np.where(is_tie, _TIE_PU, branches.x_pu), branches.b_pu, rates[0], 0, rates[1]),
                *(np.where(branches.tap == 1, 0, branches.tap), branches.shift_deg, closed),
                *(branches.angle_min_deg.clip(-360), branches.angle_max_deg.clip(max=360), *flows),
            ],
        ),
        matrix("gencost", "model start stop count ...", list(_cost_rows(case).T)),
    ]
    names = {"bus_name": buses.name, "gen_name": units.name, "genfuel": units.fuel}
    parts += [texts(field, column) for field, column in names.items() if column.any()]
    return "\n".join(parts), [notice for notice, so in notices.items() if so]


def _by_row(table: Columns | None, name: str, rows: Ints, count: int) -> Floats:
    values = np.zeros(count)
    if table:
        values[rows] = np.nan_to_num(table[name])
    return values


def _with_dcline_ends(case: Case, solution: Solution) -> tuple[Case, np.ndarray, Floats, Floats]:
    """The case, and each unit's status, P and Q. MATPOWER needs a switch for real DC lines."""
    solved, count = solution.columns.get("generators"), len(case.generators)
    rows = solved["gen"] - 1 if solved else np.zeros(0, np.int64)
    on, p, q = (_by_row(solved, name, rows, count) for name in ("on", "p_mw", "q_mvar"))
    lines = solution.columns.get("dclines")
    for end in ("from", "to") if lines else ():
        assert lines is not None
        mw, mvar, row = -lines[f"p_{end}_mw"], -lines[f"q_{end}_mvar"], lines["dcline"] - 1
        limits = {
            f"q{x}_mvar": getattr(case.dclines, f"q{x}_{end}_mvar")[row] for x in ("min", "max")
        }
        names = [f"DC line {number} {end} end" for number in lines["dcline"]]
        ends = Generators.of(
            len(mw), bus=lines[f"{end}_bus"], pmin_mw=mw, pmax_mw=mw, name=names, **limits
        )
        case = AddUnits(ends, np.zeros((len(mw), 1))).apply(case)
        on, p, q = np.r_[on, lines["in_service"]], np.r_[p, mw], np.r_[q, mvar]
    return case, on > 0, p, q


def _kinds(case: Case, ends: Ints, live: np.ndarray, held: Ints, size: Floats) -> Ints:
    """The slack is the case's own reference if a unit runs there, and else the largest plant."""
    count = len(case.buses)
    island = connected_components(coo_array((np.ones(ends.shape[1]), ends), (count, count)))[1]
    kinds = np.where(live, 1, ISOLATED)
    kinds[held] = 2
    order = held[np.lexsort((-size, case.buses.kind[held] != REFERENCE))]
    kinds[order[np.unique(island[order], return_index=True)[1]]] = REFERENCE
    return np.where(np.isin(island, island[held]), kinds, ISOLATED)


def _cost_rows(case: Case) -> Floats:
    units, rows = case.generators, []
    for costs, low, high in (
        (case.p_costs, units.pmin_mw, units.pmax_mw),
        (case.q_costs, units.qmin_mvar, units.qmax_mvar),
    ):
        for unit in range(len(units)) if costs else ():
            assert costs is not None
            rows.append(_cost_row(costs, unit, max(low[unit], -1e5), min(high[unit], 1e5)))
    width = max(map(len, rows), default=4)
    return np.array([row + [0.0] * (width - len(row)) for row in rows]).reshape(-1, width)


def _cost_row(costs: Costs, unit: int, low: float, high: float) -> list[float]:
    """Lines become the points at which one takes over from another."""
    terms, own = costs.polynomial[unit], costs.line_row == unit
    if not own.any():
        return [2, 0, 0, len(terms), *terms[::-1]]
    slopes, firsts = np.unique(costs.line_slope[own], return_index=True)
    corners = -np.diff(costs.line_intercept[own][firsts]) / np.diff(slopes)
    low, high = min(low, high), max(high, low + 1)
    evenly = np.linspace(low, high, _CURVE_POINTS if terms[2:].any() else 2)
    x = np.unique(np.r_[evenly, corners[(corners > low) & (corners < high)]].round(9))
    alone = select(costs, np.array([unit]))
    return [1, 0, 0, len(x), *(one for mw in x for one in (mw, cost_at(alone, np.array([mw]))[0]))]
