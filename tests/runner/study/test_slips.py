"""The valley is at 230 kV on 100 MVA, so 1 per unit is 529 ohms."""

import numpy as np
import pytest

from oaopf.case.changes import Edit, ScaleCosts
from runner.study.projects.equipment import ACTIONS
from runner.study.select import Finder
from runner.study.slips import Judge
from runner.study.syntax.value import Value
from tests.support.study import cases, grid, ids, notice, refused, study, write

LINE = {"from_bus": 1, "to_bus": 5, "r": 0.012, "x": 0.11, "b": 0.2, "rating": 300}
TERMS = {"life": 40, "discount_rate": 0.07}
SOUTH = {"name": "south", "from_area": 1, "to_area": 2, "max_mw": 300}


def project(case=None, **keys):
    given = {"case": case} if case else {}
    return study(interface=SOUTH, project={"name": "east"} | keys, **given)


def valley(*edits):
    case = study().cases["valley"]
    for edit in edits:
        case = edit.apply(case)
    return case


def test_a_line_in_ohms(tmp_path):
    ohms = {"from_bus": 1, "to_bus": 5, "r_ohm": 6.348, "x_ohm": 58.19, "b_us": 400, "rating": 300}
    found = project(add_branch=ohms)
    built = cases(found)[1].branches
    assert [built.r_pu[-1], built.x_pu[-1], built.b_pu[-1]] == pytest.approx([0.012, 0.11, 0.2116])
    text = "project,from,to,R (ohm),X [Ω],B (µS),rating\neast,1,5,6.348,58.19,400,300\n"
    listed = study(interface=SOUTH, expansion={"candidates": write(tmp_path, "c.csv", text)})
    assert (ids(listed), found.notices) == (ids(found), ())
    edited = cases(project(edit_branch={"branch": 4, "x_ohm": 26.45}))[1]
    assert edited.branches.x_pu[3] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("kv", "message"), [(0, "bus 5 of valley has no base kV"), (138, "at 230 and 138 kV")]
)
def test_ohms_need_one_known_voltage(kv, message):
    case = valley(Edit("buses", "base_kv", np.array([4]), kv))
    with refused(message):
        project(case, add_branch={"from_bus": 1, "to_bus": 5, "x_ohm": 58})


@pytest.mark.parametrize(
    ("keys", "unit"),
    [
        ({"add_branch": LINE | {"r": 6.3, "x": 58}}, "in ohms (give x_ohm)"),
        ({"add_branch": LINE | {"r": 6.3}}, "in ohms (give r_ohm)"),
        ({"add_branch": LINE | {"r": 0.2, "x": 1.8}}, 'per cent (write "1.8%")'),
        ({"add_circuit": {"branch": 4, "x": 38}}, "in ohms"),
        ({"edit_branch": {"branch": 4, "x": 7.2}}, "per cent"),
        ({"add_branch": LINE | {"b": 380}}, "microsiemens"),
        ({"add_branch": LINE | {"rating": 3}}, "in per unit, for 300 MVA"),
        ({"edit_branch": {"branch": 4, "rating": 1.5}}, "from 180 to 1.5; is it meant as rating_f"),
        ({"raise_interface": {"interface": "south", "max_mw": 4}}, "in per unit, for 400"),
        ({"add_branch": LINE, "capital_cost": 60} | TERMS, "in millions"),
    ],
)
def test_what_is_absurd_is_refused_with_the_project_and_the_likely_unit(keys, unit):
    with refused(unit) as error:
        project(**keys)
    assert "project 'east'" in str(error.value)


@pytest.mark.parametrize(
    ("keys", "unit"),
    [
        ({"add_branch": LINE | {"x": 0.9}}, "per cent"),
        ({"add_branch": LINE | {"x": None, "x_ohm": 0.11}}, "in per unit already"),
        ({"add_branch": LINE | {"rating": 20}}, "in per unit"),
        ({"add_branch": LINE | {"rating": 300_000}}, "in kVA"),
        ({"add_branch": LINE | {"tap": 1.67}}, "a ratio of kV"),
        ({"add_branch": LINE | {"angle_max": 0.52}}, "in radians"),
        ({"edit_branch": {"branch": 4, "rating": 50}}, "add_rating"),
        ({"edit_branch": {"branch": 4, "rating_factor": "20%"}}, "meant as 1.2"),
        ({"edit_branch": {"branch": 4, "add_rating": 0.5}}, "in per unit"),
        ({"add_dcline": {"from_bus": 1, "to_bus": 5, "max_mw": 1.5}}, "for 150 MW"),
        ({"add_circuit": 4, "annual_cost": 2.5}, "in millions"),
        ({"add_circuit": 4, "capital_cost": 60_000} | TERMS, "in thousands"),
        ({"add_circuit": 4, "capital_cost": 8e13} | TERMS, "a smaller unit of money"),
    ],
)
def test_what_is_unlikely_gets_one_notice(keys, unit):
    (text,) = project(**keys).notices
    assert "project 'east'" in text and unit in text


@pytest.mark.parametrize(
    "keys",
    [
        {"add_branch": LINE, "capital_cost": 90e6} | TERMS,
        {"add_branch": LINE | {"x": "11%", "rating": 9999}},
        {"add_branch": LINE | {"r": 0, "x": 0.001, "b": 0, "rating": 2000}},
        {"edit_branch": {"branch": 4, "rating": 0}, "annual_cost": 50_000},
        {"retire_branch": 9, "annual_cost": 0},
    ],
)
def test_a_sound_project_gets_no_word(keys):
    assert project(**keys).notices == ()


def test_the_case_is_the_measure():
    """A feeder on 100 MVA has large impedances and small ratings; this one's money is millions."""
    scales = {"r_pu": 500, "x_pu": 500, "rating_mva": 0.01}
    feeder = valley(
        *(Edit("branches", column, None, by, "scale") for column, by in scales.items()),
        ScaleCosts(np.arange(6), 1e-6),
    )
    line = LINE | {"r": 6.3, "x": 58, "rating": 3, "b": 0}
    assert project(feeder, add_branch=line, capital_cost=60, **TERMS).notices == ()


def test_ties_are_no_measure_and_may_be_uprated():
    tied = valley(*(Edit("branches", name, np.arange(8), 0.0) for name in ("r_pu", "x_pu")))
    judge = Judge(tied, "east", [])
    ACTIONS["add_branch"](Finder(tied), Value(LINE | {"x": 0.05}), judge)
    ACTIONS["edit_branch"](Finder(tied), Value({"branch": 1, "rating": 400}), judge)
    ACTIONS["edit_branch"](Finder(tied), Value({"branch": 1, "x": 0.04}), judge)
    assert judge.notices == []


def test_a_column_of_candidates_that_is_not_read_is_refused(tmp_path):
    def listed(heading):
        text = f"project,from,to,r,x,rating,{heading}\neast,1,5,0.01,0.1,300,60\n"
        return study(expansion={"candidates": write(tmp_path, "c.csv", text)})

    assert listed("Length (km)").notices == ("c.csv: columns that are not used: Length (km)",)
    with refused("the column 'capex_musd' is not one that is read here"):
        listed("capex_musd")


def test_more_hours_than_a_year_has(tmp_path):
    day = write(tmp_path, "day.csv", "hour,factor\n1,1\n2,0.5\n")
    for axes in (
        {"load": [1, 0.5], "hours": [8760, 8760]},
        {"profile": day, "profile_hours": 8760},
    ):
        with refused("the hours add up to 17,520, and a year has 8,760"):
            grid(**axes)
    assert grid(load=[1, 0.5], hours=[784, 8000]).notices == ()
    assert notice(grid(load=[1, 0.5], hours=[800, 8000]), "add up to 8,800")


def test_settings_and_axes_in_another_unit():
    assert notice(study(solver={"gap": 0.5}), "a gap of 50%, so").endswith('write "50%"')
    assert study(solver={"gap": "50%"}).notices == study(solver={"gap": 0.01}).notices == ()
    assert notice(grid(branch_rating={"3-4": [1, 1.5]}), "is not a factor")
    assert notice(study(limits={"bus_angle": 0.52}), "not radians")
