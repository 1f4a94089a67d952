"""Bonmin's nonlinear branch and bound (B-BB) on the whole MINLP."""

import io
import re
from contextlib import redirect_stdout

import casadi as ca
import numpy as np

from benchmarks.harness.clock import GAP, Clock
from benchmarks.peers.acopf import AcOpf
from oaopf import tuning
from oaopf.case.data import Case

_NUMBER = r"(-?\d[\d.]*(?:e[+-]?\d+)?)"
_NOTHING = 1e49  # Bonmin's objective while it has no solution is above this


class _Log(io.TextIOBase):
    """Bonmin gives its bound, and an incumbent that must outlive a kill, only in its log."""

    def __init__(self, clock: Clock) -> None:
        self.clock, self.pending = clock, ""
        self.bound: float | None = None

    def write(self, text: str) -> int:
        *lines, self.pending = (self.pending + text).split("\n")
        for line in lines:
            if found := re.search(f"Integer solution of {_NUMBER}", line):
                self.clock.found(float(found[1]))
            if found := re.search(f"best possible {_NUMBER}", line):
                self.bound = float(found[1])
                self.clock.tell(lower_bound=self.bound)
        return len(text)


def run(case: Case, clock: Clock) -> None:
    opf = AcOpf(case)
    y, all_on = ca.SX.sym("y", opf.units), np.ones(opf.units, dtype=bool)
    low, high = opf.finite_ranges()
    # oaopf's perspective costs y·f(P/y), which are the plain ones at y = 0 and y = 1.
    share = (1 - tuning.SMOOTHING) * y + tuning.SMOOTHING
    powers = range(1, opf.terms.shape[1])
    cost = sum(ca.dot(opf.terms[:, k], opf.p**k / share ** (k - 1)) for k in powers)
    output, both = ca.vertcat(opf.p, opf.q), ca.vertcat(y, y)
    problem = {
        "x": ca.vertcat(opf.x, y),
        "f": cost + ca.dot(ca.DM(opf.no_load), y),
        "g": ca.vertcat(opf.g, both * low - output, output - both * high),
    }
    search = {"algorithm": "B-BB", "allowable_fraction_gap": GAP, "time_limit": clock.cap}
    logging = {"bb_log_interval": 1, "nlp_log_level": 0, "print_level": 0, "sb": "yes"}
    discrete = [False] * opf.x.numel() + [True] * opf.units
    options = {"discrete": discrete, "print_time": False, "bonmin": search | logging}
    solver = ca.nlpsol("minlp", "bonmin", problem, options)
    (on_low, on_high), (off_low, off_high) = opf.bounds(all_on), opf.bounds(~all_on)

    log = _Log(clock)
    clock.start()
    with redirect_stdout(log):
        found = solver(
            x0=np.append(opf.flat_start(all_on), np.ones(opf.units)),
            lbx=np.append(np.minimum(on_low, off_low), np.zeros(opf.units)),
            ubx=np.append(np.maximum(on_high, off_high), np.ones(opf.units)),
            lbg=np.append(opf.lbg, np.full(4 * opf.units, -np.inf)),
            ubg=np.append(opf.ubg, np.zeros(4 * opf.units)),
        )
    seconds, status = clock.stop(), solver.stats()["return_status"]
    outcome = {"seconds": seconds, "capped": status == "LIMIT_EXCEEDED", "message": status}
    if not abs(float(found["f"])) < _NOTHING or status not in ("SUCCESS", "LIMIT_EXCEEDED"):
        return clock.finish(**outcome)
    cost = float(found["f"])
    if status == "SUCCESS":  # it prunes at the gap, and does not log its last bound
        outcome["lower_bound"] = max(log.bound or -np.inf, cost - GAP * abs(cost))
    return clock.finish(cost=cost, **outcome)
