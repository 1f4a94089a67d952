"""The search on real grids: published answers, bounds, limits and options."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

import oaopf.clock
from benchmarks.harness.pglib import published
from oaopf import InputError, Settings, solve
from oaopf.case.data import Costs
from oaopf.nlp.subproblem import Subproblem, Unsolved
from oaopf.verify import verify
from tests.support.grids import random_grid
from tests.support.real import pglib

SAMPLE = "case14_ieee__sad case30_ieee__api case89_pegase__api case300_ieee case500_goc__sad"


@pytest.mark.parametrize("name", [*SAMPLE.split(), "case2312_goc"])
def test_a_plain_opf_costs_what_pglib_publishes(name):
    cost = next(row.cost for row in published() if row.case == name)
    found = solve(pglib(name), Settings(commit="fixed"))
    assert (found.status, found.cost) == ("converged", pytest.approx(cost, rel=2e-4))


@pytest.mark.parametrize(
    ("name", "load", "cost"),  # the best that Bonmin's branch and bound found
    [
        ("case24_ieee_rts", 1.0, 54976.98),
        ("case24_ieee_rts", 0.8, 26870.52),
        ("case73_ieee_rts", 0.8, 80045.20),
        ("case200_activ", 0.8, 7377.81),
        ("case2736sp_k", 0.8, 929872),
    ],
)
def test_commitment_matches_bonmin(name, load, cost):
    found = solve(pglib(name, load))
    assert (found.status, found.cost) == ("converged", pytest.approx(cost, rel=1e-3))
    assert verify(pglib(name, load), found) == []


def test_the_relaxed_model_is_no_relaxation_and_its_bound_is_its_own():
    found = solve(pglib("case200_activ", 0.8), Settings(model="relaxed")).summary
    assert (found["status"], found["bound_kind"]) == ("converged", "proven")
    assert found["cost"] == pytest.approx(7382.7, abs=0.1)  # the AC optimum is 7,377.8


def test_the_relaxed_model_reports_what_it_burns():
    assert solve(pglib("case500_goc", 0.8), Settings(model="relaxed")).summary["burn_mvar"] > 100


@pytest.mark.parametrize(
    ("name", "best"), [("case24_ieee_rts", 26870.52), ("case73_ieee_rts", 80045.2)]
)
def test_a_certificate_is_within_one_percent_on_the_rts(name, best):
    found = solve(pglib(name, 0.8), Settings(certify=True)).summary
    assert found["bound_kind"] == "proven"
    assert 0.99 * best < found["lower_bound"] <= best


def test_a_concave_cost_leaves_every_bound_an_estimate():
    case = random_grid(1, [])
    case = replace(case, p_costs=Costs(case.p_costs.polynomial * [1, 1, -1]))
    assert solve(case, Settings(model="relaxed")).summary["bound_kind"] == "estimate"
    found = solve(case, Settings(certify=True)).summary
    assert found["bound_kind"] == "estimate" and "not certified" in found["message"]


def test_the_bounds_close_in_and_end_at_the_summary():
    found = solve(pglib("case73_ieee_rts", 0.9))
    rounds = found.iterations
    assert len(rounds) > 2
    assert rounds.lower_bound.is_monotonic_increasing and rounds.upper_bound.is_monotonic_decreasing
    assert found.summary["relaxation_bound"] == rounds.lower_bound[0] < found.summary["lower_bound"]
    last = rounds.lower_bound.iloc[-1], rounds.upper_bound.iloc[-1]
    assert last == (found.summary["lower_bound"], found.summary["objective"])


@pytest.mark.parametrize(
    ("limit", "named"),
    [({"max_rounds": 1}, "1 rounds"), ({"max_nodes": 1}, "1 nodes"), ({"patience": 1}, "progress")],
)
def test_a_limit_returns_the_best_point_and_is_named(limit, named):
    case = pglib("case73_ieee_rts", 0.9)
    found = solve(case, Settings(**limit))
    assert found.status == "feasible" and named in found.summary["message"]
    assert found.summary["lower_bound"] <= 118014.81 <= found.cost + 0.1
    assert verify(case, found) == []


def ticking(monkeypatch, step):
    """A clock that moves on by `step` seconds whenever it is read."""
    monkeypatch.setattr(oaopf.clock, "perf_counter", count(0, step).__next__)


def test_the_time_limit_returns_the_best_point_or_none(monkeypatch):
    case = pglib("case73_ieee_rts", 0.9)
    ticking(monkeypatch, 1.0)
    found = solve(case, Settings(time_limit=300))
    assert found.status == "feasible" and "time limit of 300 s" in found.summary["message"]
    assert 300 <= found.summary["seconds"] <= 330 and verify(case, found) == []
    early = solve(case, Settings(time_limit=5))
    assert (early.status, early.cost, len(early.buses)) == ("failed", None, 0)


def test_a_slower_machine_gives_the_same_answer(monkeypatch):
    quick = solve(pglib("case73_ieee_rts", 0.8))
    ticking(monkeypatch, 0.05)
    slow = solve(pglib("case73_ieee_rts", 0.8))
    assert slow.generators.equals(quick.generators) and slow.buses.equals(quick.buses)


def test_a_commitment_that_ipopt_cannot_solve_stays_in_the_bound(monkeypatch):
    case, real = pglib("case24_ieee_rts", 0.8), Subproblem.solve_elastic
    best = solve(case).generators.on.to_numpy()

    def fail_at_the_best(self, low, *rest):
        if (low == best).all():
            raise Unsolved("made to fail")
        return real(self, low, *rest)

    monkeypatch.setattr(Subproblem, "solve_elastic", fail_at_the_best)
    found = solve(case, Settings(gap=1e-6))
    assert found.status == "feasible" and found.summary["lower_bound"] <= 26870.52 < found.cost


def test_an_unconverged_point_is_never_reported():
    found = solve(pglib("case30_ieee"), Settings(ipopt={"max_iter": 3}))
    assert (found.status, found.cost) == ("failed", None)
    assert "iterations" in found.summary["message"]


@pytest.mark.parametrize("master", ["pyomo-highs", "gurobi", "cplex"])
def test_another_master_finds_the_same_optimum(master, capfd):
    pytest.importorskip({"pyomo-highs": "highspy", "gurobi": "gurobipy", "cplex": "cplex"}[master])
    found = solve(pglib("case73_ieee_rts", 0.8), Settings(master=master))
    assert (found.status, found.cost) == ("converged", pytest.approx(80045.20, rel=1e-3))
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (Settings(ipopt={"no_such": 1}), "no option 'no_such'"),
        (Settings(ipopt={"tol": "tight"}), "takes the value 'tight'"),
        (Settings(ipopt={"linear_solver": "ma57", "hsllib": "absent.so"}), "cannot run"),
        (Settings(reference_bus=999), "999 is not in use"),
    ],
)
def test_bad_settings_are_refused_before_solving(settings, cause, capfd):
    with pytest.raises(InputError, match=cause):
        solve(pglib("case14_ieee"), settings)
    assert capfd.readouterr().out == ""


def test_an_ipopt_option_may_be_a_whole_number_where_a_real_one_is_wanted():
    assert solve(pglib("case14_ieee"), Settings(ipopt={"mu_init": 1})).status == "converged"


def test_a_commitment_must_fit_the_case():
    with pytest.raises(InputError, match="one flag for each of 5"):
        solve(pglib("case14_ieee"), commitment=np.ones(4))
