"""No verdict and no fuel saving rests on artificial slack, or on the solver's own price."""

import pandas as pd
import pytest
from pytest import approx

from oaopf.schema import ADDED
from runner import expansion
from tests.support.analysis import solved
from tests.support.projects import LINE, YEAR, only, scripted

TOWN = """function mpc = town
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.05 0.95; 2 1 120 30 0 0 1 1 0 230 1 1.05 0.95];
mpc.gen = [1 0 0 300 -300 1 100 1 400 0];
mpc.branch = [1 2 0.01 0.3 0 400 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 25 0];
"""
COSTED = LINE | {"annual_cost": 1000}
SHORT = {"status": "shortfall", "voll": 30_000.0, "cost": 5000, "objective": 5000}


def test_a_second_circuit_to_a_town_that_cannot_hold_its_voltage_pays(tmp_path):
    (tmp_path / "town.m").write_text(TOWN)
    project = {"name": "second", "add_circuit": 1, "annual_cost": 5e6}
    row = only(solved(tmp_path / "out", tmp_path / "town.m", project=[project]), voll=10_000)
    assert row["verdict"] == "pays" and 20 < row["unserved_avoided_mw"] < 50
    assert row["benefit_per_hour"] == approx(-25 * row["unserved_avoided_mw"], rel=0.02)


def test_fuel_that_the_solver_burnt_at_its_own_price_is_not_saved(tmp_path):
    project = {"name": "p", "edit_branch": {"branch": "6-10", "rating": 250}, "annual_cost": 1e6}
    grid, rts = {"load": 0.4, "line_limit": 0.7}, "pglib:case24_ieee_rts"
    right = only(solved(tmp_path / "a", rts, grid=grid | {"voll": 1000}, project=[project]))
    rows = expansion(solved(tmp_path / "b", rts, grid=grid, project=[project]), voll=1000)
    row = rows.iloc[0]
    assert row["cost_without"] - row["cost_with"] > 15_000
    assert abs(row["benefit_per_hour"]) <= abs(right["benefit_per_hour"]) + 100
    assert row["benefit_low"] - 100 <= right["benefit_per_hour"] <= row["benefit_high"]
    assert "solver's own price" in " ".join(rows.attrs["notices"])
    assert expansion(tmp_path / "b", by="area")["cost_saved"].isna().all()


@pytest.mark.parametrize("slack", ["artificial_mva", "overload_mva"])
def test_hours_with_artificial_slack_are_left_out_and_there_is_no_verdict(tmp_path, slack):
    solve = scripted(
        lambda load: SHORT | {slack: 3} if load == 1 else {"cost": 1000}, {"cost": 990}
    )
    rows = expansion(solved(tmp_path, solve=solve, grid=YEAR, project=[COSTED]), voll=1000)
    row = rows.iloc[0]
    assert (row["verdict"], row["benefit_per_hour"], row["hours"]) == ("rests on slack", 10, 8000)
    assert pd.isna(row["rank"]) and "1 of 2 pairs need artificial" in " ".join(
        rows.attrs["notices"]
    )
    assert pd.isna(only(tmp_path, where={"load": 1})["benefit_per_hour"])


def test_artificial_slack_is_seen_in_results_of_format_1(tmp_path):
    old = SHORT | dict.fromkeys(ADDED["scenarios"]) | {"buses": {"slack_q_mvar": [0, 0, 28]}}
    folder = solved(tmp_path, solve=scripted(old, {"cost": 990}), project=[COSTED])
    assert only(folder, voll=1000)["verdict"] == "rests on slack"


def test_a_trial_with_artificial_slack_does_not_beat_load_shed(tmp_path):
    shed = SHORT | {"shed_mw": 1, "objective": 35_000, "lower_bound": 35_000}
    solve = scripted(shed, {"cost": 990}, SHORT | {"artificial_mva": 0.01}, {"cost": 999})
    row = only(solved(tmp_path, solve=solve, project=[COSTED]), voll=1000)
    assert (row["unserved_avoided_mw"], row["verdict"]) == (1, "pays")


def test_the_relaxed_model_is_named_and_proves_nothing_of_the_real_grid(tmp_path):
    rows = expansion(solved(tmp_path, solver={"model": "relaxed"}, project=[COSTED]))
    assert (rows["model"][0], rows["bound_kind"][0]) == ("relaxed", "estimate")
    assert "relaxed model" in " ".join(rows.attrs["notices"])
