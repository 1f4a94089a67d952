"""A grid while it is being read, with what the formats have in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from oaopf.case.data import ISOLATED
from oaopf.case.read.foreign.elements import PQ, Branch, Bus, DcLine, Unit
from oaopf.case.read.foreign.source import Record
from oaopf.case.read.tables import Tables

HELD_TAPS = "regulating transformers stay at their setting in the file"
HELD_SHUNTS = "switched shunts stay at their setting in the file"
NO_VOLTAGE_LIMITS = "buses without voltage limits take 0.9 and 1.1 p.u."


@dataclass
class Network:
    tables: Tables
    base_mva: float
    buses: dict[int, Bus] = field(default_factory=dict)
    units: list[Unit] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)
    dclines: list[DcLine] = field(default_factory=list)
    assumed: Counter[str] = field(default_factory=Counter)  # notices, with how often each applies
    _highest: int = 0

    def add_bus(self, bus: Bus, record: Record) -> None:
        if bus.number in self.buses:
            earlier = self.buses[bus.number].place
            record.fail(f"duplicate bus number {bus.number}, first used at {earlier}")
        self.buses[bus.number] = bus
        self._highest = max(self._highest, bus.number)

    def bus(self, record: Record, key: str, offset: int = 0) -> Bus:
        """The bus that a field refers to by its number."""
        number = record.whole(key)
        if number + offset not in self.buses:
            record.fail(f"{key} {number} is not in the bus table")
        return self.buses[number + offset]

    def inner_bus(self, like: Bus, record: Record, in_use: bool, name: str = "") -> Bus:
        """A new bus inside a device, such as a star point. It has no real voltage limits."""
        kind = PQ if in_use else ISOLATED
        bus = Bus(record.place, self._highest + 1, like.base_kv, kind, like.area, like.zone)
        bus.vmin, bus.vmax, bus.name = 0.5, 1.5, name
        self.add_bus(bus, record)
        return bus

    def add_load(
        self, record: Record, bus: Bus, power: complex, current: complex, impedance: complex
    ) -> None:
        """A load by its constant-power, -current and -impedance parts, each as drawn at 1 p.u."""
        if current or (impedance and "voltage-dependent-loads" in self.tables.ignored):
            record.leave_out("voltage-dependent-loads", "loads that vary with voltage")
            bus.load += power + current + impedance
            return
        bus.load += power
        if impedance:
            bus.shunt += impedance.conjugate()
            self.assumed["constant-impedance loads became bus shunts, which are not scaled"] += 1

    def add_star(
        self, record: Record, legs: Sequence[Branch], core: complex, star: Bus | None = None
    ) -> None:
        """A three-winding transformer: a leg from each winding to a star point, where `core` is."""
        in_use = any(leg.status for leg in legs)
        star = star or self.inner_bus(self.buses[legs[0].from_bus], record, in_use, legs[0].name)
        # A leg of no impedance is a plain tie once the star point is put at that winding's voltage.
        ideal = next((leg for leg in legs if leg.status and not leg.z), None)
        ratio, shift = (ideal.tap, ideal.shift) if ideal else (1.0, 0.0)
        for leg in legs:
            leg.to_bus = star.number
            leg.z, leg.tap, leg.shift = leg.z * ratio**2, leg.tap / ratio, leg.shift - shift
        self.branches += legs
        star.shunt += core * self.base_mva / ratio**2 * in_use
        self.count_star()

    def count_star(self) -> None:
        self.assumed[
            "three-winding transformers became three branches each, after the other transformers, "
            "which meet at a bus of their own"
        ] += 1


def star_impedances(z12: complex, z23: complex, z31: complex) -> list[complex]:
    """The legs that give these impedances between the windings. What is only rounding is 0."""
    half = (z12 + z23 + z31) / 2
    least = 1e-9 * max(abs(z12), abs(z23), abs(z31))
    return [half - z if abs(half - z) > least else 0j for z in (z23, z31, z12)]
