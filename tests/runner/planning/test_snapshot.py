"""A solved hour, put through PYPOWER's port of MATPOWER's power flow from a flat start."""

import re

import numpy as np
import pytest
from pypower.api import ppoption, runpf
from pytest import approx

import oaopf
import runner
from tests.support import cli
from tests.support.grids import random_grid
from tests.support.planning import CASE, added, run


def power_flow(path):
    text, case = path.read_text(), {"version": "2"}
    for name in ("bus", "gen", "branch"):
        rows = re.search(rf"(?s)mpc\.{name} = \[(.*?)\];", text)[1].split(";")[:-1]
        case[name] = np.array([row.split() for row in rows], float)
    case["baseMVA"] = float(re.search(r"baseMVA = (.*);", text)[1])
    case["gen"] = case["gen"].clip(-1e6, 1e6)
    case["bus"][:, 7], case["branch"][:, 13:] = 1, 0
    case["bus"][case["bus"][:, 1] != 3, 8] = 0
    solved, is_converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-7))
    assert is_converged
    return solved


GRIDS = {f"seed {seed}": random_grid(seed) for seed in range(10)}
GRIDS["a tie"] = added(CASE, "branches", from_bus=4, to_bus=7, x_pu=0)
GRIDS["a DC line"] = added(CASE, "dclines", from_bus=2, to_bus=5, pmin_mw=0, pmax_mw=50, loss1=0.1)
GRIDS["a reference with no unit"] = CASE.edit("generators", 1, status=False)
GRIDS["a shortfall"] = CASE.edit("buses", 5, pd_mw=700)


@pytest.mark.parametrize("name", GRIDS)
def test_the_power_flow_reproduces_the_hour(tmp_path, name):
    solution = runner.solve(GRIDS[name], tmp_path / "results")
    assert cli.oaopf("export", tmp_path / "results", tmp_path / "hour.m").status == 0
    solved, buses = power_flow(tmp_path / "hour.m"), solution.buses.query("vm_pu > 0")
    found = solved["bus"][GRIDS[name].buses.rows(buses.bus)]
    assert found[:, 7] == approx(buses.vm_pu.to_numpy(), abs=2e-5)
    assert found[:, 8] == approx(buses.va_deg.to_numpy(), abs=2e-3)
    flows = solution.branches[["p_from_mw", "p_to_mw"]].to_numpy()
    assert solved["branch"][:, [13, 15]] == approx(flows, abs=0.02)


@pytest.mark.parametrize("features", [[], ["piecewise_cost"], ["reactive_cost"]])
def test_the_file_keeps_the_costs(tmp_path, features):
    solution = runner.solve(random_grid(3, features), tmp_path / "results")
    case = oaopf.read_case(runner.export(tmp_path / "results", tmp_path / "hour.m"))
    assert oaopf.solve(case, oaopf.Settings(commit="fixed")).cost == approx(solution.cost, rel=1e-5)


def test_what_cannot_be_written_is_refused(tmp_path):
    folder = run(tmp_path / "results", grid={"load": [1, 0.9]}, solver={"model": "relaxed"})
    id = runner.open_results(folder).table("scenarios").scenario_id[0]
    for more, message in (
        ([], "has 2 scenarios: give one id"),
        (["--scenario", "zz"], "has no scenarios 'zz'"),
        (["--scenario", id[:6]], "relaxed model"),
        (["--scenario", id, "--load", "0.5"], "as it was stored"),
    ):
        outcome = cli.oaopf("export", folder, tmp_path / "hour.m", *more)
        assert (outcome.status, message in outcome.err) == (2, True)
    assert not (tmp_path / "hour.m").exists()
