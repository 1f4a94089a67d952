"""PSS/E's transformers: an impedance between the ideal ratios of its windings."""

from __future__ import annotations

import math

import numpy as np

from oaopf.case.read.foreign.elements import Branch, Bus
from oaopf.case.read.foreign.network import HELD_TAPS, Network, star_impedances
from oaopf.case.read.foreign.source import Record, Source

Corrections = dict[int, list[tuple[float, complex]]]

_BUSES = {1: "ibus", 2: "jbus", 3: "kbus"}
_ALONE_OUT = {1: 4, 2: 2, 3: 3}  # the status that takes out this winding and no other


def add_transformers(source: Source, network: Network) -> None:
    corrections: Corrections = {}
    for row in source.rows("impcor"):
        point = row.number("tap", 0), row.pair("refact", "imfact")
        if point[1]:
            corrections.setdefault(row.whole("itable"), []).append(point)
    for row in sorted(source.rows("transformer"), key=lambda row: row.whole("kbus", 0) != 0):
        row.values["jbus"] = abs(row.whole("jbus"))
        legs = [_winding(row, k, network) for k in ((1, 2, 3) if row.whole("kbus", 0) else (1, 2))]
        factors = [_correction(row, k, leg, corrections) for k, leg in enumerate(legs, 1)]
        if any([row.whole(f"cod{k}", 0) > 0 for k in _BUSES]) and legs[0].status:  # noqa: C419
            network.assumed[HELD_TAPS] += 1
        core, between_buses = _magnetising(row, network), row.flag("zcod", False)
        if len(legs) == 2:
            branch, far = legs
            branch.z = _impedance(row, "1_2", network.base_mva) * factors[0] * far.tap**2
            branch.to_bus, branch.tap = far.from_bus, branch.tap / far.tap
            branch.y_from = core * branch.tap**2  # it is at the bus, before the ratio
            network.branches.append(branch)
            continue
        if between_buses and factors != [1, 1, 1]:
            row.leave_out("impedance-correction", "tables for bus-to-bus impedances, zcod 1")
            factors = [1, 1, 1]
        pairs = (_impedance(row, pair, network.base_mva) for pair in ("1_2", "2_3", "3_1"))
        for leg, z, factor in zip(legs, star_impedances(*pairs), factors, strict=True):
            leg.z = z * factor
        network.add_star(row, legs, core)


def _winding(row: Record, k: int, network: Network) -> Branch:
    bus, status = network.bus(row, _BUSES[k]), row.choice("stat", 1, 0, 2, 3, 4)
    leg = Branch(row.place, bus.number, 0, status not in (0, _ALONE_OUT[k]), 0j)
    leg.tap, leg.shift = _ratio(row, k, bus), row.number(f"ang{k}", 0)
    leg.rating, leg.name = row.number(f"wdg{k}rate1", 0), row.text("name")
    leg.emergency = row.first(f"wdg{k}rate3", f"wdg{k}rate2")
    return leg


def _ratio(row: Record, k: int, bus: Bus) -> float:
    """In per unit of the bus's voltage. CW 2 gives it in kV, and 3 per unit of the winding's."""
    code, nominal = row.choice("cw", 1, 2, 3), row.number(f"nomv{k}", 0)
    if code == 1 or (code == 3 and not nominal):
        return row.positive(f"windv{k}", 1)
    if bus.base_kv <= 0:
        row.fail(f"cw {code} needs the base voltage of bus {bus.number}")
    if code == 2:
        return row.positive(f"windv{k}", bus.base_kv) / bus.base_kv
    return row.positive(f"windv{k}", 1) * nominal / bus.base_kv


def _impedance(row: Record, pair: str, base_mva: float) -> complex:
    """CZ 2 gives it on the winding's base, and 3 as the load loss in watts and |Z| on that base."""
    r, x = row.number(f"r{pair}", 0), row.number(f"x{pair}")
    row.get(f"sbase{pair}")
    code = row.choice("cz", 1, 2, 3)
    if code == 1:
        return complex(r, x)
    size = row.positive(f"sbase{pair}", base_mva)
    if code == 3:
        r = r / 1e6 / size
        if abs(r) > abs(x):
            row.fail(f"the load loss r{pair} is more than the impedance x{pair} allows")
        x = math.copysign(math.sqrt(x * x - r * r), x)
    return complex(r, x) * (base_mva / size)


def _magnetising(row: Record, network: Network) -> complex:
    """CM 2 gives the no-load loss in watts, and the exciting current on the winding's base."""
    given = row.pair("mag1", "mag2")
    if row.choice("cm", 1, 2) == 1 or not given:
        return given
    kv, base = network.bus(row, "ibus").base_kv, network.base_mva
    scale = (kv / row.number("nomv1")) ** 2 if kv and row.number("nomv1", 0) else 1
    g = given.real / (1e6 * base) * scale
    y = given.imag * (row.positive("sbase1_2", base) / base) * scale
    return complex(g, -math.sqrt(max(y * y - g * g, 0)))


def _correction(row: Record, k: int, leg: Branch, corrections: Corrections) -> complex:
    """The factor on a winding's impedance, at its ratio or its angle."""
    number = row.whole(f"tab{k}", 0)
    if not number:
        return 1
    if number not in corrections:
        if leg.status:
            row.leave_out("impedance-correction", f"table {number}, which is not in the file")
        return 1
    at, factors = zip(*sorted(corrections[number], key=lambda point: point[0]), strict=True)
    by_angle = abs(row.whole(f"cod{k}", 0)) in (3, 5) or at[0] < 0.5 or at[-1] > 1.5
    ratio = row.number(f"windv{k}", 1) if row.whole("cw", 1) == 3 else leg.tap
    return complex(np.interp(leg.shift if by_angle else ratio, at, factors))
