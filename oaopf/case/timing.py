"""Minimum up and down times: which statuses they leave open, and the best sequence of them.

Arrays of statuses have shape (2, hours, units), with off first and on second.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from oaopf.case.data import Bools, Floats, Generators

LONG_AGO = 1e9  # hours


@dataclass(frozen=True, eq=False)
class Timing:
    """`least`, `before` and `needed` have shape (2, units), and `switch_cost` too."""

    least: Floats  # the minimum down time and up time
    before: Floats  # hours in each status before the first; 0 if it was not in that one
    needed: Floats  # hours that it must have been in each by the last, for what comes after
    switch_cost: Floats  # of a stop, and of a start

    @classmethod
    def of(cls, units: Generators, needed: Floats | None = None) -> Timing:
        """Where `initial_h` is unknown, the unit may have been in either status for long."""
        least = np.ceil(np.array([units.min_down_h, units.min_up_h]) - 1e-9).clip(min=1)
        # Part of an hour pays part of what is owed, so it counts for the whole hours still left.
        spent = np.array([-units.initial_h, units.initial_h])
        owed = np.ceil(np.array([units.min_down_h, units.min_up_h]) - spent - 1e-9)
        before = np.where(spent > 0, np.where(owed > 0, least - owed, np.maximum(spent, least)), 0)
        before = np.where(units.initial_h == 0, LONG_AGO, before + 1e-3 * (spent > 0))
        costs = np.array([units.stop_cost, units.start_cost])
        return cls(least, before, np.ones_like(least) if needed is None else needed, costs)

    def __getitem__(self, units: Bools) -> Timing:
        return Timing(*(part[:, units] for part in vars(self).values()))

    def open_ended(self) -> Timing:
        return replace(self, needed=np.ones_like(self.needed))

    def longest(self, allowed: Bools) -> Floats:
        """The longest that each unit can have been in each status by each hour; 0 if it cannot."""
        ages, age = np.zeros(allowed.shape), self.before
        for hour in range(allowed.shape[1]):
            may_enter = (age >= self.least)[::-1]
            ages[:, hour] = age = np.where(age > 0, age + 1, may_enter) * allowed[:, hour]
        return ages

    def shortest(self, allowed: Bools) -> Floats:
        """The least that it must have been in each status by each hour, if it is to go on."""
        needs, need = np.zeros(allowed.shape), self.needed
        for hour in reversed(range(allowed.shape[1])):
            needs[:, hour] = need = np.where(allowed[:, hour], need, np.inf)
            need = np.minimum(need - 1, np.where(need <= 1, self.least[::-1], np.inf)[::-1])
        return needs

    def narrowed(self, allowed: Bools) -> Bools:
        """The statuses that some whole sequence passes through. There may be none."""
        ages = self.longest(allowed)
        return (ages > 0) & (ages >= self.shortest(allowed))

    def best(self, gains: Floats, allowed: Bools) -> tuple[Bools, Floats]:
        """The sequence with the most gain while on, less its switches, and that amount.

        A state is a status and the hours in it, of which all beyond the longest minimum are one.
        """
        allowed, (hours, count) = self.narrowed(allowed), gains.shape
        top = int(min(self.least.max(initial=1), hours + 1))
        ages, units = np.arange(1, top + 1)[:, None], np.arange(count)
        may_leave = ages >= self.least.clip(max=top)[:, None]
        value = np.full((2, top, count), -np.inf)
        value[:, -1] = np.where(self.before > 0, 0.0, -np.inf)  # what is owed is in `allowed`
        stayed, source = np.zeros((2, hours, 2, count), dtype=np.int64)
        for hour in range(hours):
            leaving = np.where(may_leave, value, -np.inf)[::-1]
            source[hour], switched = leaving.argmax(axis=1), leaving.max(axis=1) - self.switch_cost
            older = np.concatenate([switched[:, None], value[:, :-1]], axis=1)
            stayed[hour] = value[:, -1] >= older[:, -1]
            older[:, -1] = np.maximum(older[:, -1], value[:, -1])
            older[1] += gains[hour]
            value = np.where(allowed[:, hour, None], older, -np.inf)
        value = np.where(ages >= self.needed.clip(max=top)[:, None], value, -np.inf)
        status, age = np.divmod(value.reshape(2 * top, count).argmax(axis=0), top)
        total, on = value[status, age, units], np.zeros((hours, count), dtype=bool)
        for hour in reversed(range(hours)):
            on[hour] = status
            stays = (age == top - 1) & (stayed[hour, status, units] == 1)
            enters = (age == 0) & ~stays
            age = np.where(enters, source[hour, status, units], age - ~stays)
            status = np.where(enters, 1 - status, status)
        return on, total


@dataclass(frozen=True, eq=False)
class Ending:
    """What the last hour of a horizon must leave for the hours after it. Each is (2, units)."""

    needed: Floats  # as in `Timing`
    mw: Floats  # the least and the most output of a unit that is on
    mwh: Floats  # and the least and the most in a store

    @classmethod
    def open(cls, units: Generators) -> Ending:
        """A store ends no lower than it began, and nothing else is asked."""
        count = len(units)
        free = np.array([np.full(count, -np.inf), np.full(count, np.inf)])
        return cls(np.ones((2, count)), free, np.array([units.initial_mwh, units.energy_mwh]))
