"""Branch and bound on the master by another solver, through Pyomo."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from oaopf.case.data import Floats
from oaopf.errors import InputError, SolverError
from oaopf.master.master import Master

# Pyomo's name for each solver, the package that brings it, and its names for five options.
_SOLVERS = {
    "pyomo-highs": ("highs", "highspy", "threads time_limit mip_max_nodes mip_abs_gap mip_rel_gap"),
    "gurobi": ("gurobi_direct", "gurobipy", "Threads TimeLimit NodeLimit MIPGapAbs MIPGap"),
    "cplex": (
        "cplex_direct",
        "cplex",
        "threads timelimit mip_limits_nodes mip_tolerances_absmipgap mip_tolerances_mipgap",
    ),
}
_ENDED = pyo.TerminationCondition


def available_solver(name: str) -> Any:
    interface, package, _ = _SOLVERS[name]
    solver = pyo.SolverFactory(interface)
    if not solver.available(exception_flag=False):
        raise InputError(f"the master '{name}' needs `pip install {package}`, and a licence for it")
    return solver


class PyomoTree:
    """Stands in for `Tree`. The model is kept alive, and takes only the master's new rows."""

    def __init__(self, name: str, master: Master, bound: float) -> None:
        self._name, self._master, self._solver = name, master, available_solver(name)
        self.bound, self.nodes, self._laid = bound, 0, 0
        master.release()
        lp, self._model = master.lp, pyo.ConcreteModel()
        model = self._model
        model.x = pyo.Var(
            range(len(lp.cost)), bounds=dict(enumerate(map(_range, lp.lower, lp.upper)))
        )
        self._x = list(model.x.values())
        for column in master.binaries:
            self._x[column].domain = pyo.Binary
        model.cost = pyo.Objective(expr=self._sum(list(range(len(lp.cost))), lp.cost.tolist()))
        model.rows = pyo.ConstraintList()

    def next(self, upper: float, cutoff: float, most_nodes: int, most_work: float) -> Floats | None:
        if self.nodes >= most_nodes or self._master.lp.work >= most_work:
            return None
        master = self._master
        self._take_new_rows()
        gap = (upper - cutoff) / 4 if np.isfinite(upper) else 1e-4 * abs(self.bound)
        results = self._solve(1, max(master.lp.clock.left, 0.01), most_nodes - self.nodes, gap, 0)
        ended = results.solver.termination_condition
        if ended in (_ENDED.infeasible, _ENDED.infeasibleOrUnbounded):
            self.bound = np.inf
            return None
        if ended in (_ENDED.error, _ENDED.solverFailure, _ENDED.internalSolverError):
            raise SolverError(f"the master '{self._name}' ended with an error")
        if ended != _ENDED.optimal:
            self.nodes = most_nodes
        if results.problem.lower_bound is not None:
            self.bound = max(self.bound, float(results.problem.lower_bound))
        if not len(results.solution) or self.bound >= cutoff:
            return None
        results.solver.status = pyo.SolverStatus.ok  # or Pyomo prints a warning after a limit
        self._model.solutions.load_from(results)
        on = np.round([self._x[column].value or 0.0 for column in master.binaries])
        master.lp.set_bounds(master.binaries, on, on)
        master.relax()  # to gather the limits and tangents that this solution needs
        return on

    def _solve(self, *limits: float) -> Any:
        for name, value in zip(_SOLVERS[self._name][2].split(), limits, strict=True):
            self._solver.options[name] = value
        try:
            return self._solver.solve(self._model, load_solutions=False)
        except Exception as error:  # each vendor has its own, as for a licence that is too small
            raise SolverError(f"the master '{self._name}' refused to solve: {error}") from error

    def _take_new_rows(self) -> None:
        lp = self._master.lp
        matrix, lower, upper = lp.rows().picked(np.arange(self._laid, lp.row_count))
        self._laid = lp.row_count
        starts, columns, values = (a.tolist() for a in (matrix.indptr, matrix.indices, matrix.data))
        for first, end, low, high in zip(starts, starts[1:], lower, upper, strict=False):
            body = self._sum(columns[first:end] or [0], values[first:end] or [0.0])
            least, most = _range(low, high)
            self._model.rows.add(body == least if low == high else (least, body, most))

    def _sum(self, columns: list[int], values: list[float]) -> LinearExpression:
        pairs = zip(values, columns, strict=True)
        return LinearExpression([MonomialTermExpression((v, self._x[c])) for v, c in pairs])


def _range(low: float, high: float) -> tuple[float | None, float | None]:
    return float(low) if low > -np.inf else None, float(high) if high < np.inf else None
