"""T0: one plain AC OPF with every unit on, by Ipopt with its default options."""

import statistics
import time

import numpy as np

from benchmarks.harness.clock import Clock, wants_another
from benchmarks.peers.acopf import AcOpf, FixedOpf
from oaopf.case.data import Case


def run(case: Case, clock: Clock) -> None:
    fixed = FixedOpf(AcOpf(case))
    on = np.ones(fixed.opf.units, dtype=bool)
    arguments, times = fixed.arguments(on), []
    while wants_another(times):
        clock.start()
        began = time.perf_counter()
        found = fixed.solver(**arguments)
        times.append(time.perf_counter() - began)
    clock.improve(fixed.dispatch(on, found))
    clock.finish(seconds=statistics.median(times))
