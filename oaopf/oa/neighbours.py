"""What lies next to the incumbent: its units switched one at a time, and its other local optima."""

from __future__ import annotations

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.nlp.point import Point
from oaopf.oa.history import COLD, History


def single_switches(history: History, gap: float) -> tuple[list[Floats], int]:
    """The commitments not yet tried, likeliest first, and how many of them promise to save a gap.

    At the incumbent's prices, a switch saves the unit's loss if it is on, and its profit if it
    is off. Prices hold best for a small change, so the order is by saving for each MW.
    """
    best, injections = history.incumbent, history.injections
    assert best is not None
    on = history.binaries(best)
    saving = injections.profits(best.prices, best.row_duals)[history.switchable] * (1 - 2 * on)
    output = np.where(best.u[injections.y], best.u[injections.p], injections.high[injections.p])
    rate = saving / (np.abs(output[history.switchable]) + tuning.SMALL_OUTPUT)
    promising = saving > gap * abs(best.objective)
    found: dict[bytes, tuple[Floats, bool]] = {}
    most = tuning.LINKED_SWITCHES if injections.links else None
    for unit in np.lexsort((-rate, -on, ~promising))[:most]:
        switched = history.kinds.in_order(np.where(np.arange(len(on)) == unit, 1 - on, on))
        if history.is_new(switched) and history.narrowed(switched, switched):
            found.setdefault(switched.tobytes(), (switched, promising[unit]))
    return [one for one, _ in found.values()], sum(likely for _, likely in found.values())


def solve_afresh(history: History, point: Point) -> float:
    """Solve a point's commitment from other starts. Returns the spread of the costs reached."""
    known = len(history.points)
    for start in (history.relaxation, COLD):
        history.attempt(history.binaries(point), np.inf, start)
    costs = [other.objective for other in history.points[known:] if history.counts(other)]
    return float(np.ptp([point.objective, *costs]))
