from dataclasses import fields

import numpy as np
import pytest

from oaopf.case.changes import Edit
from oaopf.case.data import Interface
from oaopf.settings import Settings
from tests.support.study import VALLEY, cases, refused, study, write


def test_must_run_power_factor_and_angle():
    limits = {
        "must_run": [1, "city"],
        "power_factor": [0.8, {"fuel": "coal", "lag": "95%"}],
        "bus_angle": 25,
    }
    (case,) = cases(study(group={"name": "City", "area": 2, "units": [1, 5, 6]}, limits=limits))
    assert case.generators.must_run.tolist() == [True, False, False, False, True, True]
    assert case.generators.pf_lag.tolist() == [0.8, 0.95, 0.95, 0.8, 0.8, 0.8]
    assert set(case.generators.pf_lead) == {0.8}
    assert set(case.buses.va_max_deg) == {25}


def test_a_power_factor_leaves_a_condenser_free(tmp_path):
    path = write(tmp_path, "c.m", VALLEY.read_text().replace("1\t60\t20;", "1\t0\t0;"))
    (case,) = cases(study(case=path, limits={"power_factor": 0.9}))
    assert case.generators.pf_lag.tolist() == [0.9] * 5 + [0]


def test_interfaces():
    given = [
        {"name": "a", "from_area": 2, "to_area": 1, "max_mw": 100},
        {"name": "b", "branches": ["4-3", -5, 1], "min_mw": -5},
    ]
    assert cases(study(interface=given))[0].interfaces == (
        Interface("a", 100, from_zone=2, to_zone=1),
        Interface("b", min_mw=-5, branches=(1, -4, -5)),
    )


def test_limits_that_limit_nothing_are_pointed_out():
    case = study().cases["valley"]
    case = Edit("branches", "rating_mva", None, np.inf).apply(case)
    case = Edit("buses", "area", np.array([6]), 3).apply(case)
    far = {"name": "far", "from_area": 1, "to_area": 3, "max_mw": 1}
    assert study(case=case, interface=far, grid={"line_limit": 0.8}).notices == (
        "interface 'far' has no tie in valley",
        "valley has no branch ratings for line_limit to scale",
    )


def test_every_setting_is_a_key():
    given = {
        "model": "relaxed", "commit": "all", "gap": 0.01, "time_limit": 9.0, "max_rounds": 3,
        "patience": 2, "max_nodes": 5, "certify": True, "reference_bus": 5,
        "alternatives": 3,
        "master": "pyomo-highs", "ipopt": {"max_iter": 99, "tol": 1e-7, "mu_strategy": "adaptive"},
    }  # fmt: skip
    assert given.keys() | {"penalty", "voll"} == {one.name for one in fields(Settings)}
    assert study(solver=given).settings == Settings(**given)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"solver": {"model": "relax"}}, "solver.model: unknown value 'relax'; did you mean"),
        ({"solver": {"gap": 5}}, "for 5%, write 0.05"),
        ({"solver": {"time_limit": 0}}, "solver.time_limit: must be a finite number above 0"),
        ({"solver": {"max_rounds": 1.5}}, "must be a whole number"),
        ({"solver": {"certify": "maybe"}}, "must be true or false"),
        ({"solver": {"penalty": 1}}, "it belongs under [grid]"),
        ({"solver": {"reference_bus": 99}}, "99"),
        ({"solver": {"ipopt": "no_such_option=1"}}, "no_such_option"),
        ({"limits": {"power_factor": 90}}, "for 90%, write 0.9"),
        ({"limits": {"power_factor": {"fuel": "gas"}}}, "give lead, lag or both"),
        ({"limits": {"must_run": 0}}, "no unit 0; its rows are 1 to 6"),
        ({"group": {"name": "g", "fuel": "hydro", "area": 2}}, "no unit of valley meets this"),
        ({"group": {"name": "3", "units": 1}}, "would read as units"),
        ({"interface": {"name": "i", "from_area": 1}}, "give from_area and to_area"),
        ({"interface": {"name": "i", "from_area": 1, "to_area": 1}}, "both sides are area 1"),
        ({"interface": {"name": "i", "branches": [4, "3-4"]}}, "branch 4 is listed twice"),
        ({"interface": {"name": "i", "branches": 4, "max_mw": 1, "min_mw": 2}}, "is above max_mw"),
    ],
)
def test_bad_sections(section, message):
    with refused(message):
        study(**section)


def test_a_case_without_costs_takes_them_from_a_table(tmp_path):
    text = VALLEY.read_text()
    bare = write(tmp_path, "bare.m", text[: text.index("mpc.gencost")])
    with refused("costs"):
        study(case=bare)
    costs = write(tmp_path, "c.csv", "gen,c1\n" + "".join(f"{k},{k}0\n" for k in range(1, 7)))
    for sections in ({"read": {"costs": costs}}, {"case": {"path": bare, "costs": costs}}):
        (case,) = cases(study(**{"case": bare} | sections))
        assert case.p_costs.polynomial[:, 1].tolist() == [10, 20, 30, 40, 50, 60]
