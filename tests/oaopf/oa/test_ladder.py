"""A shortfall sheds load first, then takes power from nowhere, and overloads last."""

from dataclasses import replace

import numpy as np
import pytest

from oaopf import Settings, read_case, solve, tuning
from oaopf.case.data import Interface
from oaopf.clock import Clock, OutOfTime
from oaopf.model.grid import Grid
from oaopf.model.injections import Injections
from oaopf.model.networks.ac import AcNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import Slack
from oaopf.nlp.subproblem import Subproblem, Unsolved
from oaopf.oa.ladder import Ladder
from oaopf.verify import verify
from tests.support.grids import edit, random_grid
from tests.support.reading import read_m
from tests.support.real import CASES, pglib

TWO_BUS = read_case(CASES / "two_bus.m")
ONE_UNIT = edit(edit(TWO_BUS, "generators", [1, 2], available=False), "generators", 0, pmax_mw=400)
TOWN = edit(
    edit(ONE_UNIT, "buses", 1, pd_mw=200, qd_mvar=50), "branches", x_pu=0.3, rating_mva=np.inf
)
TOWN = edit(edit(TOWN, "buses", vmin_pu=0.95, vmax_pu=1.05), "generators", qmax_mvar=300)
both_models = pytest.mark.parametrize("model", ["ac", "relaxed"])


def short(case, **settings):
    found = solve(case, Settings(**settings))
    assert found.status == "shortfall", found.summary["message"]
    assert verify(case, found, penalty=settings.get("penalty")) == []
    return found


@pytest.mark.parametrize("voll", [None, 5000])
def test_a_town_whose_voltage_sags_sheds_p_and_q_together(voll):
    """Across a reactance x, from 1.05 to 0.95: (P·x)² + (P·x/4 + 0.95²)² = (1.05 × 0.95)²."""
    px = max(np.roots([1 + 1 / 16, 0.95**2 / 2, 0.95**4 - (1.05 * 0.95) ** 2]))
    found = short(TOWN, voll=voll)
    town = found.buses.iloc[1]
    assert town.shed_mw == town.slack_p_mw == pytest.approx(200 - 100 * px / 0.3, rel=1e-5)
    assert town.slack_q_mvar == pytest.approx(town.shed_mw / 4)
    assert found.summary["artificial_mva"] == found.summary["overload_mva"] == 0
    price = found.summary["voll"]
    assert found.summary["objective"] == pytest.approx(found.cost + price * town.shed_mw)
    assert found.summary["cost_at_stake"] < 1e-3


def test_the_paper_s_slack_stays():
    found = short(TOWN, penalty=100)
    slack = found.buses[["slack_p_mw", "slack_q_mvar"]].to_numpy()
    assert slack[1, 1] > slack[1, 0] > 0 and not found.buses.shed_mw.any()
    assert found.summary["objective"] == pytest.approx(found.cost + 100 * (slack**2).sum())


@both_models
def test_reactive_power_comes_from_nowhere_only_when_shedding_cannot_help(model):
    """A reactor of 50 Mvar draws at least 45, and the unit can make 20."""
    case = edit(edit(ONE_UNIT, "buses", 1, bs_mvar=-50, qd_mvar=0), "generators", qmax_mvar=20)
    case = edit(edit(case, "buses", vmin_pu=0.95), "branches", x_pu=1e-4, b_pu=0)
    found = short(case, model=model)
    assert found.summary["artificial_mva"] == pytest.approx(25.1, abs=0.2)
    assert found.summary["shed_mw"] == found.summary["overload_mva"] == 0


@pytest.mark.parametrize("settings", [{}, {"voll": 500}, {"penalty": 10}])
def test_a_cable_whose_charging_exceeds_its_rating_is_overloaded_and_named(settings):
    """At 0.95 p.u. it gives about 45 Mvar at each end."""
    case = edit(edit(TWO_BUS, "buses", vmin_pu=0.95), "branches", b_pu=1.0, rating_mva=30)
    found = short(case, **settings)
    assert found.branches.overload_mva[0] == found.summary["overload_mva"]
    assert found.summary["overload_mva"] == pytest.approx(15.1, abs=0.7)
    assert "of overload on branch 1 (1-2)" in found.summary["message"]
    assert found.buses.slack_priced.all()


def test_only_the_branch_that_must_be_is_overloaded():
    case = pglib("case24_ieee_rts")
    found = short(edit(case, "branches", rating_mva=0.6 * case.branches.rating_mva))
    assert found.branches.query("overload_mva > 0")[["from_bus", "to_bus"]].values.tolist() == [
        [6, 10]
    ]


def test_an_interface_that_cannot_be_met_is_overloaded():
    forced = Interface("contract", min_mw=50, branches=(1,))
    found = short(replace(edit(TWO_BUS, "branches", status=False), interfaces=(forced,)))
    assert found.interfaces.overload_mw[0] == pytest.approx(50)
    assert "50 MW of overload on interface contract" in found.summary["message"]


@both_models
@pytest.mark.parametrize("seed", range(3))
def test_no_rating_is_too_tight(model, seed):
    case = random_grid(seed, ["transformers", "shunts", "dc_line", "angle_limits"], units=3)
    case = edit(case, "generators", bus=case.buses.number[0])
    short(edit(case, "branches", rating_mva=5 * 0.1**seed), model=model)


def test_fuel_that_is_burnt_only_to_shed_less_is_at_stake():
    case = pglib("case24_ieee_rts", 0.4)
    case = edit(case, "branches", rating_mva=0.7 * case.branches.rating_mva)
    own, cheap = short(case), short(case, voll=1000)
    assert own.cost - cheap.cost > 10_000
    assert own.summary["cost_at_stake"] == pytest.approx(own.cost - cheap.cost, rel=0.2)


def test_a_shortfall_in_hand_is_kept_when_time_runs_out_on_the_rung_below(monkeypatch):
    def out_of_time(*given):
        raise OutOfTime

    monkeypatch.setattr(Ladder, "_must_shed", out_of_time)
    assert "ended by the time limit" in short(TOWN).summary["message"]


def test_a_grid_that_cannot_be_served_is_given_up_long_before_ipopt_would():
    grid = Grid(pglib("case300_ieee", 1.1), "online")
    problem, y = Problem(AcNetwork(grid), Injections(grid, "online")), np.ones(len(grid.unit_rows))
    patient, hasty = (Subproblem(problem, {}, Clock(600)) for _ in range(2))
    with pytest.raises(Unsolved, match="infeasib"):
        patient.solve(y, y, Slack.none(), persist=False)
    with pytest.raises(Unsolved, match="ran away"), hasty.giving_up_above(3000):
        hasty.solve(y, y, Slack.none(), persist=False)
    assert hasty.work < patient.work / 2


def test_giving_up_too_soon_changes_no_answer(monkeypatch):
    shed = short(TOWN).buses.shed_mw.sum()
    monkeypatch.setattr(tuning, "RUNAWAY", 1e-9)
    served = solve(pglib("case24_ieee_rts", 0.8))
    assert served.status == "converged"
    assert served.cost == pytest.approx(26_870.52, rel=1e-6)  # Bonmin's optimum
    assert short(TOWN).buses.shed_mw.sum() == pytest.approx(shed, rel=1e-5)


def test_giving_up_too_soon_changes_no_price(monkeypatch, tmp_path):
    """A feeder of 50 kW, on which a solve that may shed gives prices that are not exact."""
    n, load, r = 400, 5e-4, 60  # per unit, with the load at the far end and r for the whole line
    tables = {
        "bus": [
            f"{k} 1 {100 * load * (k == n)} 0 0 0 1 1 0 0.4 1 1.5 0.5" for k in range(2, n + 1)
        ],
        "gen": ["1 0 0 50 -50 1 100 1 200 0"],
        "branch": [f"{k} {k + 1} {r / (n - 1)} 1e-3 0 0 0 0 0 0 1 -360 360" for k in range(1, n)],
        "gencost": ["2 0 0 2 20 0"],
    }
    tables["bus"].insert(0, "1 3 0 0 0 0 1 1 0 0.4 1 1 1")
    text = "".join(f"mpc.{name} = [{';'.join(rows)}];\n" for name, rows in tables.items())
    case = read_m(tmp_path, text=f"mpc.version = '2';\nmpc.baseMVA = 100;\n{text}")
    monkeypatch.setattr(tuning, "RUNAWAY", 1e-9)
    found = solve(case, Settings(commit="fixed"))
    # At 1 p.u. the source makes P = load + r·P², so dP / dload = 1 / √(1 - 4·r·load).
    assert found.buses.lmp.iloc[-1] == pytest.approx(20 / np.sqrt(1 - 4 * r * load), rel=1e-4)
    assert not verify(case, found)


def test_load_that_is_dearer_to_serve_than_the_solvers_own_price_is_still_served(monkeypatch):
    """The last unit asks 10,000 times what the others do, so step 1 would rather shed."""
    monkeypatch.setattr(tuning, "RUNAWAY", 1e-9)
    case = edit(ONE_UNIT, "generators", 0, pmax_mw=5000)
    case = edit(case, "branches", rating_mva=case.buses.pd_mw.sum() - 1)
    case = edit(case, "generators", 2, available=True, bus=2, pmin_mw=0, pmax_mw=2)
    terms = np.array([[0, 10, 0], [0, 10, 0], [1, 100_000, 0]], dtype=float)
    found = solve(replace(case, p_costs=replace(case.p_costs, polynomial=terms)))
    assert found.status == "converged"
    assert found.buses.lmp[1] == pytest.approx(100_000, rel=1e-4)


def test_only_a_certain_shortfall_with_many_units_has_its_search_cut_short(monkeypatch):
    case = pglib("case73_ieee_rts", 0.7)
    tight = edit(case, "branches", rating_mva=0.45 * case.branches.rating_mva)
    cost, whole = solve(case).cost, short(tight, gap=1e-6)
    monkeypatch.setattr(tuning, "SHORTFALL_EFFORT", 0)
    monkeypatch.setattr(tuning, "SHORTFALL_WORK", 0)
    cut = short(tight, gap=1e-6)
    assert len(cut.iterations) < len(whole.iterations)
    assert cut.summary["lower_bound"] <= whole.summary["objective"]
    assert solve(case).cost == cost
