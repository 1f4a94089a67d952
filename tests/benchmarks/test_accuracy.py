"""The accuracy benchmark can tell a wrong answer."""

import numpy as np
import pytest

from benchmarks.accuracy.__main__ import what_is_wrong
from benchmarks.accuracy.judge import Judge
from benchmarks.accuracy.scenarios import draw
from oaopf import read_case
from tests.support.real import CASES, pglib

SOUND = {"status": "converged", "cost": 1000, "gap": 1e-3, "faults": [], "best": 999.5}


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"best": 998.9}, "beaten by 0.110%"),
        ({"gap": 0}, "beaten by 0.050%"),
        ({"status": "shortfall"}, "a false shortfall"),
        ({"status": "failed", "message": "why"}, "failed: why"),
        ({"faults": ["bus 1: out"]}, "bus 1: out"),
    ],
)
def test_each_kind_of_wrong_answer(change, said):
    assert not what_is_wrong(SOUND) and said in what_is_wrong(SOUND | change)


@pytest.mark.parametrize(
    ("case", "best"),  # by hand, and by Bonmin
    [(read_case(CASES / "two_bus.m"), 1800), (pglib("case24_ieee_rts", 0.8), 26870.52)],
)
def test_the_judge_beats_leaving_every_unit_on(case, best):
    judge = Judge(case)
    judge.search(np.ones(len(case.generators), dtype=bool), np.inf)
    assert judge.cost == pytest.approx(best, rel=0.01)


def test_a_seed_gives_a_case_with_decisions_to_make():
    for seed in range(5):
        case = draw(seed).case
        assert case.generators.pmin_mw.max() > 0 and case.p_costs.polynomial[:, 0].any()
        assert (case.p_costs.polynomial == draw(seed).case.p_costs.polynomial).all()
