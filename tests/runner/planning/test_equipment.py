"""Each kind of project saves what two cases that were edited by hand differ by."""

import pandas as pd
import pytest
from pytest import approx

import runner
from tests.support.planning import CASE, added, at_load, cost, run
from tests.support.study import cases, notice, refused, study, write

UNIT = {"max_mw": 90, "min_mw": 25, "max_mvar": 30, "min_mvar": -10, "cost_per_mwh": 24}
AS_A_ROW = {"pmax_mw": 90, "pmin_mw": 25, "qmax_mvar": 30, "qmin_mvar": -10, "cost_per_mwh": 24}
SPUR = {"from_bus": 7, "to_bus": 20, "r": 0.004, "x": 0.03, "rating": 150}
DAY = pd.DataFrame({"hour": [1, 2, 3], "factor": [0.5, 0.7, 1.0]})


def with_spur(case):
    case = added(case, "buses", 20, area=2, base_kv=230, vmin_pu=0.95, vmax_pu=1.05)
    return added(case, "branches", from_bus=7, to_bus=20, r_pu=0.004, x_pu=0.03, rating_mva=150)


KINDS = {
    "shunt": ({"add_shunt": {"bus": 5, "mvar": 25}}, CASE.edit("buses", 5, bs_mvar=65)),
    "load": (
        {"add_load": {"bus": 3, "mw": 30, "mvar": 8}},
        CASE.edit("buses", 3, pd_mw=90, qd_mvar=23),
    ),
    "retirement": ({"retire_unit": 2}, CASE.edit("generators", 2, status=False)),
    "unit": (
        {"add_unit": {"bus": 5, "no_load_cost": 300, **UNIT}},
        added(CASE, "generators", bus=5, no_load_cost=300, **AS_A_ROW),
    ),
    "bus": (
        {"add_bus": 20, "add_branch": SPUR, "add_unit": {"bus": 20, **UNIT}},
        added(with_spur(CASE), "generators", bus=20, **AS_A_ROW),
    ),
}


@pytest.fixture(scope="module")
def every_kind(tmp_path_factory):
    projects = [{"name": name, **works} for name, (works, _) in KINDS.items()]
    return run(tmp_path_factory.mktemp("kinds"), grid={"load": 0.9}, project=projects)


@pytest.mark.parametrize("kind", KINDS)
def test_a_project_is_the_difference_of_two_cases(every_kind, kind):
    saved = runner.expansion(every_kind).set_index("project").benefit_per_hour[kind]
    assert abs(saved) > 1
    assert saved == approx(cost(CASE, 0.9) - cost(KINDS[kind][1], 0.9), abs=0.02)


def test_new_equipment_verifies_and_is_in_every_analysis(every_kind):
    assert runner.verify(every_kind).empty
    assert runner.lmp(every_kind, where={"bus": 20}).dropna(subset="lmp").project.tolist() == [
        "bus"
    ]
    paid = runner.uplift(every_kind, where={"unit": 7, "rule": "lmp"}).dropna(subset="gen")
    assert paid.name.tolist() == ["unit", "bus"]
    assert "The change in prices with a project" in runner.figures(every_kind)


def test_a_store_is_the_difference_of_two_schedules(tmp_path):
    store = {"bus": 5, "power_mw": 60, "energy_mwh": 120, "charge_efficiency": 0.9}
    shared = {"grid": {"profile": DAY}, "solver": {"gap": 1e-5}}
    project = {"name": "battery", "add_storage": store}
    both = run(tmp_path / "both", schedule={}, project=project, **shared)
    by_hand = run(tmp_path / "store", schedule={"storage": store | {"name": "b"}}, **shared)
    without = run(tmp_path / "none", schedule={}, **shared)
    costs = [runner.open_results(one).table("scenarios").cost.mean() for one in (without, by_hand)]
    assert costs[0] - costs[1] > 100
    assert runner.expansion(both).benefit_per_hour[0] == approx(costs[0] - costs[1], abs=0.3)
    assert runner.verify(both).empty


def test_toot_keeps_each_new_unit_with_its_own_hours():
    wind = pd.DataFrame({"hour": [1, 2, 3], "unit": 1, "max_mw": [110, 0, 220]})
    own = pd.DataFrame({"hour": [1, 2, 3], "unit": "c", "availability": [0.2, 0.4, 1]})
    shapes = {"a": "hydro", "b": 0.5, "c": own}
    projects = [
        {"name": name, "add_unit": {"bus": 5, **UNIT, "availability": shape}}
        for name, shape in shapes.items()
    ]
    found = study(grid={"availability": wind}, project=projects, expansion={"method": "toot"})
    most = {
        (one.project, one.axes["hour"]): (units.pmax_mw * units.available)[6:].tolist()
        for one in found
        for units in [found.build(one)[0].generators]
    }
    assert [most["all", hour] for hour in (1, 2, 3)] == [[45, 45, 18], [0, 45, 36], [90, 45, 90]]
    assert most["all-but-a", 2] == [45, 36]


def test_a_new_unit_pays_the_price_of_its_fuel():
    prices = pd.DataFrame({"hour": [1, 2], "fuel": "gas", "factor": [1.0, 1.5]})
    project = {"name": "plant", "add_unit": {"bus": 5, "fuel": "Gas", **UNIT}}
    found = study(grid={"fuel_price": prices, "cost_factor": {"gas": 2}}, project=project)
    assert [case.p_costs.polynomial[6, 1] for case in cases(found)[1::2]] == [48, 72]
    project["add_unit"]["fuel"] = "gass"
    assert notice(study(project=project), "did you mean 'gas'")


def test_a_load_follows_the_hours_unless_it_is_flat_or_a_table_sets_its_bus():
    def demands(profile, **load):
        project = {"name": "works", "add_load": {"bus": 3, "mw": 40, **load}}
        found = study(grid={"profile": profile}, project=project)
        return [case.buses.pd_mw[2] for case in cases(found)[1::2]], found

    assert demands(DAY)[0] == approx([50, 70, 100])
    assert demands(DAY, flat=True)[0] == approx([70, 82, 100])
    by_bus, found = demands(pd.DataFrame({"hour": [1, 2], "bus": 3, "p_mw": [30, 50]}))
    assert by_bus == [70, 90]
    assert notice(found, "the same in every hour")


def test_a_table_of_candidates_gives_the_same_scenarios(tmp_path):
    table = write(
        tmp_path,
        "candidates.csv",
        "project,action,bus,from_bus,to_bus,r,x,rating,mvar,unit,max_mw,min_mw,max_mvar,min_mvar,"
        "cost_per_mwh\nshunt,add_shunt,5,,,,,,25,,,,,,\nretirement,retire_unit,,,,,,,,2,,,,,\n"
        "bus,add_bus,20,,,,,,,,,,,,\n,add_branch,,7,20,0.004,0.03,150,,,,,,,\n"
        ",add_unit,20,,,,,,,,90,25,30,-10,24\n",
    )
    written = [{"name": name, **KINDS[name][0]} for name in ("shunt", "retirement", "bus")]
    assert list(study(expansion={"candidates": table}).ids()) == list(study(project=written).ids())


@pytest.mark.parametrize(
    ("works", "message"),
    [
        ({"add_bus": 5}, "valley already has a bus 5"),
        ({"add_bus": 20}, "no branch joins bus 20"),
        ({"add_bus": {"bus": 20, "like": 5}}, "joins no branch to its new bus 20"),
        ({"add_shunt": {"bus": 99, "mvar": 5}}, "valley has no bus 99"),
        ({"add_load": {"bus": 5, "mw": 40_000}}, "is it in kW?"),
        ({"add_unit": {"bus": 5, **UNIT, "min_mw": 95}}, "min_mw 95 is above max_mw 90"),
        ({"add_unit": {"bus": 5, "max_mw": 90}}, "'cost_per_mwh' is missing"),
        ({"add_unit": {"bus": 5, **UNIT, "availability": 35}}, "for 35%, write 0.35"),
        ({"add_unit": {"bus": 5, **UNIT, "availability": "hydro"}}, "has no hourly tables"),
        ({"add_storage": {"bus": 5, "power_mw": 5, "energy_mwh": 9}}, "needs [schedule]"),
        ({"retire_unit": "peat"}, "has no unit, group or fuel 'peat'"),
        ({"retire_unit": 2, "in_service": 2030}, "needs the years of the study"),
    ],
)
def test_slips_are_refused(works, message):
    with refused(message):
        study(project={"name": "p", **works})


def test_a_night_hour_does_not_make_a_retirement_free(tmp_path):
    sun = pd.DataFrame({"hour": [1, 2], "unit": 3, "max_mw": [0, 160]})
    case = at_load(CASE, 0.7).edit("generators", 3, cost_per_mwh=0, no_load_cost=0)
    folder = run(
        tmp_path, case, grid={"availability": sun}, project={"name": "p", "retire_unit": 3}
    )
    night, day = runner.expansion(folder, by="hour").benefit_per_hour
    assert night == 0
    assert day == approx(cost(case) - cost(case.edit("generators", 3, status=False)), abs=0.02)
