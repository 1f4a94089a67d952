from dataclasses import replace

import numpy as np
import pytest

from oaopf.case.data import Costs
from oaopf.model.costs import best_profit, cost_at, is_convex
from oaopf.model.grid import Grid
from oaopf.model.limits import ANGLE, Limits
from oaopf.model.networks.ac import AcNetwork
from oaopf.model.networks.cone import ConeNetwork
from oaopf.model.networks.relaxed import RelaxedNetwork
from tests.support.grids import edit, random_grid


@pytest.mark.parametrize("seed", range(10))
def test_every_ac_point_lies_in_the_cone_with_the_same_flows(seed):
    rng = np.random.default_rng(seed)
    case = random_grid(seed, ["transformers", "negative_impedance", "angle_limits"])
    lines = case.branches
    reverse = replace(lines, from_bus=lines.to_bus, to_bus=lines.from_bus)
    grid = Grid(replace(case, branches=lines.extended(reverse)), "online")
    voltages = rng.normal(0, 0.04, grid.n), rng.uniform(0.94, 1.06, grid.n)
    ac, cone = AcNetwork(grid), ConeNetwork(grid)
    terms = cone.terms(cone.state(*voltages))
    np.testing.assert_allclose(terms[:4], ac.terms(ac.state(*voltages)), atol=1e-10)
    np.testing.assert_allclose(terms[4], 0, atol=1e-12)

    def angles_broken(network):
        limits, z = Limits(network), network.state(*voltages)
        return list(limits.excess(network.terms(z), z, np.zeros(0))[limits.named(ANGLE)] > 0)

    assert angles_broken(cone) == angles_broken(ac)


@pytest.mark.parametrize("seed", range(5))
def test_a_relaxed_branch_never_makes_power_even_at_low_voltage(seed):
    rng = np.random.default_rng(seed)
    grid = Grid(random_grid(seed, ["transformers", "negative_impedance"]), "online")
    network = RelaxedNetwork(grid)
    terms = network.terms(network.state(rng.normal(0, 0.1, grid.n), rng.uniform(0.8, 1, grid.n)))
    assert (terms[0] + terms[2] >= -1e-12).all()


def test_each_island_has_one_reference_however_many_are_marked():
    case = random_grid(0, ["islands"])
    for kind in (1, 3):
        grid = Grid(edit(case, "buses", case.buses.kind != 4, kind=kind), "online")
        assert list(grid.island[grid.reference]) == [0, 1]


@pytest.mark.parametrize("seed", range(20))
def test_best_profit_is_the_maximum_over_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    terms = rng.normal(size=(6, 4)) * (rng.random((6, 4)) < 0.6)
    costs = Costs(terms, rng.integers(6, size=7), *rng.normal(size=(2, 7)))
    price, (low, high) = rng.normal(size=6), np.sort(rng.normal(0, 2, (2, 6)), axis=0)
    x = np.linspace(low, high, 20_001)
    sampled = (price * x - cost_at(costs, x)).max(axis=0)
    np.testing.assert_allclose(best_profit(costs, price, low, high), sampled, atol=1e-3)


@pytest.mark.parametrize(
    ("terms", "convex"),
    [
        ([0, 1, 0, 0], True),
        ([0, 1, -1e-6, 0], False),
        ([0, 0, 3, -1], False),
        ([0, 0, 7, -1], True),
    ],
)
def test_convexity_is_judged_on_the_range(terms, convex):
    assert is_convex(Costs(np.array([terms], float)), np.zeros(1), np.full(1, 2.0)) is convex
