"""Bonmin's nonlinear branch and bound (B-BB) on the whole MINLP."""

import io
import re
from contextlib import redirect_stdout

import casadi as ca
import numpy as np

from benchmarks.harness.clock import GAP, Clock
from benchmarks.peers.acopf import AcOpf, FixedOpf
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
                self.clock.tell(cost=float(found[1]))
            if found := re.search(f"best possible {_NUMBER}", line):
                self.bound = float(found[1])
                self.clock.tell(lower_bound=self.bound)
        return len(text)


def run(case: Case, clock: Clock) -> None:
    opf = AcOpf(case)
    y, all_on = ca.SX.sym("y", opf.units), np.ones(opf.units, dtype=bool)
    big = 10 * opf.load  # for an infinite limit
    low = np.clip(np.concatenate([opf.pmin, opf.qmin]), -big, big)
    high = np.clip(np.concatenate([opf.pmax, opf.qmax]), -big, big)
    output, both = ca.vertcat(opf.p, opf.q), ca.vertcat(y, y)
    problem = {
        "x": ca.vertcat(opf.x, y),
        "f": opf.cost + ca.dot(ca.DM(opf.no_load), y),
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
        return clock.finish(None, **outcome)
    # Bonmin returns no prices. They come from one more OPF, which is not timed.
    clock.improve(FixedOpf(opf).solve(found["x"].full().ravel()[-opf.units :] > 0.5))
    cost = float(found["f"])
    if status == "SUCCESS":  # it prunes at the gap, and does not log its last bound
        outcome["lower_bound"] = max(log.bound or -np.inf, cost - GAP * abs(cost))
    return clock.finish(None, cost=cost, **outcome)
