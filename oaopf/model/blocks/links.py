"""What links one hour to the next: starts, stops, minimum times and ramps.

With v a start, the stop is ``w = v - y + y'``, where a prime marks the hour before. Then

    0 ≤ w          Σ v ≤ y          Σ w ≤ 1 - y        over the last hours of a minimum time
    P - P' ≤ ramp·(y - v) + Pmax·v - Pmin'·w           and the same downwards

The rows of the minimum times are the convex hull of the sequences that keep them.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from oaopf.case.data import Bools, Floats, Ints
from oaopf.case.timing import LONG_AGO, Ending, Timing
from oaopf.model.blocks.builder import ALWAYS, Block, Builder

ROWS = "link"


class Links(Block):
    """The grid's units are those of each hour in turn. Arrays here are hours by linked units.

    `place` is each one's number among the grid's units, or -1 in an hour in which it may not run.
    """

    def __init__(self, model: Builder, ending: Ending, commit: str) -> None:
        grid, gens = model.grid, model.grid.case.generators
        place, first = grid.unit_places(), gens[: len(gens) // grid.hours]
        low, high = (np.append(end, 0)[place] for end in model.finite(model.columns["p"]))
        ramp, timing = first.ramp_mw_per_h / grid.base, Timing.of(first, ending.needed)
        start = np.where(first.initial_h < 0, np.nan, first.initial_mw / grid.base)
        widest = np.fmax(high.max(axis=0), start) - np.fmin(low.min(axis=0), start)
        is_linked = (timing.least > 1).any(axis=0) | timing.switch_cost.any(axis=0)
        is_linked |= (ramp < widest) | (ending.needed > 1).any(axis=0) | np.isfinite(ending.mw[0])
        self.is_linked = is_linked = is_linked & (place >= 0).any(axis=0) & ~first.is_store
        self.place, self.timing = place[:, is_linked], timing[is_linked]
        self._count, self._y = len(grid.unit_rows), np.append(model.columns["y"], -1)[self.place]

        forced = (gens.must_run | (commit == "fixed")).reshape(place.shape)[:, is_linked]
        may_run = self.place >= 0
        self.allowed = self.timing.narrowed(np.array([~(forced & may_run), may_run]))
        self._idles = self._with(np.ones(self._count), np.zeros_like(may_run)) > 0
        self.forced_on = self._with(np.zeros(self._count), ~self.allowed[0]) > 0
        self._add_switches(model)
        self.ramps = np.zeros(len(is_linked), dtype=bool)
        limits = (part[..., is_linked] for part in (ramp, low, high, start, ending.mw / grid.base))
        self.ramps[is_linked] = self._add_ramps(model, *limits)

    def _add_switches(self, model: Builder) -> None:
        timing, (hours, count) = self.timing, self.place.shape
        is_free = (timing.before >= LONG_AGO).all(axis=0)
        # A switch so late that what comes after the last hour could not be met is ruled out.
        is_late = (
            hours - np.arange(hours)[:, None] < np.minimum(timing.needed, timing.least)[:, None]
        )
        is_late[:, 0, is_free] = True
        self._was = np.array([is_free | (timing.before[1] == 0), is_free | (timing.before[1] > 0)])
        self._is_free = is_free
        barred, is_implied = self._settled_by_statuses()
        never, no_start = (is_late | barred).reshape(2, -1)
        self.starts = model.add_columns("start", np.zeros(hours * count), 1.0 * ~no_start)
        (one,) = model.add_columns("one", np.ones(1), np.ones(1))
        y, v = self._picks(model, self._y), self._picks(model, self.starts)
        before = np.where(is_free, self._y[0], np.where(timing.before[1] > 0, one, -1))
        w = v - y + self._picks(model, np.vstack([before, self._y[:-1]]))
        self._switches = v, w
        costs = np.tile(timing.switch_cost, hours) / (model.cost_scale * model.grid.base)
        model.linear += costs[0] @ w + costs[1] @ v

        def recent(least: Floats) -> csr_array:
            lags = range(int(min(least.max(initial=1), hours)))
            size = hours * count
            return sum(
                diags_array(1.0 * np.tile(least > lag, hours)) @ eye_array(size, k=-lag * count)
                for lag in lags
            )

        self._add(model, -w[~never])
        self._add(model, w[never], equal=True)
        if count:
            self._add(model, csr_array(recent(timing.least[1]) @ v - y)[~is_implied[1].ravel()])
            self._add(
                model, csr_array(recent(timing.least[0]) @ w + y)[~is_implied[0].ravel()], 1.0
            )
        self._add(model, -y[~self.allowed[0].ravel()], -1.0)
        self._add(model, y[~self.allowed[1].ravel()])

    def _settled_by_statuses(self) -> tuple[Bools, Bools]:
        """The switches that a known status rules out, and the minimum times' rows that then hold.

        A unit that is off in hour s, with a minimum up time L, has v = 0 in (s - L, s] and w = 0
        in (s, s + L]. Its rows Σ v ≤ y in [s, s + L] can then only be equations, which would leave
        Ipopt no interior. The same goes for one that is on. Both arrays are for off, then on.
        """
        hours = len(self.place)
        barred, is_implied = np.zeros((2, *self.allowed.shape), dtype=bool)
        for state in (0, 1):
            least = self.timing.least[state]
            is_not = ~np.vstack([self._was[state], self.allowed[state]])
            for hour, known in enumerate(is_not, -1):
                after = np.arange(hours)[:, None] - hour
                barred[state] |= known & (-least < after) & (after <= 0)
                barred[1 - state] |= known & (after > 0) & (after <= least)
                is_implied[state] |= known & (after >= 0) & (after <= least)
        return barred, is_implied

    def _add_ramps(
        self, model: Builder, ramp: Floats, low: Floats, high: Floats, start: Floats, last: Floats
    ) -> Bools:
        """Returns the units whose ramp can bind."""
        (hours, count), (v, w) = self.place.shape, self._switches
        y, p = (
            self._picks(model, self._y),
            self._picks(model, np.append(model.columns["p"], -1)[self.place]),
        )
        now, earlier = slice(count, None), slice(0, (hours - 1) * count)
        rate, binds = np.tile(ramp, hours - 1), np.zeros(count, dtype=bool)
        both = (self.allowed[1, 1:] & self.allowed[1, :-1]).ravel()
        for sign, top, bottom in ((1, high, low), (-1, -low, -high)):
            entry, exit_ = top[1:].ravel(), bottom[:-1].ravel()
            held = both & (rate < entry - exit_)
            allowed = diags_array(np.where(held, rate, 0)) @ (y[now] - v[now])
            allowed += diags_array(entry) @ v[now] - diags_array(exit_) @ w[now]
            self._add(model, csr_array(sign * (p[now] - p[earlier]) - allowed)[held])
            binds |= held.reshape(hours - 1, count).any(axis=0)
            for hour, limit in ((0, sign * start + ramp), (hours - 1, sign * last[int(sign > 0)])):
                units = np.flatnonzero(limit < top[hour])
                rows = hour * count + units
                self._add(model, sign * p[rows] - diags_array(limit[units]) @ y[rows])
                binds[units] = True
        return binds

    def narrowed(self, y_low: Floats, y_high: Floats) -> tuple[Floats, Floats] | None:
        """The ranges with all that the minimum times imply; None if no sequence is left."""
        allowed = self.timing.narrowed(self._within(y_low, y_high))
        if not allowed.any(axis=0).all():
            return None
        return self._with(y_low, ~allowed[0]), self._with(y_high, allowed[1])

    def nearest(self, y: Floats, wish: Floats) -> Floats:
        """The same y, but with the linked units on the sequence that gains most by `wish`."""
        return self._with(y, self.timing.best(np.append(wish, 0)[self.place], self.allowed)[0])

    def decide_starts(self, lower: Floats, upper: Floats) -> None:
        """Narrow the bounds of v by those of y, which fixes it at a commitment."""
        low, high = (np.append(bounds, 0)[self._y] for bounds in (lower, upper))
        low_before, high_before = (
            np.vstack([np.where(self._is_free, now[0], ~self._was[0]), now[:-1]])
            for now in (low, high)
        )
        upper[self.starts] = np.minimum(
            upper[self.starts], np.minimum(high, 1 - low_before).ravel()
        )
        lower[self.starts] = (low - high_before).ravel().clip(0, upper[self.starts])

    def traits(self, unit: int) -> bytes:
        return str(unit).encode() if not self._idles[unit] else b""

    def free_to_idle(self) -> Bools:
        return self._idles

    def _within(self, y_low: Floats, y_high: Floats) -> Bools:
        low, high = (np.append(y, 0)[self.place] for y in (y_low, y_high))
        return self.allowed & np.array([low < 0.5, high > 0.5])

    def _with(self, y: Floats, on: Bools) -> Floats:
        changed, known = y.copy(), self.place >= 0
        changed[self.place[known]] = on[known]
        return changed

    @staticmethod
    def _picks(model: Builder, columns: Ints) -> csr_array:
        """A row for each of these columns, which is empty for -1."""
        flat = columns.ravel()
        rows = np.flatnonzero(flat >= 0)
        return csr_array((np.ones(len(rows)), (rows, flat[rows])), (len(flat), len(model.lower)))

    @staticmethod
    def _add(model: Builder, rows: csr_array, upper: float = 0.0, equal: bool = False) -> None:
        model.add_matrix_rows(ROWS, np.full(rows.shape[0], ALWAYS), rows, upper, equal)
