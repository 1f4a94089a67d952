"""A starting point that owes nothing to the voltages stored in the case."""

from __future__ import annotations

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import spsolve

from oaopf import tuning
from oaopf.case.data import Floats
from oaopf.model.problem import Problem
from oaopf.model.sparse import two_entry_rows


def flat_start(problem: Problem, y_low: Floats, y_high: Floats) -> tuple[Floats, Floats]:
    """The state and injections of a rough power flow, with every unit equally far up its range.

    Plain flat voltages would drive huge currents through taps and phase shifters, so the
    magnitudes follow the taps and the angles come from a DC power flow.
    """
    grid, injections = problem.grid, problem.injections
    u = np.zeros(injections.size)
    bounded = np.isfinite(injections.lower) & np.isfinite(injections.upper)
    u[bounded] = (injections.lower[bounded] + injections.upper[bounded]) / 2
    u = np.clip(u, injections.lower, injections.upper)
    u[injections.y] = y = y_low + tuning.START_COMMITMENT * (y_high - y_low)
    u[injections.q] *= y
    low, room = (
        y * injections.low[injections.p],
        y * (injections.high - injections.low)[injections.p],
    )
    island, count = grid.island[grid.unit_bus], len(grid.reference)
    need = np.bincount(grid.island, grid.pd + grid.gs) - np.bincount(island, low, count)
    level = need / np.maximum(np.bincount(island, room, count), 1e-9)
    u[injections.p] = low + room * np.clip(level, 0, 1)[island]

    ones, admittance = np.ones(grid.m), np.hypot(grid.g, grid.b)
    across = two_entry_rows(np.array([grid.f, grid.t]), ones, -ones, grid.n)
    laplacian = across.T @ diags_array(admittance) @ across
    surplus = (injections.matrix @ u)[: grid.n] - grid.pd - grid.gs
    surplus -= np.bincount(grid.island, surplus)[grid.island] * grid.load_shares()
    grounded = diags_array(np.bincount(grid.reference, minlength=grid.n).astype(float))
    va = spsolve((laplacian + grounded).tocsc(), surplus + across.T @ (admittance * grid.shift))

    top = np.minimum(grid.vmax, np.maximum(grid.vmin, 1) + 0.2)
    middle = (np.maximum(grid.vmin, top - 0.4) + top) / 2
    pull = 0.01 / np.maximum(top - grid.vmin, 0.01) ** 2
    target = pull * np.log(middle) + across.T @ (admittance * np.log(np.abs(grid.tap)))
    vm = np.exp(spsolve((laplacian + diags_array(pull)).tocsc(), target))
    return problem.network.state(va, np.clip(vm, grid.vmin, grid.vmax)), u
