"""pandapower's transformers, from their nameplates and tap changers."""

from __future__ import annotations

import math
from typing import NamedTuple

from oaopf.case.read.foreign.elements import Branch, Bus
from oaopf.case.read.foreign.network import Network, star_impedances
from oaopf.case.read.foreign.pandapower.frames import bus_of, in_service, step_of
from oaopf.case.read.foreign.source import Record, Source

SIDES = ("hv", "mv", "lv")


class Winding(NamedTuple):
    """One side: its bus, its rated voltage, and the ratio and angle that its tap changers add."""

    bus: Bus
    kv: float
    ratio: float = 1.0
    degrees: float = 0.0

    def tapped(self, ratio: float, degrees: float) -> Winding:
        return self._replace(ratio=self.ratio * ratio, degrees=self.degrees + degrees)


def two_winding(row: Record, source: Source, network: Network, t_model: bool) -> Branch:
    plate, sides = (
        _plate(row, source),
        {side: _winding(row, side, network) for side in ("hv", "lv")},
    )
    for changer in ("tap", "tap2"):
        if (side := row.text(f"{changer}_side")) in sides:
            sides[side] = sides[side].tapped(*_tap(row, changer, plate))
    size, parallel, base = row.positive("sn_mva"), row.positive("parallel", 1), network.base_mva
    branch, referred = _ideal(row, sides["hv"], sides["lv"], row.number("shift_degree", 0))
    percents = (plate.number(key) for key in ("vkr_percent", "vk_percent"))
    r, z = (percent * base / (size * 100) * referred for percent in percents)
    branch.z = _impedance(row, r, z) / parallel
    rate(branch, row, size * parallel)
    shares = [row.number(f"leakage_{part}_ratio_hv", 0.5) for part in ("resistance", "reactance")]
    z_from = complex(branch.z.real * shares[0], branch.z.imag * shares[1])
    core = _core(row, size, parallel, base) / referred
    _magnetise(branch, core, t_model, None if shares == [0.5, 0.5] else z_from)
    return branch


def three_winding(row: Record, source: Source, network: Network, t_model: bool) -> list[Branch]:
    """From hv to a star point at its voltage, and from there to mv and to lv."""
    plate, base = _plate(row, source), network.base_mva
    sizes = [row.positive(f"sn_{side}_mva") for side in SIDES]
    pairs = [  # hv to mv, mv to lv and lv to hv, each on the smaller of its two ratings
        _impedance(row, plate.number(f"vkr_{side}_percent"), plate.number(f"vk_{side}_percent"))
        * (base / 100 / min(sizes[at], sizes[(at + 1) % 3]))
        for at, side in enumerate(SIDES)
    ]
    hv = _winding(row, "hv", network)
    star = Winding(network.inner_bus(hv.bus, row, in_service(row), row.text("name")), hv.kv)
    legs = []
    for side, size, z in zip(SIDES, sizes, star_impedances(*pairs), strict=True):
        outer, inner = _winding(row, side, network), star
        if row.text("tap_side") == side:
            ratio, degrees = _tap(row, "tap", plate)
            if row.flag("tap_at_star_point", False):
                inner = inner.tapped(1 / ratio, -degrees)
            else:
                outer = outer.tapped(ratio, degrees)
        ends = (outer, inner) if side == "hv" else (inner, outer)
        leg, referred = _ideal(row, *ends, row.number(f"shift_{side}_degree", 0))
        leg.z = z * referred
        rate(leg, row, size)
        core = _core(row, size, 1, base) / referred
        if (row.text("loss_side") or "hv") == side:
            _magnetise(leg, core, t_model, None)
        legs.append(leg)
    if row.text("loss_side") not in ("", *SIDES):
        row.leave_out("unknown-data", f"trafo3w.loss_side {row.text('loss_side')}")
    network.count_star()
    return legs


def rate(branch: Branch, row: Record, size: float) -> None:
    """A branch may carry a share of its size, and another after an outage. None is no limit."""
    branch.rating, branch.emergency = (
        size * (row.number(key, 0) / 100 * row.positive("df", 1))
        for key in ("max_loading_percent", "max_loading_percent_nminus1")
    )


def _plate(row: Record, source: Source) -> Record:
    """What holds the impedances: the row, or the step of its characteristic table."""
    if row.flag("tap_dependent_impedance", False) and in_service(row):
        row.leave_out("impedance-correction", f"{row.table}.tap_dependent_impedance")
    if not row.flag("tap_dependency_table", False):
        return row
    row.read.update(key for key in row.values if key.startswith("vk"))
    return step_of(row, "tap_pos", source, "trafo")


def _winding(row: Record, side: str, network: Network) -> Winding:
    return Winding(bus_of(row, network, f"{side}_bus"), row.positive(f"vn_{side}_kv"))


def _tap(row: Record, changer: str, plate: Record) -> tuple[float, float]:
    """The ratio and the angle that a tap changer gives its side."""
    if plate is not row and changer == "tap":
        return plate.positive("voltage_ratio"), plate.number("angle_deg", 0)
    kind = row.text(f"{changer}_changer_type")
    if f"{changer}_changer_type" not in row.values:  # before pandapower 3
        kind = "Ideal" if row.flag(f"{changer}_phase_shifter", False) else "Ratio"
    if not (kind and row.has(f"{changer}_pos") and row.has(f"{changer}_neutral")):
        return 1.0, 0.0
    steps = row.number(f"{changer}_pos") - row.number(f"{changer}_neutral")
    change = steps * row.number(f"{changer}_step_percent", 0) / 100
    degrees = row.number(f"{changer}_step_degree", 0)
    if kind == "Ideal":
        return 1.0, steps * degrees or 2 * math.degrees(math.asin(change / 2))
    if kind not in ("Ratio", "Symmetrical"):
        row.fail(f"a {changer}_changer_type of '{kind}' needs tap_dependency_table")
    along = 1 + change * math.cos(math.radians(degrees))
    across = change * math.sin(math.radians(degrees))
    return math.hypot(along, across), math.degrees(math.atan2(across, along))


def _ideal(row: Record, start: Winding, end: Winding, shift: float) -> tuple[Branch, float]:
    """The branch with its ratio alone, and the factor that refers an impedance to its to end."""
    branch = Branch(row.place, start.bus.number, end.bus.number, in_service(row), 0j)
    off_nominal = end.kv / end.bus.base_kv
    branch.tap = start.kv / start.bus.base_kv / off_nominal * start.ratio / end.ratio
    branch.shift, branch.name = shift + start.degrees - end.degrees, row.text("name")
    return branch, (end.ratio * end.ratio) * (off_nominal * off_nominal)


def _impedance(row: Record, r: float, z: float) -> complex:
    if abs(r) > abs(z):
        row.fail("its vkr_percent is above its vk_percent")
    return complex(r, math.copysign(math.sqrt(z * z - r * r), z))


def _core(row: Record, size: float, parallel: float, base: float) -> complex:
    g = row.number("pfe_kw", 0) * 1e-3 * parallel / base
    y = abs(row.number("i0_percent", 0)) * size * parallel / 100 / base
    return complex(g, -math.sqrt(max(y * y - g * g, 0)))


def _magnetise(branch: Branch, core: complex, t_model: bool, z_from: complex | None) -> None:
    if t_model:
        branch.magnetise(core, z_from)
    else:
        branch.y_from = branch.y_to = core / 2
