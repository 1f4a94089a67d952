"""A starting point that owes nothing to the voltages stored in the case."""

from __future__ import annotations

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import spsolve

from oaopf.case.data import Floats
from oaopf.network.rows import two_entry_rows
from oaopf.oa.nlp import Problem


def flat_start(problem: Problem, y_low: Floats, y_high: Floats) -> tuple[Floats, Floats]:
    """The state and supply of a rough power flow, with every unit equally far up its range.

    Plain flat voltages would drive huge currents through taps and phase shifters, so the
    magnitudes follow the taps and the angles come from a DC power flow.
    """
    grid, supply = problem.grid, problem.supply
    u = np.zeros(supply.size)
    bounded = np.isfinite(supply.lower) & np.isfinite(supply.upper)
    u[bounded] = (supply.lower[bounded] + supply.upper[bounded]) / 2
    u = np.clip(u, supply.lower, supply.upper)
    u[supply.y] = y = y_low + 0.8 * (y_high - y_low)
    u[supply.q] *= y
    low, room = y * supply.low[supply.p], y * (supply.high - supply.low)[supply.p]
    island, count = grid.island[grid.unit_bus], len(grid.reference)
    need = np.bincount(grid.island, grid.pd + grid.gs) - np.bincount(island, low, count)
    level = need / np.maximum(np.bincount(island, room, count), 1e-9)
    u[supply.p] = low + room * np.clip(level, 0, 1)[island]

    ones, admittance = np.ones(grid.m), np.hypot(grid.g, grid.b)
    across = two_entry_rows(np.array([grid.f, grid.t]), ones, -ones, grid.n)
    laplacian = across.T @ diags_array(admittance) @ across
    surplus = (supply.injection @ u)[: grid.n] - grid.pd - grid.gs
    surplus -= np.bincount(grid.island, surplus)[grid.island] * grid.load_shares()
    grounded = diags_array(np.bincount(grid.reference, minlength=grid.n).astype(float))
    va = spsolve((laplacian + grounded).tocsc(), surplus + across.T @ (admittance * grid.shift))

    top = np.minimum(grid.vmax, np.maximum(grid.vmin, 1) + 0.2)
    middle = (np.maximum(grid.vmin, top - 0.4) + top) / 2
    pull = 0.01 / np.maximum(top - grid.vmin, 0.01) ** 2
    target = pull * np.log(middle) + across.T @ (admittance * np.log(np.abs(grid.tap)))
    vm = np.exp(spsolve((laplacian + diags_array(pull)).tocsc(), target))
    return problem.network.state(va, np.clip(vm, grid.vmin, grid.vmax)), u
