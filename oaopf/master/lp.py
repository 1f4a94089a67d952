"""The master's linear programme, kept alive in HiGHS so that each solve starts from the last."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, vstack

from oaopf import tuning
from oaopf.case.data import Floats, Ints
from oaopf.clock import Clock
from oaopf.errors import SolverError

_STATUS, _ERROR = highspy.HighsModelStatus, highspy.HighsStatus.kError
_DEVEX = 1  # steepest-edge weights cost more to set up than a re-solve takes


class Rows(NamedTuple):
    matrix: csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def at_most(cls, matrix: csr_array, upper: Floats | float) -> Rows:
        count = matrix.shape[0]
        return cls(matrix, np.full(count, -np.inf), np.zeros(count) + upper)

    def picked(self, which: Ints) -> Rows:
        return Rows(self.matrix[which], self.lower[which], self.upper[which])


@dataclass(frozen=True, eq=False)
class Vertex:
    """An optimal solution. `duals` has the rows and then the columns, positive at a lower bound."""

    objective: float
    x: Floats
    duals: Floats

    @property
    def reduced_costs(self) -> Floats:
        return self.duals[-len(self.x) :]


@dataclass(eq=False)
class Basis:
    statuses: Any
    rows: int


class Lp:
    """Minimise ``cost @ x``. `lower`, `upper` and `rows()` mirror what HiGHS holds."""

    def __init__(self, cost: Floats, lower: Floats, upper: Floats, clock: Clock) -> None:
        self.cost, self.lower, self.upper, self.clock = cost, lower.copy(), upper.copy(), clock
        self._highs = highs = highspy.Highs()
        self._set(output_flag=False, threads=1, simplex_dual_edge_weight_strategy=_DEVEX)
        ensure(highs.addVars(len(cost), lower, upper))
        ensure(highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost))
        self._blocks = [Rows.at_most(csr_array((0, len(cost))), 0)]
        self.row_count = 0
        self.work = 0.0  # pivots × matrix entries so far: a clock that machine load cannot move
        self.infeasible = False  # whether the last solve proved it

    def rows(self) -> Rows:
        if len(self._blocks) > 1:
            matrices, lower, upper = zip(*self._blocks, strict=True)
            matrix = vstack(matrices, format="csr")
            self._blocks = [Rows(matrix, np.concatenate(lower), np.concatenate(upper))]
        return self._blocks[0]

    def add_rows(self, rows: Rows) -> None:
        matrix, lower, upper = rows
        if len(lower):
            matrix.data[np.abs(matrix.data) <= 1e-9] = 0  # as HiGHS would, with a warning
            matrix.eliminate_zeros()
            entries = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
            ensure(self._highs.addRows(len(lower), lower, upper, matrix.nnz, *entries, matrix.data))
            self._blocks.append(rows)
            self.row_count += len(rows.lower)

    def delete_rows(self, which: Ints) -> None:
        ensure(self._highs.deleteRows(len(which), which.astype(np.int32)))
        self._blocks = [self.rows().picked(np.delete(np.arange(self.row_count), which))]
        self.row_count -= len(which)

    def set_bounds(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        self.lower[columns], self.upper[columns] = lower, upper
        bounds = self.lower[columns], self.upper[columns]
        ensure(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *bounds))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self.cost[columns] = cost
        ensure(self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost))

    def solve(self, cutoff: float = np.inf) -> Vertex | None:
        """None when there is no solution below the cutoff, or none was found."""
        highs = self._highs
        self.clock.check()
        # HiGHS counts this limit over all runs of an LP.
        self._set(time_limit=highs.getRunTime() + max(self.clock.left, 0), objective_bound=cutoff)
        if highs.run() == _ERROR or highs.getModelStatus() not in _DECIDED:
            self.clock.check()
            ensure(highs.clearSolver())
            began = highs.getRunTime()
            # A run that gives up on the numbers is "none found". One that never begins is an error.
            if highs.run() == _ERROR and highs.getRunTime() == began:
                raise SolverError("HiGHS refused to solve the master")
        status, pivots = highs.getModelStatus(), max(highs.getInfo().simplex_iteration_count, 0)
        self.count(pivots)
        self.infeasible = status in _DECIDED and status != _STATUS.kOptimal
        if status != _STATUS.kOptimal:
            return None
        solution = highs.getSolution()
        duals = np.array(solution.row_dual + solution.col_dual)
        return Vertex(highs.getObjectiveValue(), np.array(solution.col_value), duals)

    def count(self, pivots: int) -> None:
        entries = self._highs.getNumNz() + tuning.ENTRIES_A_ROW * self.row_count
        self.work += (pivots + tuning.PIVOTS_A_START) * entries

    def as_milp(self, binaries: Ints, **options: float) -> highspy.Highs:
        """A copy in which these columns are integers, ready to run."""
        highs, kinds = highspy.Highs(), np.full(len(binaries), highspy.HighsVarType.kInteger)
        given = {"output_flag": False, "threads": 1, "time_limit": max(self.clock.left, 0.01)}
        for name, value in (given | options).items():
            ensure(highs.setOptionValue(name, value))
        ensure(highs.passModel(self._highs.getLp()))
        ensure(highs.changeColsIntegrality(len(binaries), binaries.astype(np.int32), kinds))
        return highs

    def basis(self) -> Basis:
        return Basis(self._highs.getBasis(), self.row_count)

    def restore(self, basis: Basis) -> None:
        """Start the next solve from a basis taken since rows were last deleted."""
        if basis.rows < self.row_count:
            added = [highspy.HighsBasisStatus.kBasic] * (self.row_count - basis.rows)
            basis.statuses.row_status = basis.statuses.row_status + added
            basis.rows = self.row_count
        if self._highs.setBasis(basis.statuses) == _ERROR:
            ensure(self._highs.clearSolver())  # from no basis, then

    def _set(self, **options: float) -> None:
        for name, value in options.items():
            ensure(self._highs.setOptionValue(name, value))


_DECIDED = (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kObjectiveBound)


def ensure(status: highspy.HighsStatus) -> None:
    """highspy reports a bad call by its return value alone."""
    if status == _ERROR:
        raise SolverError("HiGHS refused a change to the master")
