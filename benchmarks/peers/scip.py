"""SCIP's spatial branch and bound on the whole MINLP, in rectangular voltages e + jf.

SCIP seeks the global optimum and proves its bound, so its task is harder than Bonmin's or ours.
"""

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, Model, quicksum

from benchmarks.harness.clock import GAP, Clock
from benchmarks.peers.acopf import AcOpf
from oaopf.case.data import Case


def run(case: Case, clock: Clock) -> None:
    model, opf = Model(), AcOpf(case)
    model.hideOutput()
    active, reactive = _network(model, opf)
    _units(model, opf, active, reactive)
    for balance in (*active, *reactive):
        model.addCons(quicksum(balance) == 0)

    def tell(model: Model, event: object) -> None:
        clock.found(model.getSolObjVal(model.getBestSol()))

    model.attachEventHandlerCallback(tell, [SCIP_EVENTTYPE.BESTSOLFOUND])
    model.setParams({"limits/time": clock.cap, "limits/gap": GAP})
    clock.start()
    model.optimize()
    status = model.getStatus()
    bound = {"lower_bound": model.getDualbound()} if model.getNSols() else {}
    clock.finish(capped=status == "timelimit", message=status, **bound)


def _network(model: Model, opf: AcOpf) -> tuple[list[list], list[list]]:
    """The terms of what leaves each bus, in P and in Q."""
    case, grid, base = opf.case, opf.grid, opf.case.base_mva
    low, high = (
        one[: 2 * opf.buses].reshape(2, -1) for one in opf.bounds(np.ones(opf.units, bool))
    )
    is_reference = high[0] == 0
    e = [model.addVar(lb=-v * (not r), ub=v) for v, r in zip(high[1], is_reference, strict=True)]
    f = [model.addVar(lb=-v, ub=v) for v in high[1] * ~is_reference]
    square = [model.addVar(lb=a**2, ub=b**2) for a, b in zip(low[1], high[1], strict=True)]
    pd, qd, gs, bs = (
        (getattr(case.buses, name)[grid.kept] / base).tolist()
        for name in ("pd_mw", "qd_mvar", "gs_mw", "bs_mvar")
    )
    for i in range(opf.buses):
        model.addCons(square[i] == e[i] ** 2 + f[i] ** 2)
    active = [[pd[i] + gs[i] * square[i]] for i in range(opf.buses)]
    reactive = [[qd[i] - bs[i] * square[i]] for i in range(opf.buses)]

    lines = case.branches
    for row in np.flatnonzero(grid.closed):
        i, j = grid.branch_from[row], grid.branch_to[row]
        # cos + j·sin = V_i·conj(V_j)
        most = high[1, i] * high[1, j]
        cos, sin = model.addVar(lb=-most, ub=most), model.addVar(lb=-most, ub=most)
        model.addCons(cos == e[i] * e[j] + f[i] * f[j])
        model.addCons(sin == f[i] * e[j] - e[i] * f[j])
        for limit, side in ((lines.angle_min_deg[row], -1), (lines.angle_max_deg[row], 1)):
            if abs(limit) < 90:
                model.addCons(side * (sin - float(np.tan(np.radians(limit))) * cos) <= 0)
        series = 1 / complex(lines.r_pu[row], lines.x_pu[row])
        whole = series + 0.5j * lines.b_pu[row]
        tap = lines.tap[row] * np.exp(1j * np.radians(lines.shift_deg[row]))
        ends = (
            (i, whole / abs(tap) ** 2, -series / tap.conjugate(), sin),
            (j, whole, -series / tap, -sin),
        )
        for bus, own, mutual, turn in ends:
            # P + jQ = conj(own)·|V|² + conj(mutual)·(cos + j·turn)
            own, mutual = complex(own), complex(mutual)
            p = own.real * square[bus] + mutual.real * cos + mutual.imag * turn
            q = -own.imag * square[bus] + mutual.real * turn - mutual.imag * cos
            if np.isfinite(rating := lines.rating_mva[row] / base):
                flows = [model.addVar(lb=-rating, ub=rating) for _ in (p, q)]
                model.addConss([flows[0] == p, flows[1] == q])
                p, q = flows
                model.addCons(p**2 + q**2 <= rating**2)
            active[bus].append(p)
            reactive[bus].append(q)
    return active, reactive


def _units(model: Model, opf: AcOpf, active: list[list], reactive: list[list]) -> None:
    """SCIP finds the perspective of a cost curve by itself."""
    low, high = (one.reshape(2, -1).T.tolist() for one in opf.finite_ranges())
    for unit, bus in enumerate(opf.grid.unit_at[opf.grid.eligible]):
        no_load, linear, *curve = opf.terms[unit].tolist()
        y = model.addVar(vtype="B", obj=no_load)
        outputs = model.addVar(lb=None, obj=linear), model.addVar(lb=None)
        for x, least, most, balance in zip(
            outputs, low[unit], high[unit], (active, reactive), strict=True
        ):
            model.addConss([x >= least * y, x <= most * y])
            balance[bus].append(-x)
        if any(curve):
            terms = (c * outputs[0] ** power for power, c in enumerate(curve, 2) if c)
            model.addCons(quicksum(terms) <= model.addVar(lb=None, obj=1))
