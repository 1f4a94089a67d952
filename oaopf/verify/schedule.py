"""Rechecking what links hours: times, starts, ramps, stored energy and the day's uplift.

Arrays are hours by units. Each hour's own tables are checked by `verify`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from oaopf.case.data import Bools, Case, Floats, Generators
from oaopf.solution import Columns, Solution
from oaopf.verify.audit import CENT, TOLERANCE_PU, Audit, Fault
from oaopf.verify.prices import best_running
from oaopf.verify.reserves import Reserves

_RULES = ("", "_hull")
_COLUMNS = (
    *("on", "eligible", "p_mw", "start_cost", "hours_in_status", "stored_mwh", "link_price"),
    *(name + rule for name in ("profit", "make_whole", "lost_opportunity") for rule in _RULES),
)
_PRICE_TOLERANCE = 1e-2  # $/MWh, and a thousandth of the price

Found = Iterator[tuple[int, Fault]]


class Linked(NamedTuple):
    """What the checks between hours need of one hour."""

    units: Columns
    tolerance_mw: float

    @classmethod
    def of(cls, case: Case, solution: Solution) -> Linked | None:
        audit = Audit(case, solution)
        if not audit.load():
            return None
        units = {name: audit.tables["generators"][name] for name in _COLUMNS}
        units |= {name: getattr(case.generators, name) for name in ("pmin_mw", "pmax_mw")}
        reserves = Reserves(audit)
        with np.errstate(all="ignore"):
            for rule in _RULES:
                unknown = reserves.is_ambiguous(rule) | (case.q_costs is not None)
                units[f"best{rule}"] = np.where(
                    unknown, np.nan, best_running(audit, rule, reserves)
                )
        return cls(units, TOLERANCE_PU * case.base_mva)


def verify_span(
    units: Generators,
    hours: Sequence[Linked],
    days: Sequence[int] = (0,),
    seams: Sequence[int] = (),
    is_end: bool = True,
) -> list[tuple[int, Fault]]:
    """Everything untrue between hours that follow each other, each with its hour's place.

    `units` has the state before the first hour. `days` are the places at which a day begins, and
    `seams` those at which a chain does. With `is_end`, no later hour is linked to the last.
    """
    span = _Span(units, hours, days, seams)
    with np.errstate(all="ignore"):
        found = [*span.times(), *span.ramps(), *span.stores(is_end)]
        return found or [*span.link_prices(is_end), *span.uplift()]


class _Span:
    def __init__(
        self, units: Generators, hours: Sequence[Linked], days: Sequence[int], seams: Sequence[int]
    ) -> None:
        self._units, self._days, self._seams = units, [*days, len(hours)], seams
        self._tolerance = 2 * hours[0].tolerance_mw
        self._of = {name: np.array([one.units[name] for one in hours]) for name in hours[0].units}
        self._on, self._mw = on, mw = self._of["on"], self._of["p_mw"]
        self._was = np.vstack([np.where(units.initial_h == 0, on[0], units.initial_h > 0), on[:-1]])
        self._step = np.where(on & self._was, mw - np.vstack([units.initial_mw, mw[:-1]]), np.nan)

    def times(self) -> Found:
        """After a seam, `hours_in_status` counts on from a warm-up, but the true hours must do."""
        units, on, was, stored = self._units, self._on, self._was, self._of["hours_in_status"]
        true = counted = np.where(units.initial_h == 0, np.inf, np.abs(units.initial_h))
        spent, expected = np.zeros((2, *on.shape))
        for hour, switched in enumerate(on != was):
            spent[hour], true = true, np.where(switched, 1, true + 1)
            if hour in self._seams:
                counted = (np.nan_to_num(stored[hour], nan=np.inf) - 1).clip(min=1e-3)
            expected[hour] = counted = np.where(switched, 1, counted + 1)
        least = np.where(was, units.min_up_h, units.min_down_h)
        detail = "switches after {:g} h, before its minimum time of {:g} h"
        yield from self._unless("on", (on == was) | (spent >= least - 1e-9), detail, spent, least)
        expected[np.isinf(expected)] = np.nan
        yield from self._equal("hours_in_status", expected, 1e-9)
        costs = np.where(on, units.start_cost, units.stop_cost) * (on != was)
        yield from self._equal("start_cost", costs, CENT)

    def ramps(self) -> Found:
        ramp = self._units.ramp_mw_per_h
        holds = ~(np.abs(self._step) > ramp + self._tolerance)
        detail = "moves by {:.9g} MW, beyond its ramp of {:.9g}"
        yield from self._unless("p_mw", holds, detail, self._step, ramp)

    def stores(self, is_end: bool) -> Found:
        units, mw, level = self._units, self._mw, self._of["stored_mwh"]
        drawn = np.where(mw > 0, mw / units.discharge_efficiency, mw * units.charge_efficiency)
        expected = np.vstack([units.initial_mwh, level[:-1]]) - drawn
        tolerance = self._tolerance / units.discharge_efficiency
        yield from self._equal("stored_mwh", np.where(units.is_store, expected, np.nan), tolerance)
        least = np.zeros(level.shape)
        least[-1] = units.initial_mwh * is_end
        wrong = (level < least - tolerance) | (level > units.energy_mwh + tolerance)
        detail = "is {:.9g}, outside {:.9g} to {:.9g}"
        yield from self._unless("stored_mwh", ~wrong, detail, level, least, units.energy_mwh)

    def link_prices(self, is_end: bool) -> Found:
        """A ramp has a price only where it binds, and stored energy one worth between its limits.

        A day's last hour is held by a look-ahead that is not stored.
        """
        units, price, mw = self._units, self._of["link_price"], self._mw
        is_last = np.isin(np.arange(len(mw)) + 1, self._days[: -1 if is_end else None])[:, None]
        to_limit = np.minimum(mw - self._of["pmin_mw"], self._of["pmax_mw"] - mw)
        room = np.nan_to_num(units.ramp_mw_per_h - np.abs(self._step), nan=np.inf)
        room = np.minimum(room, np.vstack([room[1:], np.full(len(units), np.inf)]))
        is_held = (np.minimum(room, to_limit) * np.abs(price) <= 10 * self._tolerance) | is_last
        is_held |= np.minimum(room, to_limit) <= self._tolerance
        holds = np.isfinite(price) & (is_held | units.is_store | ~self._on | (price == 0))
        yield from self._unless("link_price", holds, "is {:.9g}, though no ramp binds", price)

        margin, level = 100 * self._tolerance, self._of["stored_mwh"]
        worth = -price * np.where(mw > 0, units.discharge_efficiency, 1 / units.charge_efficiency)
        worth[(np.abs(mw) < margin) | (to_limit < margin) | ~units.is_store] = np.nan
        is_open = (level > margin) & (level < units.energy_mwh - margin) & ~is_last
        for hour in range(1, len(worth)):
            before = np.where(is_open[hour - 1], worth[hour - 1], np.nan)
            differs = np.abs(worth[hour] - before) > _PRICE_TOLERANCE + 1e-3 * np.abs(before)
            for unit in np.flatnonzero(differs):
                detail = f"values stored energy at {worth[hour, unit]:.9g}, not {before[unit]:.9g}"
                yield hour, Fault(f"gen {unit + 1}", "link_price", detail)
            worth[hour] = np.where(np.isnan(worth[hour]), before, worth[hour])

    def uplift(self) -> Found:
        """A ramp or a store can only lower the best profit, so for them it is a limit."""
        units, count = self._units, len(self._units)
        widest = self._of["pmax_mw"].max(axis=0) - self._of["pmin_mw"].min(axis=0)
        is_held = units.is_store | (units.ramp_mw_per_h < np.fmax(widest, units.initial_mw))
        for first, stop in pairwise(self._days):
            for rule in _RULES:
                profit, paid, lost = (
                    self._of[name + rule][first:stop].sum(axis=0)
                    for name in ("profit", "make_whole", "lost_opportunity")
                )
                best = self._best_profits(first, stop, self._of[f"best{rule}"])
                owed = (-profit).clip(min=0) * ~units.is_store
                most = np.maximum(best - profit, owed)
                margin = 0.02 + 1e-5 * np.abs(self._of[f"best{rule}"][first:stop]).sum(axis=0)
                least = np.where(is_held | np.isnan(most), owed, most - margin)
                for name, found, low, high in (
                    ("make_whole", paid, owed, owed),
                    ("lost_opportunity", lost, least, np.nan_to_num(most + margin, nan=np.inf)),
                ):
                    holds = (found >= low - count * CENT) & (found <= high + count * CENT)
                    for unit in np.flatnonzero(~holds):
                        should = np.clip(np.nan_to_num(found[unit]), low[unit], high[unit])
                        detail = f"is {found[unit]:.9g} for the day, and should be {should:.9g}"
                        yield first, Fault(f"gen {unit + 1}", name + rule, detail)

    def _best_profits(self, first: int, stop: int, running: Floats) -> Floats:
        """Each unit's best day, by recursion on when it next switches. NaN where it is unknown."""
        units, hours = self._units, stop - first
        may_run = self._of["eligible"][first:stop]
        gains = np.where(may_run, running[first:stop], 0)
        best = np.full(len(units), np.nan)
        for unit in np.flatnonzero(np.isfinite(gains).all(axis=0)).tolist():
            earned = np.r_[0, np.cumsum(gains[:, unit])].tolist()
            barred = np.r_[0, np.cumsum(~may_run[:, unit])].tolist()
            least = units.min_down_h[unit], units.min_up_h[unit]
            costs = units.stop_cost[unit], units.start_cost[unit]
            entering = [[0.0] * (hours + 1), [0.0] * (hours + 1)]  # by status, then by hour

            def staying(
                on: int, hour: int, owed: float, data: Any = (earned, barred, entering)
            ) -> float:
                earned, barred, entering = data
                ends = range(min(hour + max(math.ceil(owed - 1e-9), 0), hours), hours + 1)
                return max(
                    (
                        on * (earned[end] - earned[hour]) + entering[1 - on][end]
                        for end in ends
                        if not (on and barred[end] > barred[hour])
                    ),
                    default=-math.inf,
                )

            for hour in reversed(range(hours)):
                for on in (0, 1):
                    entering[on][hour] = staying(on, hour, max(least[on], 1)) - costs[on]
            was, spent = self._state(first, unit)
            states = (0, 1) if was is None else (was,)
            best[unit] = max(staying(on, 0, max(least[on] - spent, 0)) for on in states)
        return best

    def _state(self, hour: int, unit: int) -> tuple[int | None, float]:
        """The status from which a day was solved, None if it was free, and the hours in it."""
        was, counted = int(self._was[hour, unit]), self._of["hours_in_status"][:, unit]
        if hour == 0:
            initial = self._units.initial_h[unit]
            return (was, abs(initial)) if initial else (None, math.inf)
        if hour in self._seams:
            spent = counted[hour] - 1 if was == self._on[hour, unit] else math.inf
        else:
            spent = counted[hour - 1]
        return was, math.inf if math.isnan(spent) else spent

    def _equal(self, column: str, expected: Floats, tolerance: Floats | float) -> Found:
        stored = self._of[column]
        holds = (np.abs(stored - expected) <= tolerance) | (np.isnan(stored) & np.isnan(expected))
        return self._unless(column, holds, "is {:.9g}, and should be {:.9g}", stored, expected)

    @staticmethod
    def _unless(check: str, holds: Bools, detail: str, *values: Floats) -> Found:
        for hour, unit in np.argwhere(~holds).tolist():
            shown = (np.broadcast_to(value, holds.shape)[hour, unit] for value in values)
            yield hour, Fault(f"gen {unit + 1}", check, detail.format(*shown))
