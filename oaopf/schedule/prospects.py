"""What forced statuses, minimum times and ramps leave open over some hours.

Arrays have shape (2, hours, units): off and on, or the least and the most.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oaopf.case.data import Bools, Case, Floats, Generators
from oaopf.case.timing import Ending, Timing
from oaopf.model.grid import eligible_units

_TOLERANCE_MW = 1e-4


class Contradiction(NamedTuple):
    hour: int
    unit: int
    cause: str


class Prospects:
    def __init__(self, cases: Iterable[Case], commit: str) -> None:
        allowed, limits = [], []
        for case in cases:
            units, may_run = case.generators, eligible_units(case, commit)
            allowed.append([~(may_run & (units.must_run | (commit == "fixed"))), may_run])
            limits.append([units.pmin_mw, units.pmax_mw])
        self.allowed: Bools = np.array(allowed).swapaxes(0, 1)
        self.mw: Floats = np.array(limits).swapaxes(0, 1)

    def contradiction(self, units: Generators, ending: Ending) -> Contradiction | None:
        """The first one. `units` has the state before the first hour."""
        timing = Timing.of(units, ending.needed)
        ages = timing.longest(self.allowed)
        for hour, unit in np.argwhere(~ages.any(axis=0))[:1].tolist():
            on = int(self.allowed[1, hour, unit])
            was = (ages[:, hour - 1] if hour else timing.before)[1 - on, unit]
            return Contradiction(
                hour,
                unit,
                f"must be {('off', 'on')[on]}, but can have been {('on', 'off')[on]} for only "
                f"{was:.0f} h of its minimum {('up', 'down')[on]} time of "
                f"{timing.least[1 - on, unit]:g} h",
            )
        last = ages.shape[1] - 1
        for unit in np.flatnonzero(
            ~((ages[:, -1] > 0) & (ages[:, -1] >= ending.needed)).any(axis=0)
        ):
            return Contradiction(last, int(unit), "cannot reach the status that later hours need")
        return self._ramp_contradiction(units, ~timing.narrowed(self.allowed)[0], ending)

    def _ramp_contradiction(
        self, units: Generators, forced: Bools, ending: Ending
    ) -> Contradiction | None:
        ramp, before = units.ramp_mw_per_h, np.where(units.initial_h > 0, units.initial_mw, np.nan)
        low, high = before, before
        for hour, on in enumerate(forced):
            least, most = self.mw[:, hour]
            if hour == len(forced) - 1:
                least, most = np.maximum(least, ending.mw[0]), np.minimum(most, ending.mw[1])
            low, high = np.fmax(low - ramp, least), np.fmin(high + ramp, most)
            for unit in np.flatnonzero(on & (low > high + _TOLERANCE_MW)).tolist():
                return Contradiction(
                    hour,
                    unit,
                    f"must be on at {least[unit]:g} to {most[unit]:g} MW, which its ramp of "
                    f"{ramp[unit]:g} MW an hour cannot reach",
                )
            low, high = np.where(on, low, np.nan), np.where(on, high, np.nan)
        return None

    def ending_before(self, units: Generators, ending: Ending) -> Ending:
        """What the hour before these must leave, so that they can be run and meet `ending`."""
        timing, ramp = Timing.of(units, ending.needed), units.ramp_mw_per_h
        open_before = np.concatenate([np.ones_like(self.allowed[:, :1]), self.allowed], axis=1)
        needs = timing.shortest(open_before)
        (low, high), (empty, full) = ending.mw, ending.mwh
        for hour in reversed(range(self.allowed.shape[1])):
            least, most = self.mw[:, hour]
            low, high = np.maximum(low, least), np.minimum(high, most)
            # A unit that is free to stop need not keep within reach of the next hour's output.
            runs = self.allowed[1, hour]
            stays = runs & (np.isinf(needs[0, hour + 1]) | (timing.least[1] > 1)) & (low <= high)
            with np.errstate(invalid="ignore"):
                low, high = np.where(stays, [low - ramp, high + ramp], [[-np.inf], [np.inf]])
            empty = empty + np.where(runs & units.is_store, least, 0) * units.charge_efficiency
            full = full + np.where(runs & units.is_store, most, 0) / units.discharge_efficiency
        levels = np.array([empty, full]).clip(0, units.energy_mwh)
        return replace(ending, needed=needs[:, 0].clip(min=1), mw=np.array([low, high]), mwh=levels)
