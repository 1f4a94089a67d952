from datetime import date

import pandas as pd
import pytest

from tests.support.study import cases, column, ids, notice, refused

TWO_DAYS = pd.date_range("2030-01-13", periods=48, freq="h")
NUMBERED = "Year,Month,Day,Period,factor\n" + "".join(
    f"2030,1,{stamp.day},{stamp.hour + 1},0.5\n" for stamp in TWO_DAYS
)


def series(heading, stamps, form="%Y-%m-%d %H:%M", first=101):
    rows = (f"{stamp:{form}},{value}\n" for value, stamp in enumerate(stamps, first))
    return f"{heading}\n" + "".join(rows)


def hydro(study):
    return [case.generators.pmax_mw[0] for case in cases(study)]


@pytest.mark.parametrize("heading", ["time", "hour", "date", "", "Zeit"])
@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p"])
def test_only_hours_takes_that_hour_of_every_day(hourly, heading, form):
    text = series(f"{heading},p_mw", TWO_DAYS, form, 301)
    evenings = hourly(profile=text, only_hours=19)
    assert [case.buses.pd_mw.sum() for case in cases(evenings)] == pytest.approx([319, 343])
    assert ids(evenings) == ids(hourly(profile=text))[18::24]


def test_hours_of_the_day_follow_the_clock_and_not_the_rows(hourly):
    late = hourly(profile=series("time,p_mw", TWO_DAYS[12:]), only_hours=19)
    assert column(late, "time") == ["2030-01-13 18:00", "2030-01-14 18:00"]
    ending = series("time,p_mw", TWO_DAYS + pd.Timedelta(hours=1))
    last = hourly(profile=ending, only_hours=24, only_days="2030-01-13")
    assert column(last, "time") == ["2030-01-14 00:00"]
    assert column(hourly(profile=ending, only_hours=43), "hour") == [43]


@pytest.mark.parametrize(
    ("days", "count"),
    [
        ("2030-01-14", 24),
        (date(2030, 1, 13), 24),
        ("2030-01-10..2030-01-13", 24),
        ("2030-01", 48),
        (["2030-1-13", "14 Jan 2030"], 48),
    ],
)
def test_only_days_changes_no_id(hourly, days, count):
    chosen = ids(hourly(profile=NUMBERED, only_days=days))
    assert len(chosen) == count and set(chosen) <= set(ids(hourly(profile=NUMBERED)))


def test_days_by_name_number_or_file(hourly):
    text = "day,hour,factor\nWinter,1,1\n2,1,0.9\n10,1,0.8\n"
    chosen = hourly(profile=text, only_days=["winter", "3..10"])
    assert column(chosen, "profile") == ["profile/Winter", "profile/10"]
    assert len(hourly(profile=[text, "hour,factor\n1,1\n"], only_days="profile2")) == 1
    with refused("no day '2030-02-01': it runs from '2030-1-13' to '2030-1-14'"):
        hourly(profile=NUMBERED, only_days="2030-02-01")


@pytest.mark.parametrize(
    "units",
    [
        series("time,hydro", TWO_DAYS),
        series("time,hydro", TWO_DAYS, "%d.%m.%Y %H:%M"),
        series("time,hydro", TWO_DAYS, "%m/%d/%Y %I:%M:%S %p"),
        series("time,hydro", TWO_DAYS, "%d-%b-%y %H:%M"),
        series("time,hydro", TWO_DAYS, "%d %b %Y %H:%M").replace(" 00:00", ""),
        series("date,time,hydro", TWO_DAYS, "%Y/%m/%d,%H:%M"),
        series("date,hour,hydro", TWO_DAYS, "%Y%m%d,%H"),
    ],
    ids=range(7),
)
def test_tables_meet_however_they_write_the_time(hourly, units):
    profiles = [series("time,p_mw", TWO_DAYS)] + [NUMBERED] * ("date,hour" not in units)
    for profile in profiles:
        joined = hourly(profile=profile, availability=units)
        assert (hydro(joined), joined.notices) == (list(range(101, 149)), ())


def test_stamps_that_end_their_hours_meet_numbered_hours(hourly):
    units = series("time,hydro", TWO_DAYS + pd.Timedelta(hours=1))
    assert hydro(hourly(profile=NUMBERED, availability=units)) == list(range(101, 149))


def test_stamps_with_offsets_meet_at_the_same_instant(hourly):
    profile = "time,factor\n2030-01-02 00:00+01:00,1\n2030-01-02 01:00+01:00,1\n"
    units = "time,hydro\n2030-01-01T23:00Z,50\n2030-01-02T00:00Z,60\n"
    assert hydro(hourly(profile=profile, availability=units)) == [50, 60]
    with refused("has no row for hour 2030-01-02 00:00+01:00"):
        hourly(profile=profile, availability=units.replace("-01-0", "-02-0"))


def test_a_running_count_is_not_the_hour_of_the_day(hourly):
    units = "hour,1\n" + "".join(f"{k},99\n" for k in range(1, 49))
    with refused("hour 25 is not in profile.csv"):
        hourly(profile=series("time,p_mw", TWO_DAYS), availability=units)


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ("date,unit,max_mw\n2030-01-14,1,50\n", [220] * 24 + [50] * 24),
        ("time,hydro\n2030-01-13,40\n2030-01-14,50\n", [40] * 24 + [50] * 24),
        ("month,hydro\nJan,40\nFeb,50\n", [40] * 48),
        ("unit,max_mw\n1,40\n", [40] * 48),
        ("hour,unit,max_mw\n2,1,40\n", ([220, 40] + [220] * 22) * 2),
    ],
)
def test_a_coarser_table_holds_in_every_hour_that_it_spans(hourly, units, expected):
    assert hydro(hourly(profile=NUMBERED, availability=units)) == expected


def test_a_table_may_be_longer_than_the_profile(hourly):
    day = hourly(
        profile=series("time,p_mw", TWO_DAYS[24:]), availability=series("time,1", TWO_DAYS)
    )
    assert hydro(day)[0] == 125
    assert notice(day, "24 of its 48 hours are not in profile.csv")
    short = series("time,1", TWO_DAYS[24:])
    assert len(hourly(profile=NUMBERED, availability=short, only_days="2030-01-14")) == 24


@pytest.mark.parametrize(
    ("units", "message"),
    [
        (series("time,1", TWO_DAYS[24:]), "no row for hour 1 of day 2030-1-13"),
        (series("date,hour,1", TWO_DAYS, "%Y-%m-%d,%H"), "no row for hour 24"),
        (series("time,1", TWO_DAYS, "01/02/%Y %H:%M")[:511], "dates as 2030-07-05"),
        (
            series("time,1", pd.date_range("2030-01-13", periods=96, freq="30min")),
            "00:30 is not in",
        ),
        ("hour,1\n" + "".join(f"{k},99\n" for k in range(1, 49)), "hour 25 is not in profile.csv"),
        ("hour,1\n" + "".join(f"{k},99\n" for k in range(25)), "hour 0 is not in profile.csv"),
        ("date,hour,unit,max_mw\n2031-01-13,1,1,99\n", "hour 1 of day 2031-01-13 is not in"),
    ],
    ids=range(7),
)
def test_hours_that_do_not_meet_are_refused(hourly, units, message):
    with refused(message):
        hourly(profile=NUMBERED, availability=units)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "time,p_mw\n2030-01-02 00:00,300\n2030-01-02 01:00,320\nTotal,620\n",
            "line 4: time: 'Total'",
        ),
        ("time,p_mw\n00:00,300\n01:00,320\nAverage,310\n", "'Average' is not like the other rows"),
        ("time,p_mw\n00:00,300\n01:00,320\nSomme,620\n", "'Somme' is not like the other rows"),
        ("time,p_mw\n00:00,300\n01:00,320\n,620\n", "line 4: hour 01:00 is given twice"),
        ("day,hour,p_mw\nMon,1,300\nMon,2,320\n합계,,620\n", "'합계' is not like"),
        ("day,hour,p_mw\n1,1,300\n1,2,320\nSomme,,620\n", "'Somme' has no hour"),
        ("Stunde,p_mw\n1,300\n2,320\nSumme,620\n", "'Summe' is not like"),
        ("time,p_mw\n01:00,300\n1:00,320\n", "line 3: hour 1:00 is given twice"),
        ("date,period,factor\n" + "".join(f"2030-01-02,{k},1\n" for k in range(48)), "48 periods"),
    ],
)
def test_rows_that_are_no_hours(hourly, text, message):
    with refused(message):
        hourly(profile=text)


def test_hours_may_have_names(hourly):
    assert len(hourly(profile="hour,factor\npeak,1\naverage,0.7\nnight 2,0.5\n")) == 3
