"""The package as a notebook uses it."""

import re
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import oaopf
import runner
from oaopf import Case, InputError, Settings
from runner.api import Options
from runner.reporting.words import Money, without_flags
from runner.study.identity import digest
from runner.study.syntax.document import LISTS, SECTIONS, TOP
from tests.support.grids import random_grid
from tests.support.planning import CASE, run
from tests.support.study import refused, write

BUSES = pd.DataFrame({"bus": [1, 2], "pd_mw": [0, 80]})
UNITS = pd.DataFrame({"bus": [1, 2], "pmax_mw": [100, 100], "cost_per_mwh": [10, 30]})
LINE = pd.DataFrame({"from_bus": [1], "to_bus": [2], "x_pu": [1e-3], "rating_mva": [50]})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    grid = {"load": [1.6, 1, 0.6], "hours": [60, 2700, 6000]}
    project = {"name": "circuit", "add_circuit": "3-4", "annual_cost": 1e6}
    return run(tmp_path_factory.mktemp("notebook"), grid=grid, project=project, currency="EUR")


def test_a_case_from_frames_solves_as_by_hand():
    solution = oaopf.solve(Case.from_tables(BUSES, UNITS, LINE))
    assert solution.cost == approx(50 * 10 + 30 * 30, rel=1e-5)
    assert repr(solution).startswith("Solution, converged\nCost 1,400.0")


@pytest.mark.parametrize("seed", range(12))
def test_tables_go_out_and_back_unchanged(seed):
    case = again = random_grid(seed)
    for name in ("buses", "generators", "branches", "dclines"):
        again = again.with_table(name, case.table(name))
    assert digest(again) == digest(case)


def test_an_edit_leaves_the_old_case_alone():
    edited = CASE.edit("branches", [4, 5], rating_mva=[0, 300])
    assert edited.table("branches").rating_mva[[4, 5]].tolist() == [float("inf"), 300]
    assert CASE.table("branches").rating_mva[4] == 180
    assert repr(CASE).startswith("Case 'valley': 7 buses, 6 units, 9 branches")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CASE.edit("branches", 10, r_pu=0), "valley has no branch 10"),
        (lambda: CASE.edit("branches", 4, rating=9), "unknown column 'rating'"),
        (lambda: CASE.edit("generators", 2, pmax_mw="big"), "gen 2, pmax_mw: must be a number"),
        (lambda: CASE.edit("generators", 2, pmax_mw=10), "gen 2, pmin_mw: is above pmax_mw"),
        (lambda: CASE.edit("generators", 2, bus=9), "gen 2, bus: is not a bus of the case"),
        (lambda: CASE.edit("generators", 2, status=2), "must be True or False"),
        (lambda: CASE.edit("buses", 3, pd_mw=float("inf")), "bus 3, pd_mw: must be finite"),
        (lambda: CASE.with_table("branches", CASE.table("branches")[1:]), "Switch a row off"),
        (lambda: Case.from_tables(BUSES.assign(bus=1), UNITS), "bus 1, bus: is there twice"),
        (lambda: Case.from_tables(BUSES, UNITS.drop(columns="pmax_mw")), "pmax_mw: is missing"),
    ],
)
def test_a_bad_table_names_its_row_and_column(call, message):
    with refused(message):
        call()


def test_a_frame_is_read_as_its_file_is(tmp_path):
    text = "time,factor\n2030-01-01 00:00,0.5\n2030-01-01 01:00,0.75\n"
    series = pd.Series([0.5, 0.75], pd.date_range("2030-01-01", periods=2, freq="h"))
    expected = runner.plan(CASE, profile=write(tmp_path, "profile.csv", text))
    for given in (
        series,
        series.to_frame("factor"),
        [series.rename_axis("time").reset_index(name="load")],
    ):
        assert runner.plan(CASE, profile=given).equals(expected)
    with pytest.raises(InputError, match=r"^profile \(a DataFrame\), row 2, column factor"):
        runner.plan(CASE, profile=pd.DataFrame({"hour": [1, 2], "factor": [1, "high"]}))


def test_every_study_key_is_a_keyword():
    keys = {*TOP, *LISTS, *(key for keys in SECTIONS.values() for key in keys)}
    assert set(Options.__annotations__) == keys - {"case"}
    project = {"name": "p", "add_circuit": 4}
    planned = runner.plan(CASE, cost_factor={"gas": [1, 2]}, project=project, year=[2030, 2031])
    assert len(planned) == 8


WRONG = (object(), 3.5j, [[None]], {"x": object()}, b"bytes")
CALLS = {
    "solve": lambda x, _: oaopf.solve(x),
    "settings": lambda x, _: oaopf.solve(CASE, x),
    "commitment": lambda x, _: oaopf.solve(CASE, commitment=x),
    "model": lambda x, _: Settings(model=x),
    "read_case": lambda x, _: oaopf.read_case(x),
    "table": lambda x, _: CASE.table(x),
    "with_table": lambda x, _: CASE.with_table("buses", x),
    "edit": lambda x, _: CASE.edit("buses", 1, pd_mw=x),
    "plan": lambda x, _: runner.plan(x),
    "run": lambda x, _: runner.run(CASE, x),
    "open_results": lambda x, _: runner.open_results(x),
    "columns": lambda x, folder: runner.open_results(folder).table("buses", x),
    "solution": lambda x, folder: runner.open_results(folder).solution(x),
    "by": lambda x, folder: runner.energy(folder, by=x),
    "where": lambda x, folder: runner.lmp(folder, where={"load": x}),
    "sort": lambda x, folder: runner.lmp(folder, by="branch", sort=x),
    "voll": lambda x, folder: runner.expansion(folder, voll=x),
    "out": lambda x, folder: runner.report(folder, x),
    "scenario": lambda x, folder: runner.export(folder, "hour.m", scenario=x),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_wrong_type_is_an_input_error(folder, name):
    for wrong in WRONG:
        with pytest.raises(InputError):
            CALLS[name](wrong, folder)


def test_a_wrong_type_for_any_study_key_is_an_input_error():
    for key in Options.__annotations__.keys() - {"look_ahead", "chain_days", "units", "storage"}:
        context = {"profile": pd.Series([1.0], pd.Index([1], name="hour"))}
        context |= {"project": {"name": "p", "add_circuit": 4}}
        with pytest.raises(InputError):
            print(key, runner.plan(CASE, **context | {key: object()}))


def test_the_report_s_figures_come_one_by_one(folder):
    figures = runner.figures(folder)
    stack = figures["Dispatch stack"]
    assert {trace.name for trace in stack.data} >= {"hydro", "coal", "gas"}
    assert all(figure.data for figure in figures.values())
    with refused("did you mean 'Dispatch stack'"):
        figures["Dispatch stak"]
    assert "4 converged" in repr(runner.open_results(folder))


def test_the_report_opens_with_the_answer_and_has_no_flags(folder):
    page = (
        Path(runner.report(folder))
        .read_text("utf-8")
        .partition("<body>")[2]
        .partition("<script")[0]
    )
    titles = re.findall("<h2>(.*?)</h2>", page)
    assert (titles[0], titles[-1]) == ("The answer", "What ran")
    base = runner.open_results(folder).table("scenarios").query("project == 'base'")
    assert f"<b>EUR\xa0{base.cost @ base.hours / 1e6:.3g}M</b>production cost a year" in page
    assert "2 of 6 scenarios cannot be served in full" in page
    assert not re.search(r" --[a-z]|oaopf [a-z]+ ", page)


def test_money_has_three_digits_and_notices_lose_only_their_flags():
    amounts = 20_798_089, -999_999, 412.4, 7.256, -0.001
    assert list(map(Money("$"), amounts)) == ["$20.8M", "−$1.00M", "$412", "$7.26", "$0"]
    said = "bounds of 'a --b' are loose (see --certify); give --voll to count it. So be it"
    assert without_flags(said.replace(" --b", "--b")) == "bounds of 'a--b' are loose. So be it"
