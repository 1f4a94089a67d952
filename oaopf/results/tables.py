"""From a solved point to the tables of `oaopf.schema`, in the case's own rows and units."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from oaopf.case.data import ISOLATED, Floats, Ints
from oaopf.market.multipliers import Multipliers
from oaopf.model.limits import ANGLE, INTERFACE, THERMAL
from oaopf.model.problem import Problem
from oaopf.model.slack import SHED
from oaopf.nlp.point import Point

Table = dict[str, NDArray[Any]]
_FLOWS = ("p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar")


def spread(values: NDArray[Any], rows: Ints, count: int, elsewhere: float = 0) -> NDArray[Any]:
    """A column of `count` rows with the values at `rows`."""
    column = np.full(count, elsewhere, dtype=values.dtype if len(values) else float)
    column[rows] = values
    return column


class Tables:
    """The physical columns and the shadow prices. Buses have a row for each row of the case."""

    def __init__(self, problem: Problem, point: Point, multipliers: Multipliers) -> None:
        self._problem, self._point, self._multipliers = problem, point, multipliers
        self._grid, self._case = problem.grid, problem.grid.case
        self._terms = problem.network.terms(point.z)
        elements = problem.grid.m + len(self._case.interfaces)
        self._overload = point.slack.overload(point.s, elements) * problem.grid.base
        self._unit_cost, self._dc_cost = problem.injections.unit_costs(point.u)

    def buses(self, sheds: bool) -> Table:
        """`sheds` says whether the demand of a dead island counts as load shed."""
        grid, point, buses = self._grid, self._point, self._case.buses
        va, vm = point.z[: 2 * grid.n].reshape(2, -1)
        slack_p, slack_q = (point.slack.matrix(grid.n) @ point.s).reshape(2, -1) * grid.base
        shed = point.slack.kind == SHED
        live = {
            "vm_pu": vm,
            "va_deg": np.degrees(va),
            "slack_p_mw": slack_p,
            "slack_q_mvar": slack_q,
            "shed_mw": spread(point.s[shed], point.slack.at[shed], grid.n) * grid.base,
        }
        table = {name: spread(values, grid.bus_rows, len(buses)) for name, values in live.items()}
        table["slack_p_mw"][grid.dead_rows] = buses.pd_mw[grid.dead_rows]
        table["slack_q_mvar"][grid.dead_rows] = buses.qd_mvar[grid.dead_rows]
        table["shed_mw"][grid.dead_rows] = buses.pd_mw[grid.dead_rows].clip(min=0) * sheds
        given = {"area": buses.area, "zone": buses.zone, "pd_mw": buses.pd_mw}
        return table | given | {"bus": buses.number, "qd_mvar": buses.qd_mvar}

    def generators(self) -> Table:
        grid, injections, u, gens = (
            self._grid,
            self._problem.injections,
            self._point.u,
            self._case.generators,
        )
        solved = {"p_mw": u[injections.p] * grid.base, "q_mvar": u[injections.q] * grid.base}
        solved["cost"] = self._unit_cost
        rows = np.arange(len(gens))
        return {
            "gen": rows + 1,
            "bus": gens.bus,
            "area": self._case.buses.area[self._case.buses.rows(gens.bus)],
            "name": gens.name,
            "fuel": gens.fuel,
            "eligible": np.isin(rows, grid.unit_rows),
            "on": np.isin(rows, grid.unit_rows[u[injections.y] > 0.5]),
        } | {name: spread(values, grid.unit_rows, len(gens)) for name, values in solved.items()}

    def branches(self) -> Table:
        grid, branches, limits = self._grid, self._case.branches, self._problem.limits
        pf, qf, pt, qt = flows = self._terms[:4] * grid.base
        duals = self._multipliers.limits
        rent = duals * np.where(duals > 0, limits.upper, 0) * grid.base
        network = self._problem.network
        on_current = grid.limits_current & (not network.polygon_sides)
        volts = np.where(on_current, self._point.z[network.voltage[np.array([grid.f, grid.t])]], 1)
        fullest = (np.hypot([pf, pt], [qf, qt]) / volts).max(axis=0)
        solved = dict(zip(_FLOWS, flows, strict=True)) | {
            "loading": fullest / (grid.rating * grid.base),
            "overload_mva": self._overload[: grid.m],
            "shadow_price": self._by_owner(THERMAL, duals, grid.m),
            "shadow_price_angle": self._by_owner(ANGLE, duals, grid.m) * np.radians(grid.base),
            "rent": self._by_owner(THERMAL, rent, grid.m) + self._by_owner(ANGLE, rent, grid.m),
        }
        table = {name: spread(v, grid.branch_rows, len(branches)) for name, v in solved.items()}
        table["loading"][np.isinf(branches.rating_mva)] = np.nan
        return table | {
            "branch": np.arange(len(branches)) + 1,
            "from_bus": branches.from_bus,
            "to_bus": branches.to_bus,
            "in_service": grid.closed,
            "rating_mva": _or_null(branches.rating_mva),
        }

    def interfaces(self) -> Table:
        limits, point, interfaces = self._problem.limits, self._point, self._case.interfaces
        x = np.concatenate([self._terms.ravel(), point.z, point.u[self._problem.injections.dc]])
        price = self._by_owner(INTERFACE, self._multipliers.limits * limits.side, len(interfaces))
        low, high = np.array([(i.min_mw, i.max_mw) for i in interfaces], float).reshape(-1, 2).T
        return _ranged(price, low, high) | {
            "interface": np.array([interface.name for interface in interfaces], dtype=str),
            "overload_mw": self._overload[self._grid.m :],
            "flow_mw": (limits.interface_rows @ x + limits.interface_constant) * self._grid.base,
        }

    def dclines(self) -> Table:
        grid, injections, dc = self._grid, self._problem.injections, self._case.dclines
        u, rows = self._point.u * grid.base, grid.dc_rows
        sent = u[injections.dc]
        loss = dc.loss0_mw[rows] + dc.loss1[rows] * sent
        flows = (
            sent,
            -u[injections.columns["dc_q_from"]],
            loss - sent,
            -u[injections.columns["dc_q_to"]],
        )
        solved = dict(zip(_FLOWS, flows, strict=True)) | {"cost": self._dc_cost}
        price = spread(self._multipliers.injections[injections.dc], rows, len(dc))
        return (
            {name: spread(values, rows, len(dc)) for name, values in solved.items()}
            | _ranged(price, dc.pmin_mw, dc.pmax_mw)
            | {"dcline": np.arange(len(dc)) + 1, "from_bus": dc.from_bus, "to_bus": dc.to_bus}
            | {"in_service": np.isin(np.arange(len(dc)), rows)}
        )

    def present_buses(self, table: Table) -> Table:
        return {name: column[self._case.buses.kind != ISOLATED] for name, column in table.items()}

    def _by_owner(self, name: str, values: Floats, count: int) -> Floats:
        limits = self._problem.limits
        mine = limits.named(name)
        return np.bincount(limits.owner[mine], values[mine], count).astype(float)


def _ranged(price: Floats, low: Floats, high: Floats) -> Table:
    rent = price * np.select([price > 0, price < 0], [high, low], 0)
    return {"min_mw": _or_null(low), "max_mw": _or_null(high), "shadow_price": price, "rent": rent}


def _or_null(limit: Floats) -> Floats:
    return np.where(np.isfinite(limit), limit, np.nan)


def artificial_slack(buses: Table) -> Floats:
    """The P and the Q slack that is not load shed; shape (2, buses)."""
    shed, slack = buses["shed_mw"], np.array([buses["slack_p_mw"], buses["slack_q_mvar"]])
    share = np.divide(shed, buses["pd_mw"], out=np.zeros(len(shed)), where=shed > 0)
    rest = slack - share * np.array([buses["pd_mw"], buses["qd_mvar"]])
    return np.where(np.abs(rest) > 1e-9 * np.abs(slack), rest, 0.0)  # less is rounding
