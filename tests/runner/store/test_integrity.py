"""An analysis gives the right figure or refuses, and running again mends the folder."""

import re
import shutil
import unicodedata

import pandas as pd
import pytest

import runner
from oaopf import InputError
from runner.execution import run_here
from tests.support.runs import ROOT, THREE_BUS, study_of

PROJECT = {"name": "é", "add_circuit": 2, "annual_cost": 1e5}
YEAR = {"load": [1.0, 0.5], "hours": [760, 8000], "project": [PROJECT]}
ANALYSES = (runner.lmp, runner.uplift, runner.expansion)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    run_here(study_of(**YEAR), folder)
    return folder


@pytest.fixture
def folder(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "copy")


def assert_right(folder, whole):
    for analysis in ANALYSES:
        found, wanted = (analysis(one).select_dtypes("number") for one in (folder, whole))
        found, wanted = (one.sort_values(list(one), ignore_index=True) for one in (found, wanted))
        pd.testing.assert_frame_equal(found, wanted, check_exact=False)


def assert_refused_then_mended(folder, whole, cause, solved):
    for analysis in (*ANALYSES, runner.report):
        with pytest.raises(InputError, match=f"{cause}.*oaopf run"):
            analysis(folder)
    assert (run_here(runner.open_results(folder).study, folder).solved > 0) == solved
    assert runner.verify(folder).empty
    assert_right(folder, whole)


@pytest.mark.parametrize("table", ["buses", "branches", "generators", "areas", "iterations"])
def test_a_missing_file(folder, whole, table):
    min((folder / table).rglob("*.parquet")).unlink()
    assert_refused_then_mended(folder, whole, f"{table}.* is missing", solved=True)


@pytest.mark.parametrize("how", ["cut", "short"])
def test_a_file_that_is_cut_or_lacks_rows(folder, whole, how):
    file = min((folder / "buses").rglob("*.parquet"))
    if how == "cut":
        file.write_bytes(file.read_bytes()[:-9])
    else:
        pd.read_parquet(file, partitioning=None)[1:].to_parquet(file, index=False)
    assert_refused_then_mended(folder, whole, "(is damaged|should have)", solved=True)


def test_two_runs_of_one_study_copied_together(folder, whole, tmp_path):
    run_here(study_of(**YEAR), tmp_path / "again")
    shutil.copytree(tmp_path / "again", folder, dirs_exist_ok=True)
    assert_refused_then_mended(folder, whole, "stored twice", solved=False)


def test_two_halves_copied_together(whole, tmp_path):
    for load, hours in zip(YEAR["load"], YEAR["hours"], strict=True):
        run_here(study_of(load=load, hours=hours, project=[PROJECT]), tmp_path / "half")
        shutil.copytree(tmp_path / "half", tmp_path / "both", dirs_exist_ok=True)
        shutil.rmtree(tmp_path / "half")
    assert_refused_then_mended(tmp_path / "both", whole, "does not list", solved=False)


def test_halves_with_other_settings_are_not_joined(tmp_path):
    run_here(study_of(load=1.0), tmp_path / "a")
    run_here(study_of(load=0.5, solver={"model": "relaxed"}), tmp_path / "b")
    shutil.copytree(tmp_path / "b", tmp_path / "a", dirs_exist_ok=True)
    with pytest.raises(InputError, match="solver.model was ac"):
        run_here(runner.open_results(tmp_path / "a").study, tmp_path / "a")


def rename_projects(folder, name):
    for path in list(folder.glob("*/*/project=é")):
        path.rename(path.with_name(f"project={name}"))


def test_a_renaming_that_was_cut_off(folder, whole):
    rename_projects(folder, "old")
    assert_refused_then_mended(folder, whole, "no longer have", solved=False)


def test_names_as_a_mac_spells_them(folder, whole):
    rename_projects(folder, unicodedata.normalize("NFD", "é"))
    assert_right(folder, whole)


def test_the_manual_s_queries_pass_over_hidden_files(folder, monkeypatch):
    for file in list(folder.glob("*/*/*/*.parquet")):
        for hidden in (".DS_Store", f"._{file.name}"):
            file.with_name(hidden).write_text("not Parquet")
    page, names = (ROOT / "docs" / "results.md").read_text(encoding="utf-8"), {}
    monkeypatch.chdir(folder.rename(folder.with_name("results")).parent)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert (len(names["buses"]), len(names["dearest"])) == (12, 4)
    assert set(names["running"]["project"]) == {"base", "é"}


def test_one_more_scenario_leaves_the_hours_of_the_others(folder):
    runner.solve(THREE_BUS, folder, load=0.7)
    hours = runner.open_results(folder).table("scenarios").groupby("load")["hours"].max()
    assert hours.to_dict() == {0.5: 8000, 0.7: 0, 1.0: 760}
