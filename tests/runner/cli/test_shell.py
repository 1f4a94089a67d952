"""What all the commands share."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from oaopf import __version__
from runner.cli import COMMANDS, output
from tests.support.cli import oaopf
from tests.support.runs import THREE_BUS


def test_help_loads_no_heavy_library():
    script = (
        "import sys, runner.cli\n"
        "try: runner.cli.main(['run', '--help'])\n"
        "finally: print({'numpy', 'pandas', 'pyarrow', 'ray', 'scipy'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "--line-limit" in printed
    assert printed.endswith("set()\n")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_and_the_common_flags(command):
    outcome = oaopf(command, "--help")
    assert outcome.status == 0
    assert "--quiet" in outcome.out
    assert command in oaopf("--help").out


def test_version():
    assert oaopf("--version")[:2] == (0, f"oaopf {__version__}\n")


def test_completion_offers_commands_and_flags():
    def complete(words):
        asked = {"COMP_WORDS": words, "COMP_CWORD": str(len(words.split()) - 1)}
        environment = os.environ | asked | {"_OAOPF_COMPLETE": "complete_bash"}
        command = [sys.executable, "-m", "runner.cli"]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert complete("oaopf ver") == ["verify"]
    assert complete("oaopf run --wor") == ["--workers"]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["solve", "no-such.m"], "no-such.m"),
        (["solve", THREE_BUS, "--load", "1,0.9"], "solve takes one scenario, and this is 2"),
        (["solve", THREE_BUS, "--scenario", "zz"], "has no scenarios 'zz'"),
        (["run", THREE_BUS], "--out DIR"),
        (["run", THREE_BUS, "--out", "out", "--load", "-1"], "--load"),
        (["run", THREE_BUS, "--out", "out", "--workers", "0"], "--workers"),
        (["run", THREE_BUS, "--out", "gs://bucket/out"], "a path or an s3:// address"),
        (["run", THREE_BUS, "--out", ""], "is empty"),
        (["status", "[bold]out"], "[bold]out does not exist"),
        (["verify", "."], "not a result folder"),
        (["sovle"], "solve"),
    ],
)
def test_bad_input_is_one_message_and_status_2(args, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = oaopf(*args)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert list(tmp_path.iterdir()) == []


def test_json_is_strict_and_plain(capsys):
    frame = pd.DataFrame(
        {"n": pd.array([1, None], "Int64"), "x": [np.inf, 0.5], "on": [True, False]}
    )
    output.print_json({"rows": frame, "count": np.int64(2), "gap": np.float64("nan")})
    assert json.loads(capsys.readouterr().out) == {
        "rows": [{"n": 1, "x": None, "on": True}, {"n": None, "x": 0.5, "on": False}],
        "count": 2,
        "gap": None,
    }


def test_tables_line_up_and_keep_names_as_text(capsys):
    output.print_rows(["name", "cost"], [["[red]x\x1b", 1234.5], ["서울", -1e-9], ["b", None]])
    assert capsys.readouterr().out.splitlines() == [
        "name            cost",
        "[red]x\\x1b  1,234.50",
        "서울            0.00",
        "b                  -",
    ]
