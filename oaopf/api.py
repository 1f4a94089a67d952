"""Solving one scenario."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from oaopf.case.data import ISOLATED, Case, Floats
from oaopf.clock import Clock, OutOfTime
from oaopf.errors import InputError, SolverError, check_type
from oaopf.model.grid import Grid
from oaopf.model.injections import Injections
from oaopf.model.networks.ac import AcNetwork
from oaopf.model.networks.relaxed import RelaxedNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import SlackPrice
from oaopf.nlp import ipopt
from oaopf.nlp.subproblem import Unsolved
from oaopf.oa.stages import Stages
from oaopf.results.assemble import assemble
from oaopf.settings import Settings
from oaopf.solution import Solution
from oaopf.ties import Found, has_ties, merge, solve_merged

_NETWORKS = {"ac": AcNetwork, "relaxed": RelaxedNetwork}


def solve(
    case: Case, settings: Settings | None = None, *, commitment: ArrayLike | None = None
) -> Solution:
    """Choose the units, dispatch them and price the result.

    With `commitment`, one flag for each row of the generator table, only those units run. Bad
    input raises `InputError`; a solve that finds no usable point returns a ``failed`` solution.
    """
    check_type("case", case, Case, "a Case, as from read_case")
    settings = check_type("settings", settings, Settings | None, "a Settings") or Settings()
    check(case, settings)
    if case.linked or case.generators.is_store.any():
        raise InputError(f"{case.name}: is one hour of a schedule, so it cannot be solved alone")
    clock = Clock(settings.time_limit)

    def run(cases: Sequence[Case], settings: Settings) -> Found:
        return guarded(lambda: [_solve(cases[0], settings, commitment, clock)], settings, clock, 1)

    return solve_merged([case], settings, run)[0]


def _solve(
    case: Case, settings: Settings, commitment: ArrayLike | None, clock: Clock
) -> list[Solution]:
    grid = Grid(case, settings.commit)
    injections = Injections(grid, settings.commit)
    y = None if commitment is None else _on_eligible_units(grid, commitment)
    problem = Problem(_NETWORKS[settings.model](grid), injections)
    price = SlackPrice.of(settings, injections)
    outcome = Stages(problem, price, settings, ipopt.checked(settings.ipopt), clock).run(y)
    return assemble(problem, outcome, price, settings, clock)


def guarded(solve: Callable[[], Found], settings: Settings, clock: Clock, hours: int) -> Found:
    """The solutions of some hours, which are ``failed`` ones if there is no point to report."""
    try:
        with _thread_pools().limit(limits=1):  # on one thread, sums come out the same on every run
            return solve()
    except OutOfTime:
        message = f"the time limit of {settings.time_limit:g} s came before any usable point"
    except SolverError as error:
        message = str(error)
    except Unsolved as error:
        message = f"Ipopt did not converge: {error}"
    return [[Solution.failed(settings, message, clock.elapsed / hours)]] * hours


def check(case: Case, settings: Settings) -> None:
    """Raise `InputError` for anything that would stop a solve before it starts."""
    if case.p_costs is None:
        raise InputError(
            f"{case.name}: the case has no generator costs, so there is nothing to minimise; "
            "give a cost table with --costs"
        )
    if settings.reference_bus is not None:
        row = int(case.buses.rows(settings.reference_bus))
        if row < 0 or case.buses.kind[row] == ISOLATED:
            raise InputError(f"{case.name}: reference_bus {settings.reference_bus} is not in use")
    if case.security and settings.model != "ac":
        raise InputError(
            f"{case.name}: security is judged by AC power flows, so it cannot be used with the "
            f"{settings.model} model; leave out one or the other"
        )
    if case.linked and (settings.model != "ac" or settings.certify):
        given = "certify" if settings.certify else f"the {settings.model} model"
        raise InputError(f"{case.name}: [schedule] cannot be used with {given}; leave one out")
    if has_ties(case):
        merge(case)  # tied buses need a voltage that suits them all
    ipopt.typed(settings.ipopt)
    if settings.master != "highs":
        from oaopf.master.pyomo_tree import available_solver

        available_solver(settings.master)


def _on_eligible_units(grid: Grid, commitment: ArrayLike) -> Floats:
    on, case = np.asarray(commitment, dtype=object), grid.case
    if on.shape != (len(case.generators),) or not all(isinstance(x, Real | np.bool_) for x in on):
        raise InputError(
            f"{case.name}: the commitment needs one flag for each of {len(case.generators)} units"
        )
    on = on.astype(bool)
    if len(barred := np.setdiff1d(np.flatnonzero(on), grid.unit_rows)):
        raise InputError(f"{case.name}: unit {barred[0] + 1} of the commitment may not run")
    return 1.0 * on[grid.unit_rows]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
