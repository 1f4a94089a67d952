from typing import Any

import pytest
import typer
from typer.testing import CliRunner

from oaopf.settings import Settings
from runner.cli.options import READ, SCENARIO, SOLVER, SWEEP, read_options, with_options
from runner.study import load_study
from tests.support.study import VALLEY, column, refused


def typed(*args):
    app, seen = typer.Typer(), []

    @app.command()
    @with_options(READ, SCENARIO, SWEEP, SOLVER)
    def command(*, overrides: dict[str, Any]) -> None:
        seen.append(overrides)

    assert CliRunner().invoke(app, args).exit_code == 0
    return seen[0]


def flagged(line):
    return load_study(VALLEY, typed(*line.split()))


def test_only_what_was_typed_overrides():
    assert typed() == {}
    assert typed("--no-certify") == {"solver.certify": False}


@pytest.mark.parametrize(
    "line",
    [
        "--load 1,0.9,0.8",
        "--load 100%,90%,80%",
        "--load 1;0,9;0,8",
        "--load [1,0.9,0.8]",
        "--load 1 --load 0.9,0.8,",
        "--load 1:0.8:0.1",
    ],
)
def test_lists(line):
    assert column(flagged(line), "load") == [1, 0.9, 0.8]


def test_solver_flags():
    line = "--model relaxed --commit ALL --gap 1% --time-limit 60 --certify --reference-bus 5"
    assert flagged(f"{line} --ipopt max_iter=50 --ipopt tol=1e-7").settings == Settings(
        model="relaxed",
        commit="all",
        gap=0.01,
        time_limit=60,
        certify=True,
        reference_bus=5,
        ipopt={"max_iter": 50, "tol": 1e-7},
    )


def test_units_and_outages():
    found = flagged("--must-run 1,gas --branch-outage 3-4,1 --unit-outage coal")
    assert found.cases["valley"].generators.must_run.nonzero()[0].tolist() == [0, 3, 4]
    assert column(found, "outage") == ["intact", "branch 4", "branch 1", "gen 2+3"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--load 90", "--load: 90 means 90 times the case's value; did you mean 0.9 (90%)?"),
        ("--load -1", "--load: must not be negative"),
        ("--load 0,9", "write 0.9 for one"),
        ("--voll 10,000", "--voll: commas separate the values"),
        ("--line-limit abc", "--line-limit: 'abc' is not a number"),
        ("--ipopt tol", "--ipopt: must be KEY=VALUE"),
    ],
)
def test_a_message_names_the_flag(line, message):
    with refused(message):
        flagged(line)


def test_read_options():
    given = typed("--ignore", "storage, switches", "--costs", "c.csv", "--load", "2")
    assert read_options(given) == {"ignore": ["storage", "switches"], "costs": "c.csv"}
