"""Rolling days of six hours on the starter grid."""

import numpy as np
import pandas as pd
import pytest

import runner
from oaopf import InputError
from runner.execution import work
from runner.execution.run import run_here
from runner.study import load_study, study_from_bytes, study_to_bytes
from tests.support.cli import oaopf
from tests.support.runs import assert_same_tables
from tests.support.study import VALLEY, ids, refused, write

SHAPE = (0.5, 0.6, 0.95, 1.0, 0.7, 0.45)
UNITS = """unit,start_cost,min_up_h,min_down_h,ramp_mw_per_h,initial_h
2,900,4,3,60,5
3,900,4,3,60,-1
4,300,2,2,,
"""
STORE = (
    "name,bus,power_mw,energy_mwh,charge_efficiency,discharge_efficiency\nlake,4,30,90,90%,0.9\n"
)


def source(folder, days=(1, 2, 3, 4, 5), grid=None, units=UNITS, **schedule):
    rows = (f"{d},{h},{f * (1 - 0.1 * (d % 3))}\n" for d in days for h, f in enumerate(SHAPE, 1))
    tables = {"units": write(folder, "units.csv", units), "storage": write(folder, "s.csv", STORE)}
    return {
        "case": VALLEY,
        "solver": {"gap": 0.04},
        "grid": {"profile": write(folder, "load.csv", "day,hour,factor\n" + "".join(rows))}
        | (grid or {}),
        "schedule": tables | {"look_ahead": 3, "chain_days": 3} | schedule,
    }


def hourly(folder, column):
    table = pd.read_parquet(folder / "generators").query("project == 'base'")
    return table.pivot(index=["profile", "hour"], columns="gen", values=column).to_numpy()


@pytest.fixture(scope="module")
def five(tmp_path_factory):
    folder = tmp_path_factory.mktemp("five")
    study = load_study(source(folder))
    run_here(study, folder / "out")
    return study, folder / "out"


def test_state_is_carried_over_days_and_seams(five):
    on, mw, level = (hourly(five[1], name) for name in ("on", "p_mw", "stored_mwh"))
    assert len(on) == 30
    assert on[:2, 2].tolist() == [False, False]  # it owes two more hours off
    runs = on[1:, 1:3] & on[:-1, 1:3]
    assert np.abs(np.diff(mw[:, 1:3], axis=0))[runs].max() == pytest.approx(60, abs=1e-3)
    gain = np.where(mw[:, 6] < 0, -0.9 * mw[:, 6], -mw[:, 6] / 0.9)
    assert level[:, 6] == pytest.approx(45 + np.cumsum(gain), abs=5e-3)
    assert np.ptp(level[:, 6]) > 20
    assert level[-1, 6] >= 45 - 1e-3
    starts = (on[1:] & ~on[:-1])[:, :4] * [0, 900, 900, 300]
    assert hourly(five[1], "start_cost")[1:, :4] == pytest.approx(starts)
    assert runner.verify(five[1]).empty


def test_a_killed_run_resumes_at_a_day_with_the_same_result(five, tmp_path, monkeypatch):
    solved, solve_day = [], work.solve_day

    def dying(days, day, handover):
        if len(solved) == 3:
            solved.append(None)
            raise KeyboardInterrupt
        solved.append(day.number)
        return solve_day(days, day, handover)

    monkeypatch.setattr(work, "solve_day", dying)
    with pytest.raises(KeyboardInterrupt):
        run_here(five[0], tmp_path)
    assert len(pd.read_parquet(tmp_path / "scenarios")) == 18
    assert runner.verify(tmp_path).empty
    assert run_here(five[0], tmp_path).solved == 12
    assert sorted(day for day in solved if day is not None) == [0, 1, 2, 3, 4]
    assert_same_tables(tmp_path, five[1])
    assert run_here(five[0], tmp_path).solved == 0


def test_workers_give_the_same_result(five, tmp_path):
    ran = oaopf("run", five[1], "--out", tmp_path, "--workers", 2)
    assert "solving 5 days" in ran.err
    assert_same_tables(tmp_path, five[1])


def test_one_hour_is_solved_again_as_it_was_stored(five):
    stored = pd.read_parquet(five[1] / "scenarios").query("profile == 'load/3' and hour == 4")
    again = oaopf("solve", five[1], "--scenario", stored.scenario_id.item(), "--json").json
    assert again["objective"] == stored.objective.item()


def test_a_failed_day_fails_those_that_need_it_until_the_next_run(five, tmp_path, monkeypatch):
    solve_day = work.solve_day

    def failing(days, day, handover):
        return 1 / 0 if day.number == 1 else solve_day(days, day, handover)

    with monkeypatch.context() as patch:
        patch.setattr(work, "solve_day", failing)
        rows = run_here(five[0], tmp_path).results.table("scenarios").query("status == 'failed'")
    assert dict(zip(rows.profile, rows.message, strict=True)) == {
        "load/2": "ZeroDivisionError: division by zero",
        "load/3": "it is linked to load/2, which failed",
    }
    assert run_here(five[0], tmp_path).solved == 12
    assert_same_tables(tmp_path, five[1])


def test_verify_catches_a_seam_that_does_not_meet(five, tmp_path, monkeypatch):
    solve_day = work.solve_day
    monkeypatch.setattr(
        work,
        "solve_day",
        lambda d, day, h: solve_day(
            d,
            day,
            h._replace(after=None)
            if day.number != 2
            else h._replace(after={**h.after, "stored_mwh": np.abs(h.after["stored_mwh"] - 20)}),
        ),
    )
    run_here(five[0], tmp_path)
    found = runner.verify(tmp_path)
    assert five[0].scenario(18).id in found.query("check == 'stored_mwh'").scenario_id.tolist()


def test_a_status_beyond_the_look_ahead_is_prepared_for(tmp_path):
    status = write(tmp_path, "status.csv", "day,hour,unit,status\n2,1,2,off\n2,5,2,on\n")
    study = source(
        tmp_path,
        (1, 2),
        {"availability": status},
        UNITS.replace("4,3,60,5", "4,6,,5"),
        look_ahead=0,
    )
    run_here(load_study(study), tmp_path / "out")
    assert hourly(tmp_path / "out", "on")[4:11, 1].tolist() == [False] * 6 + [True]
    assert runner.verify(tmp_path / "out").empty


def test_the_analyses_count_start_costs(tmp_path):
    project = {"name": "line", "add_circuit": "3-4", "annual_cost": 1}
    study = source(tmp_path, (1, 2), {"unit_outage": [3]}) | {"project": [project]}
    rows = run_here(load_study(study), out := tmp_path / "out").results.table("scenarios")
    spent = (rows.cost + rows.start_cost)[rows.outage == "intact"].groupby(rows.project).sum()
    found = runner.expansion(out, where={"outage": "intact"})
    assert found.benefit_per_hour.item() == pytest.approx((spent["base"] - spent["line"]) / 12)
    assert runner.verify(out).empty
    for command in ("lmp", "uplift", "report", "screen", "status"):
        assert oaopf(command, out).status == 0


@pytest.mark.parametrize(
    ("days", "follows"),
    [
        (["1", "2", "4"], [0, 1, 0]),
        (["2030-02-28", "2030-03-01", "2030-07-01"], [0, 1, 0]),
        (["3", "1", "2"], [0, 1, 1]),
        (["winter", "spring", "summer"], [0, 0, 0]),
    ],
)
def test_only_days_that_follow_each_other_are_linked(tmp_path, days, follows):
    rows = "".join(f"{day},{hour},0.8\n" for day in days for hour in (2, 1))
    profile = write(tmp_path, "load.csv", "day,hour,factor\n" + rows)
    study = load_study({"case": VALLEY, "grid": {"profile": profile}, "schedule": {}})
    assert study.calendar.follows.tolist() == follows
    assert [study.scenario(at).axes["hour"] for at in study.calendar.order] == [1, 2] * 3


def test_hours_with_no_day_are_cut_every_24(tmp_path):
    profile = write(
        tmp_path, "load.csv", "hour,factor\n" + "".join(f"{h},0.8\n" for h in range(1, 61))
    )
    calendar = load_study(
        {"case": VALLEY, "grid": {"profile": profile}}, {"schedule.linked": True}
    ).calendar
    assert (calendar.starts.tolist(), calendar.follows.tolist()) == ([0, 24, 48, 60], [0, 1, 1])


def test_an_hour_s_id_depends_on_all_that_links_it(tmp_path, five):
    others = {"look_ahead": 2}, {"chain_days": 0}, {"days": (1, 2)}, {"linked": False}
    for change in (*others, {"units": UNITS.replace("300", "301")}):
        other = load_study(source(tmp_path, **change))
        assert set(ids(other)).isdisjoint(ids(five[0]))
        with pytest.raises(InputError, match="would not be comparable"):
            run_here(other, five[1])
    assert ids(study_from_bytes(study_to_bytes(five[0]))) == ids(load_study(source(tmp_path)))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2,3,on,", "in hour 2 of load/1, unit 3 must be on, but can have been off for only 2 h"),
        ("1,5,4,off,\n1,6,4,on,\n2,1,4,off,", "in hour 1 of load/2, unit 4 must be off"),
        ("1,2,2,on,\n1,3,2,on,", None),
    ],
)
def test_a_forced_status_against_a_minimum_time_is_refused(tmp_path, rows, message):
    table = write(tmp_path, "a.csv", f"day,hour,unit,status,min_mw\n{rows}\n")
    if message is None:
        assert len(load_study(source(tmp_path, grid={"availability": table}))) == 30
        return
    with refused(message):
        load_study(source(tmp_path, grid={"availability": table}))


def test_a_forced_output_against_a_ramp_is_refused(tmp_path):
    text = "day,hour,unit,status,min_mw,max_mw\n1,2,2,on,,80\n1,3,2,on,150,\n"
    with refused("in hour 3 of load/1, unit 2 must be on at 150 to"):
        load_study(source(tmp_path, grid={"availability": write(tmp_path, "a.csv", text)}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"units": "unit,min_up_h\n2,-1\n"}, "units.csv, line 2: min_up_h: must not be negative"),
        ({"units": "unit,initial_h,initial_mw\n2,-3,80\n"}, "unit 2 is off before the first hour"),
        ({"units": "unit,start_cost\n9,1\n"}, "has no unit 9"),
        ({"chain_days": 1}, "must be 2 or more"),
        ({"grid": {"only_hours": [1, 2, 4]}}, "hour 4 of day 1 comes after hour 2 of day 1"),
        ({"grid": {"profile_hours": 0.25}}, "[schedule] links whole hours"),
        (
            {"storage": {"name": "b", "bus": 4, "power_mw": 5, "energy_mwh": 9, "initial_mwh": 10}},
            "initial_mwh is 10, more than its energy_mwh of 9",
        ),
    ],
)
def test_bad_input_is_refused(tmp_path, change, message):
    with refused(message):
        load_study(source(tmp_path, **change))


def test_what_cannot_be_linked_is_refused(tmp_path):
    with refused("needs grid.profile"):
        load_study({"case": VALLEY, "schedule": {}})
    with refused("[schedule] cannot be used with the relaxed model"):
        load_study(source(tmp_path), {"solver.model": "relaxed"})


def test_export_writes_the_horizon(tmp_path):
    source(tmp_path, (1, 2))
    text = f"case = '{VALLEY}'\n[grid]\nprofile = 'load.csv'\n[schedule]\nunits = 'units.csv'\n"
    study = write(tmp_path, "study.toml", text)
    assert "12 linked hours of 7 buses" in oaopf("export", study, tmp_path / "day.nl").out
    assert "min_up[2,12]" in (tmp_path / "day.row").read_text()
    assert "one horizon" in oaopf("export", study, tmp_path / "day.nl", "--load", "1,0.9").err
