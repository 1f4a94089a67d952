"""How one scenario is solved."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real

from oaopf.errors import InputError, check_type, did_you_mean
from oaopf.stored import NOT_IN_ID, stored

MOST_ALTERNATIVES = 1000
CHOICES = {
    "model": ("ac", "relaxed"),
    "commit": ("online", "all", "fixed"),
    "master": ("highs", "pyomo-highs", "gurobi", "cplex"),
}


@stored("Settings")
@dataclass(frozen=True, kw_only=True)
class Settings:
    """Solver settings. A bad value raises `InputError`."""

    model: str = "ac"
    commit: str = "online"
    penalty: float | None = None  # price of slack per MW²h
    voll: float | None = None  # price of slack per MWh, and the worth of load
    gap: float = 1e-3
    time_limit: float = 1800.0  # seconds; a backstop behind the limits below
    max_rounds: int = 100  # commitments that the master proposes
    patience: int = 15  # rounds in a row that move neither bound
    max_nodes: int | None = None  # of branch and bound; by default, a fixed amount of work
    certify: bool = False
    reference_bus: int | None = None  # for the parts of the LMP; by default, weighted by load
    master: str = "highs"
    ipopt: Mapping[str, str | int | float] = field(default_factory=dict)
    # Other commitments within the gap to look for. Their prices give each payment a range.
    alternatives: int = field(default=0, metadata=NOT_IN_ID)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if not isinstance(value, str) or value not in choices:
                raise InputError(f"unknown {name} '{value}': {did_you_mean(str(value), choices)}")
        for name in ("penalty", "voll", "time_limit"):
            value = getattr(self, name)
            if value is None and name != "time_limit":
                continue
            if not (_is(value, Real) and 0 < value < math.inf):
                raise InputError(f"{name} must be a finite number above 0, not {value!r}")
        if not (_is(self.gap, Real) and 0 <= self.gap < 1):
            raise InputError(f"gap must be from 0 to below 1 (0.001 is 0.1%), not {self.gap!r}")
        for name in ("max_rounds", "patience", "max_nodes"):
            value = getattr(self, name)
            if value is None and name == "max_nodes":
                continue
            if not (_is(value, Integral) and 1 <= value < 2**31):
                raise InputError(f"{name} must be a whole number from 1, not {value!r}")
        if not (_is(count := self.alternatives, Integral) and 0 <= count <= MOST_ALTERNATIVES):
            raise InputError(
                f"alternatives must be a whole number from 0 to {MOST_ALTERNATIVES}, not {count!r}"
            )
        check_type("ipopt", self.ipopt, Mapping, "a dict of options")
        if not isinstance(self.certify, bool):
            raise InputError(f"certify must be true or false, not {self.certify!r}")
        if not (self.reference_bus is None or _is(self.reference_bus, Integral)):
            raise InputError(f"reference_bus must be a bus number, not {self.reference_bus!r}")


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
