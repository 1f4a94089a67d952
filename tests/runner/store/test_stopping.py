"""Stopping limits may change in a folder. Only what would gain is solved again."""

import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
import pytest

import oaopf
import runner
from oaopf.clock import Clock
from runner.execution import run_here
from runner.execution.single import find_study
from runner.study import load_study
from runner.study.stopping import would_gain
from tests.runner.store.test_format import UPRATE
from tests.runner.store.test_recovery import moments
from tests.support import cli
from tests.support.real import pglib
from tests.support.runs import THREE_BUS, study_of

LOADS = [0.6, 0.9, 1.25]


def rts(**solver):
    return study_of("pglib:case24_ieee_rts", load=LOADS, solver=solver)


@dataclass
class Noting:
    """The real solver, or a worse one, that notes each scenario's total load."""

    instead: dict = field(default_factory=dict)
    calls: list = field(default_factory=list)

    def __call__(self, case, settings, **given):
        self.calls.append(round(case.buses.pd_mw.sum()))
        return oaopf.solve(case, replace(settings, **self.instead), **given)


def rows(folder):
    return pd.read_parquet(folder / "scenarios").set_index("load").sort_index()


@pytest.fixture(scope="module")
def loose(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loose")
    run_here(rts(gap=0.2), folder)
    return folder


@pytest.fixture
def folder(loose, tmp_path):
    return shutil.copytree(loose, tmp_path / "out")


def test_a_tighter_gap_solves_the_open_rows_once_and_keeps_the_ids(folder):
    before, solver = rows(folder), Noting()
    is_open = before["gap"] > 1e-3
    assert 0 < is_open.sum() < len(before)
    plan = cli.oaopf("run", folder, "--out", folder, "--gap", "0.001", "--dry-run", "--json").json
    assert plan["stored"] == (~is_open).sum()
    assert {row["scenario_id"] for row in plan["first"]} == set(before["scenario_id"])

    assert run_here(rts(), folder, solve=solver).solved == is_open.sum()
    after = rows(folder)
    assert sorted(solver.calls) == before["load_mw"][is_open].round().tolist()
    assert after["scenario_id"].equals(before["scenario_id"])
    assert after["cost"][0.9] == pytest.approx(39650.72, rel=1e-3)
    assert (after["gap"] <= 1e-3).all()
    pd.testing.assert_frame_equal(after[~is_open], before[~is_open])
    assert runner.verify(folder).empty
    for solver in ({}, {"gap": 0.3}, {"time_limit": 5000}, {"gap": 0.001}):
        assert run_here(rts(**solver), folder).solved == 0
    assert runner.verify(folder).empty


def test_a_worse_answer_does_not_replace_a_better_one(tmp_path):
    run_here(study_of("pglib:case24_ieee_rts", load=0.9, solver={"gap": 0.01}), tmp_path)
    before, tight = rows(tmp_path), study_of("pglib:case24_ieee_rts", load=0.9, solver={"gap": 0})
    buses = pd.read_parquet(tmp_path / "buses")
    assert run_here(tight, tmp_path, solve=Noting({"gap": 0.5})).solved == 1
    after = rows(tmp_path)
    assert (after["found_by"][0.9], after["status"][0.9]) == ("earlier solve", "feasible")
    assert after[["cost", "lower_bound"]].equals(before[["cost", "lower_bound"]])
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "buses"), buses)
    assert runner.verify(tmp_path).empty
    assert run_here(tight, tmp_path).solved == 0


def test_a_failure_leaves_the_stored_result(folder):
    before = rows(folder)
    run_here(rts(), folder, solve=Noting({"time_limit": 1e-9}))
    pd.testing.assert_frame_equal(rows(folder), before)
    assert runner.verify(folder).empty
    assert "still to be solved again" in cli.oaopf("status", folder).out


def test_a_longer_time_limit_solves_only_the_scenario_that_ran_out(tmp_path):
    def hurried(case, settings):
        solution = oaopf.solve(case, replace(settings, gap=0.5))
        if case.buses.pd_mw.sum() > 2000:
            return oaopf.solve(case, settings)
        late = {"status": "feasible", "message": "the search was ended by the time limit of 60 s"}
        return replace(solution, summary={**solution.summary, **late})

    run_here(rts(time_limit=60), tmp_path, solve=hurried)
    solver = Noting()
    assert run_here(rts(time_limit=30), tmp_path, solve=solver).solved == 0
    run_here(find_study(tmp_path, {"solver.time_limit": 600}), tmp_path, solve=solver)
    assert solver.calls == [1710]
    assert rows(tmp_path).loc[0.6, ["status", "time_limit"]].tolist() == ["converged", 600]
    assert runner.verify(tmp_path).empty


@pytest.mark.parametrize("name", ["time_limit", "max_rounds", "patience", "max_nodes"])
def test_the_solvers_own_words_say_which_limit_to_ease(name):
    limits = {"gap": 0, "time_limit": 1e3, "max_rounds": 1000, "patience": 1000, "max_nodes": 10**6}
    limits[name] = 1
    with pytest.MonkeyPatch.context() as patch:
        if name == "time_limit":  # each look at the clock takes a millisecond
            looks = iter(range(10**9))
            patch.setattr(Clock, "elapsed", property(lambda _: next(looks) / 1000))
        row = oaopf.solve(pglib("case73_ieee_rts", 0.9), oaopf.Settings(**limits)).summary
    assert row["status"] == "feasible"
    for other in limits.keys() - {"gap"}:
        assert would_gain(row, limits, limits | {other: 2 * limits[other]}) == (other == name)


def test_replacing_a_row_cut_off_at_any_moment(tmp_path, monkeypatch):
    def loosely(case, settings):
        solution = oaopf.solve(case, settings, commitment=[1, 1, 1])
        return replace(solution, summary={**solution.summary, "gap": 0.1})

    out = tmp_path / "out"
    run_here(study_of(load=[0.8, 1], solver={"gap": 0.2}), out, solve=loosely)
    study = study_of(load=[0.8, 1])
    for copy in moments(lambda: run_here(study, out), out, monkeypatch)[::3]:
        assert runner.open_results(copy).table("scenarios")["scenario_id"].is_unique
        run_here(study, copy)
        assert rows(copy)["cost"].tolist() == pytest.approx([1200, 2700], rel=1e-3)
        assert rows(copy)["gap_limit"].tolist() == [1e-3, 1e-3]
        assert len(pd.read_parquet(copy / "buses")) == 6


def test_folders_begun_under_other_limits_are_not_joined(tmp_path):
    run_here(study_of(load=1.0), tmp_path / "a")
    run_here(study_of(load=0.5, solver={"gap": 0.01}), tmp_path / "b")
    shutil.copytree(tmp_path / "b", tmp_path / "a", dirs_exist_ok=True)
    with pytest.raises(oaopf.InputError, match="begun with solver.gap = 0.001 and 0.01"):
        run_here(runner.open_results(tmp_path / "a").study, tmp_path / "a")


def test_solve_finds_its_row_under_other_limits(tmp_path):
    first = cli.oaopf("solve", THREE_BUS, "--out", tmp_path, "--json").json
    again = cli.oaopf("solve", THREE_BUS, "--out", tmp_path, "--time-limit", "9", "--json").json
    assert again == first


def test_rows_of_an_older_version_are_solved_again_only_on_request(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format1.zip"), tmp_path)
    study = study_of(load=[1, 0.8], hours=[1000, 3000], project=[UPRATE])
    before = runner.expansion(tmp_path)
    assert "4 scenarios were solved by an older oaopf" in " ".join(before.attrs["notices"])
    assert run_here(study, tmp_path).solved == 0
    pd.testing.assert_frame_equal(runner.expansion(tmp_path), before)

    assert run_here(study, tmp_path, redo=True).solved == 4
    results = runner.open_results(tmp_path)
    assert set(results.table("scenarios")["solved_by"]) == {oaopf.__version__}
    assert runner.verify(tmp_path).empty
    assert run_here(study, tmp_path, redo=True).solved == 0


def test_a_format_1_point_that_is_better_is_kept_under_a_tighter_gap(tmp_path, monkeypatch):
    monkeypatch.setattr("runner.study.stopping.would_gain", lambda *_: True)  # its gaps are all 0
    shutil.unpack_archive(Path(__file__).with_name("format1.zip"), tmp_path)
    before = runner.open_results(tmp_path).table("scenarios").set_index("scenario_id")
    study = load_study(THREE_BUS, {"grid.load": [1, 0.8], "solver.gap": 0})
    solved = run_here(study, tmp_path, solve=lambda c, s: oaopf.solve(c, s, commitment=[0, 1, 1]))
    after = solved.results.table("scenarios").set_index("scenario_id")
    assert "earlier solve" in set(after["found_by"])
    assert after["cost"].to_dict() == before["cost"].to_dict()
    assert runner.verify(tmp_path).empty
