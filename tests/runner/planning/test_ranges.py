"""The ranges of payments, against every commitment of a small grid; and knife-edge hours."""

import re
from itertools import product
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pytest import approx

import oaopf
import runner
from runner.execution import run_here
from runner.study import load_study
from tests.support.analysis import factor, made, solved
from tests.support.planning import CASE, added, at_load, run, with_circuit
from tests.support.projects import LINE, UPRATING, built, only

GAP, LOAD = 0.03, 0.9
CIRCUIT = {"name": "circuit", "add_circuit": "3-4"}


def within_gap(case):
    """Each commitment's summary, with what area 2 pays."""
    rows = []
    for on in product([0, 1], repeat=5):
        found = oaopf.solve(at_load(case, LOAD), commitment=[1, *on])
        if found.status != "shortfall":
            city = found.buses.query("area == 2")
            rows.append({**found.summary, "city": city.lmp @ city.pd_mw})
    rows = pd.DataFrame(rows)
    return rows[rows.cost <= (1 + GAP) * rows.cost.min()]


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    sections = {"grid": {"load": LOAD}, "solver": {"gap": GAP}, "project": CIRCUIT}
    return run(tmp_path_factory.mktemp("wide"), **sections)


def test_ranges_are_those_of_enumeration(wide):
    without, with_ = within_gap(CASE), within_gap(with_circuit(CASE))
    assert len(without) > 1
    base = runner.uplift(wide, where={"project": "base", "rule": "lmp"}).iloc[0]
    payments = without.load_payment.min(), without.load_payment.max()
    assert (base.load_payment_low, base.load_payment_high) == approx(payments, rel=1e-4)
    assert base.uplift_low <= without.uplift.min() + 0.1
    assert base.uplift_high == approx(without.uplift.max(), rel=1e-3)
    city = runner.expansion(wide, by="area").set_index("area").loc[2]
    ends = without.city.min() - with_.city.max(), without.city.max() - with_.city.min()
    assert (city.consumer_gain_low, city.consumer_gain_high) == approx(ends, rel=1e-3)
    assert (city.consumer_sign == "sign unsure") == (ends[0] < 0 < ends[1])


def reaches(rows, name):
    return rows[name] - rows[f"{name}_low"], rows[f"{name}_high"] - rows[name]


@pytest.mark.parametrize(
    ("factors", "linked", "rho"),
    [([0.9, 0.895], False, 0.1), ([0.9, 0.9], False, 1), ([0.9, 0.895], True, 1)],
    ids=["separate", "repeated", "linked"],
)
def test_only_separate_searches_narrow_the_range_of_a_mean_change(tmp_path, factors, linked, rho):
    grid = {"profile": pd.DataFrame({"hour": [1, 2], "factor": factors})}
    sections = {"grid": grid, "solver": {"gap": GAP}, "project": CIRCUIT}
    folder = run(tmp_path, **sections, **({"schedule": {}} if linked else {}))
    for name, by in (("load_payment_change", []), ("consumer_gain", ["area"])):
        whole, hours = (runner.expansion(folder, by=[*by, *more]) for more in ([], ["hour"]))
        whole, hours = (one[one.area == 2] if by else one for one in (whole, hours))
        assert any((one > 1).all() for one in reaches(hours, name))
        for pooled, each in zip(reaches(whole, name), reaches(hours, name), strict=True):
            a, b = each / 2
            assert pooled.item() == approx((a * a + b * b + 2 * rho * a * b) ** 0.5, abs=1e-3)


@pytest.mark.parametrize("commit", ["online", "fixed"])
def test_a_sign_that_rests_on_one_search_is_not_called_firm(tmp_path, commit):
    grid = {"profile": pd.DataFrame({"hour": [1, 2], "factor": [1.0, 0.99]})}
    folder = run(tmp_path, grid=grid, solver={"commit": commit}, project=CIRCUIT)
    for by, warns in ((["area"], False), (["area", "hour"], commit != "fixed")):
        gains = runner.expansion(folder, by=by)
        assert ("likely gains" in set(gains.consumer_sign)) == warns
        assert ("gains" in set(gains.consumer_sign)) != warns
        assert any("not firm" in notice for notice in gains.attrs["notices"]) == warns


def test_hull_figures_do_not_depend_on_the_commitment(tmp_path):
    def all_on(case, settings, commitment=None):
        return oaopf.solve(case, settings, commitment=[True] * 6)

    found = []
    for name, solve in (("best", None), ("dear", all_on)):
        study = load_study({"case": CASE, "project": CIRCUIT})
        found.append(
            runner.expansion(run_here(study, tmp_path / name, solve=solve).results, by="area")
        )
    hull = ["consumer_gain_hull", "producer_gain_hull"]
    assert found[0][hull].to_numpy() == approx(found[1][hull].to_numpy(), abs=0.05)
    assert (found[0].consumer_gain - found[1].consumer_gain).abs().max() > 100


def test_without_alternatives_no_sign_is_firm_until_they_are_solved(tmp_path):
    folder = run(tmp_path, solver={"alternatives": 0}, project=CIRCUIT)
    gains = runner.expansion(folder, by="area")
    assert gains.consumer_gain_low.isna().all()
    assert set(gains.consumer_sign) == {"sign unsure"}
    assert any("--redo" in notice for notice in gains.attrs["notices"])
    study = load_study({"case": CASE, "project": CIRCUIT})
    assert [run_here(study, folder, redo=redo).solved for redo in (False, True, True)] == [0, 2, 0]
    signs = runner.expansion(folder, by="area").consumer_sign.tolist()
    assert signs == ["likely loses", "likely gains"]
    page = Path(runner.report(folder)).read_text(encoding="utf-8")
    assert re.search(r">likely (rises|falls)<", page)


def test_a_tie_between_areas_keeps_each_area_s_own_payment():
    case = added(CASE.edit("buses", 4, area=1), "branches", from_bus=4, to_bus=5, x_pu=0)
    found = oaopf.solve(case, oaopf.Settings(alternatives=2))
    paid = (found.buses.lmp * found.buses.pd_mw).groupby(found.buses.area).sum()
    assert found.alternatives.query("alternative == 0").load_payment.tolist() == approx(list(paid))


def test_linked_and_secure_hours_have_alternatives(tmp_path):
    day = pd.DataFrame({"hour": [1, 2, 3], "factor": [0.6, 0.9, 0.7]})
    sections = {"grid": {"profile": day}, "solver": {"gap": GAP, "alternatives": 2}}
    sections |= {"schedule": {}, "security": {"contingencies": "5-7"}}
    results = runner.open_results(run(tmp_path, **sections))
    totals = results.table("alternatives").query("area == 1").groupby("alternative").objective.sum()
    assert len(totals) > 1
    assert totals.between(totals[0], (1 + GAP) * totals[0]).all()
    assert runner.verify(results).empty


def test_verify_sees_a_changed_alternative(tmp_path):
    (file,) = run(tmp_path, solver={"alternatives": 2}).glob("alternatives/*/*/*.parquet")
    table = pq.ParquetFile(file).read()
    doubled = pa.array(2 * table["profit"].to_numpy())
    pq.write_table(table.set_column(table.column_names.index("profit"), "profit", doubled), file)
    assert runner.verify(tmp_path).element.tolist() == ["alternatives"]


def test_one_hour_that_makes_the_rent_is_flagged(tmp_path):
    def solve(case, settings, commitment=None):
        rent, price = (9700, 2000) if factor(case) == 1 else (13, 20)
        branches = {"rent": [rent, 50, 0], "shadow_price": [5, 5, 0]}
        return made(case, settings, {"lmp": price}, branches=branches, congestion_rent=rent)

    folder = solved(tmp_path, solve=solve, grid={"load": [1, 0.9, 0.8], "hours": [1, 11, 12]})
    assert runner.lmp(folder, by="branch").knife_edge.tolist() == [True, False]
    assert runner.lmp(folder, by="case").knife_edge.tolist() == [True]
    assert runner.uplift(folder, by="rule").knife_edge[0]
    assert not runner.lmp(folder, by="case", where={"load": [0.9, 0.8]}).knife_edge.any()


def test_projects_are_compared_over_the_same_hours(tmp_path):
    def solve(case, settings, commitment=None):
        is_short = factor(case) == 1 and len(case.branches) > 3
        paid = 1000 - 400 * factor(case) * built(case)
        status = "shortfall" if is_short else "converged"
        return made(case, settings, {"lmp": 100 * factor(case)}, status=status, load_payment=paid)

    grid = {"load": [1, 0.5], "hours": [10, 30]}
    folder = solved(tmp_path, solve=solve, grid=grid, project=[LINE, UPRATING])
    rows = runner.expansion(folder)
    assert rows[["load_payment_change", "priced_hours"]].to_numpy().tolist() == [[-200, 30]] * 2
    assert only(folder, where={"project": "uprating"})["load_payment_change"] == -250
    assert any("different hours" in one for one in runner.lmp(folder, by="case").attrs["notices"])
    assert runner.lmp(folder, by="case", same_hours=True).lmp.tolist() == approx([50] * 3)
