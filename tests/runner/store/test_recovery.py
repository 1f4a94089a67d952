"""A run can be cut off between any two changes to its folder. Every such moment is tried."""

import shutil
from pathlib import Path

from runner.execution import run_here
from runner.store import open_results
from runner.store.location import Location
from tests.support.runs import THREE_BUS, Scripted, assert_same_tables, quick, study_of

LINE = {"name": "line", "add_branch": [{"from_bus": 1, "to_bus": 3, "r": 0, "x": 0.002}]}


def moments(run, folder, monkeypatch):
    """Copies of the folder as it lay just before each rename and each deletion of a run."""
    copies = []

    def copying(change):
        def changed(*args):
            copies.append(shutil.copytree(folder, folder.with_name(f"at-{len(copies)}")))
            return change(*args)

        return changed

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copying(Path.replace))
        patch.setattr(Location, "delete", copying(Location.delete))
        run()
    return copies


def assert_whole(folder):
    """Our reader sees each scenario with all its rows, or not at all."""
    if (folder / "oaopf.json").exists():
        results = open_results(folder)
        served = [id for id, status in results.statuses.items() if status != "failed"]
        for table, rows in (("buses", 3), ("generators", 3), ("areas", 2)):
            assert sorted(results.arrow(table)["scenario_id"].to_pylist()) == sorted(served * rows)


def test_a_first_run_cut_off_at_any_moment(tmp_path, monkeypatch):
    study, out = study_of(project=[LINE]), tmp_path / "out"
    copies = moments(lambda: run_here(study, out, solve=quick), out, monkeypatch)
    assert len(copies) > 20
    solved = []
    for copy in copies:
        assert_whole(copy)
        solved.append(run_here(study, copy, solve=quick).solved)
        assert_same_tables(copy, out)
        assert not [*copy.glob("_oaopf/journal/*"), *copy.glob("_oaopf/staging/*")]
    assert solved == sorted(solved, reverse=True)
    assert set(solved) == {2, 1, 0}


def test_a_rewrite_of_old_rows_cut_off_at_any_moment(tmp_path, monkeypatch):
    """The case is renamed, the scenarios get weights, and a failed one is retried."""
    out, solver = tmp_path / "out", Scripted(tmp_path / "calls", {0.9: ["fail"]})
    run_here(study_of(load=[0.9, 1]), out, solve=solver)
    case = shutil.copy(THREE_BUS, tmp_path / "007.m")
    study = study_of(case, load=[0.9, 1], hours=[1, 2])
    for copy in moments(lambda: run_here(study, out, solve=quick), out, monkeypatch):
        assert_whole(copy)
        run_here(study, copy, solve=solver)
        assert_same_tables(copy, out)
    assert solver.calls().count(1) == 1
