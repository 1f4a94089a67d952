"""A point's multipliers, with the barrier's traces taken off those that do not bind."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from oaopf.case.data import Floats
from oaopf.model.problem import Problem
from oaopf.nlp.point import Point


@dataclass(frozen=True, eq=False)
class Multipliers:
    """In the case's currency per MWh. One on a bound is negative at the lower end."""

    limits: Floats
    state: Floats
    injections: Floats

    @classmethod
    def at(cls, problem: Problem, point: Point) -> Multipliers:
        network, injections, limits = problem.network, problem.injections, problem.limits
        x = np.concatenate([point.z, point.u])
        above = x - np.concatenate([network.lower, injections.lower])
        below = np.concatenate([network.upper, injections.upper]) - x
        bounds = _binding(point.upper_duals[: len(x)], below)
        bounds -= _binding(point.lower_duals[: len(x)], above)
        room = (
            limits.widening(point.slack, point.s) - problem.excess(point.z, point.u) * limits.size
        )
        duals = limits.padded(point.limit_duals)
        on_limits = _binding(duals, room)
        state, on_injections = np.split(bounds * injections.cost_scale, [len(point.z)])
        return cls(on_limits * injections.cost_scale, state, on_injections)


def _binding(duals: Floats, room: Floats) -> Floats:
    """An interior point has dual × room ≈ 1e-8, so the smaller of the two is the true zero."""
    return np.where(duals > np.maximum(0.01 * room, 1e-7), duals, 0.0)
