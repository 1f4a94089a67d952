"""What a folder holds after runs that add to it, narrow it, rename it, or do not fit it."""

import json
import shutil

import duckdb
import pandas as pd
import polars as pl
import pytest

from oaopf.errors import InputError
from runner.execution import run_here
from runner.execution.work import Solver, Task
from runner.store import open_results, open_writer, schema
from runner.store import writer as writing
from tests.support.runs import (
    THREE_BUS,
    Scripted,
    assert_same_tables,
    contents,
    loads,
    quick,
    study_of,
)

LINE = {"name": "line", "add_branch": [{"from_bus": 1, "to_bus": 3, "r": 0, "x": 0.002}]}
READERS = {
    "pandas": pd.read_parquet,
    "duckdb": lambda folder: duckdb.sql(f"select * from '{folder}/**/*.parquet'").df(),
    "polars": lambda folder: pl.read_parquet(folder).to_pandas(),
}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def solver(tmp_path):
    return Scripted(tmp_path / "calls")


def assert_as_if_new(study, out):
    fresh = out.with_name("fresh")
    run_here(study, fresh, solve=quick)
    assert_same_tables(out, fresh)


def test_every_table_has_the_keys_and_its_scenarios_own_rows(out):
    run_here(study_of(load=[1, 0.8], line_limit=[1, 0.5]), out, solve=quick)
    for table in ("scenarios", "buses", "generators", "branches", "iterations", "areas"):
        frame = pd.read_parquet(out / table)
        own = [column.name for column in schema.TABLES[table]]
        keys = ["scenario_id", "load", "line_limit", "penalty"]
        assert list(frame.columns) == [*keys, *own, "case", "project"]
        assert len(frame[keys].drop_duplicates()) == frame["scenario_id"].nunique() == 4
    buses = pd.read_parquet(out / "buses")
    assert buses["lmp"].tolist() == pytest.approx((150 * buses["load"]).tolist())


def test_a_rerun_solves_only_what_is_missing_or_failed(out, solver):
    solver.faults = {0.9: ["fail"], 0.8: ["raise"]}
    first = run_here(study_of(load=[1, 0.9, 0.8]), out, solve=solver).results.latest()
    assert first["message"].to_pylist() == ["", "Ipopt gave up", "ZeroDivisionError: a bug"]
    wider = study_of(load=[1, 0.9, 0.8, 0.7])
    assert run_here(wider, out, solve=solver).solved == 3
    assert run_here(wider, out, solve=solver).solved == 0
    assert solver.calls() == [1, 0.9, 0.8, 0.9, 0.8, 0.7]
    assert_as_if_new(wider, out)


def test_a_narrowed_grid_keeps_the_earlier_rows_and_their_failures(out, solver):
    solver.faults = {0.8: ["fail"]}
    run_here(study_of(load=[1, 0.9, 0.8], project=[LINE]), out, solve=solver)
    results = run_here(study_of(load=[1]), out, solve=solver).results
    assert (results.progress().stored, results.progress().earlier) == (1, 5)
    assert results.table("scenarios")["status"].tolist().count("failed") == 1
    assert sorted(pair.with_.axes["load"] for pair in results.pairs()) == [0.8, 0.9, 1]
    assert [project.name for project in results.projects] == ["line"]


@pytest.mark.parametrize("reader", READERS)
def test_a_new_axis_is_a_column_of_the_old_rows_too(out, solver, reader):
    run_here(study_of(load=[1, 0.9]), out, solve=solver)
    run_here(study_of(load=[1], voll=[500], branch_outage=[1]), out, solve=solver)
    buses = READERS[reader](out / "buses")
    assert set(zip(buses["load"], buses["voll_given"], strict=True)) == {(1, 0), (0.9, 0), (1, 500)}
    assert set(buses["outage"]) >= {"intact", "branch 1"}
    assert solver.calls().count(0.9) == 1


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("name", ["007", "2024-01-01", "1e5", "true", "inf", "한국 계통", "a=b%2F"])
def test_names_stay_text(out, tmp_path, reader, name):
    case = shutil.copy(THREE_BUS, tmp_path / f"{name}.m")
    project = LINE | {"name": f"../{name}/x."}
    run_here(study_of(case, project=[project]), out, solve=quick)
    run_here(study_of(case, project=[project], voll=[900]), out, solve=quick)
    for frame in (READERS[reader](out / "buses"), open_results(out).table("buses")):
        assert set(frame["case"]) == {name}
        assert set(frame["project"]) == {"base", f"../{name}/x."}
        assert len(frame) == 12
    assert {path.name for path in tmp_path.iterdir()} == {"out", f"{name}.m"}


def test_a_renamed_case_or_project_moves_its_rows_without_a_solve(out, tmp_path, solver):
    run_here(study_of(load=[1, 0.9], project=[LINE]), out, solve=quick)
    case = shutil.copy(THREE_BUS, tmp_path / "copy.m")
    renamed = study_of(case, load=[1, 0.9], project=[LINE | {"name": "better"}])
    run_here(renamed, out, solve=solver)
    assert solver.calls() == []
    assert_as_if_new(renamed, out)


def test_new_hours_and_project_costs_take_effect_without_a_solve(out, solver):
    before = study_of(load=[1, 0.9], hours=[10, 20], project=[LINE | {"annual_cost": 1}])
    run_here(before, out, solve=quick)
    after = study_of(load=[1, 0.9], hours=[30, 40], project=[LINE | {"annual_cost": 2}])
    results = run_here(after, out, solve=solver).results
    assert solver.calls() == []
    assert results.projects[0].annual_cost == 2
    assert_as_if_new(after, out)


@pytest.mark.parametrize(
    ("load", "hours", "expected"),
    [
        ([1], [4000], {1: 4000, 0.9: 4000}),  # narrowed
        ([0.8], [760], {1: 4000, 0.9: 4000, 0.8: 760}),  # the rest of the year
        ([1, 0.8], [4000, 4000], {1: 4000, 0.9: 0, 0.8: 4000}),  # a level replaced
        ([1], [100], {1: 100, 0.9: 0}),  # weighed anew
    ],
)
def test_hours_are_never_counted_twice(out, load, hours, expected):
    run_here(study_of(load=[1, 0.9], hours=[4000, 4000]), out, solve=quick)
    results = run_here(study_of(load=load, hours=hours), out, solve=quick).results
    assert dict(pd.read_parquet(out / "scenarios")[["load", "hours"]].values) == expected
    assert ("weigh 0 hours" in results.notices[0]) == (0 in expected.values())


def test_a_study_without_hours_clears_the_weights_and_says_so(out):
    run_here(study_of(load=[1, 0.9], hours=[4000, 4000]), out, solve=quick)
    results = run_here(study_of(load=[0.5, 0.4]), out, solve=quick).results
    assert results.table("scenarios")["hours"].isna().all()
    assert "gives no hours" in results.notices[-1]


def test_an_edited_case_or_changed_settings_are_refused_and_nothing_is_touched(out, tmp_path):
    case = tmp_path / "grid.m"
    case.write_text(THREE_BUS.read_text())
    run_here(study_of(case, project=[LINE]), out, solve=quick)
    before = contents(out)
    other_line = LINE | {"add_branch": [LINE["add_branch"][0] | {"x": 0.003}]}
    with pytest.raises(InputError, match=r"solver.model was ac and is now relaxed.*new folder"):
        run_here(study_of(case, load=[0.5], solver={"model": "relaxed"}), out, solve=quick)
    with pytest.raises(InputError, match="project 'line' of case 'grid' has changed"):
        run_here(study_of(case, project=[other_line]), out, solve=quick)
    case.write_text(THREE_BUS.read_text().replace("2  150", "2  151"))
    with pytest.raises(InputError, match="with: case 'grid'.* has changed"):
        run_here(study_of(case, load=[0.5]), out, solve=quick)
    assert contents(out) == before


def test_a_comment_added_to_the_case_is_no_edit(out, tmp_path):
    case = tmp_path / "grid.m"
    for text in (THREE_BUS.read_text(), THREE_BUS.read_text() + "% checked\n"):
        case.write_text(text)
        outcome = run_here(study_of(case), out, solve=quick)
    assert outcome.solved == 0


def test_a_folder_without_rows_takes_any_study(out):
    with open_writer(study_of(solver={"gap": 0.5}), out):
        pass
    assert run_here(study_of(), out, solve=quick).results.study.settings.gap == 0.001


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("thesis.tex", "mine", "not oaopf results, such as thesis.tex"),
        ("oaopf.json", "[1]", "not written by oaopf"),
        ("oaopf.json", json.dumps({"format": 3}), "format 3: upgrade"),
    ],
)
def test_a_folder_that_is_not_ours_is_left_alone(out, name, text, message):
    out.mkdir()
    (out / name).write_text(text)
    with pytest.raises(InputError, match=message):
        run_here(study_of(), out, solve=quick)
    with pytest.raises(InputError, match="is a file"):
        run_here(study_of(), out / name, solve=quick)
    with pytest.raises(InputError, match="cannot write in"):
        run_here(study_of(), out / name / "below", solve=quick)
    assert [(path.name, path.read_text()) for path in out.iterdir()] == [(name, text)]


def test_a_second_run_is_refused_while_the_first_lasts(out):
    with open_writer(study_of(), out):
        assert open_results(out).is_running()
        with pytest.raises(InputError, match="another run is writing"):
            run_here(study_of(), out, solve=quick)
    assert not open_results(out).is_running()
    assert run_here(study_of(), out, solve=quick).solved == 1


def test_a_long_run_keeps_few_files_and_never_changes_one(out, monkeypatch):
    monkeypatch.setattr(writing, "SAVE_SECONDS", 0)  # as if each scenario took seconds
    monkeypatch.setattr(writing, "EAGER_BATCHES", 3)
    monkeypatch.setattr(writing, "LATER_BATCHES", 6)
    study, seen = study_of(load=loads(60)), {}
    with open_writer(study, out) as writer:
        for done, scenario in enumerate(study, start=1):
            writer.add(Solver(study, quick).record(Task(scenario.index)))
            now = contents(out / "buses")
            assert seen.items() <= now.items()
            seen = now
            if done == 30:
                results = open_results(out)
                assert (results.progress().stored, results.unpublished()) == (23, 7)
    assert len(contents(out / "buses")) == 3 + 6
    assert_as_if_new(study, out)


def test_cross_trials_take_the_other_sides_commitment_once(out, solver):
    uprate = {"name": "uprate", "edit_branch": [{"branch": 2, "rating": 100}]}
    study = study_of(load=[1, 0.9], project=[LINE, uprate])
    results = run_here(study, out, solve=solver).results
    scenarios = results.table("scenarios").set_index("scenario_id")
    trials = results.table("trials")
    other = scenarios.loc[trials["commitment_from"]]
    assert sorted(zip(trials["project"], other["project"], trials["load"], strict=True)) == [
        (side, source, load)
        for side, source in (("base", "line"), ("line", "base"))
        for load in (0.9, 1)
    ]
    assert trials["units_on"].tolist() == other["units_on"].tolist()
    assert len(results.table("trial_areas")) == 4 * 2
    run_here(study, out, solve=solver)
    assert len(solver.calls()) == 6 + 4
