import pytest

from oaopf import Settings, solve
from oaopf.verify import verify
from tests.support.grids import random_grid

GAP = 0.02


@pytest.mark.parametrize("seed", range(16))
def test_alternatives_lie_within_the_gap_and_spoil_no_result(seed):
    case, model = random_grid(seed), ("ac", "relaxed")[seed % 4 == 3]
    plain, found = (solve(case, Settings(model=model, gap=GAP, alternatives=n)) for n in (0, 4))
    best = found.summary["objective"]
    assert found.status == plain.status
    assert best <= plain.summary["objective"] + 1e-7 * abs(best)
    assert verify(case, found, gap=GAP) == []
    costs = found.alternatives.groupby("alternative").objective.first()
    assert len(costs) == found.summary["alternatives"]
    assert bool(len(costs)) == (found.status != "shortfall")
    assert costs.between(best - 1e-6 * abs(best), best + 1.001 * GAP * abs(best)).all()
