"""The figures worked out in the comments of cases/*.m."""

from pathlib import Path

import pytest
from pytest import approx

from oaopf import Settings, read_case, solve
from oaopf.verify import verify

CASES = Path(__file__).parents[2] / "cases"
both_models = pytest.mark.parametrize("model", ["ac", "relaxed"])


def solved(name, commitment=None, **settings):
    case = read_case(CASES / f"{name}.m")
    solution = solve(case, Settings(**settings), commitment=commitment)
    assert solution.status == "converged"
    assert verify(case, solution) == []
    return solution


@both_models
def test_two_bus_commitment_and_uplift(model):
    solution = solved("two_bus", model=model)
    units, buses = solution.generators, solution.buses
    assert solution.cost == approx(1800, abs=0.01)
    assert list(units.on) == [True, True, False]
    assert list(units.p_mw) == approx([60, 40, 0], abs=1e-3)
    assert list(units.make_whole) == approx([100, 700, 0], abs=0.05)
    assert list(buses.lmp) == approx([10, 10], abs=1e-3)
    assert list(buses.lmp_hull) == approx([23, 23], abs=0.02)
    assert solved("two_bus", model=model, commit="fixed").cost == approx(2200, abs=0.01)


@both_models
@pytest.mark.parametrize(("on", "cost"), [("13", 1850), ("2", 2300), ("23", 2600), ("3", 4550)])
def test_two_bus_other_commitments(model, on, cost):
    commitment = [unit in on for unit in "123"]
    assert solved("two_bus", commitment, model=model).cost == approx(cost, abs=0.01)


@both_models
def test_three_bus_congestion(model):
    solution = solved("three_bus", model=model)
    assert solution.cost == approx(2700, rel=1e-3)
    assert list(solution.generators.p_mw) == approx([90, 60, 0], rel=1e-3, abs=1e-3)
    assert list(solution.buses.lmp) == approx([10, 30, 50], rel=1e-3)
    assert list(solution.branches.shadow_price) == approx([0, 60, 0], rel=1e-3, abs=1e-3)
    assert solution.summary["congestion_rent"] == approx(4800, rel=1e-3)
    assert solution.summary["merchandising_surplus"] == approx(4800, rel=1e-3)


def test_lossy_line():
    solution = solved("lossy_line")
    assert solution.cost == approx(2100, abs=0.01)
    assert solution.summary["loss_mw"] == approx(5, abs=1e-3)
    assert list(solution.buses.vm_pu) == approx([1.05, 1], abs=1e-5)
    assert list(solution.buses.lmp) == approx([20, 20 * 1.05 / 0.95], abs=1e-3)
    assert solved("lossy_line", model="relaxed").cost == approx(2000, abs=0.01)
