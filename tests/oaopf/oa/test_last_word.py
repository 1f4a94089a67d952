"""Tangents alone never end a search, and the bounds are stored as they were."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy.scenarios import draw
from oaopf import Settings, solve, tuning
from oaopf.case.data import Costs
from oaopf.clock import Clock, OutOfTime
from oaopf.model.grid import Grid
from oaopf.model.injections import Injections
from oaopf.model.networks.ac import AcNetwork
from oaopf.model.networks.cone import ConeNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import Slack
from oaopf.nlp.convexity import is_convex_at
from oaopf.nlp.point import Point
from oaopf.nlp.subproblem import Subproblem
from oaopf.oa.ac_tree import AcTree
from oaopf.verify import verify
from tests.support.grids import best_of, edit, random_grid, solve_each
from tests.support.real import pglib


def test_a_unit_that_tangents_call_needed_is_switched_off():
    """Bonmin finds this cost. The master's bound closes the gap at 621,800."""
    found = solve(pglib("case179_goc", 0.9))
    assert (found.status, found.cost) == ("converged", pytest.approx(560037.46, rel=1e-6))
    assert found.summary["relaxation_bound"] < 0.75 * found.summary["lower_bound"]
    assert found.iterations.lower_bound.max() > 620_000  # as it was, and not tidied
    assert verify(pglib("case179_goc", 0.9), found, gap=1e-3) == []


@pytest.mark.parametrize(("seed", "cost"), [(289, 79106.64), (414, 85744.92), (2, 80844.28)])
def test_a_better_commitment_some_switches_away_is_found(seed, cost):
    """The costs are those of the accuracy benchmark's judge. The master ends up to 5% above."""
    assert solve(draw(seed).case).cost == pytest.approx(cost, rel=1e-4)


def test_with_few_units_the_answer_is_that_of_enumeration_at_any_gap():
    features = ["congestion", "angle_limits", "power_factor", "dispatchable_load", "dc_line"]
    found = solve(random_grid(1075, features, buses=10, units=10), Settings(gap=0.005))
    assert found.summary["relaxation_bound"] < 0.995 * found.cost
    assert found.cost == pytest.approx(7133.57, abs=0.01) and found.summary["gap"] < 2e-6


def test_no_shortfall_is_declared_on_the_master_s_word():
    """Light load on lines that charge: tangents at the first points bar all commitments."""
    case = pglib("case3_lmbd__api", 0.4)
    case = edit(case, "generators", pmin_mw=[120, 80, 0])
    case = replace(
        case, p_costs=Costs(case.p_costs.polynomial + [[3000, 0, 0], [700, 0, 0], [0] * 3])
    )
    best, found = best_of(solve_each(case, Settings()), Settings()), solve(case)
    assert best.status == found.status == "converged"
    assert found.cost == pytest.approx(best.cost, rel=1e-6)


def test_a_bound_that_was_refuted_and_not_replaced_is_not_called_converged(monkeypatch):
    for name in ("TREE_EFFORT", "WHOLE_TREE_WORK", "FEW_UNITS"):
        monkeypatch.setattr(tuning, name, 0)
    found = solve(draw(289).case)  # single switches find the better point
    assert found.cost == pytest.approx(79106.64, rel=1e-4)
    assert found.status == "feasible" and "AC branch and bound" in found.summary["message"]


@pytest.mark.parametrize(
    ("name", "convex"), [("case14_ieee", True), ("case30_ieee", True), ("case5_pjm", False)]
)
def test_tangents_are_safe_where_the_semidefinite_relaxation_is_known_to_be_exact(name, convex):
    grid = Grid(pglib(name), "fixed")
    problem, y = Problem(AcNetwork(grid), Injections(grid, "fixed")), np.ones(len(grid.unit_rows))
    point = Subproblem(problem, {}, Clock(60)).solve(y, y, Slack.none())
    assert is_convex_at(problem, point, 1e-4 * point.objective) is convex


@pytest.mark.parametrize("settings", [Settings(model="relaxed"), Settings(certify=True)])
def test_a_proof_above_a_point_is_an_error(settings, monkeypatch):
    real = Subproblem.solve

    def too_high(self, low, high, *rest, **more) -> Point:
        point = real(self, low, high, *rest, **more)
        proves = settings.model == "relaxed" or isinstance(self.problem.network, ConeNetwork)
        return (
            replace(point, objective=2 * point.objective)
            if proves and (low < high).any()
            else point
        )

    monkeypatch.setattr(Subproblem, "solve", too_high)
    found = solve(pglib("case24_ieee_rts", 0.8), settings)
    assert found.status == "failed" and "proven bound" in found.summary["message"]


def test_each_iteration_says_what_its_bound_was_worth():
    found = solve(pglib("case24_ieee_rts", 0.8), Settings(certify=True))
    rounds = found.iterations.groupby("bound_kind").lower_bound
    assert rounds.min()["estimate"] > rounds.min()["proven"]
    assert rounds.max()["proven"] == found.summary["lower_bound"]
    assert rounds.min()["proven"] == pytest.approx(found.summary["relaxation_bound"])


def test_a_claim_that_time_left_untested_is_not_converged(monkeypatch):
    def out_of_time(self, cutoff):
        raise OutOfTime

    monkeypatch.setattr(AcTree, "step", out_of_time)
    found = solve(pglib("case24_ieee_rts", 0.8))
    assert found.summary["gap"] <= 1e-3 and "time limit" in found.summary["message"]
    assert found.status == "feasible"


def test_a_poor_step_1_is_solved_again_from_the_point_that_beats_it(monkeypatch):
    case, real = pglib("case24_ieee_rts", 0.8), Subproblem.solve
    right = solve(case).summary

    def poor_from_cold(self, low, high, slack, start=None, **more):
        point = real(self, low, high, slack, start, **more)
        return point if start else replace(point, objective=2 * point.objective)

    monkeypatch.setattr(Subproblem, "solve", poor_from_cold)
    found = solve(case).summary
    for name in ("cost", "relaxation_bound"):
        assert found[name] == pytest.approx(right[name], rel=1e-5)
