"""The outages of a case's `Security`, on a dispatch that was chosen with or without them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from oaopf import tuning
from oaopf.case.data import Case, Floats
from oaopf.clock import Clock
from oaopf.errors import InputError
from oaopf.model.grid import Grid
from oaopf.model.outage_rows import Screening
from oaopf.results.security import SecurityTables
from oaopf.results.tables import Table
from oaopf.security.copies import Controls, Copies
from oaopf.security.outages import Outages
from oaopf.security.screen import Screen
from oaopf.solution import Solution
from oaopf.ties import has_ties, merge


class Screened(NamedTuple):
    totals: dict[str, Any]
    contingencies: Table  # as the stored table, with no prices
    outages: Table


def screen(case: Case, solution: Solution) -> Screened:
    """`solution` needs its buses, generators and DC lines."""
    if solution.summary["model"] != "ac":
        raise InputError(
            "the relaxed model's dispatch is no AC solution, so its outages cannot be studied"
        )
    merged = merge(case) if has_ties(case) else None
    grid = Grid(merged.case if merged else case, solution.summary["commit"])
    outages = Outages(grid)
    found = Screening.none(grid.m, len(outages.listed))
    if grid.n:
        buses, units = solution.columns["buses"], solution.columns.get("generators")
        on = units["on"][np.argsort(units["gen"])] if units else np.zeros(0)
        y, state = 1.0 * on[grid.unit_rows], np.zeros((2, len(case.buses)))
        state[:, case.buses.rows(buses["bus"])] = np.radians(buses["va_deg"]), buses["vm_pu"]
        z = state[:, grid.bus_rows].ravel()
        if merged:
            z = _with_ties_apart(
                grid, y, z, _injections(case, solution, merged.lead)[:, grid.bus_rows]
            )
        flows = Screen(grid, outages, y, z, Clock(np.inf), {})
        found = flows.run(outages.studied, np.full(len(outages.listed), tuning.EXACT_FLOW), 1.0)
    grid.case = replace(grid.case, branches=case.branches)  # so that each keeps its own buses
    tables = SecurityTables(grid, outages, found)
    return Screened(tables.totals() | tables.worst(), tables.contingencies(), tables.by_outage())


def _injections(case: Case, solution: Solution, lead: np.ndarray) -> Floats:
    """The P and the Q that enter the grid at each lead bus, in per unit."""
    net, tables = np.zeros((2, len(case.buses))), solution.columns
    for table, bus, sign, names in (
        ("buses", "bus", 1, ("slack_p_mw", "slack_q_mvar")),
        ("buses", "bus", -1, ("pd_mw", "qd_mvar")),
        ("generators", "bus", 1, ("p_mw", "q_mvar")),
        ("dclines", "from_bus", -1, ("p_from_mw", "q_from_mvar")),
        ("dclines", "to_bus", -1, ("p_to_mw", "q_to_mvar")),
    ):
        for part, name in enumerate(names if table in tables else ()):
            np.add.at(
                net[part], lead[case.buses.rows(tables[table][bus])], sign * tables[table][name]
            )
    return net / case.base_mva


def _with_ties_apart(grid: Grid, y: Floats, z: Floats, injections: Floats) -> Floats:
    """A tie that the solve had merged has no voltage across it, and so would seem to be idle."""
    none = np.zeros(0, dtype=np.int64)
    intact = Copies(grid, Controls(grid, y), 1, (none, none))
    states, solved = intact.solve(z.reshape(2, 1, -1), injections.ravel())
    if not solved.all():
        raise InputError(
            f"{grid.case.name}: the stored dispatch has no power flow with its ties apart"
        )
    return states.ravel()
