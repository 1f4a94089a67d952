"""Prices, settlement and totals on top of the physical tables."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from oaopf.case.data import Bools, Floats
from oaopf.clock import Clock
from oaopf.market.components import nodal_prices, price_parts
from oaopf.market.multipliers import Multipliers
from oaopf.market.reserves import ReservePrices, by_tier
from oaopf.market.settlement import settle
from oaopf.model.grid import Grid
from oaopf.model.networks.base import PolarNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import ARTIFICIAL, OVERLOAD, SHED, SlackPrice
from oaopf.nlp.point import Point
from oaopf.oa.rounds import Round
from oaopf.oa.stages import Outcome
from oaopf.results.reserves import reserve_table, shortage_remarks
from oaopf.results.security import SecurityTables
from oaopf.results.shortfall import explain
from oaopf.results.tables import Table, Tables, artificial_slack, spread
from oaopf.settings import Settings
from oaopf.solution import Solution


def assemble(
    problem: Problem, outcome: Outcome, price: SlackPrice, settings: Settings, clock: Clock
) -> list[Solution]:
    """The solution, and then one for each of its alternatives."""
    began, outcomes = clock.elapsed, outcome.each()
    priced = [Assembly(problem, one.point, one.relaxation, price, settings) for one in outcomes]
    money = problem.injections.cost_scale * problem.grid.base
    times = clock.elapsed - began, clock.elapsed
    return [own.solution(one, money, *times) for own, one in zip(priced, outcomes, strict=True)]


class Assembly:
    """One hour's tables. Linked hours add to the units' before `solution` sums them up."""

    def __init__(
        self,
        problem: Problem,
        point: Point,
        relaxation: Point,
        price: SlackPrice,
        settings: Settings,
    ) -> None:
        self._problem, self._point, self._price, self._settings = problem, point, price, settings
        self._multipliers = multipliers = Multipliers.at(problem, point)
        maker = Tables(problem, point, multipliers)
        self._buses = buses = maker.buses(sheds=price.voll > 0)
        _add_prices(buses, problem, point, relaxation, multipliers, settings)
        self.tables = tables = {
            "buses": maker.present_buses(buses),
            "generators": maker.generators(),
            "branches": maker.branches(),
            "dclines": maker.dclines(),
            "interfaces": maker.interfaces(),
            "reserves": reserve_table(problem.injections, point, relaxation),
        }
        self._add_settlement(relaxation)
        self._add_soft_limits()
        overloads = np.append(
            tables["branches"]["overload_mva"], tables["interfaces"]["overload_mw"]
        )
        self._given_way = {
            SHED: buses["shed_mw"],
            ARTIFICIAL: artificial_slack(buses),
            OVERLOAD: overloads,
        }
        self.is_short = any(amounts.any() for amounts in self._given_way.values())

    def unit_prices(self, rule: str) -> Floats:
        grid = self._problem.grid
        return self._buses[f"lmp{rule}"][grid.bus_rows[grid.unit_bus]]

    def served_objective(self) -> float:
        """The objective less the price of slack."""
        return self._cost() + self.tables["generators"]["start_cost"].sum() + self._soft_cost

    def solution(
        self, outcome: Outcome, money: float, pricing: float, seconds: float, share: float = 1.0
    ) -> Solution:
        """A step of 1 in the search's objective is worth `money` here, and `share` of its time."""
        problem, price, settings, tables = self._problem, self._price, self._settings, self.tables
        slack = sum(price.cost(kind, amounts) for kind, amounts in self._given_way.items())
        objective = self.served_objective() + slack

        def in_money(value: Any) -> Any:
            """The search's objective also differs by the dead islands, and by rounding."""
            return objective + (np.asarray(value) - outcome.point.objective) * money

        tables["iterations"] = _iterations(outcome.rounds, in_money, share)
        lower, proven = in_money(outcome.rounds[-1].lower), outcome.rounds[-1].proven
        gap = (objective - lower) / max(abs(objective), 1e-6 * money, 1e-12)
        is_closed = gap <= settings.gap and not outcome.untested
        said = (
            [explain(problem, self._point, tables, self._multipliers, price)]
            if self.is_short
            else []
        )
        summary = self._totals() | {
            "voll": price.voll,
            "artificial_price": price.artificial,
            "model": settings.model,
            "commit": settings.commit,
            "status": "shortfall" if self.is_short else "converged" if is_closed else "feasible",
            "message": "; ".join([*said, *self._remarks, *_search_remarks(outcome, gap, settings)]),
            "objective": objective,
            "lower_bound": lower,
            "bound_kind": "proven" if proven else "estimate",
            "relaxation_bound": in_money(outcome.relaxation_bound),
            "gap": gap,
            "cost_at_stake": outcome.cost_at_stake,
            "iterations": len(outcome.rounds),
            "alternatives": None if outcome.alternatives is None else len(outcome.each()),
            "pricing_seconds": pricing,
            "seconds": seconds,
        }
        return Solution.of(summary, tables)

    def _cost(self) -> float:
        return self.tables["generators"]["cost"].sum() + self.tables["dclines"]["cost"].sum()

    def _add_settlement(self, relaxation: Point) -> None:
        grid, injections, gens = (
            self._problem.grid,
            self._problem.injections,
            self.tables["generators"],
        )
        units, tiers = grid.unit_rows, by_tier(injections, self._point.u)
        settled = {
            "revenue_q": self.unit_prices("_q") * gens["q_mvar"][units],
            "start_cost": np.zeros(len(units)),
            "link_price": np.zeros(len(units)),
            "reserve_mw": tiers.sum(axis=0),
        }
        for rule, point in (("_hull", relaxation), ("", self._point)):
            reserve, made = (
                ReservePrices.at(injections, point),
                (gens["p_mw"][units], tiers, gens["cost"][units]),
            )
            own = settle(injections, self.unit_prices(rule), reserve.tiers, *made)
            settled |= {name + rule: values for name, values in own.items()}
            settled |= {f"reserve_price{rule}": reserve.of_units, "reserve_charge": reserve.charges}
        gens |= {name: spread(values, units, len(gens["gen"])) for name, values in settled.items()}

    def _add_soft_limits(self) -> None:
        """Reserve shortages, and overloads after outages."""
        grid, tables, reserves = self._problem.grid, self.tables, self.tables["reserves"]
        self._soft_cost = reserves["shortage_mw"] @ reserves["shortage_price"]
        self._remarks, self._of_outages = shortage_remarks(reserves), {}
        if grid.case.security:
            security = SecurityTables.of(
                grid, self._point.after, self._problem.injections.cost_scale
            )
            self._of_outages = security.totals()
            tables["branches"] |= security.branches()
            tables["contingencies"] = security.contingencies()
            overload = self._of_outages["contingency_overload_mva"]
            self._soft_cost += grid.case.security.overload_price * overload
            self._remarks += security.remarks()
        tables["buses"]["slack_priced"] |= bool(self._soft_cost) & ~np.isnan(tables["buses"]["lmp"])

    def _totals(self) -> dict[str, Any]:
        grid, network, tables = self._problem.grid, self._problem.network, self.tables
        assert isinstance(network, PolarNetwork)
        buses, gens, live = self._buses, tables["generators"], grid.bus_rows
        lines, totals = (tables["branches"], tables["dclines"]), dict(self._of_outages)
        for rule in ("", "_hull"):
            payment = buses[f"lmp{rule}"][live] @ (buses["pd_mw"] - buses["slack_p_mw"])[live]
            totals |= {
                f"load_payment{rule}": payment,
                f"merchandising_surplus{rule}": payment - gens[f"revenue{rule}"].sum(),
                **{total + rule: gens[column + rule].sum() for total, column in _SUMS.items()},
            }
        burn_mw, burn_mvar = np.array(network.burn(self._point.z)) * grid.base
        artificial = np.abs(self._given_way[ARTIFICIAL][:, live]).sum()
        limits = ("branches", "dclines", "interfaces", "contingencies")
        return totals | {
            "cost": self._cost(),
            "start_cost": gens["start_cost"].sum(),
            "load_mw": tables["buses"]["pd_mw"].sum(),
            "loss_mw": sum((t["p_from_mw"] + t["p_to_mw"]).sum() for t in lines),
            "shed_mw": buses["slack_p_mw"].clip(min=0).sum(),
            "artificial_mva": artificial + tables["interfaces"]["overload_mw"].sum(),
            "overload_mva": tables["branches"]["overload_mva"].sum(),
            "reserve_shortage_mw": tables["reserves"]["shortage_mw"].sum(),
            "burn_mw": burn_mw,
            "burn_mvar": burn_mvar,
            "units_on": gens["on"].sum(),
            "congestion_rent": sum(tables[name]["rent"].sum() for name in limits if name in tables),
        }


_SUMS = {
    "unit_revenue": "revenue",
    "reserve_payment": "reserve_revenue",
    "make_whole": "make_whole",
    "uplift": "lost_opportunity",
}


def _add_prices(
    buses: Table,
    problem: Problem,
    point: Point,
    relaxation: Point,
    multipliers: Multipliers,
    settings: Settings,
) -> None:
    grid, unit = problem.grid, problem.injections.cost_scale
    lmp_q = point.prices[grid.n :] * unit
    lmp, hull = (nodal_prices(problem, p, settings) for p in (point, relaxation))
    live = {"lmp": lmp, "lmp_q": lmp_q, "lmp_hull": hull}
    live |= price_parts(problem, point, lmp, multipliers, settings.reference_bus)
    for name, values in live.items():
        buses[name] = spread(values, grid.bus_rows, len(buses["bus"]), np.nan)
    uses_slack = (buses["slack_p_mw"] != 0) | (buses["slack_q_mvar"] != 0)
    buses["slack_priced"] = uses_slack
    marked = uses_slack[grid.bus_rows]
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


def _iterations(rounds: list[Round], in_money: Callable[[Any], Any], share: float) -> Table:
    lower, upper, proven, master, sub = np.array(rounds).T
    return {
        "iteration": np.arange(len(lower)),
        "lower_bound": np.where(np.isfinite(lower), in_money(lower), np.nan),
        "bound_kind": np.where(proven, "proven", "estimate"),
        "upper_bound": np.where(np.isfinite(upper), in_money(upper), np.nan),
        "master_seconds": master * share,
        "sub_seconds": sub * share,
    }


def _search_remarks(outcome: Outcome, gap: float, settings: Settings) -> list[str]:
    said = []
    if outcome.ended_by and (
        gap > settings.gap or outcome.untested or "time limit" in outcome.ended_by
    ):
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
