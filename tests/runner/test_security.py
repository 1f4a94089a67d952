"""Security and reserves from the study file to the analyses."""

import pandas as pd
import pytest

import runner
from oaopf.case.security import emergency_ratings, listed_outages
from runner.execution.run import run_here
from runner.study import load_study
from tests.support.cli import oaopf
from tests.support.reading import read_m
from tests.support.study import cases, ids, notice, refused, study, with_tables, write

PJM = {"case": "pglib:case5_pjm", "solver": {"commit": "fixed"}}


@pytest.fixture(scope="module")
def circuits(tmp_path_factory):
    projects = [{"name": e, "add_circuit": e, "annual_cost": 1e6} for e in ("1-2", "1-4", "4-5")]
    security = {"contingencies": "all", "emergency_factor": 1.0}
    folder = tmp_path_factory.mktemp("circuits")
    run_here(load_study(PJM | {"security": security, "project": projects}), folder)
    return folder


def test_outages_decide_which_circuit_pays(circuits):
    saved = runner.expansion(circuits).set_index("project").benefit_per_hour
    assert saved[["1-2", "1-4", "4-5"]].tolist() == pytest.approx([525, 524, 5381], abs=1.5)
    assert runner.verify(circuits).empty


def test_the_branch_and_its_outage_are_named(circuits):
    rows = runner.lmp(circuits, by="branch", where={"project": "base"})
    assert rows[["branch", "on_loss_of"]].to_numpy().tolist() == [[6, "2 (1-4)"], [6, "3 (1-5)"]]
    assert oaopf("report", circuits).status == 0
    assert "3 (1-5)" in (circuits / "report.html").read_text(encoding="utf-8")


def test_overload_relieved_is_not_counted_as_fuel_saved(tmp_path):
    project = {"name": "twin", "add_circuit": "2-6", "annual_cost": 1}
    given = PJM | {"case": "pglib:case24_ieee_rts", "project": [project]}
    given["security"] = {"n_1": True, "emergency_factor": 1.0}
    rows = run_here(load_study(given), tmp_path).results.table("scenarios").set_index("project")
    found, change = (
        runner.expansion(tmp_path),
        rows.loc["base", ["cost", "contingency_overload_mva"]]
        - rows.loc["twin", ["cost", "contingency_overload_mva"]],
    )
    assert found.benefit_per_hour.item() == pytest.approx(change.cost)
    assert found.overload_relieved_mva.item() == pytest.approx(change.contingency_overload_mva)
    assert change.contingency_overload_mva > 10
    assert "on the loss of" in rows.message["base"]


def test_screen_checks_any_stored_dispatch(tmp_path, circuits):
    run_here(load_study(PJM), tmp_path)
    assert not runner.screen(tmp_path).secure.item()
    assert runner.screen(tmp_path, emergency_factor=3).secure.item()
    assert runner.screen(circuits).secure.all()
    worst = oaopf("screen", tmp_path, "--by", "branch", "--contingencies", "3", "--json").json
    assert "3 (1-5)" in str(worst)


def outages(**security):
    return [(one.name, one.branches) for one in listed_outages(cases(study(security=security))[0])]


def test_outages_come_from_a_list_a_table_or_a_contab_file(tmp_path):
    rows = "1 0 CT_TBRCH 2 BR_STATUS CT_REP 0;\n" + "".join(
        f"2 0 CT_TBRCH {row} BR_STATUS CT_REP 0;\n" for row in (3, 4)
    )
    contab = f"function chgtab = contab\ndefine_constants;\nchgtab = [\n{rows}];\n"
    listed = outages(contingencies=[2, [3, 4]])
    assert [branches for _, branches in listed] == [(1,), (2, 3)]
    assert outages(contingencies="2,3+4") == listed
    assert outages(contingencies=write(tmp_path, "contab.m", contab)) == listed
    table = write(tmp_path, "c.csv", "name,branch\n,2\ntower,3\ntower,4\n")
    assert outages(contingencies=table) == [listed[0], ("tower", (2, 3))]
    assert len(outages(contingencies="all")) == 9


def test_line_limit_scales_the_emergency_rating():
    found = study(
        security={"n_1": True, "emergency_factor": 1.2, "monitor": [1]},
        grid={"line_limit": [1, 0.5]},
    )
    full, half = map(emergency_ratings, cases(found))
    assert (
        half[0]
        == 0.5 * full[0]
        == pytest.approx(0.6 * found.cases["valley"].branches.rating_mva[0])
    )
    assert (full[1:] == float("inf")).all()


@pytest.mark.parametrize(("rates", "rating"), [("0\t0", 150), ("160\t0", 160), ("160\t170", 170)])
def test_rate_c_else_b_else_a(tmp_path, rates, rating):
    read_m(tmp_path, swap=("150\t0\t0", f"150\t{rates}"))
    found = study(case=next(tmp_path.glob("*.m")), security={"n_1": True})
    assert emergency_ratings(cases(found)[0])[0] == rating


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"security": {"contingencies": [99]}}, "has no branch 99"),
        ({"security": {"emergency_factor": 1.2}}, "needs outages to apply to"),
        ({"security": {"n_1": True}, "solver": {"model": "relaxed"}}, "the relaxed model"),
        ({"reserve": [{"name": "spin"}]}, "give its size"),
        ({"reserve": [{"name": "spin", "share_of_load": 5}]}, "for 5%, write 0.05"),
        ({"reserve": [{"name": "a", "mw": 1}, {"name": "A", "mw": 2}]}, "two reserves named"),
        ({"reserve_offer": [{"unit": 1, "cost": 2}]}, "needs a [[reserve]]"),
    ],
)
def test_bad_input_is_refused(sections, message):
    with refused(message):
        study(**sections)


def test_what_is_off_changes_no_id():
    assert ids(study(security={"n_1": False})) == ids(study()) != ids(study(security={"n_1": True}))


def test_reserves_by_area_share_and_hour(tmp_path):
    table = write(tmp_path, "spin.csv", "hour,mw\n1,30\n2,45\n")
    wanted = [{"name": "spin", "mw": table}, {"name": "east", "area": 2, "share_of_load": "5%"}]
    offers = write(tmp_path, "offers.csv", "unit,max_mw,cost\n1,20,3\n2,40,4\n")
    sections = {"reserve": wanted, "reserve_offer": offers}
    found = with_tables(tmp_path, sections=sections, profile="hour,factor\n1,1\n2,0.5\n")
    run_here(found, tmp_path / "out")
    rows = pd.read_parquet(tmp_path / "out/reserves").sort_values(["reserve", "hour"])
    buses = found.cases["valley"].buses
    east = 0.05 * buses.pd_mw[buses.area == 2].sum()
    assert rows.required_mw.tolist() == pytest.approx([east, east / 2, 30, 45])
    assert (rows.held_mw >= rows.required_mw - 1e-3).all()
    assert runner.verify(tmp_path / "out").empty


def test_a_requirement_that_cannot_be_met_is_pointed_out():
    assert notice(study(reserve=[{"name": "spin", "mw": 900}]), "its units can give only")
