"""The cases of several hours as one, and the problem that it makes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from oaopf.case.changes import AddUnits
from oaopf.case.data import Case, Costs, Generators, Interface, Ints, Security, Table
from oaopf.case.reserves import with_explicit_reserves
from oaopf.case.timing import Ending
from oaopf.model.blocks import BLOCKS
from oaopf.model.blocks.links import Links
from oaopf.model.blocks.storage import Storage
from oaopf.model.grid import Grid
from oaopf.model.hours import Hour
from oaopf.model.injections import Injections
from oaopf.model.networks.ac import AcNetwork
from oaopf.model.problem import Problem

_Rows = TypeVar("_Rows", bound=Table)


def horizon_problem(cases: Sequence[Case], commit: str, ending: Ending, has_modes: bool) -> Problem:
    """The first case holds the state before the first hour."""
    if has_modes:
        cases, ending = with_modes(cases, ending)
    injections = horizon_injections(cases, ending, commit, has_modes)
    whole = Problem(AcNetwork(injections.grid), injections)
    problems = [
        Problem(AcNetwork(grid), Injections(grid, commit, cost_scale=injections.cost_scale))
        for grid in (Grid(case, commit) for case in cases)
    ]
    whole.hours = _hours(whole, problems)
    return whole


def horizon_injections(
    cases: Sequence[Case], ending: Ending, commit: str, has_modes: bool
) -> Injections:
    links = partial(Links, ending=ending, commit=commit)
    storage = partial(Storage, ending=ending, has_modes=has_modes)
    return Injections(Grid(stacked(cases), commit, len(cases)), commit, (*BLOCKS, links, storage))


def stacked(cases: Sequence[Case]) -> Case:
    """Each table has the rows of one hour after another. An hour's numbers are its own."""
    first, count = cases[0], len(cases)

    def joined(name: str, *numbered: str) -> Any:
        tables = [getattr(case, name) for case in cases]
        parts = [
            replace(table, **{column: getattr(table, column) * count + hour for column in numbered})
            for hour, table in enumerate(tables)
        ]
        return _concatenated(parts)

    def moved(rows: tuple[int, ...] | None, by: int) -> tuple[int, ...]:
        return tuple(row + by for row in rows or ())

    units = len(first.generators)
    security = first.security and Security(
        False, monitored=(), overload_price=first.security.overload_price
    )
    return replace(
        first,
        buses=joined("buses", "number", "area", "zone"),
        generators=joined("generators", "bus"),
        branches=joined("branches", "from_bus", "to_bus"),
        dclines=joined("dclines", "from_bus", "to_bus"),
        **{name: _costs([getattr(case, name) for case in cases]) for name in _COSTS},
        interfaces=tuple(
            _interface(one, hour, count, len(first.branches))
            for hour, case in enumerate(cases)
            for one in case.interfaces
        ),
        reserves=tuple(
            replace(
                one, units=moved(one.units, hour * units), covers=moved(one.covers, hour * units)
            )
            for hour, case in enumerate(cases)
            for one in with_explicit_reserves(case).reserves
        ),
        security=security,
    )


_COSTS = ("p_costs", "q_costs", "dcline_costs")


def _concatenated(tables: list[_Rows]) -> _Rows:
    names = [column.name for column in fields(tables[0])]
    return replace(tables[0], **{n: np.concatenate([getattr(t, n) for t in tables]) for n in names})


def _costs(parts: list[Costs | None]) -> Any:
    if not (given := [costs for costs in parts if costs is not None]):
        return None
    return Costs(
        np.vstack([costs.polynomial for costs in given]),
        np.concatenate([c.line_row + hour * len(c.polynomial) for hour, c in enumerate(given)]),
        np.concatenate([costs.line_slope for costs in given]),
        np.concatenate([costs.line_intercept for costs in given]),
    )


def _interface(interface: Interface, hour: int, count: int, branches: int) -> Interface:
    ties = tuple(tie + hour * branches * (1 if tie > 0 else -1) for tie in interface.branches)
    zones = (
        zone if zone is None else zone * count + hour
        for zone in (interface.from_zone, interface.to_zone)
    )
    return replace(interface, branches=ties, from_zone=next(zones), to_zone=next(zones))


def with_modes(cases: Sequence[Case], ending: Ending) -> tuple[list[Case], Ending]:
    """Each hour gets a unit with no output for each store, whose y says which way that works."""
    buses = cases[0].generators.bus[cases[0].generators.is_store]
    modes = Generators.of(len(buses), bus=buses, pmax_mw=0, qmin_mvar=0, qmax_mvar=0)
    added = AddUnits(modes, np.zeros((len(buses), 3)))
    pairs = zip(vars(ending).values(), vars(Ending.open(modes)).values(), strict=True)
    return [added.apply(case) for case in cases], Ending(*map(np.hstack, pairs))


def _hours(whole: Problem, problems: list[Problem]) -> list[Hour]:
    """Every part of the whole problem has the entries of one hour after another."""
    grid, limits = whole.grid, whole.limits

    def shares(firsts: Sequence[int], counts: list[list[int]]) -> list[Ints]:
        """From each part's first entry and each hour's count in it, to each hour's entries."""
        starts = np.array(firsts) + np.cumsum([[0] * len(firsts), *counts], axis=0)
        return [
            np.concatenate([np.arange(*ends) for ends in zip(*pair, strict=True)])
            for pair in zip(starts, starts[1:], strict=False)
        ]

    own = [problem.injections for problem in problems]
    names, blocks = list(own[0].columns), len(own[0].block_rows)
    sizes = [len(whole.injections.columns[name]) for name in names]
    z = shares([0, grid.n], [[p.grid.n] * 2 for p in problems])
    terms = shares([j * grid.m for j in range(4)], [[p.grid.m] * 4 for p in problems])
    u = shares(
        np.cumsum([0, *sizes[:-1]]).tolist(), [[len(one.columns[n]) for n in names] for one in own]
    )
    firsts = np.cumsum([0, *whole.injections.block_rows])[:blocks].tolist()
    rows = shares(firsts, [one.block_rows for one in own])
    elements = shares([0, grid.m], [[p.grid.m, len(p.grid.case.interfaces)] for p in problems])
    hour_of = np.zeros(grid.m + len(grid.case.interfaces), dtype=np.int64)
    for hour, mine in enumerate(elements):
        hour_of[mine] = hour
    of_limit = hour_of[np.where(limits.element >= 0, limits.element, limits.owner)]
    return [
        Hour(
            problem, z[at], terms[at], u[at], rows[at], np.flatnonzero(of_limit == at), elements[at]
        )
        for at, problem in enumerate(problems)
    ]
