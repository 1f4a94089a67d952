"""A program's own use of HiGHS and oaopf's leave each other alone."""

import subprocess
import sys

import highspy
import numpy as np
import pytest

from oaopf.clock import Clock
from oaopf.errors import SolverError
from oaopf.master.lp import Lp

PROGRAM = """
import highspy, oaopf
from tests.support.real import pglib

def own(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    assert highs.run() == highspy.HighsStatus.kOk

def ours():
    found = oaopf.solve(pglib("case24_ieee_rts", 0.6))
    return found.status, found.cost, len(found.iterations)

alone = ours()
own(2)
assert ours() == alone and alone[0] == "converged" and alone[2] > 1, (alone, ours())
assert highspy.Highs.getThreadSchedulerNumThreads() == 2
own(2)
"""


def test_in_both_directions():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)


def test_a_run_that_highs_refuses_is_an_error_and_not_an_empty_master(monkeypatch):
    lp = Lp(np.ones(1), np.zeros(1), np.ones(1), Clock(60))
    monkeypatch.setattr(highspy.Highs, "run", lambda self: highspy.HighsStatus.kError)
    with pytest.raises(SolverError, match="refused"):
        lp.solve()
