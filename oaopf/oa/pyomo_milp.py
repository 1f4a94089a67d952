"""Branch and bound on the master through Pyomo: for Gurobi, CPLEX, or HiGHS again."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from oaopf.case.data import Ints
from oaopf.errors import InputError
from oaopf.oa.lp import Lp, Rows
from oaopf.oa.milp import OPTIONS, Answer, Effort

# Pyomo's name for the solver, the package that brings it, and its names for our four options.
_SOLVERS = {
    "pyomo-highs": ("highs", "highspy", ("threads", "time_limit", "mip_max_nodes", "mip_abs_gap")),
    "gurobi": ("gurobi_direct", "gurobipy", ("Threads", "TimeLimit", "NodeLimit", "MIPGapAbs")),
    "cplex": (
        "cplex_direct",
        "cplex",
        ("threads", "timelimit", "mip_limits_nodes", "mip_tolerances_absmipgap"),
    ),
}
_EXTRA = {"pyomo-highs": OPTIONS, "gurobi": {"MIPGap": 0}, "cplex": {"mip_tolerances_mipgap": 0}}
_ENDED = pyo.TerminationCondition


def available_solver(name: str) -> Any:
    interface, package, _ = _SOLVERS[name]
    solver = pyo.SolverFactory(interface)
    if not solver.available(exception_flag=False):
        raise InputError(f"the master '{name}' needs `pip install {package}`, and a licence for it")
    return solver


class PyomoMilp:
    """One Pyomo model for a whole search. It takes the master's lasting rows only once."""

    def __init__(self, name: str, lp: Lp, binaries: Ints) -> None:
        self._name, self._lp, self._solver = name, lp, available_solver(name)
        self._model = model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(lp.cost)))
        self._x = list(model.x.values())
        for column in binaries:
            self._x[column].domain = pyo.Binary
        model.cost = pyo.Objective(expr=self._sum(list(range(len(lp.cost))), lp.cost.tolist()))
        model.kept, model.passing = pyo.ConstraintList(), pyo.ConstraintList()
        self._kept = 0

    def solve(self, kept: int, effort: Effort) -> Answer:
        lp, model, rows = self._lp, self._model, self._lp.rows()
        self._add(model.kept, rows.picked(np.arange(self._kept, kept)))
        self._kept = kept
        model.passing.clear()
        self._add(model.passing, rows.picked(np.arange(kept, lp.row_count)))
        start = [None] * len(self._x) if effort.start is None else effort.start.tolist()
        for x, lower, upper, value in zip(self._x, lp.lower, lp.upper, start, strict=True):
            x.bounds = _finite(lower), _finite(upper)
            x.set_value(value, skip_validation=True)

        limits = 1, max(lp.clock.left, 0.01), effort.nodes, effort.gap
        self._solver.options = dict(zip(_SOLVERS[self._name][2], limits, strict=True))
        self._solver.options.update(_EXTRA[self._name])
        warm = {"warmstart": True} if effort.start is not None and self._name != "pyomo-highs" else {}
        try:
            results = self._solver.solve(model, load_solutions=False, **warm)
        except Exception as error:  # each vendor has its own, as for a licence that is too small
            raise InputError(f"the master '{self._name}' refused to solve: {error}") from error
        ended = results.solver.termination_condition
        if ended in (_ENDED.infeasible, _ENDED.infeasibleOrUnbounded):
            return Answer(np.inf)
        bound, x = results.problem.lower_bound, None
        if len(results.solution):
            results.solver.status = pyo.SolverStatus.ok  # or Pyomo prints a warning at a limit
            model.solutions.load_from(results)
            x = np.array([variable.value or 0.0 for variable in self._x])
        return Answer(-np.inf if bound is None else float(bound), x, ended == _ENDED.optimal)

    def _add(self, constraints: Any, rows: Rows) -> None:
        matrix = rows.matrix
        starts, columns, values = (a.tolist() for a in (matrix.indptr, matrix.indices, matrix.data))
        for first, end, low, high in zip(starts, starts[1:], rows.lower, rows.upper, strict=False):
            body = self._sum(columns[first:end] or [0], values[first:end] or [0.0])
            constraints.add(body == low if low == high else (_finite(low), body, _finite(high)))

    def _sum(self, columns: list[int], values: list[float]) -> LinearExpression:
        pairs = zip(values, columns, strict=True)
        return LinearExpression([MonomialTermExpression((v, self._x[c])) for v, c in pairs])


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None
