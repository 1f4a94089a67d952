"""Short days on PGLib's five-bus grid, with made-up unit data."""

from dataclasses import replace

import numpy as np

from oaopf.case.changes import AddUnits
from oaopf.case.data import Generators
from oaopf.verify import verify
from oaopf.verify.schedule import Linked, verify_span
from tests.support.grids import edit
from tests.support.real import pglib, scaled

FACTORS = (0.5, 0.55, 0.8, 1, 0.7, 0.6, 1.05, 0.65)


def with_no_load():
    case = edit(pglib("case5_pjm"), "generators", pmin_mw=[10, 60, 150, 40, 200])
    terms = case.p_costs.polynomial.copy()
    terms[:, 0] = 150, 400, 900, 200, 700
    return replace(case, p_costs=replace(case.p_costs, polynomial=terms))


def with_starts():
    times = [1, 2, 3, 1, 4]
    columns = {"start_cost": [100, 400, 1500, 300, 5000], "min_up_h": times, "min_down_h": times}
    return edit(with_no_load(), "generators", **columns)


def with_store(case, bus, power, energy, initial, efficiency=0.9):
    limits = {"pmin_mw": -power, "pmax_mw": power, "qmin_mvar": 0, "qmax_mvar": 0}
    levels = {"energy_mwh": energy, "initial_mwh": initial}
    levels |= {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
    store = Generators.of(1, bus=bus, must_run=True, **limits, **levels)
    return AddUnits(store, np.zeros((1, 1))).apply(case)


def with_ramps():
    case = edit(pglib("case5_pjm"), "generators", ramp_mw_per_h=[40, 80, 160, 200, 120])
    return with_store(case, 4, 60, 150, 50)


def hours(case, factors=FACTORS):
    return [scaled(replace(case, linked=True), factor) for factor in factors]


def total(solutions, column="objective"):
    return sum(solution.summary[column] for solution in solutions)


def faults(cases, solutions):
    pairs = list(zip(cases, solutions, strict=True))
    found = [fault for pair in pairs for fault in verify(*pair)]
    linked = [Linked.of(*pair) for pair in pairs]
    return list(map(str, found + [one for _, one in verify_span(cases[0].generators, linked)]))
