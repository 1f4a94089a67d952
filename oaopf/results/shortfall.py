"""Saying where a scenario falls short, and why."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from oaopf.case.data import Floats, Ints
from oaopf.market.multipliers import Multipliers
from oaopf.model.problem import Problem
from oaopf.model.slack import SlackPrice
from oaopf.nlp.point import Point
from oaopf.results.tables import Table, artificial_slack

_NAMED = 5
_NOTABLE = 0.02  # a limit is blamed when its price is this share of the slack's


def explain(
    problem: Problem,
    point: Point,
    tables: dict[str, Table],
    multipliers: Multipliers,
    price: SlackPrice,
) -> str:
    buses, branches, interfaces = tables["buses"], tables["branches"], tables["interfaces"]
    shed, (p, q) = buses["shed_mw"], artificial_slack(buses)
    lost_p, made_p = (shed + p.clip(min=0), 0 * p) if price.penalty else (shed, p.clip(min=0))
    amounts = [
        (lost_p, "MW not served at", "bus", buses["bus"]),
        (made_p, "MW lacking at", "bus", buses["bus"]),
        ((-p).clip(min=0), "MW of surplus at", "bus", buses["bus"]),
        (q.clip(min=0), "Mvar lacking at", "bus", buses["bus"]),
        ((-q).clip(min=0), "Mvar of surplus at", "bus", buses["bus"]),
        (branches["overload_mva"], "MVA of overload on", "branch", _labels(branches)),
        (interfaces["overload_mw"], "MW of overload on", "interface", interfaces["interface"]),
    ]
    where = [
        f"{amount.sum():,.5g} {what} {_listed(noun, names, amount)}"
        for amount, what, noun, names in amounts
        if amount.any()
    ]
    size, dead = shed + np.abs(p) + np.abs(q), np.isnan(buses["lmp"])
    powerless = np.isin(buses["bus"], _buses_without_capacity(problem))
    why = [
        f"no {source} is connected to {_listed('bus', buses['bus'], size * cut_off)}"
        for source, cut_off in (("unit", dead), ("capacity", powerless))
        if size[cut_off].any()
    ]
    if size[~dead & ~powerless].any() or not why:
        # The cheapest kind of slack in use sets the scale, so that its causes are named too.
        slack, unit = point.slack, problem.injections.cost_scale
        paid = slack.marginal_cost(point.s) * (point.s > 0) * unit
        dearest = paid[slack.kind == slack.kind[point.s > 0].min()].max()
        limits = [
            *_network_limits(problem, tables, multipliers, dearest),
            *_unit_limits(problem, point, multipliers, dearest),
        ]
        why += limits or [f"serving it would cost more than its price of {dearest:.6g} per MWh"]
    return f"{'; '.join(where)}. Cause: {'; '.join(why)}"


def _buses_without_capacity(problem: Problem) -> Ints:
    """The numbers of the buses on islands that have units, but none that makes active power."""
    grid, injections = problem.grid, problem.injections
    sources = [grid.unit_bus[injections.upper[injections.p] > 0], grid.dc_from, grid.dc_to]
    powered = np.isin(grid.island, grid.island[np.concatenate(sources)])
    return grid.case.buses.number[grid.bus_rows[~powered]]


def _labels(branches: Table) -> np.ndarray:
    ends = zip(branches["branch"], branches["from_bus"], branches["to_bus"], strict=True)
    return np.array([f"{branch} ({start}-{end})" for branch, start, end in ends])


def _network_limits(
    problem: Problem, tables: dict[str, Table], multipliers: Multipliers, dearest: float
) -> Iterator[str]:
    grid, branches, dc = problem.grid, tables["branches"], tables["dclines"]
    labels = _labels(branches)
    numbers, interfaces = grid.case.buses.number[grid.bus_rows], tables["interfaces"]
    # To compare them with prices of power, take 0.1 p.u. or 6 degrees for 1 p.u. of flow.
    angle, voltage = multipliers.state[: 2 * grid.n].reshape(2, -1) / 10
    angle[grid.reference] = 0
    for prices, names, text, noun in (
        (branches["shadow_price"], labels, "thermal limit of", "branch"),
        (branches["shadow_price_angle"] * 6 / grid.base, labels, "angle limit of", "branch"),
        (np.abs(interfaces["shadow_price"]), interfaces["interface"], "limit of", "interface"),
        (np.abs(dc["shadow_price"]), dc["dcline"], "limit of", "DC line"),
        (-voltage, numbers, "lower voltage limit at", "bus"),
        (voltage, numbers, "upper voltage limit at", "bus"),
        (np.abs(angle), numbers, "angle limit at", "bus"),
    ):
        if (blamed := prices > _NOTABLE * dearest).any():
            yield f"{text} {_listed(noun, names, prices * blamed)}"


def _unit_limits(
    problem: Problem, point: Point, multipliers: Multipliers, dearest: float
) -> Iterator[str]:
    grid, injections, notable = problem.grid, problem.injections, _NOTABLE * dearest
    on, makes_power = point.u[injections.y] > 0.5, injections.high[injections.p] > 0
    on_p, on_q = multipliers.injections[injections.p], multipliers.injections[injections.q]
    price_p, price_q = point.prices.reshape(2, -1)[:, grid.unit_bus] * injections.cost_scale
    wanted, wanted_for_q = price_p > dearest / 2, np.abs(price_q) > dearest / 2
    curves = injections.rows_named("capability")
    binding = curves[np.abs(point.row_duals[curves]) * injections.cost_scale > notable]
    shaped = np.isin(injections.y, injections.row_switch[binding])
    for blamed, text in (
        (on & makes_power & (on_p > notable), "maximum output of"),
        (on & makes_power & (on_p < -notable), "minimum output of"),
        (on & (np.abs(on_q) > notable), "reactive limit of"),
        (shaped, "power-factor or capability limit of"),
        (~on & makes_power & wanted, "minimum output or cost of idle"),
        (~on & ~wanted & wanted_for_q, "limits or cost of idle"),
    ):
        if blamed.any():
            size = np.maximum(injections.high[injections.p], 1e-6)
            yield f"{text} {_listed('unit', grid.unit_rows + 1, size * blamed)}"


def _listed(noun: str, names: np.ndarray, weight: Floats) -> str:
    """The names with any weight, heaviest first."""
    count = np.count_nonzero(weight)
    shown = names[np.argsort(-weight, kind="stable")[: min(count, _NAMED)]]
    plural = "" if count == 1 else "es" if noun in ("bus", "branch") else "s"
    more = f" and {count - _NAMED} more" if count > _NAMED else ""
    return f"{noun}{plural} {', '.join(map(str, shown))}{more}"
