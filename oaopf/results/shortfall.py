"""Saying where a scenario falls short, and why."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from oaopf.case.data import Floats
from oaopf.market.multipliers import Multipliers
from oaopf.oa.nlp import Problem
from oaopf.oa.slack import SlackPrice
from oaopf.results.tables import Table

_NAMED = 5
_NOTABLE = 0.02  # a limit is blamed when its price is this share of the slack's


def explain(
    problem: Problem, tables: dict[str, Table], multipliers: Multipliers, price: SlackPrice
) -> str:
    buses = tables["buses"]
    p, q, dead = buses["slack_p_mw"], buses["slack_q_mvar"], np.isnan(buses["lmp"])
    where = [
        f"{amount.sum():.4g} {what} at {_buses(buses['bus'], amount)}"
        for amount, what in (
            (p.clip(min=0), "MW not served"),
            ((-p).clip(min=0), "MW of surplus"),
            (q.clip(min=0), "Mvar lacking"),
            ((-q).clip(min=0), "Mvar of surplus"),
        )
        if amount.any()
    ]
    size = np.abs(p) + np.abs(q)
    why = []
    if size[dead].any():
        why.append(f"no unit is connected to {_buses(buses['bus'], size * dead)}")
    if size[~dead].any():
        dearest = price.voll + 2 * price.penalty * np.abs([p, q])[:, ~dead].max()
        why += _causes(problem, tables, multipliers, _NOTABLE * dearest)
        if len(why) == size[dead].any():
            why.append(f"serving it would cost more than its price of {dearest:.4g} per MWh")
    return f"{', '.join(where)}. Cause: {'; '.join(why)}"


def _causes(
    problem: Problem, tables: dict[str, Table], multipliers: Multipliers, notable: float
) -> Iterator[str]:
    grid, gens, branches = problem.grid, tables["generators"], tables["branches"]
    labels = np.array([f"{k} ({f}-{t})" for k, f, t in zip(branches["branch"], branches["from_bus"], branches["to_bus"], strict=True)]) if "branch" in branches else np.zeros(0)
    voltage = multipliers.state[grid.n : 2 * grid.n] / 10
    angle = np.abs(multipliers.state[: grid.n]) * np.isfinite(grid.va_max) / 10
    angle[grid.reference] = 0
    numbers, interfaces, dc = grid.case.buses.number[grid.bus_rows], tables["interfaces"], tables["dclines"]
    for prices, names, text in (
        (branches["shadow_price"], labels, "thermal limit of branch"),
        (branches["shadow_price_angle"] / grid.base * 10, labels, "angle limit of branch"),
        (np.abs(interfaces["shadow_price"]), interfaces["interface"], "limit of interface"),
        (np.abs(dc["shadow_price"]), dc["dcline"], "limit of DC line"),
        (-voltage, numbers, "lower voltage limit at bus"),
        (voltage, numbers, "upper voltage limit at bus"),
        (angle, numbers, "angle limit at bus"),
    ):
        if (prices > notable).any():
            yield f"{text} {_listed(names, prices * (prices > notable))}"

    units, supply = grid.unit_rows, problem.supply
    on, size = gens["on"][units], np.maximum(supply.high[supply.p], 1e-6)
    for prices, text in (
        (multipliers.supply[supply.p], "maximum output of unit"),
        (-multipliers.supply[supply.p], "minimum output of unit"),
        (np.abs(multipliers.supply[supply.q]), "reactive limit of unit"),
    ):
        if (blamed := on & (prices > notable)).any():
            yield f"{text} {_listed(units + 1, size * blamed)}"
    lmp = np.full(len(grid.case.buses), np.nan)
    lmp[grid.case.buses.rows(tables["buses"]["bus"])] = tables["buses"]["lmp"]
    wanted = ~on & (lmp[grid.bus_rows[grid.unit_bus]] > 0.5 * notable / _NOTABLE)
    if (wanted := wanted & (supply.low[supply.p] > 0)).any():
        yield f"minimum output or cost of idle unit {_listed(units + 1, size * wanted)}"


def _buses(numbers: np.ndarray, weight: Floats) -> str:
    return ("bus " if np.count_nonzero(weight) == 1 else "buses ") + _listed(numbers, weight)


def _listed(names: np.ndarray, weight: Floats) -> str:
    """The names with any weight, heaviest first."""
    count = np.count_nonzero(weight)
    shown = names[np.argsort(-weight, kind="stable")[: min(count, _NAMED)]]
    return ", ".join(map(str, shown)) + (f" and {count - _NAMED} more" if count > _NAMED else "")
