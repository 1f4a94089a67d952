"""Greedy decommitment, by the rule that MATPOWER documents for `runuopf`."""

import numpy as np

from benchmarks.harness.clock import Clock
from benchmarks.peers.acopf import MAX_ITERATIONS, AcOpf, FixedOpf
from oaopf.case.data import Bools, Case


def run(case: Case, clock: Clock) -> None:
    """Each stage tries every unit that is at its minimum, and shuts the one that saves most."""
    fixed = FixedOpf(AcOpf(case), max_iter=MAX_ITERATIONS)
    clock.start()
    best, stage = fixed.solve(_first_commitment(fixed.opf)), None
    clock.improve(best)
    while best is not stage:
        stage = best
        for unit in np.flatnonzero(stage.at_minimum & (fixed.opf.pmin > 0)):
            if clock.expired():
                return clock.finish(capped=True)
            on = stage.on.copy()
            on[unit] = False
            trial = fixed.solve(on)
            if trial and trial.cost < best.cost:
                best = trial
                clock.improve(best)
    return clock.finish()


def _first_commitment(opf: AcOpf) -> Bools:
    """All on, less the units dearest at their minimum while the minimums exceed the load."""
    on = np.ones(opf.units, dtype=bool)
    cost = np.polynomial.polynomial.polyval(opf.pmin, opf.terms.T, tensor=False)
    for unit in sorted(np.flatnonzero(opf.pmin > 0), key=lambda g: -cost[g] / opf.pmin[g]):
        if opf.pmin[on].sum() > opf.load:
            on[unit] = False
    return on
