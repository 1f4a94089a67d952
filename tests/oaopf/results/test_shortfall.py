"""A load that cannot be served says where and why."""

import pytest

from oaopf import Settings, read_case, solve
from oaopf.verify import verify
from tests.support.grids import edit
from tests.support.real import CASES, pglib, scaled

TWO_BUS = read_case(CASES / "two_bus.m")
FAR_UNITS = edit(edit(TWO_BUS, "generators", [1, 2], available=False), "generators", 0, pmax_mw=200)


@pytest.mark.parametrize("model", ["ac", "relaxed"])
@pytest.mark.parametrize(
    ("case", "said"),
    [
        (scaled(TWO_BUS, 3), "20 MW not served at bus 2. Cause: maximum output of units"),
        (edit(FAR_UNITS, "branches", rating_mva=60), "thermal limit of branch 1 (1-2)"),
        (edit(FAR_UNITS, "branches", angle_max_deg=3), "angle limit of branch 1 (1-2)"),
        (edit(FAR_UNITS, "branches", status=False), "no unit is connected to bus 2"),
        (edit(TWO_BUS, "generators", available=False), "no unit is connected to bus 2"),
        (edit(FAR_UNITS, "generators", qmax_mvar=5), "reactive limit of unit 1"),
        (
            edit(FAR_UNITS, "generators", pf_lag=0.999, must_run=True),
            "power-factor or capability limit",
        ),
        (edit(FAR_UNITS, "generators", pf_lag=0.999), "idle unit 1"),
        (edit(FAR_UNITS, "generators", 0, pmin_mw=110), "minimum output or cost of idle unit 1"),
        (edit(FAR_UNITS, "generators", 0, pmin_mw=110, must_run=True), "minimum output of unit 1"),
        (edit(FAR_UNITS, "generators", 0, pmax_mw=0), "no capacity is connected to bus 2"),
    ],
)
def test_the_message_names_the_cause(model, case, said):
    found = solve(case, Settings(model=model))
    assert found.status == "shortfall" and said in found.summary["message"]
    assert found.buses.slack_priced.any() and verify(case, found) == []


def test_a_dead_island_leaves_the_other_prices_unflagged():
    case = edit(FAR_UNITS, "buses", 0, pd_mw=30)
    buses = solve(edit(case, "branches", status=False)).buses
    assert list(buses.slack_priced) == [False, True]
    assert buses.lmp[0] == pytest.approx(10, rel=1e-5)


def test_a_price_far_above_the_units_costs_buys_no_slack():
    """At 100 times the median marginal cost, this case would rather buy a little."""
    found = solve(pglib("case300_ieee"))
    assert found.status == "converged" and found.cost == pytest.approx(5.6522e5, rel=1e-4)
