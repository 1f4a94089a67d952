"""Good commitments from the master's LP alone: a dive, and a local search."""

from __future__ import annotations

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats, Ints
from oaopf.master.lp import Lp, Vertex
from oaopf.master.master import Master
from oaopf.master.tree import fractional


def dive(master: Master, relaxed: Vertex) -> Floats | None:
    """Switch on the fullest fractional units, some at a time, so that the rest can fade."""
    binaries = master.binaries
    vertex: Vertex | None = relaxed
    while vertex and len(open_ := fractional(y := vertex.x[binaries])):
        fullest = open_[np.argsort(-y[open_], kind="stable")[: len(open_) // tuning.DIVE_PARTS + 1]]
        master.lp.set_bounds(binaries[fullest], 1, 1)
        vertex = master.relax()
    return vertex.x[binaries].round() if vertex else None


def local_search(master: Master, start: Floats, relaxed: Vertex) -> Vertex | None:
    """Switch units, alone or in pairs, while that saves anything.

    With every unit fixed, a unit's reduced cost caps what switching it can save. Of those that
    promise something, the ones furthest from the `relaxed` solution go first. A switch that does
    not pay is given one partner: the unit that its prices call for.
    """
    lp, binaries = master.lp, master.binaries
    least_gain = tuning.LEAST_GAIN * abs(relaxed.objective) + 1e-9
    stake = np.abs(lp.cost[binaries]) + least_gain
    lp.set_bounds(binaries, start, start)
    best, failures, spent = master.relax(), 0, lp.work + tuning.LOCAL_WORK
    tried = np.zeros(len(binaries), dtype=bool)
    while best and failures < tuning.MOST_FAILURES and lp.work < spent:
        on = best.x[binaries].round()
        hoped, doubt = promise(best, binaries), np.abs(on - relaxed.x[binaries])
        urge = doubt + tuning.LEAST_URGE
        rank = np.minimum(hoped, stake) * urge * (hoped > least_gain) * ~tried
        unit = np.argmax(rank)
        if rank[unit] <= 0:
            break
        tried[unit], basis, target = True, lp.basis(), best.objective - least_gain
        switch(lp, binaries[[unit]])
        moved = lp.solve(np.inf if doubt[unit] > tuning.DOUBTFUL else target)
        if moved and moved.objective >= target:
            after = promise(moved, binaries)
            after[unit] = 0
            partner = np.argmax((after - hoped.clip(min=0)) * urge / np.sqrt(stake))
            if after[partner] > moved.objective - target:
                switch(lp, binaries[[partner]])
                moved = lp.solve(target)
        if moved and moved.objective < target:
            moved = master.relax(target)
        if moved and moved.objective < target:
            best, failures = moved, 0
        else:
            failures += 1
            lp.set_bounds(binaries, on, on)
            lp.restore(basis)
    return best


def promise(vertex: Vertex, binaries: Ints) -> Floats:
    """The most that switching each unit can save: ``d·(2y - 1)``, with d its reduced cost."""
    return vertex.reduced_costs[binaries] * (2 * vertex.x[binaries].round() - 1)


def switch(lp: Lp, column: Ints) -> None:
    lp.set_bounds(column, 1 - lp.lower[column], 1 - lp.lower[column])
