"""Each constraint binds in the solver, and both `verify` and the Pyomo model know it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import acos, cos, hypot, pi, sin, tan
from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx

from oaopf import Settings, solve
from oaopf.case.data import Branches, Buses, Case, Costs, DcLines, Generators, Interface
from oaopf.verify import verify
from tests.support.grids import edit
from tests.support.minlp import broken, loaded

pytestmark = pytest.mark.parametrize("model", ["ac", "relaxed"])

# A cheap unit at bus 1 would serve all the load at bus 2, where a dear unit stands by. Reactive
# power has a small cost, so that its dispatch is unique.
LAGGING = Case(
    name="lagging",
    base_mva=100.0,
    buses=Buses.of(
        2, number=[1, 2], kind=[3, 1], pd_mw=[0, 100], qd_mvar=[0, 30], area=[1, 2], zone=[7, 5]
    ),
    generators=Generators.of(2, bus=[1, 2], pmax_mw=200, qmin_mvar=-99, qmax_mvar=99),
    branches=Branches.of(1, from_bus=1, to_bus=2, r_pu=0.02, x_pu=0.1, b_pu=0.02),
    p_costs=Costs(np.array([[0, 10, 0.01], [0, 30, 0.01]])),
    q_costs=Costs(np.array([[0, 0, 0.005], [0, 0, 0.1]])),
)
LEADING = edit(LAGGING, "buses", 1, qd_mvar=-50)
REVERSED = edit(LAGGING, "branches", from_bus=2, to_bus=1)
HELD = edit(LAGGING, "buses", 0, vmin_pu=1.0, vmax_pu=1.0)
CAPPED = edit(LAGGING, "buses", 1, vmin_pu=1.0, vmax_pu=1.0)
_CONVERTERS = {"qmin_from_mvar": -50, "qmax_from_mvar": 50, "qmin_to_mvar": -50, "qmax_to_mvar": 50}
_LINK = DcLines.of(
    1, from_bus=1, to_bus=2, pmin_mw=0, pmax_mw=150, loss0_mw=0.5, loss1=0.01, **_CONVERTERS
)
LINKED = replace(edit(LAGGING, "branches", status=False), dclines=_LINK)
LINKED = edit(LINKED, "buses", qd_mvar=[20, 30])
LINKED_LEADING = edit(LINKED, "buses", qd_mvar=[-20, -30])
PARALLEL = replace(LAGGING, dclines=_LINK)


class Limit(NamedTuple):
    loose: Case
    tight: Case
    measure: Callable  # of a solution
    value: float  # of the measure, where the limit binds
    fault: str  # in what `verify` says when it is broken
    row: str  # its name in the Pyomo model


def stored(table, column, row=0):
    return lambda solution: solution.columns[table][column][row]


def unit(loose, row, measure, value, fault, name, **columns):
    return Limit(loose, edit(loose, "generators", row, **columns), measure, value, fault, name)


def bus(loose, row, column, value, name, **columns):
    tight = edit(loose, "buses", row, **columns)
    return Limit(loose, tight, stored("buses", column, row), value, column, name)


def thermal(loose, end):
    def used(solution):
        p, q = (stored("branches", name)(solution) for name in (f"p_{end}_mw", f"q_{end}_mvar"))
        if solution.summary["model"] == "ac":
            return hypot(p, q)
        normals = [(2 * k + 1) * pi / 24 for k in range(24)]
        return max(p * cos(a) + q * sin(a) for a in normals) / cos(pi / 24)

    return Limit(loose, edit(loose, "branches", rating_mva=60), used, 60, f"{end} end", "thermal")


def angle(loose, **columns):
    def across(solution):
        return solution.buses.va_deg[0] - solution.buses.va_deg[1]

    return Limit(loose, edit(loose, "branches", **columns), across, 3, "angle difference", "angle")


def dcline(loose, column, value, name, **columns):
    tight = edit(loose, "dclines", **columns)
    return Limit(loose, tight, stored("dclines", column), value, column, name)


def interface(loose, ties, value, **fields):
    def sent(solution):
        return sum(stored(*tie)(solution) for tie in ties)

    tight = Interface("ties", **fields)
    free = replace(tight, min_mw=-np.inf, max_mw=np.inf)
    cases = (replace(loose, interfaces=(one,)) for one in (free, tight))
    return Limit(*cases, sent, value, "flow (MW)", "transfer")


def q_less(slope):
    return lambda solution: solution.generators.q_mvar[0] - slope * solution.generators.p_mw[0]


P1, P2, Q1 = (stored("generators", *at) for at in (("p_mw", 0), ("p_mw", 1), ("q_mvar", 0)))
TAN = tan(acos(0.99))
CURVE = {"pc1_mw": 50, "pc2_mw": 150, "qc1max_mvar": 20, "qc2max_mvar": 0}
CURVE |= {"qc1min_mvar": -20, "qc2min_mvar": -10}
MUST_RUN = edit(LAGGING, "generators", 1, must_run=True)
SENT, RETURNED, DC = ("branches", "p_from_mw"), ("branches", "p_to_mw"), ("dclines", "p_from_mw")

LIMITS = {
    "highest P": unit(LAGGING, 0, P1, 70, "p_mw", "p_max", pmax_mw=70),
    "lowest P": unit(MUST_RUN, 1, P2, 25, "p_mw", "p_min", pmin_mw=25),
    "highest Q": unit(LAGGING, 0, Q1, 10, "q_mvar", "q_max", qmax_mvar=10),
    "lowest Q": unit(LEADING, 0, Q1, -15, "q_mvar", "q_min", qmin_mvar=-15),
    "lagging": unit(LAGGING, 0, q_less(TAN), 0, "lagging", "lagging", pf_lag=0.99),
    "leading": unit(LEADING, 0, q_less(-TAN), 0, "leading", "leading", pf_lead=0.99),
    "constant pf": unit(LAGGING, 0, q_less(0.5), 0, "constant", "constant_pf", q_per_p=0.5),
    "top of curve": unit(LAGGING, 0, q_less(-0.2), 30, "capability", "curve_max", **CURVE),
    "bottom of curve": unit(LEADING, 0, q_less(0.1), -25, "capability", "curve_min", **CURVE),
    "lowest voltage": bus(HELD, 1, "vm_pu", 0.98, "vm", vmin_pu=0.98),
    "highest voltage": bus(CAPPED, 0, "vm_pu", 1.02, "vm", vmax_pu=1.02),
    "bus angle": bus(LAGGING, 1, "va_deg", -3, "va", va_max_deg=3),
    "thermal, from end": thermal(LAGGING, "from"),
    "thermal, to end": thermal(REVERSED, "to"),
    "highest angle difference": angle(LAGGING, angle_max_deg=3),
    "lowest angle difference": angle(REVERSED, angle_min_deg=-3),
    "angle without the shift": angle(edit(LAGGING, "branches", shift_deg=1), angle_max_deg=3),
    "areas": interface(LAGGING, [SENT], 55, from_zone=1, to_zone=2, max_mw=55),
    "areas, tie reversed": interface(REVERSED, [RETURNED], 55, from_zone=1, to_zone=2, max_mw=55),
    "zones, lower limit": interface(
        LAGGING, [RETURNED], -55, by="zone", from_zone=5, to_zone=7, min_mw=-55
    ),
    "areas with a DC tie": interface(PARALLEL, [SENT, DC], 55, from_zone=1, to_zone=2, max_mw=55),
    "listed tie": interface(REVERSED, [RETURNED], 55, branches=(-1,), max_mw=55),
    "DC highest P": dcline(LINKED, "p_from_mw", 40, "dc_p_from", pmax_mw=40),
    "DC lowest P": dcline(PARALLEL, "p_from_mw", 120, "dc_p_from", pmin_mw=120),
    "DC highest Q from": dcline(LINKED, "q_from_mvar", -5, "dc_q_from", qmax_from_mvar=5),
    "DC highest Q to": dcline(LINKED, "q_to_mvar", -5, "dc_q_to", qmax_to_mvar=5),
    "DC lowest Q from": dcline(LINKED_LEADING, "q_from_mvar", 5, "dc_q_from", qmin_from_mvar=-5),
    "DC lowest Q to": dcline(LINKED_LEADING, "q_to_mvar", 5, "dc_q_to", qmin_to_mvar=-5),
}
each_limit = pytest.mark.parametrize("limit", LIMITS.values(), ids=LIMITS)


@cache
def solved(case, model, **settings):
    solution = solve(case, Settings(model=model, gap=1e-6, **settings))
    assert verify(case, solution, penalty=settings.get("penalty")) == []
    return solution


@each_limit
def test_limit_binds(model, limit):
    loose, tight = solved(limit.loose, model), solved(limit.tight, model)
    assert tight.status in ("converged", "feasible")
    assert limit.measure(tight) == approx(limit.value, abs=1e-3)
    assert tight.cost > loose.cost + 0.1
    assert broken(loaded(limit.tight, Settings(model=model), tight)) == set()


@each_limit
def test_a_dispatch_that_ignores_the_limit_is_caught(model, limit):
    loose = solved(limit.loose, model)
    assert any(limit.fault in fault.check for fault in verify(limit.tight, loose))
    assert broken(loaded(limit.tight, Settings(model=model), loose)) == {limit.row}


def no_load(cost):
    return replace(LAGGING, p_costs=Costs(np.array([[0, 10, 0.01], [cost, 30, 0.01]])))


def test_a_unit_that_is_off_gives_and_costs_nothing_even_with_no_limits(model):
    case = edit(no_load(500), "generators", 1, pmax_mw=np.inf, qmin_mvar=-np.inf, qmax_mvar=np.inf)
    off = solved(case, model).generators.iloc[1]
    assert (off.on, off.p_mw, off.q_mvar, off.cost) == (False, 0, 0, 0)


def test_a_minimum_output_switches_a_unit_off(model):
    assert not solved(edit(LAGGING, "generators", 1, pmin_mw=25), model).generators.on[1]


def test_a_negative_no_load_cost_is_earned_only_by_running(model):
    assert solved(no_load(-50), model).cost == approx(solved(LAGGING, model).cost - 50, abs=0.01)


def test_a_unit_runs_for_its_reactive_power_alone(model):
    case = edit(no_load(500), "generators", 0, qmax_mvar=10)
    condenser = solved(case, model).generators.iloc[1]
    assert condenser.on and condenser.q_mvar > 20 and condenser.p_mw == approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("columns", "commit", "runs"),
    [
        ({"must_run": True}, "online", True),
        ({"must_run": True, "status": False}, "online", True),
        ({"must_run": True, "available": False}, "all", False),
        ({}, "fixed", True),
        ({"status": False}, "fixed", False),
    ],
)
def test_a_dear_unit_runs_only_if_it_must(model, columns, commit, runs):
    case = edit(no_load(500), "generators", 1, **columns)
    assert solved(case, model, commit=commit).generators.on[1] == runs


@pytest.mark.parametrize(("commit", "runs"), [("online", False), ("all", True)])
def test_a_cheap_unit_with_status_0_starts_only_if_it_may(model, commit, runs):
    case = edit(LAGGING, "generators", 0, status=False)
    assert solved(case, model, commit=commit).generators.on[0] == runs


# One bus, whose only unit gives up to 80 MW at 10 $/MWh, and 100 MW of load.
SHORT = Case(
    name="short",
    base_mva=100.0,
    buses=Buses.of(1, number=1, kind=3, pd_mw=100),
    generators=Generators.of(1, bus=1, pmax_mw=80, qmin_mvar=-50, qmax_mvar=50),
    branches=Branches.of(0),
    p_costs=Costs(np.array([[0, 10.0, 0]])),
)


@pytest.mark.parametrize(
    ("prices", "shed", "objective", "lmp"),
    [
        ({"voll": 1000}, 20, 800 + 20_000, 1000),
        ({"voll": 4}, 100, 400, 4),  # load is worth less than fuel
        ({"penalty": 2}, 20, 800 + 800, 80),
        ({"penalty": 2, "voll": 1000}, 20, 800 + 800 + 20_000, 1080),
    ],
)
def test_slack_is_priced_as_asked(model, prices, shed, objective, lmp):
    solution = solved(SHORT, model, **prices)
    assert solution.status == "shortfall"
    assert solution.summary["shed_mw"] == approx(shed, abs=1e-3)
    assert solution.summary["objective"] == approx(objective, rel=1e-5)
    assert solution.buses.lmp[0] == approx(lmp, rel=1e-4)


def test_a_penalty_sheds_nothing_where_the_load_can_be_served(model):
    solution = solved(edit(SHORT, "buses", pd_mw=70), model, penalty=2)
    assert (solution.status, solution.summary["shed_mw"]) == ("converged", 0)
    assert solution.cost == approx(700, abs=0.01)
