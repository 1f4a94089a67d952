"""What all of PyPSA's components share: buses by name, and whether they are active."""

from __future__ import annotations

from dataclasses import dataclass

from oaopf.case.read.foreign.elements import Bus
from oaopf.case.read.foreign.source import Record

BASE_MVA = 100.0  # PyPSA's own base, 1 MVA, scales a transmission grid badly


@dataclass(frozen=True)
class Named:
    buses: dict[str, Bus]
    base_mva: float  # the folder's own

    def bus(self, row: Record, key: str = "bus") -> Bus:
        name = row.text(key)
        return self.buses.get(name) or row.fail(f"{key} '{name}' is not in buses.csv")

    def ohms(self, bus: Bus) -> float:
        """One per unit, on the folder's own base. A bus with no voltage has per-unit values."""
        return bus.base_kv * bus.base_kv / self.base_mva or 1.0


def active(row: Record) -> bool:
    return row.flag("active", True)
