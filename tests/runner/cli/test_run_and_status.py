import shlex
import subprocess
import sys

import pytest

from runner.execution import run_here
from tests.support.cli import oaopf
from tests.support.runs import THREE_BUS, Scripted, quick, study_of


def test_a_dry_run_counts_shows_and_writes_nothing(tmp_path):
    grid = ["--load", "1,0.9,0.8", "--line-limit", "1,0.5", "--dry-run", "--out", tmp_path / "out"]
    lines = oaopf("run", THREE_BUS, *grid).out.splitlines()
    assert lines[0] == "6 scenarios"
    assert [line.split()[1:] for line in lines[1:4]] == [
        ["load", "line_limit"],
        ["1", "1"],
        ["1", "0.5"],
    ]
    assert not (tmp_path / "out").exists()
    run_here(study_of(load=[1, 0.7]), tmp_path / "out", solve=quick)
    assert oaopf("run", THREE_BUS, *grid, "--json").json["stored"] == 1
    assert oaopf("run", THREE_BUS, *grid, "--model", "relaxed").status == 2


def test_resuming_a_finished_study_does_not_even_import_ray(tmp_path):
    run_here(study_of(load=[1, 0.9]), tmp_path, solve=quick)
    script = (
        "import sys, runner.cli\n"
        "try: runner.cli.main(['run', sys.argv[1], '--out', sys.argv[1]])\n"
        "finally: print('ray' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True)
    assert "Solved 0 scenarios" in printed
    assert printed.endswith("holds 2 of 2 scenarios: 2 converged.\nFalse\n")


def test_status_shows_progress_and_a_command_that_solves_the_failure_alone(tmp_path):
    out = tmp_path / "my results"
    solver = Scripted(tmp_path / "calls", {0.8: ["fail"], 0.7: ["interrupt"]})
    with pytest.raises(KeyboardInterrupt):
        run_here(study_of(load=[1, 0.8, 0.7, 0.6]), out, solve=solver)

    text, state = oaopf("status", out), oaopf("status", out, "--json").json
    assert text.status == 1
    assert "holds 2 of 4 scenarios: 1 converged, 1 failed" in text.out
    assert (state["missing"], state["running"]) == (2, False)
    (failure,) = state["failures"]
    assert (failure["load"], failure["message"]) == (0.8, "Ipopt gave up")
    assert failure["rerun"] in text.out

    alone = oaopf(*shlex.split(failure["rerun"])[1:], "--model", "relaxed", "--json").json
    assert (alone["scenario_id"], alone["model"]) == (failure["scenario_id"], "relaxed")
    assert alone["cost"] == pytest.approx(1200, rel=1e-3)
