"""A cross trial that wins is the scenario's result, so that every command tells one story."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest

import oaopf
import runner
from runner.execution import run_here
from runner.store.merit import with_point
from runner.study import load_study
from tests.support.runs import assert_same_tables

PROJECTS = [
    {"name": "idle", "edit_branch": [{"branch": 1, "rating_factor": 2}], "annual_cost": 1},
    {"name": "14-16", "add_circuit": "14-16", "annual_cost": 1},
    {"name": "16-17", "add_circuit": "16-17", "annual_cost": 1},
]
STUDY = {
    "case": "pglib:case24_ieee_rts",
    "grid": {"load": 0.9, "line_limit": 0.8},
    "solver": {"gap": "20%", "alternatives": 0},
    "project": PROJECTS,
}


def uneven(case, settings, **given):
    """Each grid's search stops at another gap, and so at another commitment."""
    gap = {14: 1e-3, 16: 0.005}.get(case.branches.from_bus[-1], settings.gap)
    return oaopf.solve(case, replace(settings, gap=gap), **given)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    run_here(load_study(STUDY), folder, solve=uneven)
    return folder


def test_no_trial_is_cheaper_than_its_scenario_and_the_winners_verify(folder):
    results = runner.open_results(folder)
    rows = results.table("scenarios").set_index("scenario_id")
    best = (
        results.table("trials").query("status != 'shortfall'").groupby("scenario_id")["cost"].min()
    )
    assert (rows["cost"][best.index] <= best * (1 + 1e-7)).all()
    winners = rows[rows["found_by"] == "cross trial"]
    assert set(winners["project"]) > {"base"}
    assert winners["cost"].to_dict() == best[winners.index].to_dict()
    assert runner.verify(folder).empty


def test_run_expansion_uplift_and_lmp_reconcile(folder):
    rows = runner.open_results(folder).table("scenarios").set_index(["project", "load"])
    pairs = runner.expansion(folder, by="load").set_index(["project", "load"])
    uplift = runner.uplift(folder, by="scenario").query("rule == 'lmp'")
    uplift = uplift.set_index(["project", "load"])["uplift"]
    buses = pd.read_parquet(folder / "buses")
    paid = (
        (buses["lmp"] * buses["pd_mw"]).groupby([buses["project"].astype(str), buses["load"]]).sum()
    )
    for key, pair in pairs.iterrows():
        base = "base", key[1]
        assert pair["cost_with"] == pytest.approx(rows["cost"][key], rel=1e-7)
        assert pair["cost_without"] == pytest.approx(rows["cost"][base], rel=1e-7)
        assert pair["uplift_change"] == pytest.approx(uplift[key] - uplift[base], abs=0.01)
        assert pair["load_payment_change"] == pytest.approx(paid[key] - paid[base], abs=0.01)
    assert pairs.loc["idle", "benefit_per_hour"].tolist() == [0]


@pytest.mark.parametrize("trials", [1, 2, 3])
def test_a_run_that_is_stopped_among_the_trials_ends_the_same(folder, tmp_path, trials):
    left = iter(range(trials))

    def stopping(case, settings, **given):
        if given and next(left, None) is None:
            raise KeyboardInterrupt
        return uneven(case, settings, **given)

    with pytest.raises(KeyboardInterrupt):
        run_here(load_study(STUDY), tmp_path, solve=stopping)
    run_here(load_study(STUDY), tmp_path, solve=uneven)
    assert_same_tables(tmp_path, folder)


def test_a_winner_whose_files_are_lost_is_found_again(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    shutil.rmtree(next(copy.glob("buses/*/project=base")))
    run_here(load_study(STUDY), copy, solve=uneven)
    costs = [
        runner.open_results(one).table("scenarios").set_index("scenario_id")["cost"].to_dict()
        for one in (copy, folder)
    ]
    assert costs[0] == pytest.approx(costs[1], rel=1e-7)
    assert runner.verify(copy).empty


def test_a_trial_that_beats_the_bound_widens_the_gap_and_takes_back_converged(tmp_path):
    def misled(case, settings, commitment=None):
        """Without the new circuit it claims that every unit on is the best."""
        if commitment is None and len(case.branches) == 38:
            commitment = case.generators.status
        return oaopf.solve(case, settings, commitment=commitment)

    study = STUDY | {"grid": {"load": 0.7}, "solver": {}, "project": PROJECTS[1:2]}
    base = run_here(load_study(study), tmp_path, solve=misled).results.latest().to_pylist()[0]
    assert (base["found_by"], base["status"]) == ("cross trial", "feasible")
    assert base["lower_bound"] == base["relaxation_bound"] < 0.999 * base["cost"]
    assert runner.verify(tmp_path).empty


def test_a_point_below_a_proven_bound_is_an_error_in_the_row(tmp_path):
    study = load_study({"case": "pglib:case5_pjm", "solver": {"model": "relaxed"}})
    own = run_here(study, tmp_path).results.solution(study.scenario(0).id)
    cheaper = oaopf.Solution({**own.summary, "objective": 0.9 * own.cost}, own.columns)
    row = with_point(own, cheaper, "cross trial").summary
    assert (own.summary["bound_kind"], row["bound_kind"]) == ("proven", "estimate")
    assert row["status"] == "feasible"
    assert "error: this point is below the proven bound" in row["message"]
