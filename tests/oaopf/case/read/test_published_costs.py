"""What is read must mean what it does in MATPOWER: the costs are those of its runopf, in 8.1."""

import pytest

from oaopf import Settings, read_case, solve
from tests.support.reading import SHARED, needs_shared

COSTS = {
    "case9": 5296.69,
    "case9Q": 5301.11,
    "case30": 576.89,
    "case30Q": 623.01,
    "case30pwl": 5835.07,
    "case33bw": 78.35,
    "case39": 41864.18,
    "case57": 41737.79,
    "case89pegase": 5819.81,
    "case118": 129660.70,
    "case300": 719725.11,
    "case_ACTIVSg200": 27557.57,
    "case_ACTIVSg500": 72578.30,
    "case_RTS_GMLC": 231530.86,
}


def cost(source):
    solution = solve(read_case(source), Settings(commit="fixed"))
    assert solution.status == "converged"
    return solution.cost


@pytest.mark.parametrize(("name", "published"), COSTS.items())
def test_matpower_cases(name, published):
    # Closer than the 0.002% that RTS-GMLC's DC line is worth, but allowing for rounding to cents.
    assert cost(f"matpower:{name}") == pytest.approx(published, rel=1e-5, abs=0.006)


@needs_shared
@pytest.mark.parametrize("suffix", ["m", "mat"])
def test_kpg193_with_its_dc_lines(suffix):
    assert cost(SHARED / "kpg193" / f"KPG193_ver2_0.{suffix}") == pytest.approx(2696633.24, 1e-5)
