"""pymoo's genetic algorithm over commitments. The fitness of one is its AC OPF."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultSingleObjectiveTermination

from benchmarks.harness.clock import GAP, Clock
from benchmarks.peers.acopf import MAX_ITERATIONS, AcOpf, Dispatch, FixedOpf
from oaopf.case.data import Bools, Case

POPULATION = 30
PATIENCE = 20  # generations that gain less than the gap


class _OutOfTime(Exception):
    pass


class _Commitment(ElementwiseProblem):
    def __init__(self, fixed: FixedOpf, clock: Clock) -> None:
        super().__init__(n_var=fixed.opf.units, n_obj=1, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
        self.fixed, self.clock = fixed, clock
        self.best: Dispatch | None = None
        self.known: dict[bytes, tuple[float, float]] = {}

    def _evaluate(self, x: Bools, out: dict, *args: object, **kwargs: object) -> None:
        on = x.astype(bool)
        if on.tobytes() not in self.known:
            self.known[on.tobytes()] = self._fitness(on)
        out["F"], out["G"] = self.known[on.tobytes()]

    def _fitness(self, on: Bools) -> tuple[float, float]:
        """Log of the cost, so that pymoo's tolerance is relative, and the infeasibility."""
        if self.clock.expired():
            raise _OutOfTime
        opf = self.fixed.opf
        short = opf.load - opf.pmax[on].sum()  # needs no OPF to see
        found = None if short > 0 else self.fixed.solve(on)
        if found is None:
            return np.inf, 1 + max(short, 0.0)
        if self.best is None or found.cost < self.best.cost:
            self.best = found
            self.clock.improve(found)
        return np.arcsinh(found.cost), 0.0


def run(case: Case, clock: Clock) -> None:
    """The first generation goes from all units on to about half of them."""
    problem = _Commitment(FixedOpf(AcOpf(case), max_iter=MAX_ITERATIONS), clock)
    share = np.linspace(1, 0.5, POPULATION)[:, None]
    first = np.random.default_rng(1).random((POPULATION, problem.n_var)) < share
    algorithm = GA(POPULATION, first, crossover=UniformCrossover(), mutation=BitflipMutation())
    stop = DefaultSingleObjectiveTermination(xtol=0.0, ftol=GAP / PATIENCE, period=PATIENCE)
    clock.start()
    try:
        minimize(problem, algorithm, stop, seed=1)
    except _OutOfTime:
        return clock.finish(capped=True)
    return clock.finish()
