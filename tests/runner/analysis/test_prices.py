import numpy as np
import pandas as pd
import pytest
from pytest import approx

from oaopf.errors import InputError
from oaopf.solution import Solution
from runner import lmp
from runner.analysis import scope
from tests.support.analysis import THREE_BUS, TWO_BUS, factor, made, solved, stopping_after

YEAR = {"load": [1.0, 0.5], "hours": [1000, 3000]}


def by_hand(case, settings):
    """Bus 3 has all the load: at 50 under full load, and at 10 below it. Tight lines add 8."""
    load, tight = factor(case), case.branches.rating_mva[1] < 80
    if load == 1.5:
        return Solution.failed(settings, "Ipopt gave up")
    if load == 2:
        buses = {"lmp": 9000, "slack_priced": True, "slack_p_mw": [0, 0, 100]}
        return made(case, settings, buses, status="shortfall", shed_mw=100)
    prices = np.array([10, 30, 50] if load == 1 else [10, 10, 10]) + 8 * tight
    return made(case, settings, {"lmp": prices})


def test_three_buses_worked_by_hand(tmp_path):
    folder = solved(tmp_path, grid=YEAR)
    rows = lmp(folder)
    assert rows["load"].tolist() == [1.0, 0.5]
    assert rows["lmp"].tolist() == approx([50, 10], rel=2e-3)
    assert rows["spread"].tolist() == approx([40, 0], abs=0.1)
    assert lmp(folder, by="bus")["lmp"].tolist() == approx([10, 15, 26], rel=2e-3)

    (line,) = lmp(folder, by="branch").to_dict("records")
    assert (line["branch"], line["from_bus"], line["to_bus"], line["times"]) == (2, 1, 3, 1)
    assert (line["binding"], line["binding_hours"]) == (0.25, 1000)
    assert line["shadow_price"] == approx(60, rel=2e-3)
    assert line["rent"] == approx(4800 / 4, rel=2e-3)
    assert line["rent_total"] == approx(4800 * 1000, rel=2e-3)


def test_an_interface_that_binds(tmp_path):
    limit = {"name": "into-two", "from_area": 1, "to_area": 2, "max_mw": 30}
    folder = solved(tmp_path, TWO_BUS, interface=[limit])
    (row,) = lmp(folder, by="interface").to_dict("records")
    assert (row["interface"], row["binding"]) == ("into-two", 1)
    assert (row["shadow_price"], row["rent"]) == approx((10, 300), rel=1e-3)
    assert lmp(folder, by="dcline").empty


def test_hours_and_load_both_weigh(tmp_path):
    rows = lmp(solved(tmp_path, solve=by_hand, grid=YEAR), by="area")
    assert rows["area"].tolist() == [1, 2]
    assert rows["lmp"][1] == approx((1000 * 150 * 50 + 3000 * 75 * 10) / (1000 * 150 + 3000 * 75))
    assert rows["lmp"][0] == approx((1000 * 20 + 3000 * 10) / 4000)  # no load: by time alone
    assert rows["load_mw"].tolist() == approx([0, 93.75])
    assert rows["hours"].tolist() == [4000, 4000]
    assert rows.attrs["notices"] == []


def test_levels_without_hours_count_equally_and_say_so(tmp_path):
    rows = lmp(solved(tmp_path, solve=by_hand, grid={"load": [1, 0.5]}), by="case")
    assert rows["lmp"].tolist() == approx([(150 * 50 + 75 * 10) / 225])
    assert rows["hours"].isna().all()
    assert "count equally" in rows.attrs["notices"][0]


def test_alternatives_are_never_averaged(tmp_path):
    cases = [{"path": THREE_BUS, "name": name} for name in ("007", "b")]
    cases[1] |= {"path": TWO_BUS}
    project = [{"name": "p", "add_circuit": 1}]

    def solve(case, settings):
        return made(case, settings, {"lmp": len(case.branches) * 10 + settings.penalty})

    folder = solved(tmp_path, cases, solve=solve, grid=YEAR | {"penalty": [1, 2]}, project=project)
    rows = lmp(folder, by="case")
    assert rows["lmp"].tolist() == approx([31, 41, 32, 42, 11, 21, 12, 22])
    assert set(rows["hours"]) == {4000}
    assert lmp(folder, by="case", where={"case": "007", "project": "P"})["lmp"].tolist() == approx(
        [41, 42]
    )


def test_load_is_a_sensitivity_beside_a_profile(tmp_path):
    (tmp_path / "day.csv").write_text("hour,factor,hours\n1,1.0,3\n2,0.5,1\n")
    grid = {"profile": tmp_path / "day.csv", "load": [1.0, 0.8]}
    folder = solved(tmp_path / "out", solve=by_hand, grid=grid)
    rows = lmp(folder, by="case")
    assert rows["load"].tolist() == [1.0, 0.8]
    assert rows["lmp"].tolist() == approx([(450 * 50 + 75 * 10) / 525, 10])
    assert lmp(folder, where={"hour": "2..", "load": "80%"})["load_mw"].tolist() == approx([60])


def test_one_bus_along_an_axis(tmp_path):
    folder = solved(tmp_path, solve=by_hand, grid=YEAR | {"line_limit": [1, 0.9]})
    rows = lmp(folder, by="line_limit", where={"bus": 2, "load": 1})
    assert rows[["line_limit", "bus", "lmp"]].to_numpy().tolist() == [
        [1, 2, approx(30)],
        [0.9, 2, approx(38)],
    ]
    assert lmp(folder, by="bus", top=1)["bus"].tolist() == [3, 3]


def test_failed_and_shortfall_are_counted_and_kept_out(tmp_path):
    folder = solved(tmp_path, solve=by_hand, grid={"load": [1, 1.5, 2], "hours": [1, 5, 2]})
    (row,) = (rows := lmp(folder, by="case")).to_dict("records")
    assert (row["lmp"], row["lmp_max"], row["hours"]) == (approx(50), 50, 1)
    assert (row["served"], row["shortfall"], row["failed"], row["pending"]) == (1, 1, 1, 0)
    assert [notice[:24] for notice in rows.attrs["notices"]] == [
        "1 of 3 scenarios failed,",
        "1 of 3 scenarios fell sh",
    ]
    each = lmp(folder)
    assert each["status"].tolist() == ["converged", "failed", "shortfall"]
    assert each["lmp"].isna().tolist() == [False, True, True]

    (row,) = lmp(folder, by="case", include_shortfall=True).to_dict("records")
    assert row["lmp"] == approx((150 * 50 + 2 * 200 * 9000) / (150 + 2 * 200))
    assert row["slack_priced"]
    for by in ("bus", "branch", "interface"):
        (row,) = lmp(folder, by=by, where={"load": 1.5}).to_dict("records")
        assert row["failed"] == 1
        assert pd.isna(row[by])


@pytest.mark.parametrize("done", [0, 1])
def test_a_half_finished_study_says_so(tmp_path, done):
    with pytest.raises(KeyboardInterrupt):
        solved(tmp_path, solve=stopping_after(done, by_hand), grid=YEAR)
    rows = lmp(tmp_path, by="case")
    assert (rows["served"][0], rows["pending"][0], rows["hours"][0]) == (
        done,
        2 - done,
        1000 * done,
    )
    assert rows["lmp"].tolist() == approx([50 if done else np.nan], nan_ok=True)
    assert "unfinished" in rows.attrs["notices"][0]


def test_a_missing_hull_price_is_not_averaged_over_other_hours(tmp_path):
    def solve(case, settings):
        return made(case, settings, {"lmp": 5, "lmp_hull": 7 if factor(case) == 1 else np.nan})

    rows = lmp(solved(tmp_path, solve=solve, grid=YEAR), by="case")
    assert rows["lmp"][0] == approx(5)
    assert np.isnan(rows["lmp_hull"][0])
    assert "no lmp_hull" in rows.attrs["notices"][0]


def test_a_scenario_with_no_price_keeps_its_row(tmp_path):
    def solve(case, settings):
        return made(case, settings, {"lmp": [np.nan, 4, 6] if factor(case) == 1 else np.nan})

    rows = lmp(solved(tmp_path, solve=solve, grid=YEAR))
    assert rows["spread"].tolist() == approx([2, np.nan], nan_ok=True)


def test_limits_rank_by_rent_or_by_time(tmp_path):
    def solve(case, settings):
        price = np.array([100 * (factor(case) == 1), 1, 1e-6])
        return made(case, settings, branches={"shadow_price": price, "rent": 80 * price})

    folder = solved(tmp_path, solve=solve, grid=YEAR)
    assert lmp(folder, by="branch")["branch"].tolist() == [1, 2]
    assert lmp(folder, by="branch", sort="binding", top=1)["branch"].tolist() == [2]
    free = lmp(folder, where={"branch": 3})
    assert free.empty
    assert "no branch limit of those asked for binds" in free.attrs["notices"][0]


def test_chunks_give_what_the_whole_table_gives(tmp_path, monkeypatch):
    random = np.random.default_rng(1)

    def solve(case, settings):
        buses = {"lmp": random.normal(20, 30, 3), "pd_mw": random.uniform(1, 9, 3)}
        return made(case, settings, buses)

    for start in range(4):  # each run adds a file
        loads = [0.5 + start / 10 + step / 100 for step in range(5)]
        solved(tmp_path, solve=solve, grid={"load": loads, "hours": [1 + start, 2, 3, 4, 5]})
    monkeypatch.setattr(scope, "_CHUNK_ROWS", 4)
    hours = pd.read_parquet(tmp_path / "scenarios")[["scenario_id", "hours"]]
    buses = pd.read_parquet(tmp_path / "buses").merge(hours)
    rows = lmp(tmp_path, by="area")
    assert rows["served"].tolist() == [20, 20]
    for row, (_, area) in zip(rows.itertuples(), buses.groupby("area"), strict=True):
        assert row.lmp == approx(np.average(area["lmp"], weights=area["pd_mw"] * area["hours"]))
        assert row.spread == approx(np.ptp(area["lmp"]))


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("year"), solve=by_hand, grid=YEAR)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"by": "aera"}, "did you mean 'area'"),
        ({"where": {"line-limt": 1}}, "did you mean 'line_limit'"),
        ({"where": {"load": 0.7}}, "load = 0.7: choose from 1, 0.5"),
        ({"where": {"load": "high"}}, "load takes numbers"),
        ({"where": {"bus": "2,9"}}, "bus = 9"),
        ({"where": {"branch": 9}}, "branch = 9"),
        ({"where": {"project": "bsae"}}, "did you mean 'base'"),
        ({"where": "load=1"}, "must be a dict"),
        ({"by": "bus,branch"}, "different tables"),
        ({"by": "branch", "sort": "rnet"}, "did you mean 'rent'"),
        ({"by": "bus", "top": 0}, "top must be"),
        ({"top": 3}, "group by bus"),
    ],
)
def test_a_bad_question_is_named(year, asked, message):
    with pytest.raises(InputError, match=message):
        lmp(year, **asked)


def test_a_damaged_file_is_named(tmp_path):
    (file,) = (solved(tmp_path, solve=by_hand) / "buses").rglob("*.parquet")
    file.write_bytes(file.read_bytes()[:100])
    with pytest.raises(InputError, match=file.name):
        lmp(tmp_path)
