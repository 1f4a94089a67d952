import pandas as pd
import pytest
from pytest import approx

import runner
from tests.support.cli import oaopf
from tests.support.planning import CASE, added, run


@pytest.fixture(scope="module")
def windy(tmp_path_factory):
    """In the first hour 300 MW of wind meet a line of 40 MVA, and in the second it is calm."""
    case = added(CASE, "buses", 8, area=1, base_kv=230)
    case = added(case, "branches", from_bus=8, to_bus=3, x_pu=0.001, rating_mva=40)
    case = added(
        case, "generators", bus=8, pmax_mw=300, qmin_mvar=0, qmax_mvar=0, name="=Gale", fuel="wind"
    )
    case = added(case, "dclines", from_bus=5, to_bus=2, pmin_mw=10, pmax_mw=10)
    wind = pd.DataFrame({"hour": [1, 2], "unit": "wind", "max_mw": [300, 0]})
    grid = {"availability": wind, "profile_hours": 10}
    return run(tmp_path_factory.mktemp("windy"), case, grid=grid)


def test_generation_and_curtailment_by_fuel(windy):
    rows = runner.energy(windy).set_index("fuel")
    wind = rows.loc["wind", ["generation_mwh", "curtailed_mwh", "capacity_factor"]]
    assert wind.tolist() == approx([400, 2600, 1 / 15], rel=1e-3)
    assert rows.curtailed_mwh.drop("wind").sum() == 0
    hours = runner.open_results(windy).table("scenarios")
    assert rows.generation_mwh.sum() == approx(10 * (hours.load_mw + hours.loss_mw).sum())


def test_an_area_exports_what_it_neither_uses_nor_loses(windy):
    rows = runner.energy(windy, by="area").set_index("area")
    branches = runner.open_results(windy).table("branches")
    north = branches[branches.to_bus.isin([2, 3])]
    lost = (north.p_from_mw + north.p_to_mw).sum() / 2
    assert rows.net_export_mw[1] == approx(rows.generation_mw[1] - 100 - lost)
    assert (rows.import_mw[1], rows.export_mw[2]) == (0, 0)


def test_names_and_fuels_stand_in_the_tables_and_the_terminal(windy):
    stored = runner.open_results(windy).table("generators").query("gen == 7")
    assert set(zip(stored.name, stored.fuel, strict=True)) == {("=Gale", "wind")}
    for command in ("energy", "uplift"):
        assert "=Gale  wind" in oaopf(command, windy, "--by", "unit").out
    assert "'=Gale" in oaopf("energy", windy, "--by", "unit", "--csv").out
    assert "Harbour" in oaopf("lmp", windy, "--by", "bus").out
    assert len(oaopf("energy", windy, "--by", "hour", "--where", "fuel=Wind", "--json").json) == 2
    assert "did you mean" in oaopf("energy", windy, "--where", "fuel=wnid").err
