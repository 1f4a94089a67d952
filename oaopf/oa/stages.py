"""Which searches to run: one on each rung of slack until a commitment is found, then a proof."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.clock import Clock, OutOfTime
from oaopf.master.threads import one_highs_thread
from oaopf.model.networks.cone import ConeNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import SHED, Slack, SlackPrice
from oaopf.nlp.ipopt import Options
from oaopf.nlp.point import Point
from oaopf.nlp.secure import SecureSubproblem
from oaopf.nlp.subproblem import Subproblem, Unsolved
from oaopf.oa.ladder import Ladder
from oaopf.oa.rounds import Log, Round
from oaopf.oa.search import Search, ensure_below
from oaopf.settings import Settings


@dataclass(frozen=True, eq=False)
class Outcome:
    point: Point
    relaxation: Point  # step 1, whose prices are the convex-hull ones
    relaxation_bound: float
    rounds: list[Round]  # the last one has the final bound
    ended_by: str
    untested: bool  # the bound rests on tangents alone, so it cannot make a result `converged`
    remarks: tuple[str, ...] = ()
    cost_at_stake: float = 0.0  # in the case's currency
    alternatives: list[Point] | None = None  # within the gap; None if they were not sought

    def each(self) -> list[Outcome]:
        """This one, and then one for each alternative."""
        return [self, *(replace(self, point=point) for point in self.alternatives or ())]


class NeedsModes(Exception):
    """It pays a store to waste energy, so the search must choose which way it works."""


class Stages:
    def __init__(
        self,
        problem: Problem,
        price: SlackPrice,
        settings: Settings,
        options: Options,
        clock: Clock,
    ) -> None:
        self._problem, self._price, self._settings = problem, price, settings
        self._options, self._clock = options, clock
        self._sub = Subproblem(problem, options, clock)
        if problem.grid.case.security and problem.grid.n:
            self._sub = SecureSubproblem(problem, options, clock, settings.gap)
            # The search leaves room in the gap for what the exact flows may add.
            self._settings = replace(settings, gap=(1 - tuning.SECURE_ACCURACY) * settings.gap)

    def run(self, commitment: Floats | None) -> Outcome:
        """Raises `Unsolved` or `OutOfTime` when there is no point to report."""
        certify = self._settings.certify and not self._problem.network.convex
        self._clock.limit = self._settings.time_limit * (tuning.SEARCH_SHARE if certify else 1)
        with one_highs_thread():
            outcome, priced = self._search(commitment)
            self._clock.limit = self._settings.time_limit
            if self._problem.injections.storage:
                outcome = self._one_way(outcome, priced)
            if isinstance(self._sub, SecureSubproblem):
                with self._clock.unlimited():  # or a time limit would leave nothing to report
                    outcome = _finished(self._sub, outcome, priced)
            if self._price.is_own and outcome.point.s.any():
                outcome = replace(outcome, cost_at_stake=self._cost_at_stake(outcome.point))
            return self._certified(outcome, priced, commitment) if certify else outcome

    def _search(self, commitment: Floats | None) -> tuple[Outcome, Slack]:
        ladder, log = Ladder(self._sub, self._price, self._clock), Log(self._sub, self._clock)
        failed: list[Search] = []
        for relaxation in ladder.climb():
            search = Search(self._sub, relaxation, self._for_rung(relaxation), self._clock, log)
            if commitment is None:
                search.run()
            else:
                search.only(commitment)
            if point := search.history.incumbent:
                break
            self._clock.check()
            failed.append(search)
            log.void()
        assert point is not None  # the ladder raises when it runs out

        remarks = []
        if ladder.ran_out_of_time and point.s.any():
            remarks.append("the search for a way without it was ended by the time limit")
        if failed and point.s[len(lowest := failed[0].history.priced) :].any():
            with suppress(OutOfTime):
                point = ladder.brought_down(point, lowest) or point
            log.add(min(search.lower, point.objective), point.objective, search.proven)
            if failed[0].ended_by and point.slack is not lowest:
                remarks.append(f"the search for a way without it was ended by {failed[0].ended_by}")
        bound = min(search.relaxation_bound, point.objective)
        found = point, search.history.relaxation, bound, log.rounds, search.ended_by
        outcome = Outcome(*found, search.untested, tuple(remarks), 0.0, search.alternatives)
        return outcome, search.history.priced

    def _for_rung(self, relaxation: Point) -> Settings:
        """One hour's shortfall must not widen the gap that the other hours of a horizon get."""
        paid = relaxation.slack.cost(relaxation.s)
        if not (paid and self._problem.injections.links):
            return self._settings
        share = min(abs(relaxation.objective - paid) / abs(relaxation.objective), 1)
        return replace(self._settings, gap=share * self._settings.gap)

    def _one_way(self, outcome: Outcome, priced: Slack) -> Outcome:
        """Where a store both charges and discharges, hold it to the way that it mostly works.

        At a price of zero that costs nothing. If it costs more, the way has to be searched for.
        """
        injections, point = self._problem.injections, outcome.point
        storage, y = injections.storage, point.u[injections.y]
        assert storage is not None
        while (both := storage.does_both(point.u)).any():
            charges = point.u[storage.charge] > point.u[storage.discharge]
            injections.upper[np.where(charges, storage.discharge, storage.charge)[both]] = 0
            try:
                with self._clock.unlimited():
                    point = self._sub.solve(y, y, point.slack[: len(priced)], point)
            except Unsolved:
                raise NeedsModes from None
        if point is outcome.point:
            return outcome
        last = outcome.rounds[-1]
        allowed = max(self._settings.gap, tuning.EXACT_GAP) * abs(point.objective)
        rise = point.objective - last.upper
        if point.objective - last.lower > allowed and rise > tuning.SECURE_ACCURACY * allowed:
            raise NeedsModes
        rounds = [
            *outcome.rounds,
            Round(min(last.lower, point.objective), point.objective, False, 0, 0),
        ]
        bound = min(outcome.relaxation_bound, point.objective)
        return replace(outcome, point=point, relaxation_bound=bound, rounds=rounds)

    def _cost_at_stake(self, point: Point) -> float:
        """The cost that would not be spent if load were worth far less than the solver's price.

        It is what the same units then save, and the cost of those that only that price keeps on.
        """
        injections, slack = self._problem.injections, point.slack
        y, costs = point.u[injections.y], injections.unit_costs(point.u)
        spent = sum(part.sum() for part in costs)
        cheaper = replace(
            slack, linear=slack.linear * np.where(slack.kind == SHED, tuning.LOW_VOLL, 1)
        )
        if point.s[slack.kind != SHED].any():
            return float(abs(spent))
        # Prices a hundred times too high are a poor start, but the rows after outages are worth it.
        start = point if point.after else None
        try:
            other = self._sub.solve(y, y, cheaper[slack.kind == SHED], start)
        except (Unsolved, OutOfTime):
            return float(abs(spent))
        then = injections.unit_costs(other.u)
        paid, paid_then = (
            injections.profits(one.prices, one.row_duals) >= 0 for one in (point, other)
        )
        kept_on = paid & ~paid_then & ~injections.always_on
        return float(max(spent - sum(part.sum() for part in then), 0) + then[0][kept_on].sum())

    def _certified(self, outcome: Outcome, priced: Slack, commitment: Floats | None) -> Outcome:
        """Run the same search on the cone relaxation, whose optimum no AC point can undercut."""
        injections = self._problem.injections

        def uncertified(why: str) -> Outcome:
            return replace(outcome, remarks=(*outcome.remarks, f"not certified{why}"))

        if not injections.convex:
            return uncertified(": a cost curve is not convex")
        cone = Problem(ConeNetwork(injections.grid), injections)
        sub = Subproblem(cone, self._options, self._clock)
        log, found = Log(sub, self._clock), outcome.point
        free = injections.always_on.astype(float), np.ones(len(injections.y))
        low, high = free if commitment is None else (commitment, commitment)
        try:
            relaxation = sub.solve(low, high, priced)
        except OutOfTime:
            return uncertified(" within the time limit")
        except Unsolved as error:
            return uncertified(f": Ipopt: {error}")
        lower, ended_by = relaxation.bound, ""
        if commitment is None and not injections.always_on.all():
            search = Search(sub, relaxation, self._settings, self._clock, log)
            search.prove(found)
            lower, ended_by = search.lower, search.ended_by
        ensure_below(lower, found.objective, sub)
        log.add(min(lower, found.objective), found.objective, True)  # what is left is rounding
        rounds = outcome.rounds + [one._replace(upper=found.objective) for one in log.rounds]
        limits = " and ".join(dict.fromkeys(filter(None, [outcome.ended_by, ended_by])))
        bound = min(relaxation.bound, found.objective)
        return replace(
            outcome, relaxation_bound=bound, rounds=rounds, ended_by=limits, untested=False
        )


def _finished(sub: SecureSubproblem, outcome: Outcome, priced: Slack) -> Outcome:
    """The search is content with rough flows after outages, and with estimates for unsolved ones.

    A result rests on neither. Where that lowers the objective, the bounds fall with it.
    """
    before, last = outcome.point, outcome.rounds[-1]
    point = sub.finished(before.restricted(before.slack[: len(priced)]))
    if any(hour.is_estimate for hour in before.after):
        remark = "the search used DC flows for the outages with no solution"
        outcome = replace(outcome, untested=True, remarks=(*outcome.remarks, remark))
    if outcome.alternatives:
        others = []
        for other in outcome.alternatives:
            with suppress(Unsolved):
                others.append(sub.finished(other.restricted(other.slack[: len(priced)])))
        outcome = replace(outcome, alternatives=others)
    fall = max(before.objective - point.objective, 0)
    lower = point.objective if last.lower >= last.upper else last.lower - fall
    return replace(
        outcome,
        point=point,
        relaxation=point if outcome.relaxation is before else outcome.relaxation,
        relaxation_bound=min(outcome.relaxation_bound - fall, point.objective),
        rounds=[*outcome.rounds, Round(lower, point.objective, False, 0.0, 0.0)],
    )
