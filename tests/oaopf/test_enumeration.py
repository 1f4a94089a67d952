"""The search against trying every commitment, on seeded random grids.

For a wider trial, set OAOPF_SEEDS to a count such as 500.
"""

import os
from dataclasses import replace

import pytest

from oaopf import Settings, solve
from oaopf.verify import verify
from tests.support.grids import FEATURES, best_of, features_of, random_grid, rung, solve_each

SEEDS = range(int(os.environ.get("OAOPF_SEEDS", 8)))
OPTIONS = [{"voll": 35}, {"penalty": 50}, {"penalty": 1, "voll": 300}, {"commit": "all"}]
both_models = pytest.mark.parametrize("model", ["ac", "relaxed"])


def sound(case, settings, solution):
    assert solution.status != "failed", solution.summary["message"]
    assert verify(case, solution, penalty=settings.penalty, gap=settings.gap) == []
    return solution


def agrees_with_enumeration(case, settings):
    best = best_of([sound(case, settings, one) for one in solve_each(case, settings)], settings)
    optimum = best.summary["objective"]
    noise = 1e-5 * abs(optimum) + 1e-3

    found = sound(case, settings, solve(case, settings))
    assert rung(found, settings) == rung(best, settings)
    assert -noise <= found.summary["objective"] - optimum <= settings.gap * abs(optimum) + noise

    if settings.model == "ac":
        found = sound(case, settings, solve(case, replace(settings, certify=True)))
    if found.status != "shortfall":
        assert found.summary["bound_kind"] == "proven"
    if found.summary["bound_kind"] == "proven":
        assert found.summary["lower_bound"] <= optimum + noise


def test_the_seeds_cover_every_feature():
    assert {name for seed in SEEDS for name in features_of(seed)} >= set(FEATURES) - {"overload"}


@both_models
@pytest.mark.parametrize("seed", SEEDS)
def test_random_grid(model, seed):
    case = random_grid(seed, units=3 if seed < 7 else None)  # more units take long to enumerate
    agrees_with_enumeration(case, Settings(model=model))


@both_models
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_other_settings(model, seed):
    case = random_grid(seed, ["congestion", "statuses", "reactive_scarcity"], units=3)
    agrees_with_enumeration(case, Settings(model=model, **OPTIONS[seed % len(OPTIONS)]))


@both_models
def test_a_load_that_cannot_be_served(model):
    case, settings = random_grid(0, ["overload", "congestion"], units=3), Settings(model=model)
    assert solve(case, settings).status == "shortfall"
    agrees_with_enumeration(case, settings)
