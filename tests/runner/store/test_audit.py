"""`verify` passes what the solver stored, and finds each kind of damage."""

import shutil

import pandas as pd
import pytest

import runner
import runner.study.load
from runner.execution import run_here
from runner.store import audit
from runner.store.batch_audit import check_batch
from runner.study import load_study
from tests.support.cli import oaopf
from tests.support.runs import ROOT, THREE_BUS, study_of


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    starter = ROOT / "runner" / "starter" / "study.toml"
    assert run_here(load_study(starter), folder).results.progress().trials
    run_here(load_study(starter, {"grid.load": [1.0], "grid.hours": [760]}), folder)
    run_here(load_study(starter), folder)
    return folder


@pytest.fixture
def folder(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / "moved")


def first_file(folder, table):
    return min((folder / table).rglob("*.parquet"))


def nudged(column, by):
    return lambda frame: frame.assign(**{column: frame[column] + by * (frame.index == 0)})


def test_a_moved_folder_passes(folder):
    outcome = oaopf("verify", folder, "--json")
    assert (outcome.status, outcome.json["checked"], outcome.json["faults"]) == (0, 9, [])


def test_rows_that_only_an_earlier_study_has_are_checked_too(tmp_path):
    run_here(study_of(load=[1, 0.9]), tmp_path)
    run_here(study_of(load=[0.8], branch_outage=[1]), tmp_path)
    outcome = oaopf("verify", tmp_path, "--json")
    assert (outcome.status, outcome.json["checked"]) == (
        0,
        len(pd.read_parquet(tmp_path / "scenarios")),
    )
    assert outcome.json["checked"] >= 3


@pytest.mark.parametrize(
    ("table", "change", "expected"),
    [
        ("buses", nudged("vm_pu", 0.01), "branch"),
        ("generators", nudged("p_mw", 1), "bus"),
        ("scenarios", nudged("cost", 1), "cost"),
        ("scenarios", nudged("hours", 1), "hours is not what the study says"),
        ("buses", nudged("load", 0.1), "load is not what the study says"),
        ("areas", nudged("profit", 1), "are not the sums"),
        ("buses", lambda frame: frame[1:], "has 6 rows where the case has 7"),
        ("buses", lambda frame: pd.concat([frame, frame[:1]]), "has 8 rows"),
        ("buses", lambda frame: frame.drop(columns="lmp"), "is damaged"),
        ("iterations", lambda frame: pd.concat([frame, frame[:1]]), "different ones"),
        ("scenarios", lambda frame: pd.concat([frame, frame[:1]]), "stored more than once"),
        ("scenarios", lambda frame: frame[1:], "is missing, though the run had finished"),
        ("trials", lambda frame: frame[1:], "at the commitment of"),
        ("trial_areas", lambda frame: pd.concat([frame, frame]), "do not add up"),
        ("trials", lambda frame: frame.assign(cost=0.9 * frame["cost"]), "but its units cost"),
        ("trials", lambda frame: frame.assign(objective=0.9 * frame["cost"]), "does not fit"),
        ("trial_generators", nudged("p_mw", 5), "but its units cost"),
        ("scenarios", lambda frame: frame.assign(bound_kind="proven"), "no proof was asked for"),
    ],
)
def test_edited_rows_are_found(folder, table, change, expected):
    file = first_file(folder, table)
    change(pd.read_parquet(file, partitioning=None)).to_parquet(file, index=False)
    outcome = oaopf("verify", folder)
    assert outcome.status == 1
    assert expected in outcome.out


def test_a_copied_and_a_deleted_file_are_found(folder):
    file = first_file(folder, "branches")
    file.rename(file.with_name("copy.parquet"))
    details = " ".join(runner.verify(folder)["detail"])
    assert "was not written by oaopf" in details
    assert "has 0 rows" in details


def test_a_truncated_file_is_named_and_the_advice_mends_it(folder):
    file = first_file(folder, "generators")
    file.write_bytes(file.read_bytes()[:500])
    outcome = oaopf("verify", folder)
    batch = file.relative_to(folder / "generators")
    assert outcome.status == 1
    assert f"{file} is damaged; delete scenarios/{batch}" in outcome.out
    (folder / "scenarios" / batch).unlink()
    run_here(runner.open_results(folder).study, folder)
    assert runner.verify(folder).empty


def test_relaxed_results_are_said_not_to_be_ac_solutions(tmp_path):
    oaopf("solve", THREE_BUS, "--model", "relaxed", "--out", tmp_path)
    outcome = oaopf("verify", tmp_path)
    assert outcome.status == 0
    assert "not AC solutions" in outcome.out


def test_a_scenario_that_is_stored_under_two_ids_is_found(tmp_path, monkeypatch):
    run_here(study_of(), tmp_path)
    monkeypatch.setattr(runner.study.load, "sweep_key", lambda *given: "another")
    run_here(study_of(), tmp_path)
    assert "so both are counted" in " ".join(runner.verify(tmp_path)["detail"])


@pytest.mark.parametrize("table", ["scenarios", "buses", "generators", "trials"])
def test_a_damaged_footer_is_named_by_every_command(folder, table):
    file = first_file(folder, table)
    content = bytearray(file.read_bytes())
    start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    content[start : start + 40] = b"\xff" * 40
    file.write_bytes(content)
    for command, status in (("verify", 1), ("lmp", 2), ("report", 2)):
        outcome = oaopf(command, folder)
        assert (outcome.status, f"{file} is damaged" in outcome.out + outcome.err) == (status, True)


def test_a_report_on_a_folder_that_may_only_be_read_says_what_to_do(folder, monkeypatch):
    def refused(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("pathlib.Path.mkdir", refused)
    monkeypatch.setattr("pathlib.Path.unlink", refused)
    outcome = oaopf("report", folder)
    assert outcome.status == 2
    assert "Permission denied. Give --out" in outcome.err


def test_other_processes_find_the_same_as_one(folder, monkeypatch):
    for table, column in (("buses", "vm_pu"), ("trial_generators", "p_mw")):
        file = max((folder / table).rglob("*.parquet"))
        nudged(column, 1)(pd.read_parquet(file, partitioning=None)).to_parquet(file, index=False)
    monkeypatch.setattr(audit, "ALONE_SECONDS", 1e9)
    alone, here = oaopf("verify", folder, "--json").json, []
    monkeypatch.setattr(audit, "ALONE_SECONDS", 0)
    monkeypatch.setattr(audit, "check_batch", lambda *job: here.append(1) or check_batch(*job))
    assert oaopf("verify", folder, "--json").json == alone
    assert (len(here), alone["checked"], alone["ok"]) == (1, 9, False)
