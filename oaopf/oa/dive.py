"""Good whole solutions of the master from its linear programme alone, without a search tree."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from oaopf.case.data import Floats, Ints
from oaopf.oa.lp import Lp, Vertex

Solve = Callable[[float], Vertex | None]  # the LP with every row that it turns out to need


def fractional(x: Floats, binaries: Ints) -> Ints:
    return binaries[np.abs(x[binaries] - 0.5) < 0.5 - 1e-5]


def dive(lp: Lp, solve: Solve, root: Vertex, binaries: Ints, weight: Floats) -> Vertex | None:
    """Settle fractional units one by one, weightiest first, each on its cheaper side."""
    vertex: Vertex | None = root
    step = 0
    while vertex and len(open_ := fractional(vertex.x, binaries)):
        share = vertex.x[open_]
        pick = open_[[np.argmax(weight[open_] * np.minimum(share, 1 - share))]]
        first = float(vertex.x[pick[0]] > 0.3)
        lp.set_bounds(pick, first, first)
        before, vertex = vertex.objective, lp.solve()
        if vertex is None or vertex.objective > before + 1e-4 * abs(before):
            basis = lp.basis()
            lp.set_bounds(pick, 1 - first, 1 - first)
            other = lp.solve(vertex.objective if vertex else np.inf)
            if vertex and (other is None or other.objective >= vertex.objective):
                lp.set_bounds(pick, first, first)
                lp.restore(basis)
            else:
                vertex = other
        step += 1
        if vertex and (step % 4 == 0 or not len(fractional(vertex.x, binaries))):
            vertex = solve(np.inf)
    return vertex


def improve(
    lp: Lp, solve: Solve, start: Floats, relaxed: Floats, binaries: Ints, least_gain: float
) -> Vertex | None:
    """Switch units, alone or in pairs, while that saves `least_gain`.

    With every unit fixed, a unit's reduced cost caps what switching it can save. Of those that
    promise something, the ones furthest from the `relaxed` solution go first. A switch that does
    not pay is given one partner: the unit that its prices call for.
    """
    lp.set_bounds(binaries, start, start)
    best, failures = solve(np.inf), 0
    tried = np.zeros(len(binaries), dtype=bool)
    while best and failures < D["fail"]:
        on = best.x[binaries].round()
        promise, doubt = _promise(best, binaries), np.abs(on - relaxed)
        stake = np.abs(lp.cost[binaries]) + least_gain
        rank = np.minimum(promise, stake) * (doubt + D["doubt"]) * (promise > least_gain) * ~tried
        unit = np.argmax(rank)
        if rank[unit] <= 0:
            break
        tried[unit], basis, rows = True, lp.basis(), lp.row_count
        target = best.objective - least_gain
        _switch(lp, binaries[[unit]])
        moved = lp.solve(np.inf if doubt[unit] > D["pair"] else target)
        if moved and moved.objective >= target:
            second = _promise(moved, binaries) - np.maximum(promise, 0)
            second[unit] = 0
            partner = np.argmax(second * (doubt + D["doubt"]) / np.sqrt(stake))
            if second[partner] + promise[partner].clip(0) > moved.objective - target:
                _switch(lp, binaries[[partner]])
                moved = lp.solve(target)
        if moved and moved.objective < target:
            moved = solve(target)
        if moved and moved.objective < target:
            best, failures = moved, 0
        else:
            failures += 1
            lp.set_bounds(binaries, on, on)
            if rows == lp.row_count:
                lp.restore(basis)
    return best


def _promise(vertex: Vertex, binaries: Ints) -> Floats:
    return vertex.duals[binaries - len(vertex.x)] * (2 * vertex.x[binaries].round() - 1)


def _switch(lp: Lp, column: Ints) -> None:
    lp.set_bounds(column, 1 - lp.lower[column], 1 - lp.lower[column])
import os
D = dict(fail=40, doubt=0.05, pair=0.1)
D.update(eval(os.environ.get("D", "{}")))
