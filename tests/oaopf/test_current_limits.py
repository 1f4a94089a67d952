"""A rating that limits current: by hand, by finite differences, and against the Pyomo statement."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from oaopf import Settings, solve
from oaopf.case.data import Branches, Buses, Case, Costs, Generators
from oaopf.verify import verify
from tests.support.grids import best_of, edit, random_grid, solve_each
from tests.support.minlp import broken, loaded


def two_buses(volts, x_pu=0.01):
    """Power at 10 behind 60 MVA's worth of current, for a load of 100 MW that has power at 50."""
    return Case(
        "two",
        100.0,
        Buses.of(2, number=[1, 2], kind=[3, 1], pd_mw=[0, 100], vmin_pu=volts, vmax_pu=volts),
        Generators.of(2, bus=[1, 2], pmax_mw=200),
        Branches.of(1, from_bus=1, to_bus=2, x_pu=x_pu, rating_mva=60, limits_current=True),
        Costs(np.array([[0, 10, 0], [0, 50, 0.0]])),
    )


@pytest.mark.parametrize("x_pu", [0.01, 0.0])
@pytest.mark.parametrize("volts", [0.92, 1.08])
def test_the_power_that_passes_goes_with_the_voltage(volts, x_pu):
    case = two_buses(volts, x_pu)
    solution = solve(case)
    assert solution.cost == approx(5000 - 40 * 60 * volts, rel=1e-5)
    assert solution.branches.loading[0] == approx(1, abs=1e-5)
    assert solution.branches.shadow_price[0] == approx(40 * volts, rel=1e-4)
    assert verify(case, solution) == []


def test_verify_tells_the_two_kinds_of_limit_apart():
    by_current = two_buses(0.92)
    by_mva = edit(by_current, "branches", limits_current=False)
    assert any("apparent power" in fault.check for fault in verify(by_current, solve(by_mva)))
    assert any(fault.check == "loading" for fault in verify(by_mva, solve(by_current)))


def test_an_overload_is_counted_at_nominal_voltage():
    case = two_buses(0.92)
    case = edit(case, "branches", angle_min_deg=np.degrees(0.8 * 0.01 / 0.92))
    solution = solve(case)
    assert solution.status == "shortfall"
    assert solution.summary["overload_mva"] == approx(20, rel=1e-3)
    assert verify(case, solution) == []


def test_the_relaxed_model_takes_the_voltage_as_one():
    case, settings = two_buses(1.08), Settings(model="relaxed")
    solution = solve(case, settings)
    assert solution.cost == solve(edit(case, "branches", limits_current=False), settings).cost
    assert verify(case, solution) == []


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_on_a_meshed_grid(seed):
    case = random_grid(seed, ["congestion", "transformers", "current_limits"], units=4)
    case = edit(case, "branches", rating_mva=0.8 * case.branches.rating_mva)
    settings = Settings(gap=1e-6, voll=500)
    solution = solve(case, settings)
    objective, branches = solution.summary["objective"], solution.branches
    assert verify(case, solution) == []
    assert broken(loaded(case, settings, solution)) == set()
    best = best_of(solve_each(case, settings), settings)
    assert objective == approx(best.summary["objective"], rel=1e-5)
    assert solve(case, replace(settings, certify=True)).summary["lower_bound"] <= objective + 1e-3

    row = (branches.shadow_price * case.branches.limits_current).argmax()
    assert branches.shadow_price[row] > 0
    less, more = (
        solve(
            edit(case, "branches", row, rating_mva=branches.rating_mva[row] + step),
            settings,
            commitment=solution.generators.on,
        ).summary["objective"]
        for step in (-0.01, 0.01)
    )
    assert (less - more) / 0.02 == approx(branches.shadow_price[row], rel=2e-3)
