"""Cost curves: their values, and the most that can be earned against them."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import polynomial

from oaopf.case.data import Costs, Floats, Ints


def select(costs: Costs | None, rows: Ints, unit: float = 1.0, price: float = 1.0) -> Costs:
    """The curves of some rows, for output counted in `unit` MW and money in `unit * price`."""
    if costs is None:
        return Costs.zero(len(rows))
    position = np.full(len(costs.polynomial), -1)
    position[rows] = np.arange(len(rows))
    kept = position[costs.line_row] >= 0
    powers = unit ** np.arange(costs.polynomial.shape[1])
    return Costs(
        costs.polynomial[rows] * powers / (unit * price),
        position[costs.line_row[kept]],
        costs.line_slope[kept] / price,
        costs.line_intercept[kept] / (unit * price),
    )


def cost_at(costs: Costs, x: Floats) -> Floats:
    """Each row's cost while it runs at `x`, whose last axis is the row."""
    highest = np.zeros(x.shape[::-1])
    highest[costs.line_row] = -np.inf
    lines = costs.line_slope * x[..., costs.line_row] + costs.line_intercept
    np.maximum.at(highest, costs.line_row, lines.T)
    return polynomial.polyval(x, costs.polynomial.T, tensor=False) + highest.T


def best_profit(costs: Costs, price: Floats, low: Floats, high: Floats) -> Floats:
    """The maximum of ``price·x - cost(x)`` over a finite range, for curves of any shape."""
    coefficients = costs.polynomial
    with np.errstate(divide="ignore", invalid="ignore"):
        turning = np.nan_to_num((price - coefficients[:, 1]) / (2 * coefficients[:, 2]))
    tried = np.array([low, high, np.clip(turning, low, high)])
    best = (price * tried - cost_at(costs, tried)).max(axis=0)
    for row in np.union1d(costs.line_row, np.flatnonzero(coefficients[:, 3:].any(axis=1))):
        one = select(costs, np.array([row]))
        x = np.clip(_critical_points(one, price[row]), low[row], high[row])[:, None]
        best[row] = (price[row] * x - cost_at(one, x)).max(initial=best[row])
    return best


def best_profit_with_reserve(
    costs: Costs, price: Floats, low: Floats, high: Floats, margins: Floats, sizes: Floats
) -> Floats:
    """The same, where the room above x may also be sold, in tiers of these sizes and margins.

    The dearest tier is sold first. While one is being filled, each unit of x forgoes its margin.
    """
    order = np.argsort(-margins, axis=0)
    best, top, earned = np.full(len(low), -np.inf), high, np.zeros(len(low))
    for margin, size in zip(
        *(np.take_along_axis(a, order, 0) for a in (margins, sizes)), strict=True
    ):
        margin = margin.clip(min=0)
        bottom = np.maximum(top - size, low)
        within = best_profit(costs, price - margin, bottom, top) + margin * top + earned
        best, earned, top = np.maximum(best, within), earned + margin * (top - bottom), bottom
    return np.maximum(best, best_profit(costs, price, low, top) + earned)


def _critical_points(one: Costs, price: float) -> Floats:
    """Where a single curve has a kink, or a slope equal to the price."""
    rise = one.line_slope[:, None] - one.line_slope
    points = [(one.line_intercept - one.line_intercept[:, None])[rise > 0] / rise[rise > 0]]
    if one.polynomial[0, 2:].any():
        derivative = polynomial.polyder(one.polynomial[0])
        for slope in one.line_slope if len(one.line_slope) else [0.0]:
            points.append(
                polynomial.polyroots(polynomial.polyadd(derivative, [slope - price])).real
            )
    return np.concatenate(points)


def is_convex(costs: Costs, low: Floats, high: Floats) -> bool:
    """Whether every curve is convex on its range."""
    bend = polynomial.polyder(costs.polynomial, 2, axis=1)
    padded = np.pad(bend, ((0, 0), (0, 2))).astype(float)
    return bool((best_profit(Costs(padded), np.zeros(len(low)), low, high) <= 0).all())
