from pathlib import Path

import pytest

from runner.study.axes.profiles import mistaken_days
from tests.support.study import cases, column, grid, ids, refused, study, write

KPG = Path(__file__).parents[4] / "shared/data/kpg193"
DAY = "hour,factor\n1,0.5\n2,0.5\n3,100%\n"


@pytest.fixture
def profile(tmp_path):
    def load(text, units=None, **more):
        if units:
            more["availability"] = write(tmp_path, "units.csv", units)
        return grid(profile=write(tmp_path, "day.csv", text), **more)

    return load


def totals(study):
    return [case.buses.pd_mw.sum() for case in cases(study)]


def test_equal_hours_are_each_a_scenario_of_one_hour(profile):
    day = profile(DAY, load=0.5)
    assert totals(day) == [155, 155, 310]
    assert (column(day, "profile"), column(day, "hour")) == (["day"] * 3, [1, 2, 3])
    assert [scenario.hours for scenario in day] == [1, 1, 1]
    assert (len(set(ids(day))), day.time_axes) == (3, ("profile", "hour"))


def test_weights_and_selection_change_no_id(profile):
    weighted = profile("hour,factor,weight\n1,0.5,10\n2,0.5,20\n3,1,30\n", only_hours=[2, 3])
    assert [scenario.hours for scenario in weighted] == [20, 30]
    assert ids(weighted) == ids(profile(DAY))[1:]


def test_several_files_are_several_days(tmp_path):
    for name in ("d10.csv", "d2.csv"):
        write(tmp_path, name, DAY)
    days = grid(profile=tmp_path / "d*.csv", profile_hours=[100, 265])
    assert column(days, "profile") == ["d2"] * 3 + ["d10"] * 3
    assert [scenario.hours for scenario in days] == [100] * 3 + [265] * 3
    assert len(set(ids(days))) == 6
    assert ids(days)[:3] == ids(grid(profile=tmp_path / "d2.csv"))


def test_files_of_one_name_are_told_apart_by_folder(tmp_path):
    paths = [write(tmp_path, f"{season}/load.csv", "factor\n1\n") for season in ("may", "july")]
    assert column(grid(profile=paths), "profile") == ["may/load", "july/load"]


def test_days_that_share_an_hour_are_told_from_a_renamed_day(tmp_path):
    def days(**texts):
        return grid(profile=[write(tmp_path, f"{name}.csv", text) for name, text in texts.items()])

    other = DAY.replace("2,0.5", "2,0.6")
    assert mistaken_days(days(a=DAY), days(b=other)) == ("a", "b")
    assert mistaken_days(days(a=DAY), days(a=DAY, b=other)) is None
    assert mistaken_days(days(a=DAY), days(b=DAY + "4,1\n")) is None
    dated = "day,hour,factor\nSunday,1,0.5\nSunday,2,0.6\n"
    assert mistaken_days(days(a=DAY), days(b=dated)) is None


def test_an_empty_column_is_no_column(profile):
    assert ids(profile("hour,factor,p_mw\n1,0.5,\n2,0.5, \n3,1,\n")) == ids(profile(DAY))


def test_days_and_time_stamps(profile):
    days = profile("date,time,MW\n1 May,00:00,310\n,01:00,620\n2 May,00:00,155\n")
    assert totals(days) == [310, 620, 155]
    assert column(days, "profile") == ["day/1 May", "day/1 May", "day/2 May"]
    assert (column(days, "hour"), column(days, "time")) == ([1, 2, 1], ["00:00", "01:00", "00:00"])


def test_demand_by_bus_is_set_and_then_scaled(profile):
    text = "hour,bus_id,demandP,demandQ\n1,5,100,7\n2,5,200,9\n2,1,20,2\n1,1,10,1\n"
    day = profile(text, load=0.5)
    buses = cases(day)[1].buses
    assert buses.pd_mw.tolist() == [10, 20, 30, 35, 100, 45, 50]
    assert buses.qd_mvar[[0, 4]].tolist() == [1, 4.5]
    assert "day.csv: 5 buses with demand are not in it, and keep their 360 MW from valley" in (
        day.notices
    )


def test_a_bus_keeps_its_power_factor_without_q(profile):
    (case,) = cases(profile("hour,bus,p_mw\n1,5,130\n1,1,10\n"))
    assert case.buses.qd_mvar[[0, 4]].tolist() == [0, 30]


def test_availability_derates_and_takes_out(profile):
    day = profile(DAY, "hour,unit,availability\n1,hydro,50%\n1,coal,0\n2,4,0.25\n2,5,1\n")
    first, second, third = (case.generators for case in cases(day))
    assert (first.pmax_mw[0], first.available.tolist()[:4]) == (110, [True, False, False, True])
    assert (second.pmin_mw[3], second.pmax_mw[3], second.pmax_mw[0]) == (42.5, 42.5, 220)
    assert third.available.all()
    assert ids(day)[2] == ids(profile(DAY))[2]


def test_availability_alone(tmp_path):
    day = grid(availability=write(tmp_path, "wind.csv", "hour,gen,max_mw\n7,1,30\n8,1,40\n"))
    assert [case.generators.pmax_mw[0] for case in cases(day)] == [30, 40]
    assert (column(day, "hour"), totals(day)) == ([7, 8], [620, 620])


@pytest.mark.parametrize(
    ("text", "units", "message"),
    [
        (
            "hour,load\n1,90\n",
            None,
            "line 2, column load: 90 means 90 times",
        ),
        ("hour,demand\n1,0.9\n", None, "name the column factor"),
        ("hour,factor\n1,-1\n", None, "must not be negative"),
        ("hour,factor\n1,1\n1,0.9\n", None, "line 3: hour 1 is given twice"),
        ("hour,factor\n1,1\n2,1\nTotal,2\n", None, "line 4: hour: 'Total' is not like"),
        ("hours,factor\n1,1\n2,1\n", None, "name it 'hour'"),
        ("time,factor\n0:00,1\n0:15,1\n", None, "not whole hours apart"),
        ("hour,factor,hours\n1,1,0\n", None, "must be above 0"),
        ("hour,wind\n1,1\n", None, "needs one of these sets of columns"),
        ("hour,bus,p_mw\n1,8,1\n", None, "line 2: bus: valley has no bus 8"),
        ("hour,bus,p_mw\n1,5,1\n1,5,2\n", None, "line 3: bus 5 is given twice in hour 1"),
        ("hour,bus,p_mw\n1,5,1\n1,6,1\n2,5,1\n", None, "hour 2 has no row for bus 6"),
        (DAY, "hour,unit,availability\n0,1,1\n", "hour 0 is not in day.csv"),
        (DAY, "hour,unit,availability\n1,1,80\n", "for 80%, write 0.8"),
        (
            DAY,
            "hour,unit,availability\n1,coal,1\n1,2,0\n",
            "line 3, column availability: unit 2 is given twice",
        ),
        (DAY, "hour,unit,max_mw\n1,coal,100\n", "max_mw is for one unit"),
    ],
)
def test_bad_profiles(profile, text, units, message):
    with refused(message):
        profile(text, units)


def test_coordinates(tmp_path):
    text = "Bus ID;Latitude;Longitude;name_Korean;name_English\n"
    text += "5;37,5;127;서울;Seoul\n9;1;1;;\n2;35;129;부산;\n"
    placed = study(coordinates=write(tmp_path, "xy.csv", text, "cp949"))
    at = placed.coordinates["valley"]
    assert (at.bus.tolist(), at.x.tolist(), at.y.tolist()) == ([2, 5], [129, 127], [35, 37.5])
    assert (at.name.tolist(), at.geographic) == (["부산", "Seoul (서울)"], True)
    assert "xy.csv: 5 buses of valley have no place" in placed.notices
    assert any("does not have, such as 9" in notice for notice in placed.notices)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bus,lat,lon\n1,127,37\n", "are the columns swapped?"),
        ("bus,x,y\n1,0,0\n1,1,1\n", "line 3: bus 1 is listed twice"),
        ("bus,x,y\n1,0,\n2,1,1\n", "give both x and y"),
        ("bus,x,y\n10,0,0\n", "places no bus of valley"),
        ("bus,x\n1,0\n", "needs the columns"),
    ],
)
def test_bad_coordinates(tmp_path, text, message):
    with refused(message):
        study(coordinates=write(tmp_path, "xy.csv", text))


@pytest.mark.skipif(not KPG.exists(), reason="needs a copy of KPG 193")
def test_kpg_193_is_read_as_it_is_published():
    days = study(
        case=KPG / "KPG193_ver2_0.m",
        coordinates=KPG / "bus_metadata_2025.csv",
        grid={"profile": KPG / "demand_*.csv"},
    )
    assert len(set(ids(days))) == 72
    scenario = days.scenario(24)
    assert (scenario.axes["profile"], scenario.axes["hour"]) == ("demand_110", 1)
    buses = days.build(scenario)[0].buses
    assert (buses.pd_mw[2], buses.qd_mvar[2]) == (254.129084217556, 25.412908421756)
    assert len(days.coordinates["KPG193_ver2_0"].bus) == 193
