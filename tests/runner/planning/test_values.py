"""Years, futures, outage probabilities and sets of projects, against sums made by hand."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import runner
from runner.analysis.weights import year_shares
from runner.study import Project
from tests.support.analysis import solved
from tests.support.cli import oaopf
from tests.support.planning import CASE, added, cost, run, with_circuit
from tests.support.projects import LINE, only, scripted
from tests.support.study import cases, column, refused, study

CIRCUIT = {"name": "circuit", "add_circuit": "3-4", "capital_cost": 2e6}
PLANT = {"bus": 5, "max_mw": 80, "max_mvar": 30, "cost_per_mwh": 28}


def saved(case, load=1.0):
    return cost(case, load) - cost(with_circuit(case), load)


def test_two_years_by_hand(tmp_path):
    grid = {"load": 0.8, "year": [2030, 2031], "growth": "10%"}
    terms = {"life": 2, "discount_rate": 0.05}
    projects = [CIRCUIT, {**CIRCUIT, "name": "later", "in_service": 2031}]
    folder = run(tmp_path, grid=grid, expansion=terms, project=projects)
    first, second = 8760 * saved(CASE, 0.8), 8760 * saved(CASE, 0.88)
    assert abs(first / second - 1) > 0.1
    rows = runner.expansion(folder).set_index("project")
    assert rows.npv["circuit"] == approx(first / 1.05 + second / 1.05**2 - 2e6, rel=1e-5)
    assert rows.npv["later"] == approx(second / 1.05**2 + second / 1.05**3 - 2e6 / 1.05, rel=1e-5)
    assert rows.npv.is_monotonic_decreasing
    years = runner.expansion(folder, by="year", where={"project": "circuit"})
    assert years.benefit_per_year.tolist() == approx([first, second], rel=1e-5)
    assert years.npv.isna().all()


def test_years_between_two_study_years_take_from_both():
    shares = year_shares(Project("p", life=4.5, rate=0, in_service=2031), np.array([2030, 2034]))
    assert shares == approx(np.array([0.75 + 0.5 + 0.25, 0.25 + 0.5 + 0.75 + 1 + 0.5]) / 4.5)


def test_outages_weigh_by_their_probability(tmp_path):
    grid = {"load": 0.7, "branch_outage": "2-6", "unit_outage": 2}
    grid["outage_probability"] = {"branch": 0.02, "unit": "10%"}
    folder = run(tmp_path, grid=grid, project={**CIRCUIT, "life": 40, "discount_rate": 0.07})
    states = CASE, CASE.edit("branches", 5, status=False), CASE.edit("generators", 2, status=False)
    each = [saved(case, 0.7) for case in states]
    assert only(folder)["benefit_per_hour"] == approx(np.dot(each, [0.88, 0.02, 0.1]), abs=0.02)
    apart = runner.expansion(folder, by="outage")
    assert apart.benefit_per_hour.tolist() == approx(each, abs=0.02)
    assert apart.npv.isna().all()


GREEN = {
    "name": "green",
    "load": [0.9, 0.8],
    "cost_factor": {"coal": 1.5},
    "add_unit": {**PLANT, "year": 2035},
    "retire_unit": {"unit": 3, "year": 2040},
}


def test_a_future_moves_load_costs_and_fleet_together(tmp_path):
    futures = [{"name": "steady"}, GREEN]
    folder = run(
        tmp_path,
        grid={"year": [2030, 2040]},
        future=futures,
        project={"name": "circuit", "add_circuit": 4},
    )
    units = CASE.table("generators")
    units.loc[[2, 3], ["no_load_cost", "cost_per_mwh", "cost_per_mw2h"]] *= 1.5
    early = CASE.with_table("generators", units)
    late = added(
        early, "generators", bus=5, pmax_mw=80, qmax_mvar=30, qmin_mvar=-30, cost_per_mwh=28
    )
    late = late.edit("generators", 3, status=False)
    rows = runner.expansion(folder, by="year").set_index(["future", "year"]).benefit_per_hour
    expected = [saved(CASE), saved(CASE), saved(early, 0.9), saved(late, 0.8)]
    assert rows.tolist() == approx(expected, abs=0.02)
    assert runner.verify(folder).empty
    assert oaopf("expansion", folder).out.splitlines()[1].split() == ["project", "steady", "green"]
    assert "Net benefit per year in each future" in Path(runner.report(folder)).read_text("utf-8")


def test_growth_starts_from_the_base_year():
    found = study(grid={"year": "2030:2034:2", "growth": -0.02, "base_year": 2029})
    assert column(found, "year") == [2030, 2032, 2034]
    assert [case.buses.pd_mw.sum() for case in cases(found)] == approx(620 * 0.98 ** np.r_[1, 3, 5])


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"grid": {"year": [2035, 2030]}}, "the earliest first"),
        ({"grid": {"year": 30}}, "must be a year such as 2030"),
        ({"grid": {"year": 2030, "growth": 2}}, "write 2% as 0.02"),
        ({"grid": {"growth": 0.02}}, "needs the years of the study"),
        ({"future": [{"name": "a"}, {"name": "A"}]}, "two futures named"),
        ({"future": {"name": "a", "load": [1, 1.1]}}, "needs one value"),
        ({"grid": {"branch_outage": "all", "outage_probability": 0.2}}, "add up to 1.8, above 1"),
        ({"grid": {"branch_outage": [1, 2], "outage_probability": [0.1] * 3}}, "each of 2"),
        ({"grid": {"outage_probability": 0.1}}, "needs grid.branch_outage"),
        ({"expansion": {"budget": 1e6}, "project": LINE}, "'line' needs a capital_cost"),
    ],
)
def test_slips_are_refused(sections, message):
    with refused(message):
        study(**sections)


def test_the_best_set_and_the_overlaps(tmp_path):
    projects = [
        {**CIRCUIT, "capital_cost": 30e6},
        {"name": "uprating", "edit_branch": {"branch": 4, "rating": 230}, "capital_cost": 40e6},
        {"name": "plant", "add_unit": PLANT | {"cost_per_mwh": 15}, "capital_cost": 50e6},
        {"name": "dear", "add_unit": PLANT | {"cost_per_mwh": 1}, "capital_cost": 101e6},
    ]
    terms = {"life": 20, "discount_rate": 0, "budget": 100e6, "overlap": True}
    folder = run(tmp_path, expansion=terms, project=projects)
    plant = added(
        CASE, "generators", bus=5, pmax_mw=80, qmax_mvar=30, qmin_mvar=-30, cost_per_mwh=15
    )
    uprated = CASE.edit("branches", 4, rating_mva=230)

    chosen = runner.portfolio(folder)
    assert set(chosen.project) == {"circuit", "plant"}
    together = 8760 * (cost(CASE) - cost(with_circuit(plant))) - 80e6 / 20
    assert chosen.net_benefit_total.iloc[-1] == approx(together, rel=1e-5)

    pairs = runner.portfolio(folder, by="pair").set_index(["project", "other"])
    both = added(uprated, "branches", **CASE.table("branches").loc[4])
    overlap = 8760 * (cost(CASE) - cost(uprated) - cost(with_circuit(CASE)) + cost(both))
    assert len(pairs) == 6
    assert pairs.overlap["uprating", "circuit"] == approx(overlap, rel=1e-5)
    assert pairs.verdict["uprating", "circuit"] == "compete"

    assert runner.expansion(folder).method.unique().tolist() == ["pint"]
    before = runner.open_results(folder).table("scenarios").set_index("scenario_id").seconds
    again = runner.open_results(run(folder, expansion=terms, project=projects))
    assert again.table("scenarios").set_index("scenario_id").seconds.to_dict() == before.to_dict()
    assert runner.verify(folder).empty
    assert "The best set" in oaopf("portfolio", folder).out


@pytest.mark.parametrize(
    ("with_", "annual", "verdict", "even"),
    [
        ({"cost": 900, "shed_mw": 1}, 1e5, "pays", None),
        ({"cost": 900, "shed_mw": 1}, 1_752_000, "needs voll", 25),
        ({"cost": 900, "shed_mw": 9}, 1e6, "does not pay", None),
        ({"cost": 800, "shed_mw": 9}, 876_000, "needs voll", 25),
    ],
)
def test_a_verdict_that_holds_at_any_voll_is_given(tmp_path, with_, annual, verdict, even):
    short = {"status": "shortfall", "voll": 1e4}
    solve = scripted(short | {"cost": 1000, "shed_mw": 5}, short | with_)
    row = only(solved(tmp_path, solve=solve, project=LINE | {"annual_cost": annual}))
    assert row["verdict"] == verdict
    assert row["break_even_voll"] == approx(even or np.nan, nan_ok=True, rel=1e-4)


def test_a_future_that_replaces_its_gas_units_keeps_the_new_one():
    found = study(future={"name": "a", "retire_unit": "gas", "add_unit": PLANT | {"fuel": "gas"}})
    assert cases(found)[0].generators.available.tolist() == [1, 1, 1, 0, 0, 1, 1]


def test_years_that_are_added_to_a_folder_leave_its_older_pairs_out(tmp_path):
    solve = scripted({"cost": 1000}, {"cost": 900})
    for grid in ({}, {"year": [2030, 2031]}):
        solved(tmp_path, solve=solve, grid=grid, project=LINE)
    rows = runner.expansion(tmp_path)
    assert rows.served.tolist() == [2]
    assert any("gave them no year" in notice for notice in rows.attrs["notices"])
    assert runner.figures(tmp_path, where={"year": 2031})
