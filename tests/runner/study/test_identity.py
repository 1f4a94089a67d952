import io
import json
import pickle
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from oaopf.case.data import Branches, Buses, Case, Costs, Generators
from runner.study import study_from_bytes, study_to_bytes
from runner.study.identity import digest, scenario_id
from tests.support.study import VALLEY, grid, ids, refused, study, write

SOUTH = {"name": "south", "from_area": 1, "to_area": 2, "max_mw": 300}
AXES = {
    "load": [1, 0.9],
    "line_limit": [1, 0.9],
    "penalty": [0, 10],
    "voll": [0, 10],
    "area_load": {1: [1, 0.9], 2: [1, 0.9]},
    "branch_rating": {"3-4": [180, 300]},
    "interface_limit": {"south": [300, 180]},
    "cost_factor": {"gas": [1, 1.1], "4": [1, 1.3]},
    "unit_outage": 3,
}


def test_ids_are_pinned_for_every_machine_and_release():
    case = Case(
        "any",
        100,
        Buses.of(2, number=[1, 2], pd_mw=[-0.0, 50.1]),
        Generators.of(1, bus=1, pmax_mw=80),
        Branches.of(1, from_bus=1, to_bus=2, x_pu=0.1),
        Costs(np.array([[1.0, 2, 3]])),
    )
    assert digest(case) == "9f3d9cf101ea35758e3a5ee248ccbb86"
    assert scenario_id(digest(case), ["", "penalty=10.0"]) == "2b6b7c2937cf1f48"
    nudged = replace(case.buses, pd_mw=np.array([0, np.nextafter(50.1, 51)]))
    assert digest(replace(case, buses=nudged, name="other", notices=("a",))) == digest(case)


def test_ids_are_unique_and_survive_any_added_axis_in_any_order():
    def content(one, scenario):
        case, settings = one.build(scenario)
        return digest(case, settings), case.p_costs.polynomial.tobytes()

    whole = study(interface=SOUTH, grid=AXES)
    by_id = {scenario.id: scenario for scenario in whole}
    assert len(by_id) == 2**11
    rng = random.Random(1)
    for _ in range(12):
        some = {key: AXES[key] for key in rng.sample(list(AXES), rng.randrange(4))}
        some["cost_factor"] = {"4": [1.3, 1], "gas": 1.1}
        part = study(interface=SOUTH, grid=some)
        scenario = part.scenario(rng.randrange(len(part)))
        assert set(ids(part)) <= by_id.keys()
        assert content(part, scenario) == content(whole, by_id[scenario.id])


def test_what_changes_no_solve_changes_no_id(tmp_path):
    project = {"name": "a", "add_circuit": 4, "annual_cost": 1}
    first = study(grid={"load": [1, 0.9]}, project=project)
    text = "% a comment\n" + VALLEY.read_text().replace("'Dam'", "'Weir'").replace("\t", "  ")
    second = study(
        case=write(tmp_path, "elsewhere/renamed.m", text),
        coordinates=write(tmp_path, "xy.csv", "bus,x,y\n1,0,0\n"),
        grid={"load": ["100%", "90%"], "hours": [1, 2]},
        solver={"gap": "0.1%", "model": "AC"},
        project=project | {"name": "b", "annual_cost": 2},
    )
    assert ids(first) == ids(second)


@pytest.mark.parametrize(
    "section",
    [
        {"solver": {"gap": 0.002}},
        {"solver": {"commit": "all"}},
        {"solver": {"ipopt": {"tol": 1e-7}}},
        {"limits": {"must_run": 6}},
        {"limits": {"power_factor": 0.9}},
        {"limits": {"bus_angle": 30}},
        {"interface": SOUTH},
    ],
)
def test_what_changes_a_solve_changes_the_id(section):
    assert ids(study(**section)) != ids(study())


@pytest.mark.parametrize(("old", "new"), [("260\t60", "260.000001\t60"), ("85\t200", "85\t201")])
def test_an_edited_case_has_other_ids(tmp_path, old, new):
    edited = write(tmp_path, "valley.m", VALLEY.read_text().replace(old, new))
    assert ids(study(case=edited)) != ids(study())


def test_two_copies_of_a_case_each_get_their_rows():
    twice = study(case=[VALLEY, {"path": VALLEY, "name": "again"}])
    assert [scenario.case for scenario in twice] == ["valley", "again"]
    assert len(set(ids(twice))) == 2
    with refused("two cases named 'valley'"):
        study(case=[VALLEY, VALLEY])


def test_a_scenario_of_another_study_is_not_built():
    with pytest.raises(ValueError, match="another study"):
        grid(load=0.9).build(grid(load=0.8).scenario(0))


@pytest.fixture
def rich(tmp_path):
    return study(
        interface=[SOUTH, {"name": "한", "branches": ["4-3"]}],
        coordinates=write(tmp_path, "xy.csv", "bus,lat,lon,name\n1,37.5,127,서울\n"),
        solver={"ipopt": {"tol": 1e-7, "max_iter": 500}},
        grid={
            "voll": 100,
            "cost_factor": {"gas": 2},
            "branch_outage": 1,
            "profile": write(tmp_path, "day.csv", "hour,bus,p_mw\n1,5,100\n2,5,200\n"),
            "availability": write(tmp_path, "units.csv", "hour,unit,availability\n1,1,0.5\n"),
        },
        project=[
            {"name": "a", "add_circuit": 4, "annual_cost": 5},
            {
                "name": "b",
                "add_dcline": {"from_bus": 1, "to_bus": 5, "max_mw": 9},
                "raise_interface": {"interface": "south", "add_mw": 5},
            },
        ],
        expansion={"method": "both"},
    )


@pytest.mark.parametrize(
    "copy",
    [lambda s: study_from_bytes(study_to_bytes(s)), lambda s: pickle.loads(pickle.dumps(s))],
    ids=["archive", "pickle"],
)
def test_a_copy_is_the_same_study(rich, copy):
    again = copy(rich)
    assert study_to_bytes(again) == study_to_bytes(rich)
    assert (list(again), list(again.pairs())) == (list(rich), list(rich.pairs()))
    assert (again.axes, again.projects, again.settings) == (rich.axes, rich.projects, rich.settings)
    assert again.coordinates["valley"].name.tolist() == ["서울"]
    assert again.cases["valley"].generators.fuel[0] == "hydro"
    assert [digest(*again.build(s)) for s in again] == [digest(*rich.build(s)) for s in rich]


def test_a_damaged_or_later_archive_is_refused(rich):
    saved = study_to_bytes(rich)
    for broken in (b"", saved[:-40], saved[:200] + b"xxxx" + saved[204:]):
        with refused("is damaged"):
            study_from_bytes(broken)
    later = io.BytesIO()
    np.savez(later, json=np.frombuffer(json.dumps({"format": 2}).encode(), np.uint8))
    with refused("upgrade oaopf"):
        study_from_bytes(later.getvalue())


def test_a_study_saved_in_format_1_still_opens():
    """The file is the `rich` study as the first release saved it, and is never made anew."""
    old = study_from_bytes((Path(__file__).parent / "format-1.npz").read_bytes())
    last = old.scenario(len(old) - 1)
    assert (len(old), last.id, last.project, last.hours) == (16, "2b06d8972b485784", "all", 1)
    case, settings = old.build(last)
    assert (case.buses.pd_mw[4], case.branches.status[0], len(case.branches)) == (200, False, 10)
    assert (case.interfaces[0].max_mw, case.dclines.pmax_mw[0], settings.voll) == (305, 9, 100)
    assert case.p_costs.polynomial[3].tolist() == [1200, 76, 0.05]
