"""Uplift for a day: losses are netted over its hours, with the start-up costs.

A unit's lost opportunity is what its own best schedule would have earned at the day's prices, from
the same state and within its minimum times and ramps. A store must end as full as it really did.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from oaopf import tuning
from oaopf.case.data import Case, Floats, Ints
from oaopf.case.timing import Ending, Timing
from oaopf.clock import Clock
from oaopf.errors import SolverError
from oaopf.market.settlement import best_running
from oaopf.master.lp import Lp, Rows, ensure
from oaopf.model.injections import Injections
from oaopf.results.tables import Table, spread
from oaopf.schedule.stack import horizon_injections, with_modes


class Market(NamedTuple):
    """One hour's prices, for each of its eligible units."""

    injections: Injections
    lmp: Floats
    tiers: Floats


def settle_day(
    cases: Sequence[Case], commit: str, markets: list[Market], units: list[Table], rule: str
) -> None:
    """Rewrite the hours' profit and uplift. A day's amount falls on the hours that made a loss."""
    gens, count = cases[0].generators, len(cases[0].generators)
    profit = np.array([table[f"profit{rule}"] - table["start_cost"] for table in units])
    running = np.array(
        [
            spread(
                best_running(*market),
                market.injections.grid.unit_rows,
                len(market.injections.grid.case.generators),
            )[:count]
            for market in markets
        ]
    )
    eligible = np.array([table["eligible"] for table in units])
    best = Timing.of(gens).best(running, np.array([np.ones_like(eligible), eligible]))[1]
    if gens.is_store.any() or np.isfinite(gens.ramp_mw_per_h).any():
        own = _OwnSchedules(cases, commit, markets, np.nan_to_num(units[-1]["stored_mwh"]))
        for unit in np.flatnonzero(own.is_needed[:count] & eligible.any(axis=0)).tolist():
            if gens.is_store[unit] or best[unit] > profit[:, unit].sum() + tuning.SETTLED_CENT:
                best[unit] = own.best(unit)
    make_whole = np.maximum(-profit.sum(axis=0), 0) * ~gens.is_store
    more = np.maximum(best - profit.sum(axis=0) - make_whole, 0)
    losses = np.maximum(-profit, 0)
    shares = losses / np.where(make_whole > 0, losses.sum(axis=0), 1)
    for table, own_profit, share in zip(units, profit, shares, strict=True):
        table[f"profit{rule}"], table[f"make_whole{rule}"] = own_profit, make_whole * share
        table[f"lost_opportunity{rule}"] = make_whole * share + more / len(units)


class _OwnSchedules:
    """A small MILP for each unit that a ramp or a store's level holds, cut from the day's model."""

    def __init__(
        self, cases: Sequence[Case], commit: str, markets: list[Market], stored: Floats
    ) -> None:
        gens = cases[0].generators
        ending = replace(
            Ending.open(gens), mwh=np.array([(stored - 1e-6).clip(min=0), gens.energy_mwh])
        )
        free = [_free_to_stop(case, commit) for case in cases]
        self._injections = injections = horizon_injections(
            *with_modes(free, ending), "online", True
        )
        links, storage, grid = injections.links, injections.storage, injections.grid
        assert links and storage
        self.is_needed, width = links.ramps | storage.is_store, len(links.ramps)
        unit = grid.unit_rows % width
        unit[unit >= len(gens)] = np.flatnonzero(gens.is_store)[unit[unit >= len(gens)] - len(gens)]
        self._owner = np.full(injections.size, -1)
        self._owner[injections.y] = unit
        self._owner = self._owner[injections.switch]
        self._owner[links.starts] = np.tile(np.flatnonzero(links.is_linked), grid.hours)
        for columns in (storage.charge, storage.discharge, storage.level):
            self._owner[columns] = np.flatnonzero(storage.is_store)

        self._cost = injections.linear.copy()
        real = grid.unit_rows % width < len(gens)
        own = [market.injections.grid.unit_rows < len(gens) for market in markets]
        lmp = np.concatenate([market.lmp[mine] for market, mine in zip(markets, own, strict=True)])
        self._cost[injections.p[real]] -= lmp / injections.cost_scale
        tiers = np.zeros((len(markets[0].tiers), len(real)))
        tiers[:, real] = np.hstack(
            [market.tiers[:, mine] for market, mine in zip(markets, own, strict=True)]
        )
        self._cost -= injections.reserves.worth(tiers, injections.size) / injections.cost_scale
        self._lower, self._upper, rows = injections.bounds(
            injections.always_on.astype(float), np.ones(len(real))
        )
        rows = np.setdiff1d(
            rows, np.r_[injections.rows_named("requirement"), injections.rows_named("cover")]
        )
        self._rows = Rows(injections.rows, injections.row_lower, injections.row_upper).picked(rows)
        self._row_owner = (abs(self._rows.matrix).sign().multiply(self._owner + 1)).max(
            axis=1
        ).toarray() - 1

    def best(self, unit: int) -> float:
        """The profit of a schedule that the unit could keep, so it is never too high."""
        injections = self._injections
        columns = np.r_[np.flatnonzero(self._owner == unit), injections.columns["one"]]
        cost, curved = self._cost[columns], np.flatnonzero(self._owner[injections.curved] == unit)
        first = injections.grid.case.generators
        cost[-1] = (first.initial_h[unit] > 0) * first.stop_cost[unit] / self._money
        free = np.full(len(curved), np.inf)
        bounds = np.r_[self._lower[columns], -free], np.r_[self._upper[columns], free]
        lp = Lp(np.r_[cost, np.ones(len(curved))], *bounds, Clock(np.inf))
        rows = self._rows.picked(np.flatnonzero(self._row_owner == unit))
        matrix = rows.matrix[:, columns]
        matrix.resize((matrix.shape[0], len(lp.cost)))
        lp.add_rows(rows._replace(matrix=matrix))
        x = injections.curved[curved]
        places = np.searchsorted(columns[:-1], [x, injections.switch[x]])
        touched = np.linspace(injections.low[x], injections.high[x], tuning.OWN_TANGENTS)
        binaries, best = np.flatnonzero(np.isin(columns, injections.y)), -np.inf
        for _ in range(tuning.OWN_ROUNDS):
            for at in touched:
                lp.add_rows(_tangents(injections, curved, at, places, len(lp.cost)))
            found = _solved(lp, binaries)
            output, on = found[places]
            curves = on * np.polynomial.polynomial.polyval(
                output, injections.curves[curved].T, tensor=False
            )
            best = max(best, -(cost @ found[: len(cost)] + curves.sum()) * self._money)
            if -(lp.cost @ found) * self._money <= best + tuning.SETTLED_CENT:
                break
            touched = output.clip(injections.low[x], injections.high[x])[None]
        return float(best)

    @property
    def _money(self) -> float:
        return self._injections.cost_scale * self._injections.grid.base


def _free_to_stop(case: Case, commit: str) -> Case:
    """As for one hour, a unit that had to run has lost what it would have saved by stopping."""
    units = case.generators
    status = units.status | units.must_run | (commit == "all")
    return replace(case, generators=replace(units, status=status, must_run=units.is_store))


def _tangents(injections: Injections, curved: Ints, at: Floats, places: Ints, width: int) -> Rows:
    """``slope·x + intercept·y ≤ the curve's own column``, which are the last."""
    count = len(curved)
    values = np.r_[*injections.tangents(curved, at), -np.ones(count)]
    entries = np.tile(np.arange(count), 3), np.r_[places.ravel(), width - count + np.arange(count)]
    return Rows.at_most(csr_array((values, entries), (count, width)), 0)


def _solved(lp: Lp, binaries: Ints) -> Floats:
    highs = lp.as_milp(binaries, mip_rel_gap=1e-9, mip_abs_gap=0.0)
    ensure(highs.run())
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SolverError("HiGHS found no best schedule for a unit, to settle the day")
    return np.array(highs.getSolution().col_value)
