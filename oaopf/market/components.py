"""The LMP and its four parts, each from the multipliers and the Jacobian."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Floats
from oaopf.market.multipliers import Multipliers
from oaopf.model.problem import Problem
from oaopf.nlp.point import Point
from oaopf.nlp.sensitivity import Sensitivity
from oaopf.settings import Settings


def nodal_prices(problem: Problem, point: Point, settings: Settings) -> Floats:
    """What one more MW of demand costs: the balance's dual, or `voll` where it would be shed."""
    grid = problem.grid
    duals = point.prices[: grid.n] * problem.injections.cost_scale
    if settings.voll is None:
        return duals
    shed = (point.slack.matrix(grid.n) @ point.s)[: grid.n].clip(min=0) * grid.base
    worth = settings.voll + 2 * (settings.penalty or 0) * shed
    return np.where(grid.pd >= 0, np.minimum(duals, worth), duals)


def price_parts(
    problem: Problem, point: Point, lmp: Floats, multipliers: Multipliers, reference_bus: int | None
) -> dict[str, Floats]:
    """At an optimum ``Jᵀ·prices + Hᵀ·limit multipliers + bound multipliers = 0``.

    Given each island's price level and the reactive prices where voltage is held, that linear
    system fixes every other price. Each part is its solution for one group of causes, moved so
    that it is zero at the reference.
    """
    grid, injections, n = problem.grid, problem.injections, problem.grid.n
    linear = Sensitivity(problem, point.z, injections.pv_buses(point.u))
    prices, held, free = point.prices * injections.cost_scale, linear.held, linear.free
    binding = np.flatnonzero(multipliers.limits)
    on_bounds = linear.basis.T @ multipliers.state
    is_angle = np.arange(2 * n) < n

    known, pushes = np.zeros((2, 2 * n, 3))
    known[held, 0] = is_angle[held]
    pushes[:, 1] = linear.limit_rows(binding, linear.terms)[1].T @ multipliers.limits[binding]
    pushes[:, 1] += on_bounds * is_angle
    for after in point.after:
        assert after.gradient is not None
        pushes[:, 1] += after.gradient * injections.cost_scale
    known[held, 2], pushes[:, 2] = (prices * ~is_angle)[held], on_bounds * ~is_angle
    known[free] = -linear.lu.solve((linear.jacobian.T @ known + pushes)[free], "T")
    delivery, congestion, voltage = known[:n].T

    weights = grid.load_shares()
    if reference_bus is not None:
        bus = grid.index[grid.case.buses.rows(reference_bus)]
        if bus >= 0:
            weights = np.where(grid.island == grid.island[bus], np.arange(n) == bus, weights)

    def at_reference(values: Floats) -> Floats:
        return np.bincount(grid.island, weights * values).astype(float)[grid.island]

    delivery = delivery / at_reference(delivery)
    level = at_reference(prices[:n])
    capped = lmp - prices[:n]  # the multiplier on "no more is shed than is demanded"
    congestion = congestion - at_reference(congestion) * delivery
    return {
        "lmp_energy": at_reference(lmp),
        "lmp_loss": level * (delivery - 1),
        "lmp_congestion": congestion + capped - at_reference(capped),
        "lmp_voltage": voltage - at_reference(voltage) * delivery,
    }
