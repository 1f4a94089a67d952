"""The Pyomo statement, as a second opinion on the solver and as a file for other solvers."""

from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pytest import approx

from oaopf import InputError, Settings, read_case, solve
from oaopf.export import build_minlp, export
from tests.support.grids import FEATURES, edit, random_grid
from tests.support.minlp import broken, loaded

TWO_BUS = Path(__file__).parents[2] / "cases" / "two_bus.m"
ALL = [name for name in FEATURES if name != "overload"]
both_models = pytest.mark.parametrize("model", ["ac", "relaxed"])


@both_models
@pytest.mark.parametrize(
    ("seed", "features", "options"),
    [
        (0, ["transformers", "shunts", "dc_line", "interfaces", "piecewise_cost"], {}),
        (1, ["reactive_cost", "negative_impedance", "statuses", "other_base"], {"commit": "all"}),
        (2, ALL, {"voll": 900}),
        (3, list(FEATURES), {"penalty": 3}),
        (4, list(FEATURES), {"penalty": 3, "voll": 200, "commit": "fixed"}),
    ],
)
def test_a_solution_meets_the_model_at_the_same_objective(model, seed, features, options):
    case, settings = random_grid(seed, features), Settings(model=model, **options)
    solution = solve(case, settings)
    m = loaded(case, settings, solution)
    assert broken(m) == set()
    assert pyo.value(m.objective) == approx(solution.summary["objective"], rel=1e-7)


@both_models
def test_bonmin_finds_the_same_optimum_in_the_file(model, tmp_path):
    casadi = pytest.importorskip("casadi")
    case = random_grid(0, ["transformers", "shunts", "dc_line", "interfaces", "piecewise_cost"])
    settings = Settings(model=model, gap=1e-6)
    export(case, settings, tmp_path / "grid.nl")
    nlp = casadi.NlpBuilder()
    nlp.import_nl(str(tmp_path / "grid.nl"))
    bonmin = casadi.nlpsol("minlp", "bonmin", nlp, {"discrete": list(nlp.discrete)})
    found = bonmin(x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub)
    assert float(found["f"]) == approx(solve(case, settings).cost, rel=1e-5)


def test_an_nl_file_counts_its_binaries_and_comes_with_names(tmp_path):
    export(read_case(TWO_BUS), Settings(), tmp_path / "grid.nl")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["grid.col", "grid.nl", "grid.row"]
    lines = (tmp_path / "grid.nl").read_text().splitlines()
    names = (tmp_path / "grid.col").read_text().splitlines()
    assert int(lines[1].split()[0]) == len(names)
    assert (lines[6].split()[0], names[-3:]) == ("3", ["on[1]", "on[2]", "on[3]"])
    assert not any("#" in line for line in lines[10:])


@pytest.mark.parametrize(("commit", "kind"), [("online", "minlp"), ("fixed", "nlp")])
def test_a_gams_file_asks_for_the_right_solver(tmp_path, commit, kind):
    export(read_case(TWO_BUS), Settings(commit=commit), tmp_path / "grid.GMS")
    assert f"USING {kind} minimizing" in (tmp_path / "grid.GMS").read_text()


def test_there_is_slack_only_at_a_price():
    case = read_case(TWO_BUS)
    assert len(build_minlp(case, Settings()).slack) == 0
    assert len(build_minlp(case, Settings(penalty=1)).slack) == 4


def test_what_cannot_be_stated_is_refused():
    case = read_case(TWO_BUS)
    with pytest.raises(InputError, match="no costs"):
        build_minlp(replace(case, p_costs=None), Settings())
    with pytest.raises(InputError, match="bus 2 has load on an island with no source"):
        build_minlp(edit(edit(case, "branches", status=False), "generators", bus=1), Settings())


@pytest.mark.parametrize(
    ("name", "cause"),
    [("grid.lp", "must end in .nl"), ("none/grid.nl", "no folder"), ("taken.nl", "is a folder")],
)
def test_a_bad_path_is_refused(tmp_path, name, cause):
    (tmp_path / "taken.nl").mkdir()
    with pytest.raises(InputError, match=cause):
        export(read_case(TWO_BUS), Settings(), tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["taken.nl"]
