"""From a horizon's outcome to a solution for each hour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from oaopf.case.data import Case, Floats
from oaopf.case.timing import LONG_AGO
from oaopf.clock import Clock
from oaopf.market.reserves import ReservePrices
from oaopf.model.blocks.links import ROWS
from oaopf.model.problem import Problem
from oaopf.model.slack import SlackPrice
from oaopf.oa.stages import Outcome
from oaopf.results.assemble import Assembly
from oaopf.results.tables import spread
from oaopf.schedule.settlement import Market, settle_day
from oaopf.settings import Settings
from oaopf.solution import Solution


def hourly_solutions(
    cases: Sequence[Case],
    problem: Problem,
    outcome: Outcome,
    price: SlackPrice,
    settings: Settings,
    clock: Clock,
) -> list[list[Solution]]:
    """For each hour that is kept, its solution and then those of the alternatives."""
    began, (best, *others) = clock.elapsed, outcome.each()
    # The best comes last, so that its time holds all the pricing.
    found = [_hours(cases, problem, one, price, settings, clock, began) for one in (*others, best)]
    return [[own, *rest] for *rest, own in zip(*found, strict=True)]


def _hours(
    cases: Sequence[Case],
    problem: Problem,
    outcome: Outcome,
    price: SlackPrice,
    settings: Settings,
    clock: Clock,
    began: float,
) -> list[Solution]:
    """Each hour gets a share of the horizon's gap, and of its time."""
    point, injections = outcome.point, problem.injections
    hours: list[Assembly] = []
    markets: dict[str, list[Market]] = {"": [], "_hull": []}
    for number, part in enumerate(problem.hours[: len(cases)]):
        found, relaxed = point.during(part, number), outcome.relaxation.during(part, number)
        hours.append(Assembly(part.problem, found, relaxed, price, settings))
        for rule, priced in zip(markets, (found, relaxed), strict=True):
            tiers = ReservePrices.at(part.problem.injections, priced).tiers
            markets[rule].append(
                Market(part.problem.injections, hours[-1].unit_prices(rule), tiers)
            )
    units = [hour.tables["generators"] for hour in hours]
    for name, values in _linked_columns(problem, outcome, units, cases[0]).items():
        for table, row in zip(units, values, strict=False):
            table[name] = row
    for table, hour in zip(units, hours, strict=True):
        hour.tables["generators"] = {
            name: column[: len(cases[0].generators)] for name, column in table.items()
        }
    units = [hour.tables["generators"] for hour in hours]
    for rule, market in markets.items():
        settle_day(cases, settings.commit, market, units, rule)

    money = injections.cost_scale * problem.grid.base
    weights = np.abs([hour.served_objective() for hour in hours])
    whole = max(
        abs(point.objective - point.slack.cost(point.s)) * money, weights.sum(), 1e-6 * money
    )
    short = max(sum(hour.is_short for hour in hours), 1)
    solutions = []
    for hour, weight in zip(hours, weights, strict=True):
        own = replace(outcome, cost_at_stake=outcome.cost_at_stake * hour.is_short / short)
        seconds = (clock.elapsed - began) / len(hours), clock.elapsed / len(hours)
        solutions.append(hour.solution(own, money * weight / whole, *seconds, share=1 / len(hours)))
    return solutions


def _linked_columns(
    problem: Problem, outcome: Outcome, units: list[dict[str, Any]], first: Case
) -> dict[str, Floats]:
    """Hours by units."""
    injections, grid, point = problem.injections, problem.grid, outcome.point
    links, storage = injections.links, injections.storage
    assert links and storage
    rows = injections.rows_named(ROWS)
    on_output = (
        -(injections.rows[rows].T @ point.row_duals[rows])[injections.p] * injections.cost_scale
    )
    on_output[np.abs(on_output) < 1e-6 * injections.cost_scale] = 0
    stored = np.full((grid.hours, len(storage.is_store)), np.nan)
    stored[:, storage.is_store] = point.u[storage.level] * grid.base

    count, gens = len(first.generators), first.generators
    on = np.array([table["on"][:count] for table in units])
    before = np.where(gens.initial_h == 0, np.where(on[0], LONG_AGO, -LONG_AGO), gens.initial_h)
    ages, starts = np.zeros((2, *on.shape))
    for hour, now in enumerate(on):
        switched, sign = now != (before > 0), np.where(now, 1, -1)
        starts[hour] = switched * np.where(now, gens.start_cost, gens.stop_cost)
        ages[hour] = before = np.where(switched, sign, before + sign).clip(-LONG_AGO, LONG_AGO)
    return {
        "start_cost": starts,
        "link_price": spread(on_output, grid.unit_rows, len(grid.case.generators)).reshape(
            grid.hours, -1
        ),
        "stored_mwh": stored,
        "hours_in_status": np.where(np.abs(ages) < LONG_AGO, np.abs(ages), np.nan),
    }
