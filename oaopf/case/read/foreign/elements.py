"""The parts of a grid as the readers give them: in MW and Mvar, and impedances in per unit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf, nan

from oaopf.case.read.costs import PIECEWISE, POLYNOMIAL

PQ, PV = 1, 2
Cost = tuple[int, int, list[float]]  # MATPOWER's MODEL and NCOST, and the numbers after them


def polynomial(terms: Sequence[float]) -> Cost:
    """From coefficients with the constant first."""
    return POLYNOMIAL, len(terms), list(terms)[::-1]


def piecewise(points: Iterable[tuple[float, float]]) -> Cost:
    numbers = [number for point in points for number in point]
    return PIECEWISE, len(numbers) // 2, numbers


@dataclass(slots=True)
class Bus:
    place: str
    number: int
    base_kv: float
    kind: int = PQ
    area: int = 1
    zone: int = 1
    vmin: float = 0.9
    vmax: float = 1.1
    vm: float = nan  # with `va`, from the stored power flow
    va: float = nan
    name: str = ""
    load: complex = 0j
    shunt: complex = 0j  # MW drawn and Mvar injected, at 1 p.u.


@dataclass(slots=True)
class Unit:
    place: str
    bus: int
    status: bool
    pmin: float
    pmax: float
    qmin: float = -inf
    qmax: float = inf
    pg: float = nan  # with `qg`, from the stored power flow
    qg: float = nan
    cost: Cost | None = None
    q_cost: Cost | None = None
    startup: float = 0.0
    shutdown: float = 0.0
    min_up_h: float = 1.0
    min_down_h: float = 1.0
    ramp_mw_per_h: float = inf
    ramp_10: float = 0.0  # 0 is no limit
    ramp_30: float = 0.0
    curve: tuple[float, ...] = (0.0,) * 6  # MATPOWER's PC1 to QC2MAX
    available: bool = True
    must_run: bool = False
    pf_lead: float = 0.0
    pf_lag: float = 0.0
    q_per_p: float = nan
    name: str = ""
    kind: str = ""
    fuel: str = ""

    def limit_power_factor(self, factor: float, constant: bool) -> None:
        """Tie Q to P, in place of its own limits. A constant factor below 0 draws Q."""
        self.qmin, self.qmax = -inf, inf
        if constant:
            self.q_per_p = math.copysign(math.tan(math.acos(abs(factor))), factor)
        else:
            self.pf_lead = self.pf_lag = abs(factor)


@dataclass(slots=True)
class Branch:
    """A π circuit, with an ideal transformer before its from end."""

    place: str
    from_bus: int
    to_bus: int
    status: bool
    z: complex
    y_from: complex = 0j
    y_to: complex = 0j
    rating: float = 0.0  # 0 is no limit
    tap: float = 1.0
    shift: float = 0.0
    angle_min: float = -360.0
    angle_max: float = 360.0
    name: str = ""
    emergency: float = 0.0  # the rating after an outage; 0 is none given

    def magnetise(self, y: complex, z_from: complex | None = None) -> None:
        """Become the π equivalent of a T, with `y` after `z_from`, or else half way along."""
        if z_from is None or not self.z:
            factor = 1 + self.z * y / 4
            self.y_from = self.y_to = y / 2 / factor
        else:
            share = z_from / self.z
            factor = 1 + share * (1 - share) * self.z * y
            self.y_from, self.y_to = (1 - share) * y / factor, share * y / factor
        self.z *= factor


@dataclass(slots=True)
class DcLine:
    """As `DcLines`. The stored flow is P sent, P received, and the Q injected at each end."""

    place: str
    from_bus: int
    to_bus: int
    status: bool
    pmin: float
    pmax: float
    loss0: float = 0.0
    loss1: float = 0.0
    q_from: tuple[float, float] = (0.0, 0.0)
    q_to: tuple[float, float] = (0.0, 0.0)
    flow: tuple[float, float, float, float] = (nan, nan, nan, nan)
    cost: Cost | None = None
