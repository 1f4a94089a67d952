"""Prices that add up, with settlement to match, but are not the optimum's."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from oaopf import Settings, solve
from oaopf.market.settlement import settle
from oaopf.model.grid import Grid
from oaopf.model.injections import Injections
from oaopf.verify import verify
from tests.support.real import pglib

CASE = pglib("case5_pjm")
PRICES = ["lmp", "lmp_q", "lmp_energy", "lmp_loss", "lmp_congestion", "lmp_voltage"]


@cache
def sound(model, reference_bus=None):
    return solve(CASE, Settings(model=model, reference_bus=reference_bus))


def resettled(solution, buses, branches):
    units, at = solution.generators, CASE.buses.rows(CASE.generators.bus)
    injections = Injections(Grid(CASE, "online"), "online")
    lmp, p, cost = (column.to_numpy() for column in (buses.lmp[at], units.p_mw, units.cost))
    no_reserve = np.zeros((0, len(p)))
    units = units.assign(**settle(injections, lmp, no_reserve, p, no_reserve, cost))
    units["revenue_q"] = buses.lmp_q.to_numpy()[at] * units.q_mvar
    payment = buses.lmp @ buses.pd_mw
    sums = {
        "load_payment": payment,
        "unit_revenue": units.revenue.sum(),
        "merchandising_surplus": payment - units.revenue.sum(),
        "make_whole": units.make_whole.sum(),
        "uplift": units.lost_opportunity.sum(),
        "congestion_rent": branches.rent.sum(),
    }
    frames = {"buses": buses, "generators": units, "branches": branches}
    columns = {name: {c: frame[c].to_numpy() for c in frame} for name, frame in frames.items()}
    return replace(solution, summary=solution.summary | sums, columns=solution.columns | columns)


def scaled(factor, shadow):
    def change(buses, branches):
        buses[PRICES] *= factor
        branches[["shadow_price", "rent"]] *= shadow

    return change


def on_other_buses(buses, branches):
    buses[PRICES] = np.roll(buses[PRICES].to_numpy(), 1, axis=0)


def one_bus_dearer(buses, branches):
    buses.loc[1, ["lmp", "lmp_congestion"]] += 0.1


def swapped(first, second):
    def change(buses, branches):
        buses[[first, second]] = buses[[second, first]].to_numpy()

    return change


def on_a_branch_with_room(buses, branches):
    row = branches.loading.idxmin()
    branches.loc[row, ["shadow_price", "rent"]] = 0.01, 0.01 * branches.rating_mva[row]


@pytest.mark.parametrize("model", ["ac", "relaxed"])
@pytest.mark.parametrize(
    "change",
    [
        *(
            scaled(*factors)
            for factors in [(100, 100), (1.01, 1.01), (-1, 1), (0, 0), (1, 0), (1, 2)]
        ),
        *(on_other_buses, one_bus_dearer, on_a_branch_with_room),
        *(swapped("lmp_loss", "lmp_congestion"), swapped("lmp_energy", "lmp_voltage")),
    ],
)
def test_is_caught(model, change):
    solution = sound(model)
    buses, branches = solution.buses, solution.branches
    assert verify(CASE, resettled(solution, buses, branches)) == []
    change(buses, branches)
    assert verify(CASE, resettled(solution, buses, branches))


def test_the_parts_are_checked_at_any_reference():
    solution = sound("ac", reference_bus=3)
    buses = solution.buses
    assert verify(CASE, solution) == []
    swapped("lmp_congestion", "lmp_voltage")(buses, None)
    faults = verify(CASE, resettled(solution, buses, solution.branches))
    assert {fault.check for fault in faults} == {"lmp_congestion"}


def test_an_estimate_that_is_called_proven_is_caught():
    solution = sound("ac")
    (fault,) = verify(CASE, replace(solution, summary=solution.summary | {"bound_kind": "proven"}))
    assert fault.check == "bound_kind"
