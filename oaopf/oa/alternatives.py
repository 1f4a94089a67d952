"""Other commitments within the gap. They cost almost the same, but their prices can differ widely.

Each is the end of a *walk* on the master, with the network linearised at the incumbent: units
switch, those that care least first, for as long as the cost stays within the gap.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats, Ints
from oaopf.master.heuristics import promise, switch
from oaopf.master.lp import Vertex
from oaopf.master.master import Master
from oaopf.oa.history import History


def walks(master: Master, history: History, allowed: float, count: int) -> Iterator[Floats]:
    """Half of them only stop units, for the highest prices, and half start them, for the lowest.

    After the first two, the order of the units is shaken by a fixed seed.
    """
    injections, random = history.injections, np.random.default_rng(0)
    for point in history.points:
        master.add_cuts(point)
    relaxed, around = history.relaxation, None
    profit = injections.profits(relaxed.prices, relaxed.row_duals)[history.switchable]
    size = np.abs(injections.high[injections.p])[history.switchable] + tuning.SMALL_OUTPUT
    for number in range(count):
        if around is not history.incumbent:
            master.rebuild(around := history.incumbent)
        assert around is not None
        on = history.binaries(around)
        # At the hull prices, a switch costs the unit's profit if it is on, and its loss if off.
        loss = (profit * (2 * on - 1)).clip(min=0)
        open_ = (on != number % 2) & (loss < around.objective - relaxed.bound + allowed)
        units = np.flatnonzero(open_ & (master.most > 0))
        order = (loss / size)[units]
        if number >= 2:
            order = random.random(len(units)) * (loss[units] + tuning.WALK_SHAKE * allowed)
        yield _walk(master, history, on, units[np.argsort(order, kind="stable")], allowed)


def _walk(master: Master, history: History, on: Floats, units: Ints, allowed: float) -> Floats:
    """The stride doubles after a step that stays within the gap, and halves after any other."""
    lp, binaries = master.lp, master.binaries
    lp.set_bounds(binaries, on, on)
    if (here := master.relax()) is None:
        return on
    ceiling, stride, failures = here.objective + tuning.WALK_SHARE * allowed, 1, 0
    for _ in range(tuning.WALK_STEPS):
        moved, used = _stepped(history, on, units, stride)
        if (moved == on).all() or failures >= tuning.WALK_FAILURES:
            break
        lp.set_bounds(binaries, moved, moved)
        there = lp.solve(np.inf if stride == 1 else ceiling)
        if there and there.objective <= ceiling:
            there = master.relax(ceiling)
        elif stride == 1:
            there = _with_partner(master, here, there, moved, ceiling)
        is_within = there is not None and there.objective <= ceiling
        if there and is_within:
            on, here = there.x[binaries].round(), there
        failures = 0 if is_within else failures + (stride == 1)
        units = units[used:] if is_within or stride == 1 else units
        stride = 2 * stride if is_within else max(stride // 2, 1)
    return history.kinds.in_order(on)


def _stepped(history: History, on: Floats, units: Ints, stride: int) -> tuple[Floats, int]:
    """`on` with the first few units switched that minimum times let go, and how many were seen."""
    moved, seen = on, 0
    for unit in units[: tuning.LINKED_SWITCHES].tolist():
        if (moved != on).sum() >= stride:
            break
        tried, seen = np.where(np.arange(len(on)) == unit, 1 - moved, moved), seen + 1
        tried = history.kinds.in_order(tried)
        moved = tried if history.narrowed(tried, tried) else moved
    return moved, seen


def _with_partner(
    master: Master, before: Vertex, after: Vertex | None, moved: Floats, ceiling: float
) -> Vertex | None:
    """Also switch the unit that the new prices call for.

    If the switch left no solution at all, it is the idle unit that is nearest to paying its way.
    """
    binaries, hoped = master.binaries, promise(before, master.binaries)
    is_free = (moved == before.x[binaries].round()) & (master.most > 0)
    if after:
        gain = promise(after, binaries) * is_free
        partner = np.argmax(gain - hoped.clip(min=0))
        if gain[partner] < after.objective - ceiling:
            return None
    else:
        partner = np.argmax(np.where(is_free & (moved == 0), hoped, -np.inf))
    switch(master.lp, binaries[[partner]])
    return master.relax(ceiling) if is_free[partner] else None
