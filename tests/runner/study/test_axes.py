import numpy as np
import pytest

from oaopf.schema import TABLES
from runner.study import load_study
from tests.support.study import VALLEY, cases, column, grid, ids, refused, study

SOUTH = {"name": "to-south", "from_area": 1, "to_area": 2, "max_mw": 300}


def test_a_bare_case_is_one_scenario_with_default_settings():
    (scenario,) = bare = load_study(VALLEY)
    assert (scenario.case, scenario.project, scenario.hours) == ("valley", "base", None)
    assert scenario.axes == {"load": 1.0, "line_limit": 1.0, "penalty": 0.0}
    case, settings = bare.build(scenario)
    assert (case.buses.pd_mw.sum(), settings.penalty, settings.voll) == (620, None, None)


def test_every_combination_is_built():
    swept = grid(load=[1, 0.5], line_limit=[1, 0.8], penalty=[0, 1e4], voll=3000)
    built = [swept.build(scenario) for scenario in swept]
    assert [
        (c.buses.pd_mw.sum(), c.branches.rating_mva[3], s.penalty, s.voll) for c, s in built
    ] == [
        (mw, mva, penalty, 3000)
        for mw in (620, 310)
        for mva in (180, 144)
        for penalty in (None, 1e4)
    ]
    assert built[-1][0].buses.qd_mvar.sum() == 72.5
    assert swept.scenario(7).axes == {
        "load": 0.5, "line_limit": 0.8, "penalty": 1e4, "voll_given": 3000,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("given", "values"),
    [
        (0.9, [0.9]),
        ("90%", [0.9]),
        ("0,9", [0.9]),
        (["100 %", ".9"], [1, 0.9]),
        ("1, 0.9", [1, 0.9]),
        ("9000%", [90]),
        ([0.9, "90%", 1, 0.6 + 0.3], [0.9, 1]),
        (np.linspace(0.6, 0.9, 4), [0.6, 0.7, 0.8, 0.9]),
        ({"start": 0.6, "stop": 0.9, "step": 0.1}, [0.6, 0.7, 0.8, 0.9]),
        ({"start": "100%", "stop": "80%", "step": "10%"}, [1, 0.9, 0.8]),
        ({"start": 0.6, "stop": 0.85, "step": 0.1}, [0.6, 0.7, 0.8]),
        ({"start": 0, "stop": 1, "step": 1 / 3}, [0, 0.333333333333, 0.666666666667, 1]),
        (["0.5:0.6:0.1", 1], [0.5, 0.6, 1]),
    ],
)
def test_ways_to_write_load(given, values):
    assert column(grid(load=given), "load") == values


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"load": 90}, "grid.load: 90 means 90 times the case's value; did you mean 0.9"),
        ({"line_limit": [1, 80]}, "did you mean 0.8"),
        ({"load": -1}, "grid.load: must not be negative"),
        ({"load": [0, 9]}, "write 0.9 for one"),
        ({"load": []}, "has no values"),
        ({"load": True}, "must be a number, not true"),
        ({"load": float("nan")}, "must be a finite number"),
        ({"line_limit": 0}, "must be above 0"),
        ({"voll": "3,500"}, "could be 3500 or 3.5"),
        ({"penalty": "5%"}, "must be an amount"),
        ({"load": {"start": 1, "stop": 2}}, "'step' is missing"),
        ({"load": {"start": 1, "stop": 2, "step": 0}}, "never gets from"),
        ({"load": {"start": 0.6, "stop": 1, "step": 5}}, "wider than the range"),
        ({"load": {"start": 0, "stop": 1, "step": 1e-300}}, "over the limit of 100,000"),
        ({"laod": 1}, "did you mean 'load'?"),
        ({"gap": 0.01}, "it belongs under [solver]"),
        ({"area_load": {3: 1.1}}, "valley has no area 3; it has 1, 2"),
        ({"area_load": 1.1}, "must be a table such as"),
        ({"branch_rating": {10: 100}}, "no branch 10; its rows are 1 to 9"),
        ({"branch_rating": {"1-7": 100}}, "no branch between buses 1 and 7"),
        ({"branch_rating": {"4-3": 100, 4: 200}}, "would be the same axis"),
        ({"cost_factor": {"gass": 2}}, "did you mean 'gas'?"),
        ({"interface_limit": {"x": 2}}, "unknown interface 'x'"),
        ({"load": [1, 0.9], "hours": 8760}, "one value for each of 2 load levels, not 1"),
        ({"unit_outage": 7}, "no unit 7"),
        ({"dcline_outage": 1}, "no DC line 1; it has none"),
    ],
)
def test_bad_axes(axes, message):
    with refused(message):
        grid(**axes)


def test_a_grid_over_the_limit_is_refused_before_any_case_is_read():
    wide = {"start": 0.001, "stop": 1, "step": 0.001}
    with refused("1,000 load × 1,000 line_limit × 1,000 penalty), over the limit of 5,000,000"):
        load_study(
            {"case": "absent.m", "grid": dict.fromkeys(("load", "line_limit", "penalty"), wide)}
        )


def test_the_limit_counts_outages_and_a_grid_below_it_is_not_expanded():
    wide = {"start": 0.001, "stop": 1, "step": 0.001}
    assert grid(load=wide, line_limit=wide).scenario(999_999).axes["load"] == 1
    with refused("10 outage"):
        grid(load=wide, line_limit=wide, branch_outage="all")


def test_named_axes_change_what_they_name():
    named = study(
        interface=SOUTH,
        group={"name": "남부 가스", "fuel": "gas", "bus": 5},
        grid={
            "line_limit": 0.5,
            "area_load": {2: 1.5},
            "branch_rating": {"4-3": 300},
            "interface_limit": {"To-South": 250},
            "cost_factor": {"남부 가스": 2, "coal": "50%"},
        },
    )
    (case,) = cases(named)
    assert case.buses.pd_mw.tolist() == [0, 40, 60, 105, 390, 135, 150]
    assert case.branches.rating_mva[2:5].tolist() == [125, 150, 110]
    assert case.interfaces[0].max_mw == 250
    assert case.p_costs.polynomial[:, 1].tolist() == [6, 9.5, 11, 38, 116, 85]
    assert list(named.scenario(0).axes)[3:] == [
        "area_load_2",
        "branch_rating_4_3",
        "interface_limit_to_south",
        "cost_factor_남부_가스",
        "cost_factor_coal",
    ]


def test_no_axis_can_take_a_result_column_s_name(tmp_path):
    (tmp_path / "day.csv").write_text("time,factor\n00:00,1\n")
    every = grid(voll=1, unit_outage=1, profile=tmp_path / "day.csv")
    taken = {one.name for table in TABLES.values() for one in table} | {"case", "project", "hours"}
    assert not taken & {axis.name for axis in every.axes}
    prefixes = ("area_load_", "branch_rating_", "interface_limit_", "cost_factor_")
    assert not [name for name in taken if name.startswith(prefixes)]


def test_outages_are_one_axis_that_starts_intact():
    out = grid(branch_outage=["3-4", [5, 4], 4], unit_outage=["coal", 6])
    assert column(out, "outage") == ["intact", "branch 4", "branch 4+5", "gen 2+3", "gen 6"]
    assert [(~case.branches.status).nonzero()[0].tolist() for case in cases(out)] == [
        [], [3], [3, 4], [], [],
    ]  # fmt: skip
    assert cases(out)[3].generators.available.tolist() == [True, False, False, True, True, True]


@pytest.mark.parametrize(("commit", "units"), [("online", 5), ("all", 6)])
def test_n_minus_1_takes_only_what_may_run(tmp_path, commit, units):
    text = VALLEY.read_text().replace("100\t1\t60\t20", "100\t0\t60\t20")
    (tmp_path / "off.m").write_text(text.replace("200\t0\t0\t0\t0\t1", "200\t0\t0\t0\t0\t0"))
    both = study(
        case=[VALLEY, tmp_path / "off.m"],
        grid={"branch_outage": "all", "unit_outage": "N-1"},
        solver={"commit": commit},
    )
    assert [sweep.size for sweep in both.sweeps] == [1 + 9 + 6, 1 + 7 + units]
    assert len(set(ids(both))) == len(both)


def test_hours_weigh_load_levels_and_add_up_over_repeats():
    weighted = grid(load=[1, 0.8, 1], hours=[100, 5000, 60], penalty=[1, 2])
    assert [scenario.hours for scenario in weighted] == [160, 160, 5000, 5000]
    assert weighted.time_axes == ("load",)
    assert grid(load=[1, 0.8]).time_axes == ()
