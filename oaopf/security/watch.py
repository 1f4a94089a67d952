"""One hour's outages through a search: which of them to solve at each point, and which get rows."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats, Ints
from oaopf.case.security import NO_OVERLOAD
from oaopf.clock import Clock
from oaopf.model.outage_rows import AfterOutages, OutageRows, Screening
from oaopf.model.problem import Problem
from oaopf.security.estimates import Estimates
from oaopf.security.linearise import linearise, slopes_of
from oaopf.security.outages import Outages
from oaopf.security.screen import Screen


class Scope(IntEnum):
    """Which outages get a power flow."""

    WATCHED = 0
    LIKELY = 1  # and those that DC flows point out
    ALL = 2


class Check(NamedTuple):
    """A point's rows against the power flows."""

    found: AfterOutages  # with rows that were taken at the point, and the true penalty
    cost_error: float  # the most by which the old rows can have misstated the objective
    row_error: float  # the part of that which is due to rows that bind
    flow_error: float  # of a row that binds, or by which a flow passes what the rows allow
    price_error: float  # the largest in the conditions for an optimum, as a price, at one bus
    residual: Floats  # all of those errors, for each angle and voltage


class Watch:
    """Most outages never matter. Only those that have come near to it are solved at every point."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem, self._clock, grid = problem, clock, problem.grid
        assert grid.case.security is not None
        self.outages = Outages(grid)
        self.price = grid.case.security.overload_price / problem.injections.cost_scale
        self.is_small = len(self.outages.studied) * grid.n <= tuning.WATCH_ALL
        self.given_up = np.zeros(len(self.outages.listed), dtype=bool)  # they get no estimates
        self.work, self._moves = 0.0, dict[int, Floats | None]()
        self._watched = self.outages.studied[: None if self.is_small else 0]
        size = np.bincount(np.r_[grid.f, grid.t], np.tile(np.hypot(grid.g, grid.b), 2), grid.n)
        self._stiffness = np.tile(size + 1, 2)
        self.begin()

    def begin(self) -> None:
        """Start on a new subproblem. Within one, a row that has bound stays, so none can cycle."""
        self._kept = np.zeros(0, dtype=np.int64)
        self._collapses, self._was_unsolved = np.zeros((2, len(self.outages.listed)), np.int64)

    def check(
        self,
        z: Floats,
        y: Floats,
        old: AfterOutages | None,
        scope: Scope,
        exact: bool,
        damping: float,
    ) -> Check:
        """With `exact`, the flows and rows are good enough for the point to be reported."""
        outages, screen = (
            self.outages,
            Screen(self._problem.grid, self.outages, y, z, self._clock, self._moves),
        )
        found = self._screened(screen, scope, exact)
        old = old or AfterOutages(OutageRows.none(screen.terms.size, len(z)), np.zeros(0))
        rows, modelled = old.rows, old.rows.flows(screen.terms.ravel(), z)
        allowed = np.zeros(len(outages.rating))
        allowed[rows.owners[0]] = rows.overloads(modelled)
        room = rows.rating + allowed[rows.branch] - np.abs(modelled)
        old = replace(old, duals=np.where(old.duals > np.maximum(0.01 * room, 1e-7), old.duals, 0))
        self._kept = np.union1d(self._kept, rows.keys[old.duals > 0])
        near = rows.keys[room < tuning.ROW_ROOM * rows.rating]
        keys = np.union1d(np.r_[near, self._kept], self._new_keys(found, allowed))
        keys = keys[~found.unsolved[keys // (2 * screen.grid.m)]]
        # A row keeps its slopes if it neither binds nor is broken.
        sizes = found.at(rows.keys, screen.grid.m)
        is_idle = (old.duals == 0) & (sizes < rows.rating + allowed[rows.branch])
        idle = np.flatnonzero(is_idle & np.isin(rows.keys, keys))
        keys = np.setdiff1d(keys, rows.keys[idle])
        tolerance = tuning.EXACT_FLOW if exact else tuning.WATCHED_FLOW
        new = linearise(screen, keys, old.duals_for(keys), tolerance)
        new += rows.moved(idle, screen.terms.ravel(), z, sizes[idle])
        estimated = self._estimated(screen, found)
        new, self.work = new + estimated, self.work + screen.work / tuning.STEPS_AN_ITERATION

        flows, duals = new.flows(screen.terms.ravel(), z), old.duals_for(new.keys)
        overloads = (found.worst - outages.rating).clip(min=0)
        overloads[new.owners[0]] = np.maximum(overloads[new.owners[0]], new.overloads(flows))
        wrong = np.abs(new.carried(np.abs(flows), rows.keys) - np.abs(modelled)) * (old.duals > 0)
        missed = (overloads - allowed).clip(min=0)
        gradient = slopes_of(screen, new, duals, flows) + new.push
        slopes = (
            slopes_of(screen, rows, old.duals, modelled) + rows.push + damping * (z - rows.origin)
        )
        penalty = self.price * overloads[overloads > NO_OVERLOAD].sum()
        is_estimate = bool(old.duals_for(estimated.keys).any())
        return Check(
            AfterOutages(new, duals, penalty, found, gradient, is_estimate),
            float(old.duals @ wrong + self.price * missed.sum()),
            float(old.duals @ wrong),
            float(max(wrong.max(initial=0), missed.max(initial=0))),
            float((np.abs(gradient - slopes) / self._stiffness).max()),
            gradient - slopes,
        )

    def look_further(self, z: Floats) -> bool:
        """Watch the outages that DC flows point out. Returns whether any is new."""
        if self.is_small:
            return False
        likely = self._estimates.worst(self._problem.network.terms(z), tuning.LIKELY_FROM)
        self.work += (
            len(self.outages.studied) * self._problem.grid.n / tuning.ESTIMATES_AN_ITERATION
        )
        before, self._watched = self._watched, np.union1d(self._watched, likely)
        return len(self._watched) > len(before)

    def _screened(self, screen: Screen, scope: Scope, exact: bool) -> Screening:
        outages = self.outages
        if scope == Scope.LIKELY:
            self.look_further(screen.z)
        tolerance = np.full(len(outages.listed), tuning.ROUGH_FLOW if exact else tuning.SCAN_FLOW)
        tolerance[self._watched] = tuning.EXACT_FLOW if exact else tuning.WATCHED_FLOW
        self._moves |= {one: self._moves.get(one) for one in self._watched.tolist()}
        if scope != Scope.ALL and not self.is_small:
            which = self._watched[~self.given_up[self._watched]]
            return screen.run(which, tolerance, tuning.WATCH_FROM)
        found = screen.run(outages.studied, tolerance, tuning.WATCH_FROM)
        worst = found.outage[self._worst(found, tuning.WATCHED_A_BRANCH, 1 - tuning.ROW_ROOM)]
        self._watched = np.union1d(self._watched, np.r_[worst, np.flatnonzero(found.unsolved)])
        self.given_up &= found.unsolved | self.is_small
        return found

    def _estimated(self, screen: Screen, found: Screening) -> OutageRows:
        """An outage that keeps losing its solution is given up, or the rounds would not end."""
        self._collapses += found.unsolved & (self._was_unsolved == 0)
        self._was_unsolved = 1 * found.unsolved
        tried = found.unsolved & (self._collapses <= tuning.MOST_COLLAPSES) & ~self.given_up
        if not tried.any():
            return OutageRows.none(screen.terms.size, len(screen.z))
        return self._estimates.rows(
            np.flatnonzero(tried), screen.terms, screen.z, tuning.WATCH_FROM
        )

    @cached_property
    def _estimates(self) -> Estimates:
        return Estimates(self._problem.grid, self.outages)

    def _new_keys(self, found: Screening, allowed: Floats) -> Ints:
        """Each branch's worst outage, and the next ones where the rows so far allow too much."""
        rating, m = self.outages.rating, self._problem.grid.m
        worst = self._worst(found, 1, 1 - tuning.ROW_ROOM)
        more = self._worst(found, tuning.ROWS_A_BRANCH, 1.0)
        limit = (rating + allowed)[found.branch[more]] + NO_OVERLOAD
        pairs = np.union1d(worst, more[found.ends[:, more].max(axis=0) > limit])
        ends = found.ends[:, pairs]
        end, at = np.nonzero(ends >= ends.max(axis=0, initial=0) * tuning.OTHER_END)
        return (found.outage[pairs][at] * m + found.branch[pairs][at]) * 2 + end

    def _worst(self, found: Screening, count: int, loading: float) -> Ints:
        """The places of each branch's few worst pairs, of those above a loading."""
        flow = found.ends.max(axis=0)
        order = np.lexsort((found.outage, -flow, found.branch))
        branch = found.branch[order]
        rank = np.arange(len(order)) - np.searchsorted(branch, branch)
        return order[(rank < count) & (flow[order] > loading * self.outages.rating[branch])]
