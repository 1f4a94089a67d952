"""An ordinary polar AC OPF in CasADi: bus injections, every limit a row, and a flat start."""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.sparse import csc_matrix

from oaopf.case.data import REFERENCE, Bools, Case, Floats, Ints
from oaopf.verify.grid import Grid

QUIET = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
MAX_ITERATIONS = 150  # MATPOWER's limit: a search must not stall on one infeasible commitment


@dataclass(frozen=True)
class Dispatch:
    """A solved commitment. Units are the case's eligible ones, in order."""

    on: Bools
    cost: float
    at_minimum: Bools  # held up by its lower limit on P


class AcOpf:
    """The variables are θ, V, P and Q, per unit. `cost` leaves out the no-load costs."""

    def __init__(self, case: Case) -> None:
        _refuse_extras(case)
        self.case, self.grid = case, Grid(case, "online")
        base, units, used = case.base_mva, case.generators, self.grid.eligible
        self.buses, self.units = self.grid.size, int(used.sum())
        self.pmin, self.pmax = units.pmin_mw[used] / base, units.pmax_mw[used] / base
        self.qmin, self.qmax = units.qmin_mvar[used] / base, units.qmax_mvar[used] / base
        self.load = case.buses.pd_mw[self.grid.kept].sum() / base
        terms = case.p_costs.polynomial[used]
        self.terms = terms * base ** np.arange(terms.shape[1])
        self.no_load = self.terms[:, 0]

        va, vm = ca.SX.sym("va", self.buses), ca.SX.sym("vm", self.buses)
        self.p, self.q = ca.SX.sym("p", self.units), ca.SX.sym("q", self.units)
        self.x = ca.vertcat(va, vm, self.p, self.q)
        self.cost = sum(ca.dot(self.terms[:, k], self.p**k) for k in range(1, terms.shape[1]))
        self._add_rows(va, vm)

    def _add_rows(self, va: ca.SX, vm: ca.SX) -> None:
        case, grid, base = self.case, self.grid, self.case.base_mva
        lines, closed = case.branches, grid.closed
        start, end = grid.branch_from[closed], grid.branch_to[closed]
        y = 1 / (lines.r_pu + 1j * lines.x_pu)[closed]
        g, b, half = ca.DM(y.real), ca.DM(y.imag), ca.DM(lines.b_pu[closed] / 2)
        across = va[start.tolist()] - va[end.tolist()]
        delta = across - np.radians(lines.shift_deg[closed])
        near, far = vm[start.tolist()] / lines.tap[closed], vm[end.tolist()]
        cos, sin = near * far * ca.cos(delta), near * far * ca.sin(delta)
        pf, qf = g * (near**2 - cos) - b * sin, b * cos - g * sin - (b + half) * near**2
        pt, qt = g * (far**2 - cos) + b * sin, b * cos + g * sin - (b + half) * far**2

        pd, qd, gs, bs = (
            ca.DM(getattr(case.buses, name)[grid.kept] / base)
            for name in ("pd_mw", "qd_mvar", "gs_mw", "bs_mvar")
        )
        froms, tos, units = (self._sum_at(at) for at in (start, end, grid.unit_at[grid.eligible]))
        active = pd + gs * vm**2 + froms @ pf + tos @ pt - units @ self.p
        reactive = qd - bs * vm**2 + froms @ qf + tos @ qt - units @ self.q

        rating = lines.rating_mva[closed] / base
        low, high = np.radians(lines.angle_min_deg[closed]), np.radians(lines.angle_max_deg[closed])
        rated = np.flatnonzero(np.isfinite(rating)).tolist()
        angled = np.flatnonzero(np.isfinite(low) | np.isfinite(high)).tolist()
        self.g = ca.vertcat(
            active, reactive, (pf**2 + qf**2)[rated], (pt**2 + qt**2)[rated], across[angled]
        )
        balanced = np.zeros(2 * self.buses)
        self.lbg = np.concatenate([balanced, np.full(2 * len(rated), -np.inf), low[angled]])
        self.ubg = np.concatenate([balanced, np.tile(rating[rated] ** 2, 2), high[angled]])

    def _sum_at(self, at: Ints) -> ca.DM:
        count = len(at)
        return ca.DM(csc_matrix((np.ones(count), (at, np.arange(count))), (self.buses, count)))

    def bounds(self, on: Bools) -> tuple[Floats, Floats]:
        buses, grid = self.case.buses, self.grid
        swing = np.full(self.buses, np.inf)
        order = np.argsort(buses.kind[grid.kept] != REFERENCE, kind="stable")
        swing[order[np.unique(grid.island[order], return_index=True)[1]]] = 0.0
        low = [-swing, buses.vmin_pu[grid.kept], *np.where(on, [self.pmin, self.qmin], 0.0)]
        high = [swing, buses.vmax_pu[grid.kept], *np.where(on, [self.pmax, self.qmax], 0.0)]
        return np.concatenate(low), np.concatenate(high)

    def finite_ranges(self) -> tuple[Floats, Floats]:
        """The least and the most P and then Q of each running unit, for rows with its y."""
        big = 10 * self.load
        low, high = np.clip([np.r_[self.pmin, self.qmin], np.r_[self.pmax, self.qmax]], -big, big)
        return low, high

    def flat_start(self, on: Bools) -> Floats:
        """V = 1 and θ = 0, with each unit in the middle of its range."""
        low, high = (limit[2 * self.buses :] for limit in self.bounds(on))
        finite = np.isfinite(high - low)
        output = np.clip(0.0, low, high)
        output[finite] = (low[finite] + high[finite]) / 2
        return np.concatenate([np.zeros(self.buses), np.ones(self.buses), output])


class FixedOpf:
    """Ipopt on one commitment after another. The derivatives are built once, here."""

    def __init__(self, opf: AcOpf, **ipopt: float) -> None:
        self.opf = opf
        options = QUIET | {f"ipopt.{name}": value for name, value in ipopt.items()}
        self.solver = ca.nlpsol("opf", "ipopt", {"x": opf.x, "f": opf.cost, "g": opf.g}, options)

    def arguments(self, on: Bools) -> dict[str, ca.DM]:
        opf = self.opf
        values = (opf.flat_start(on), *opf.bounds(on), opf.lbg, opf.ubg)
        return dict(zip(("x0", "lbx", "ubx", "lbg", "ubg"), map(ca.DM, values), strict=True))

    def solve(self, on: Bools) -> Dispatch | None:
        """None where Ipopt finds no feasible point."""
        return self.dispatch(on, self.solver(**self.arguments(on)))

    def dispatch(self, on: Bools, found: dict[str, ca.DM]) -> Dispatch | None:
        if not self.solver.stats()["success"]:
            return None
        opf = self.opf
        rows = slice(2 * opf.buses, 2 * opf.buses + opf.units)
        p, multiplier = found["x"].full().ravel()[rows], found["lam_x"].full().ravel()[rows]
        return Dispatch(
            on=on.copy(),
            cost=float(found["f"]) + float(opf.no_load[on].sum()),
            at_minimum=on & (multiplier < 0) & (p - opf.pmin < 5e-6),
        )


def _refuse_extras(case: Case) -> None:
    """The peers state what PGLib's cases use, and must not pass over anything else."""
    units = case.generators
    extras = {
        "no costs, or piecewise-linear ones": case.p_costs is None or len(case.p_costs.line_row),
        "reactive costs": case.q_costs is not None,
        "DC lines": len(case.dclines),
        "interfaces": case.interfaces,
        "capability curves": (units.pc1_mw != units.pc2_mw).any(),
        "loads at constant power factor": np.isfinite(units.q_per_p).any(),
    }
    for extra, present in extras.items():
        if present:
            raise ValueError(f"the peers do not model a case with {extra}")
