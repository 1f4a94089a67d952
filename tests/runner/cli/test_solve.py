"""`solve` on cases/three_bus.m, whose answers are worked by hand in that file."""

import json
import re
import subprocess
import sys

import pandas as pd
import pytest

from tests.support.cli import oaopf
from tests.support.runs import THREE_BUS


def test_the_summary_gives_cost_prices_and_what_binds():
    outcome = oaopf("solve", THREE_BUS)
    assert outcome.status == 0
    assert re.search(r"Cost +2,(699|700)\.\d\d per hour", outcome.out)
    assert re.search(r"10\.00 \(bus 1\) to (49\.9|50\.0)\d \(bus 3\)", outcome.out)
    assert re.search(r"Branches at a limit\n.*\n +2 +1 +3 +(79\.9|80\.0)", outcome.out)


def test_a_shortfall_is_a_result_that_says_where():
    outcome = oaopf("solve", THREE_BUS, "--load", "2")
    assert outcome.status == 0
    assert "shortfall: " in outcome.out
    assert re.search(r"Slack\n.*\n +3 +300\.00 ", outcome.out)


def test_json_is_the_stored_row_and_a_stored_scenario_is_not_solved_again(tmp_path):
    first = oaopf("solve", THREE_BUS, "--out", tmp_path, "--json").json
    (stored,) = json.loads(pd.read_parquet(tmp_path / "scenarios").to_json(orient="records"))
    assert first == pytest.approx(stored, abs=1e-9)
    assert oaopf("solve", THREE_BUS, "--out", tmp_path, "--json").json == first  # `seconds` too


def test_standard_output_is_only_json_however_much_the_solver_prints():
    loud = ["--verbose", "--ipopt", "print_level=5", "--json"]
    command = [sys.executable, "-m", "runner.cli", "solve", THREE_BUS, *loud]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["cost"] == pytest.approx(2700, rel=1e-3)
    assert "iter" in done.stderr


def test_quiet_drops_the_notices_before_or_after_the_command(tmp_path):
    case = tmp_path / "idle.m"
    case.write_text(THREE_BUS.read_text().replace("100       1     0", "100       0     0"))
    assert "notice: " in oaopf("solve", case).err
    assert oaopf("--quiet", "solve", case).err == oaopf("solve", case, "-q").err == ""
