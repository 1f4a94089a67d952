"""Prices, settlement and totals on top of the physical tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from oaopf.case.data import Bools
from oaopf.clock import Clock
from oaopf.market.components import nodal_prices, price_parts
from oaopf.market.multipliers import Multipliers
from oaopf.market.settlement import settle
from oaopf.model.grid import Grid
from oaopf.model.networks.base import PolarNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import SlackPrice
from oaopf.oa.stages import Outcome
from oaopf.results.shortfall import explain
from oaopf.results.tables import Table, Tables, spread
from oaopf.schema import TABLES
from oaopf.settings import Settings
from oaopf.solution import Solution


def assemble(
    problem: Problem, outcome: Outcome, price: SlackPrice, settings: Settings, clock: Clock
) -> Solution:
    began, grid, network = clock.elapsed, problem.grid, problem.network
    assert isinstance(network, PolarNetwork)
    multipliers = Multipliers.at(problem, outcome.point)
    maker = Tables(problem, outcome.point, multipliers)
    buses, gens = maker.buses(), maker.generators()
    _add_prices(buses, problem, outcome, multipliers, settings)
    totals = _add_settlement(gens, buses, problem)
    lines = {"branches": maker.branches(), "dclines": maker.dclines()}
    tables = {"buses": maker.present_buses(buses), "generators": gens, **lines}
    tables["interfaces"] = maker.interfaces()

    slack = np.array([buses["slack_p_mw"], buses["slack_q_mvar"]])
    cost = gens["cost"].sum() + lines["dclines"]["cost"].sum()
    objective = cost + price.cost(slack)
    # The search's objective differs by the dead islands, and by rounding.
    money = problem.injections.cost_scale * grid.base
    offset = objective - outcome.point.objective * money
    lower = objective - max(outcome.point.objective - outcome.lower, 0) * money
    gap = (objective - lower) / max(abs(objective), 1e-6 * money)
    tables["iterations"] = _iterations(outcome, money, offset, lower, objective)
    status = "shortfall" if slack.any() else "converged" if gap <= settings.gap else "feasible"
    said = [explain(problem, outcome.point, tables, multipliers, price)] if slack.any() else []
    said += _search_remarks(outcome, gap, settings)
    burn_mw, burn_mvar = np.array(network.burn(outcome.point.z)) * grid.base

    summary = totals | {
        "voll": price.voll,
        "model": settings.model,
        "commit": settings.commit,
        "status": status,
        "message": "; ".join(said),
        "cost": cost,
        "objective": objective,
        "lower_bound": lower,
        "bound_kind": "proven" if outcome.proven else "estimate",
        "gap": gap,
        "load_mw": tables["buses"]["pd_mw"].sum(),
        "loss_mw": sum((t["p_from_mw"] + t["p_to_mw"]).sum() for t in lines.values()),
        "shed_mw": slack[0].clip(min=0).sum(),
        "burn_mw": burn_mw,
        "burn_mvar": burn_mvar,
        "units_on": gens["on"].sum(),
        "iterations": len(outcome.rounds),
        "congestion_rent": sum(t["rent"].sum() for t in (*lines.values(), tables["interfaces"])),
        "pricing_seconds": clock.elapsed - began,
        "seconds": clock.elapsed,
    }
    return Solution(
        {c.name: _PLAIN[c.type](summary[c.name]) for c in TABLES["scenarios"]},
        {
            name: {c.name: np.array(table[c.name], dtype=c.type) for c in TABLES[name]}
            for name, table in tables.items()
            if len(table[TABLES[name][0].name])
        },
    )


_PLAIN: dict[str, Any] = {"float": float, "int": int, "bool": bool, "str": str}


def _add_prices(
    buses: Table, problem: Problem, outcome: Outcome, multipliers: Multipliers, settings: Settings
) -> None:
    grid, unit = problem.grid, problem.injections.cost_scale
    lmp_q = outcome.point.prices[grid.n :] * unit
    lmp, hull = (nodal_prices(problem, p, settings) for p in (outcome.point, outcome.relaxation))
    live = {"lmp": lmp, "lmp_q": lmp_q, "lmp_hull": hull}
    live |= price_parts(problem, outcome.point, lmp, multipliers, settings.reference_bus)
    for name, values in live.items():
        buses[name] = spread(values, grid.bus_rows, len(buses["bus"]), np.nan)
    uses_slack = (buses["slack_p_mw"] != 0) | (buses["slack_q_mvar"] != 0)
    buses["slack_priced"] = uses_slack
    uses_slack[grid.bus_rows] = _within_reach(grid, uses_slack[grid.bus_rows])


def _within_reach(grid: Grid, marked: Bools) -> Bools:
    """The buses joined to a marked one, by branches or DC lines."""
    islands = np.bincount(grid.island, marked) > 0
    ends = grid.island[np.array([grid.dc_from, grid.dc_to])]
    for _ in range(len(grid.dc_rows)):
        islands[ends[:, islands[ends].any(axis=0)]] = True
    return islands[grid.island]


def _add_settlement(gens: Table, buses: Table, problem: Problem) -> dict[str, Any]:
    grid, totals = problem.grid, dict[str, Any]()
    units, at = grid.unit_rows, grid.bus_rows[grid.unit_bus]
    served = (buses["pd_mw"] - buses["slack_p_mw"])[grid.bus_rows]
    gens["revenue_q"] = spread(buses["lmp_q"][at] * gens["q_mvar"][units], units, len(gens["gen"]))
    for rule in ("", "_hull"):
        lmp = buses[f"lmp{rule}"]
        settled = settle(problem.injections, lmp[at], gens["p_mw"][units], gens["cost"][units])
        for name, values in settled.items():
            gens[name + rule] = spread(values, units, len(gens["gen"]))
        payment, revenue = lmp[grid.bus_rows] @ served, settled["revenue"].sum()
        totals |= {
            f"load_payment{rule}": payment,
            f"unit_revenue{rule}": revenue,
            f"merchandising_surplus{rule}": payment - revenue,
            f"make_whole{rule}": settled["make_whole"].sum(),
            f"uplift{rule}": settled["lost_opportunity"].sum(),
        }
    return totals


def _iterations(outcome: Outcome, money: float, offset: float, low: float, high: float) -> Table:
    lower, upper, master, sub = np.array(outcome.rounds).T
    lower, upper = np.append(lower[:-1] * money + offset, low), upper * money + offset
    upper[upper <= outcome.point.objective * money + offset] = high
    lower = np.minimum.accumulate(lower[::-1])[::-1]  # an estimate that fell later was too high
    return {
        "iteration": np.arange(len(lower)),
        "lower_bound": np.where(np.isfinite(lower), lower, np.nan),
        "upper_bound": np.where(np.isfinite(upper), upper, np.nan),
        "master_seconds": master,
        "sub_seconds": sub,
    }


def _search_remarks(outcome: Outcome, gap: float, settings: Settings) -> list[str]:
    said = []
    if outcome.ended_by and (gap > settings.gap or "time limit" in outcome.ended_by):
        said.append(f"the search was ended by {outcome.ended_by}, at a gap of {gap:.2%}")
    elif gap > settings.gap:
        certified = outcome.proven and settings.model == "ac"
        cause = (
            "the cone relaxation is no tighter"
            if certified
            else "Ipopt could not settle a commitment"
        )
        said.append(f"a gap of {gap:.2%} is left: {cause}")
    return said + [outcome.remark] * bool(outcome.remark)
