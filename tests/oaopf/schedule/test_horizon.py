from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pyomo.environ as pyo
import pytest

from oaopf import Settings, Solution, solve
from oaopf.case.data import Reserve
from oaopf.case.timing import Timing
from oaopf.export import build_horizon
from oaopf.schedule.solve import solve_horizon
from tests.support.days import (
    faults,
    hours,
    total,
    with_no_load,
    with_ramps,
    with_starts,
    with_store,
)
from tests.support.grids import commitments, edit, random_grid
from tests.support.minlp import broken, put_solution
from tests.support.outages import secured
from tests.support.real import nudged, pglib

EXACT, FIXED = Settings(gap=1e-5), Settings(commit="fixed")


def switching(units, unit, sequence):
    """What one unit's sequence of statuses costs. It is infinite if it breaks a minimum time."""
    initial, cost = units.initial_h[unit], 0.0
    before = [initial > 0] * int(abs(initial)) if initial else [sequence[0]] * 99
    runs = [(on, len(list(run))) for on, run in groupby([*before, *sequence])]
    for on, length in runs[:-1]:
        if length < (units.min_up_h if on else units.min_down_h)[unit]:
            return np.inf
        cost += (units.stop_cost if on else units.start_cost)[unit]
    return cost


def random_times(case, rng):
    count = len(case.generators)
    columns = {name: rng.choice([1, 1.5, 2, 3], count) for name in ("min_up_h", "min_down_h")}
    columns |= {name: rng.uniform(0, 400, count) for name in ("start_cost", "stop_cost")}
    return edit(case, "generators", initial_h=rng.choice([-4, -1, 0, 1, 5], count), **columns)


@pytest.fixture(scope="module")
def starts():
    return hours(with_starts()), solve_horizon(hours(with_starts()), EXACT)


@pytest.fixture(scope="module")
def ramps():
    return hours(with_ramps()), solve_horizon(hours(with_ramps()), FIXED)


def test_the_best_sequence_of_every_commitment_s_opf(starts):
    assert total(starts[1]) == pytest.approx(98_773.62, rel=1e-6)
    assert total(starts[1], "start_cost") == 2000
    assert faults(*starts) == []


def test_eight_hours_as_one_nonlinear_programme(ramps):
    assert total(ramps[1]) == pytest.approx(75_521.53, rel=1e-6)
    assert faults(*ramps) == []


def test_hours_that_nothing_links_cost_what_they_do_alone():
    assert total(solve_horizon(hours(with_no_load()), EXACT)) == pytest.approx(90_737.45, rel=1e-6)


@pytest.mark.parametrize("seed", range(1, 9))
def test_random_days_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    case = random_times(random_grid(seed, ["congestion"] * (seed % 2), buses=4, units=3), rng)
    cases, settings = hours(case, rng.uniform(0.4, 1.1, 4)), Settings(gap=1e-5, voll=300)
    costs = []
    for hour in cases:
        tried = (
            (on, solve(replace(hour, linked=False), settings, commitment=on))
            for on in commitments(case)
        )
        usable = (one for one in tried if one[1].status != "failed")
        costs.append(
            {
                tuple(on): s.summary["objective"]
                for on, s in usable
                if not s.summary["artificial_mva"]
            }
        )
    least = min(
        sum(map(dict.get, costs, day))
        + sum(switching(case.generators, *own) for own in enumerate(zip(*day, strict=True)))
        for day in product(*costs)
    )
    found = solve_horizon(cases, settings)
    assert total(found) == pytest.approx(least, rel=2e-5)
    assert {one.summary["gap"] <= 1e-5 for one in found} == {True}
    assert faults(cases, found) == []


@pytest.mark.parametrize("seed", range(30))
def test_the_best_sequence_agrees_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    units, gains = random_times(pglib("case5_pjm"), rng).generators, rng.normal(0, 300, (6, 5))
    best = Timing.of(units).best(gains, np.ones((2, 6, 5), bool))[1]
    for unit in range(5):
        every = product((False, True), repeat=6)
        most = max(gains[:, unit] @ on - switching(units, unit, on) for on in every)
        assert best[unit] == pytest.approx(most)


@pytest.mark.parametrize("seed", range(200, 210))
def test_any_day_is_solved_and_verifies(seed):
    rng, case = np.random.default_rng(seed), random_grid(seed)
    pmax = case.generators.pmax_mw.clip(10, 200)
    case = edit(random_times(case, rng), "generators", ramp_mw_per_h=0.3 * pmax, initial_h=0)
    case = with_store(case, case.generators.bus[0], 10, 25, 10)
    case = replace(case, reserves=(Reserve("spin", share_of_load=0.05),) * (seed % 2))
    cases = hours(secured(case, 1.3) if seed % 3 == 0 else case, rng.uniform(0.6, 1, 3))
    found = solve_horizon(cases, Settings())
    assert found[0].status != "failed"
    assert faults(cases, found) == []


def test_prices_are_finite_differences_where_ramps_and_a_store_bind(ramps):
    cases, found = ramps
    assert max(one.generators.link_price[:5].abs().max() for one in found) > 1
    for hour, row in ((1, 3), (2, 1), (4, 4), (5, 3), (7, 2)):
        up, down = (
            total(
                solve_horizon(
                    [
                        *cases[:hour],
                        nudged(cases[hour], "buses", "pd_mw", row, by),
                        *cases[hour + 1 :],
                    ],
                    FIXED,
                )
            )
            for by in (0.1, -0.1)
        )
        assert found[hour].buses.lmp[row] == pytest.approx((up - down) / 0.2, rel=2e-3)


def test_a_store_never_burns_energy_where_prices_are_negative():
    case = pglib("case5_pjm")
    paid_to_run = replace(case.p_costs, polynomial=-case.p_costs.polynomial)
    cases = hours(
        with_store(replace(case, p_costs=paid_to_run), 4, 60, 40, 20, 0.8), (0.5, 0.6, 0.5)
    )
    found = solve_horizon(cases, FIXED)
    assert max(one.buses.lmp[3] for one in found) < 0
    assert faults(cases, found) == []  # its level follows from its net output alone


def test_an_hour_that_cannot_be_served_is_the_only_shortfall():
    cases = hours(with_starts(), (0.6, 1.7, 0.7))
    found = solve_horizon(cases, Settings())
    assert [one.status == "shortfall" for one in found] == [False, True, False]
    assert faults(cases, found) == []


def test_security_holds_in_each_hour():
    cases = hours(secured(with_no_load(), 1.0), (0.8, 0.7))
    assert total(solve_horizon(cases, EXACT)) == pytest.approx(18_498.95 + 15_222.79, rel=1e-5)


def test_make_whole_is_netted_over_the_day_with_the_starts(starts):
    units = [one.generators for one in starts[1]]
    loss = sum(one.cost + one.start_cost - one.revenue for one in units).clip(lower=0)
    assert sum(one.make_whole for one in units).tolist() == pytest.approx(loss.tolist(), abs=1e-3)
    assert 0 < loss.sum() < sum((-one.profit).clip(lower=0).sum() for one in units)


@pytest.mark.parametrize(
    ("day", "column", "value", "words"),
    [
        ("starts", "min_up_h", 7, "before its minimum time"),
        ("starts", "initial_h", -9, "start_cost is 0"),
        ("starts", "stop_cost", 5, "start_cost is 0"),
        ("ramps", "ramp_mw_per_h", 100, "beyond its ramp"),
        ("ramps", "charge_efficiency", 0.8, "stored_mwh is"),
    ],
)
def test_verify_catches_a_day_that_breaks_a_link(request, day, column, value, words):
    cases, found = request.getfixturevalue(day)
    stricter = [edit(case, "generators", **{column: value}) for case in cases]
    assert words in " ".join(faults(stricter, found))


@pytest.mark.parametrize("column", ["hours_in_status", "make_whole", "lost_opportunity_hull"])
def test_verify_catches_a_change_that_one_hour_cannot_show(starts, column):
    cases, found = starts[0], list(starts[1])
    units = dict(found[4].columns["generators"])
    units[column] = units[column] + np.array([0, 0, 1, 0, 0])
    sums = {
        "make_whole": units["make_whole"].sum(),
        "uplift_hull": units["lost_opportunity_hull"].sum(),
    }
    found[4] = Solution({**found[4].summary, **sums}, {**found[4].columns, "generators": units})
    assert [fault.split()[:3] for fault in faults(cases, found)] == [["gen", "3:", column]]


def exported(cases, found, settings):
    model = build_horizon(cases, settings)
    for number, solution in enumerate(found, 1):
        put_solution(model.component(f"hour_{number}"), cases[0], solution)
        units, before = solution.generators, found[max(number - 2, 0)].generators
        for g in model.units:
            model.start[g, number].value = int(units.on[g - 1] > before.on[g - 1])
            model.stop[g, number].value = int(units.on[g - 1] < before.on[g - 1])
        for g in model.stores:
            mw = units.p_mw[g - 1] / 100
            model.charge[g, number].value, model.discharge[g, number].value = (
                max(-mw, 0),
                max(mw, 0),
            )
            model.charging[g, number].value = int(mw < 0)
            model.level[g, number].set_value(units.stored_mwh[g - 1] / 100, skip_validation=True)
    return model


@pytest.mark.parametrize(
    ("day", "settings", "stricter", "rows"),
    [
        ("starts", EXACT, {"min_up_h": 7}, {"min_up"}),
        ("ramps", FIXED, {"ramp_mw_per_h": 100}, {"ramp_up", "ramp_down"}),
    ],
)
def test_the_export_holds_the_solution(request, day, settings, stricter, rows):
    cases, found = request.getfixturevalue(day)
    model = exported(cases, found, settings)
    assert broken(model) == set()
    assert pyo.value(model.objective) == pytest.approx(total(found))
    assert (
        broken(exported([edit(c, "generators", **stricter) for c in cases], found, settings))
        == rows
    )


@pytest.mark.parametrize("seed", range(300, 303))
def test_a_small_day_closes_its_gap(seed):
    rng = np.random.default_rng(seed)
    case = random_times(random_grid(seed, [], units=5), rng)
    cases = hours(
        with_store(edit(case, "generators", initial_h=0), case.generators.bus[0], 10, 25, 10),
        rng.uniform(0.5, 1, 6),
    )
    assert {one.status for one in solve_horizon(cases, Settings())} == {"converged"}


def test_the_master_knows_of_time_owed_off():
    cases = hours(edit(with_starts(), "generators", 4, initial_h=-1), (0.5, 0.55, 0.6, 0.8, 0.6))
    found = solve_horizon(cases, EXACT)
    assert [one.generators.on[4] for one in found[:3]] == [False] * 3
    assert {one.status for one in found} == {"converged"}


def test_a_milp_that_is_given_up_leaves_a_feasible_day_with_a_true_bound(monkeypatch):
    cases = hours(with_starts())
    best = total(solve_horizon(cases, EXACT))
    for name, value in (("NODE_ROWS", 1), ("CUT_ROUNDS", 0), ("STALL", np.inf)):
        monkeypatch.setattr(f"oaopf.tuning.MILP_{name}", value)
    monkeypatch.setattr("oaopf.oa.search.Search._confirm", lambda *_: None)
    found = solve_horizon(cases, EXACT)
    assert found[0].status == "feasible"
    assert "the limit on the master's work" in found[0].summary["message"]
    assert total(found, "lower_bound") <= best * (1 + 1e-6) <= total(found) * (1 + 1e-4)
