"""Prices, settlement and totals on top of the physical tables."""

from __future__ import annotations

from collections.abc import Callable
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
from oaopf.model.slack import ARTIFICIAL, OVERLOAD, SHED, SlackPrice
from oaopf.oa.rounds import Round
from oaopf.oa.stages import Outcome
from oaopf.results.shortfall import explain
from oaopf.results.tables import Table, Tables, artificial_slack, spread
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
    buses, gens = maker.buses(sheds=price.voll > 0), maker.generators()
    _add_prices(buses, problem, outcome, multipliers, settings)
    totals = _add_settlement(gens, buses, problem)
    lines = {"branches": maker.branches(), "dclines": maker.dclines()}
    tables = {"buses": maker.present_buses(buses), "generators": gens, **lines}
    tables["interfaces"] = maker.interfaces()

    artificial = artificial_slack(buses)
    overloads = np.append(lines["branches"]["overload_mva"], tables["interfaces"]["overload_mw"])
    given_way = {SHED: buses["shed_mw"], ARTIFICIAL: artificial, OVERLOAD: overloads}
    is_short = any(amounts.any() for amounts in given_way.values())
    cost = gens["cost"].sum() + lines["dclines"]["cost"].sum()
    objective = cost + sum(price.cost(kind, amounts) for kind, amounts in given_way.items())
    money = problem.injections.cost_scale * grid.base

    def in_money(value: Any) -> Any:
        """The search's objective also differs by the dead islands, and by rounding."""
        return objective + (np.asarray(value) - outcome.point.objective) * money

    tables["iterations"] = _iterations(outcome.rounds, in_money)
    lower, proven = in_money(outcome.rounds[-1].lower), outcome.rounds[-1].proven
    gap = (objective - lower) / max(abs(objective), 1e-6 * money)
    is_closed = gap <= settings.gap and not outcome.untested
    status = "shortfall" if is_short else "converged" if is_closed else "feasible"
    said = [explain(problem, outcome.point, tables, multipliers, price)] if is_short else []
    said += _search_remarks(outcome, gap, settings)
    burn_mw, burn_mvar = np.array(network.burn(outcome.point.z)) * grid.base

    summary = totals | {
        "voll": price.voll,
        "artificial_price": price.artificial,
        "model": settings.model,
        "commit": settings.commit,
        "status": status,
        "message": "; ".join(said),
        "cost": cost,
        "objective": objective,
        "lower_bound": lower,
        "bound_kind": "proven" if proven else "estimate",
        "relaxation_bound": in_money(outcome.relaxation_bound),
        "gap": gap,
        "load_mw": tables["buses"]["pd_mw"].sum(),
        "loss_mw": sum((t["p_from_mw"] + t["p_to_mw"]).sum() for t in lines.values()),
        "shed_mw": buses["slack_p_mw"].clip(min=0).sum(),
        "artificial_mva": np.abs(artificial[:, grid.bus_rows]).sum()
        + tables["interfaces"]["overload_mw"].sum(),
        "overload_mva": lines["branches"]["overload_mva"].sum(),
        "cost_at_stake": outcome.cost_at_stake,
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
    marked, point = uses_slack[grid.bus_rows], outcome.point
    overloaded = point.slack.at[(point.slack.kind == OVERLOAD) & (point.s > 0)]
    marked[grid.f[overloaded[overloaded < grid.m]]] = True
    marked |= (overloaded >= grid.m).any()  # an interface can span any islands
    uses_slack[grid.bus_rows] = _within_reach(grid, marked)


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


def _iterations(rounds: list[Round], in_money: Callable[[Any], Any]) -> Table:
    lower, upper, proven, master, sub = np.array(rounds).T
    return {
        "iteration": np.arange(len(lower)),
        "lower_bound": np.where(np.isfinite(lower), in_money(lower), np.nan),
        "bound_kind": np.where(proven, "proven", "estimate"),
        "upper_bound": np.where(np.isfinite(upper), in_money(upper), np.nan),
        "master_seconds": master,
        "sub_seconds": sub,
    }


def _search_remarks(outcome: Outcome, gap: float, settings: Settings) -> list[str]:
    said = []
    if outcome.ended_by and (gap > settings.gap or "time limit" in outcome.ended_by):
        said.append(f"the search was ended by {outcome.ended_by}, at a gap of {gap:.2%}")
    elif gap > settings.gap:
        certified = outcome.rounds[-1].proven and settings.model == "ac"
        cause = (
            "the cone relaxation is no tighter"
            if certified
            else "Ipopt could not settle a commitment"
        )
        said.append(f"a gap of {gap:.2%} is left: {cause}")
    return [*said, *outcome.remarks]
