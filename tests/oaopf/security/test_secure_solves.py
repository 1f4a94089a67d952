"""The costs are from one programme with a full AC copy of the grid for every outage."""

from dataclasses import replace

import numpy as np
import pytest

from oaopf import InputError, Settings, Solution, solve
from oaopf.case.data import Outage, Security
from oaopf.export import build_minlp
from oaopf.screening import screen
from oaopf.verify import verify
from tests.support.days import with_no_load
from tests.support.grids import best_of, commitments, edit, random_grid
from tests.support.outages import flows_after, secured
from tests.support.real import nudged, pglib, scaled

FIXED = Settings(commit="fixed")


@pytest.mark.parametrize(
    ("name", "load", "factor", "cost", "overload"),
    [
        ("case5_pjm", 1, 1.0, 22_909.26, 0),
        ("case5_pjm", 1, 1.2, 21_126.96, 0),
        ("case39_epri", 0.9, 1.2, 122_991.36, 0),
        ("case24_ieee_rts", 1, 1.0, 63_649.63, 62.78),
        ("case14_ieee__api", 0.8, 1.2, 6_618.52, 10.09),
    ],
)
def test_known_costs_and_an_independent_power_flow(name, load, factor, cost, overload):
    case = secured(pglib(name, load), factor)
    found = solve(case, FIXED)
    assert found.status == "converged"
    assert found.summary["objective"] == pytest.approx(cost + 2000 * overload, rel=5e-4)
    assert found.cost == pytest.approx(cost, rel=1e-4)
    assert found.summary["secure"] == (overload == 0)
    skipped = set(found.contingencies.query("state == 'skipped'").lost_branches.astype(int) - 1)
    lost = [row for row in range(len(case.branches)) if row not in skipped]
    worst = np.max([flows_after(case, found, [row]) for row in lost], axis=0)
    excess = (worst - factor * case.branches.rating_mva).clip(min=0)
    assert excess == pytest.approx(found.branches.contingency_overload_mva, abs=0.01)
    parts = found.buses[["lmp_energy", "lmp_loss", "lmp_congestion", "lmp_voltage"]].sum(axis=1)
    assert parts.tolist() == pytest.approx(found.buses.lmp.tolist(), rel=1e-3)
    assert verify(case, found) == []


@pytest.mark.parametrize(("load", "cost"), [(0.8, 18_498.95), (0.7, 15_222.79)])
def test_known_costs_with_commitment(load, cost):
    found = solve(secured(scaled(with_no_load(), load), 1.0))
    assert found.cost == pytest.approx(cost, rel=1e-5)
    assert not found.generators.on[3]


@pytest.mark.parametrize("seed", range(8))
def test_the_search_agrees_with_enumeration(seed):
    case = secured(random_grid(seed, ["congestion", "transformers"], units=3), 1.1)
    found, settings = solve(case), Settings()
    best = best_of([solve(case, commitment=on) for on in commitments(case)], settings)
    assert found.summary["objective"] == pytest.approx(best.summary["objective"], rel=2e-3)
    assert verify(case, found) == []


@pytest.mark.parametrize("seed", range(100, 120))
def test_any_grid_is_solved_and_verifies(seed):
    case = secured(random_grid(seed), 1.2)
    found = solve(case)
    assert found.status != "failed"
    assert verify(case, found) == []


@pytest.mark.parametrize(("name", "load"), [("case5_pjm", 1), ("case14_ieee__api", 0.8)])
def test_prices_are_finite_differences(name, load):
    case = secured(pglib(name, load), 1.2)
    found = solve(case, FIXED)
    assert found.contingencies.shadow_price.max() > 1
    for row in range(5):
        up, down = (solve(nudged(case, "buses", "pd_mw", row, by), FIXED) for by in (0.2, -0.2))
        slope = (up.summary["objective"] - down.summary["objective"]) / 0.4
        assert found.buses.lmp[row] == pytest.approx(slope, rel=5e-3)
    assert found.summary["congestion_rent"] >= found.contingencies.rent.sum() > 0


def test_an_outage_with_no_solution_is_listed_and_is_not_secure():
    case = secured(pglib("case57_ieee"), 3.0)
    found = solve(case, FIXED)
    assert found.contingencies.state.value_counts()[["unsolved", "skipped"]].tolist() == [1, 1]
    assert not found.summary["secure"]
    assert verify(case, found) == []


def test_a_parallel_circuit_is_no_bridge_and_a_group_can_be_one():
    case = pglib("case5_pjm")
    outages = Outage("both", (0, 3)), Outage("ring", (0, 2))
    case = replace(case, security=Security(False, outages, emergency_factor=1.0))
    found = solve(case, FIXED)
    assert found.contingencies.query("state == 'skipped'").contingency.tolist() == ["both"]
    over = found.branches.contingency_overload_mva
    assert (flows_after(case, found, [0, 2]) <= case.branches.rating_mva + over + 0.01).all()
    twice = secured(pglib("case24_ieee_rts"), 3.0)  # only the line 7-8 is a bridge
    assert solve(twice, FIXED).contingencies.lost_branches.tolist() == ["11"]


def test_rate_c_is_the_emergency_rating_unless_a_factor_is_given():
    case = pglib("case5_pjm")
    rated = edit(case, "branches", emergency_mva=1.2 * case.branches.rating_mva)
    assert solve(secured(rated), FIXED).cost == pytest.approx(21_126.96, rel=1e-5)
    assert solve(secured(rated, 1.0), FIXED).cost == pytest.approx(22_909.26, rel=1e-5)


def test_an_unmonitored_branch_may_overload():
    case = secured(pglib("case5_pjm"), 2.0, monitored=(0,))
    assert solve(case, FIXED).cost == pytest.approx(17_551.89, rel=1e-5)


def test_screening_finds_what_an_intact_optimum_overloads():
    case = pglib("case5_pjm")
    found = solve(case, FIXED)
    worst = np.max([flows_after(case, found, [row]) for row in range(6)], axis=0)
    totals = screen(secured(case, 1.0), found)[0]
    excess = (worst - case.branches.rating_mva).clip(min=0).sum()
    assert totals["contingency_overload_mva"] == pytest.approx(excess, abs=0.01)
    assert excess > 100


def test_verify_catches_a_dispatch_that_only_claims_to_be_secure():
    loose, tight = (secured(pglib("case5_pjm"), factor) for factor in (1.2, 1.0))
    assert "on branch 6, which has no row" in " ".join(map(str, verify(tight, solve(loose, FIXED))))


@pytest.mark.parametrize(
    "column", ["flow_mva", "rating_mva", "overload_mva", "shadow_price", "rent"]
)
def test_verify_catches_a_change_to_an_outage_s_row(column):
    case = secured(pglib("case14_ieee__api", 0.8), 1.2)
    found = solve(case, FIXED)
    rows = dict(found.columns["contingencies"])
    rows[column] = rows[column] * 1.05
    assert verify(case, Solution(found.summary, {**found.columns, "contingencies": rows}))


def test_what_is_not_supported_is_refused():
    case = secured(pglib("case5_pjm"))
    with pytest.raises(InputError, match="cannot be used with the relaxed model"):
        solve(case, Settings(model="relaxed"))
    with pytest.raises(InputError, match="security is not exported"):
        build_minlp(case, Settings())


def test_the_limit_on_work_waits_while_the_gap_is_wide_and_rounds_gain(monkeypatch):
    case = secured(scaled(pglib("case24_ieee_rts"), 0.8), 1.2)
    monkeypatch.setattr("oaopf.nlp.secure.SecureSubproblem.is_spent", True)
    gaining = solve(case)
    monkeypatch.setattr("oaopf.tuning.WORTH_MORE_WORK", 1.0)
    rounded = solve(case)
    assert rounded.summary["gap"] > 0.01
    assert gaining.summary["objective"] < 0.999 * rounded.summary["objective"]
