"""The valley has 100 MW and 25 Mvar in area 1 (buses 2, 3), and 520 and 120 in area 2."""

import random

import numpy as np
import pandas as pd
import pytest

from oaopf.case.changes import Edit
from oaopf.errors import InputError
from runner.study import study_from_bytes, study_to_bytes
from runner.study.identity import digest
from tests.support.study import cases, column, ids, notice, refused, study, with_tables

BY_AREA = "hour,area,p_mw\n1,1,50\n1,2,130\n2,2,520\n2,1,110\n"


@pytest.mark.parametrize(
    "text",
    [
        BY_AREA,
        "Hour,Region,factor\n1,area 1,0.5\n,area 2,0.25\n2,area 1,1.1\n,area 2,1\n",
        "hour,area 2,Area_1\n1,130,50\n2,520,110\n",
        "hour;area 1 (MW);area 2 [%]\n1;50;25\n2;110,0;100\n",
        "area1,area2,Total\n50,130,180\n110,520,630\n",
        "Load\nYear,2030\nhour,area 1,area 2\n1,50,130\n2,110,520\n",
        "Demand\n\narea 1,area 2\n50,130\n110,520\n",
        " hour , area 1 , area 2 \n1,50,130\n2,110,520\n",
        BY_AREA.replace("hour,area,p_mw", " hour , area , p_mw "),
        "hour area_1_mw area_2_mw\n1 50 130\n2 110 520\n",
        "hour,area 1,area 2\n1,50%,25%\n2,110%,100%\n",
    ],
)
def test_each_area_is_scaled_to_its_own_demand(hourly, text):
    day = hourly(profile=text)
    first, second = (case.buses for case in cases(day))
    assert first.pd_mw.tolist() == [0, 20, 30, 17.5, 65, 22.5, 25]
    assert (first.qd_mvar[1], first.qd_mvar[4], second.pd_mw[1]) == (5, 15, pytest.approx(44))
    assert (ids(day), day.notices) == (ids(hourly(profile=BY_AREA)), ())


def test_one_area_is_not_the_system(hourly):
    day = hourly(profile="hour,area,p_mw,q_mvar\n1,2,260,30\n")
    (case,) = cases(day)
    assert (case.buses.pd_mw.sum(), case.buses.qd_mvar.sum()) == (360, 55)
    assert notice(day, "area 1 are not in it, and keep their 100 MW")


def test_the_only_area_of_a_case_is_the_system(tmp_path):
    whole = Edit("buses", "area", None, 1).apply(study().cases["valley"])
    texts = "hour,p_mw\n1,310\n", "hour,area,p_mw\n1,1,310\n", "hour,area,p_mw\n1,Valley,310\n"
    assert len({ids(with_tables(tmp_path, whole, profile=text))[0] for text in texts}) == 1


def test_a_column_for_each_bus(hourly):
    long = hourly(profile="hour,bus,p_mw\n1,5,130\n1,7,40\n")
    for heading in ("hour,5,7", "hour,Bus 5,bus_7", "hour,CITY,Suburb (MW)"):
        assert ids(hourly(profile=f"{heading}\n1,130,40\n")) == ids(long)


def test_numbers_that_are_areas_and_buses_are_never_guessed_in_silence(hourly):
    areas = hourly(profile="hour,1,2\n1,50,130\n2,110,520\n")
    assert ids(areas) == ids(hourly(profile=BY_AREA))
    assert notice(areas, "are read as areas")
    for text in ("hour,1,2\n1,5,40\n", "hour,2\n1,500\n"):
        with refused("could be an area or a bus of valley"):
            hourly(profile=text)


def test_bare_factors_are_read_as_factors_with_a_notice(hourly):
    day = hourly(profile="hour,area 1,area 2\n1,0.5,0.25\n2,1.1,1\n")
    assert (ids(day), len(day.notices)) == (ids(hourly(profile=BY_AREA)), 1)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_a_frame_as_pandas_saves_it(hourly, tmp_path, suffix):
    stamps = pd.date_range("2030-01-01 23:00", periods=2, freq="h")
    frame = pd.DataFrame({"area 1": [50, 110], "area 2": [130.0, 520]}, stamps)
    getattr(frame, "to_" + suffix.replace("xlsx", "excel"))(tmp_path / f"load.{suffix}")
    day = hourly(profile=tmp_path / f"load.{suffix}")
    assert (ids(day), day.notices) == (ids(hourly(profile=BY_AREA)), ())
    assert column(day, "time")[1].startswith("2030-01-02 00:00")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,area,p_mw\n1,3,50\n", "valley has no area 3"),
        ("hour,area,p_mw\n1,North,50\n", "line 2: area: 'North' is not a number"),
        ("hour,area,p_mw\n1,1,50\n1,2,400\n2,1,50\n", "hour 2 has no row for area 2"),
        ("hour,area,p_mw\n1,1,50\n1,area 1,50\n", "is given already"),
        ("hour,area 1,area 2\n1,50,\n", "line 2, column area 2: the cell is empty"),
        ("hour,area 1,area 3\n1,50,400\n", "column 'area 3': valley has no area 3"),
        ("hour,area 1,bus 5\n1,50,100\n", "give demand in one way only"),
        ("hour,area 1 (kW)\n1,50\n", "the unit of column 'area 1 (kW)'"),
        ("hour,area 1,area 2,total\n1,50,400,620\n", "add up to 450, not 620"),
        ("hour,area 1,area 2\n1,50000,400000\n", "is it in kW?"),
        ("hour,bus,p_mw\n1,5,260000\n", "is it in kW?"),
        ("hour,bus,p_mw\n1,5,2.6\n1,7,1\n", "is it in GW or per unit?"),
        ("hour,bus,p_mw,q_mvar\n1,5,260,60000\n", "is it in kvar?"),
        ("hour,p_mw\n1,6.5\n", "is it in GW or per unit?"),
        ("hour,bus,p_mw\n1,5,90%\n", "must be an amount"),
        ("p_mw\n300\n400\n500\n1200\n", "line 5, column p_mw: is the sum of the rows above"),
        ("hour,p_mw,wind_mw\n1,500,90\n", "the column 'wind_mw' is not one that is read here"),
        ("hour,bus,p_mw,q_mvr\n1,5,200,9\n", "did you mean 'q_mvar'?"),
        ("hour,p_mw,in\n1,500,kW\n", "the column 'in'"),
        ("hour,,p_mw\n1,7,500\n", "a column with no heading"),
        ("day," + ",".join(map(str, range(1, 25))) + "\nMay" + ",500" * 24, "the hours of a day"),
    ],
)
def test_bad_demand(hourly, text, message):
    with refused(message):
        hourly(profile=text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("hour,p_mw\n1,1500\n", "1500 MW is far from the 620 MW"),
        ("hour,area 1,area 2\n1,520,100\n", "numbered alike?"),
        ("hour,bus,p_mw,q_mvar\n1,5,60,260\n", "swapped"),
        ("hour,p_mw,Temperature (C),sky\n1,500,31,clear\n", "not used: Temperature (C), sky"),
    ],
)
def test_unlikely_demand(hourly, text, words):
    assert notice(hourly(profile=text), words)


def test_ignored_columns_are_left_out_whether_known_or_not(hourly):
    text = "hour,p_mw,load,wind_1,wind_2\n1,310,7,90,80\n"
    day = hourly(profile=text, sections={"ignore_columns": ["Load", "wind_*"]})
    assert (ids(day), day.notices) == (ids(hourly(profile="hour,factor\n1,0.5\n")), ())


def test_a_year_is_saved_as_its_numbers_and_little_else(hourly):
    stamps = pd.date_range("2030-01-01", periods=8760, freq="h", name="time")
    loads = np.random.default_rng(0).uniform(0.5, 1, (8760, 2)) * [100, 520]
    year = hourly(profile=pd.DataFrame(loads, stamps, ["area 1", "area 2"]).to_csv())
    saved = study_to_bytes(year)
    assert len(saved) < 50 * 8760
    again = study_from_bytes(saved)
    assert again.scenario(8759) == year.scenario(8759)
    assert again.build(again.scenario(8759))[0].buses.pd_mw.sum() == pytest.approx(loads[-1].sum())


def test_mangled_tables_give_a_study_or_an_input_error(named):
    clean = {
        "profile": "Year,Month,Day,Period,area 1,area 2\n2030,1,2,1,90,400\n2030,1,2,2,80,500\n",
        "availability": "time,5_PV (MW),coal (%)\n2030-01-02 00:00,0,50\n2030-01-02 01:00,9,100\n",
        "status": "hour,unit,status,min_mw\n1,6_CC,on,70\n2,2_*,off,\n",
        "fuel_price": "date,gas\n2030-01-02,120%\n",
        "rating": "hour,branch,rating\n1,3-4,200\n2,5,210\n",
    }
    junk = [*'",;:-/.%#*()\n0 ', "", "99", "1e999", "nan", "total", "²", "한", "24:00", "9" * 30]
    rng, built = random.Random(0), set()
    for _ in range(150):
        key = rng.choice(list(clean))
        at = rng.randrange(len(clean[key]))
        text = clean[key][:at] + rng.choice(junk) + clean[key][at + rng.randrange(4) :] + "\n"
        try:
            built.add(digest(cases(named(**clean | {key: text}))))
        except InputError as error:
            assert ".csv" in str(error)
    assert digest(cases(named(**clean))) in built
