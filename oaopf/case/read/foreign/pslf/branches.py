"""PSLF's lines, which may have several sections, and its transformers."""

from __future__ import annotations

from itertools import pairwise

from oaopf.case.read.foreign.elements import Branch
from oaopf.case.read.foreign.network import HELD_TAPS, Network, star_impedances
from oaopf.case.read.foreign.source import Record, Source


def add_branches(source: Source, network: Network) -> None:
    circuits: dict[tuple[int, int, str], list[tuple[int, Record, Branch]]] = {}
    for row in source.rows("branch"):
        network.branches.append(line := _line(row, network))
        key = line.from_bus, line.to_bus, row.text("ck")
        circuits.setdefault(key, []).append((row.whole("se", 1), row, line))
    for sections in circuits.values():
        _join_in_series(sorted(sections, key=lambda section: section[0]), network)
    for row in sorted(source.rows("transformer"), key=lambda row: row.whole("tert", 0) > 0):
        _add_transformer(row, network)


def _line(row: Record, network: Network) -> Branch:
    _refuse_ohms(row)
    ends = network.bus(row, "bus").number, network.bus(row, "to").number
    z, half = complex(row.number("resist"), row.number("react")), 0.5j * row.number("charge", 0)
    line = Branch(row.place, *ends, row.flag("st", True), z, half, half, row.number("rate1", 0))
    line.emergency = row.first("rate3", "rate2")
    if row.choice("st", 1, 0, 2) == 2:  # bypassed, as a series capacitor may be
        line.z = line.y_from = line.y_to = 0j
    for key, plain in (("gi", (0,)), ("tapf", (0, 1)), ("tapt", (0, 1))):
        if row.number(key, 0) not in plain and line.status:
            row.leave_out("unknown-data", f"branch.{key}")
    return line


def _refuse_ohms(row: Record) -> None:
    if row.number("ohms", 0):
        row.fail("impedances in ohms are not read; save the case in per unit")


def _join_in_series(sections: list[tuple[int, Record, Branch]], network: Network) -> None:
    if len({number for number, _, _ in sections}) < len(sections):
        return  # parallel circuits that share a name
    in_use = all(line.status for _, _, line in sections)
    for (_, row, before), (_, _, after) in pairwise(sections):
        joint = network.inner_bus(network.buses[before.from_bus], row, in_use)
        before.to_bus = after.from_bus = joint.number
        before.status = after.status = in_use
        network.assumed["the sections of a line meet at new buses"] += 1


def _add_transformer(row: Record, network: Network) -> None:
    _refuse_ohms(row)
    on, size = row.choice("st", 1, 0) == 1, row.number("tbase", 0) or network.base_mva
    legs = [_winding(row, network, "bus", "p"), _winding(row, network, "to", "s")]
    if not row.has("tapfp") and not row.number("vnomp", 0):  # powerio's short record
        legs[0].shift += row.number("aloss", 0)
    z, core = row.pair("ps_r", "ps_x") * (network.base_mva / size), row.pair("gmag", "bmag")
    core *= size / network.base_mva
    if row.whole("zt", 0) > 0 and on:
        row.leave_out("impedance-correction", "transformer.zt")
    if row.whole("ty", 1) > 1 and on:
        network.assumed[HELD_TAPS] += 1
    if row.whole("tert", 0) <= 0:
        branch, far = legs
        branch.to_bus, branch.z = far.from_bus, z * far.tap**2
        branch.tap, branch.shift = branch.tap / far.tap, branch.shift - far.shift
        branch.y_from = core * branch.tap**2
        network.branches.append(branch)
        return
    legs.append(_winding(row, network, "tert", "t"))
    others = (
        row.pair(f"{pair}_r", f"{pair}_x")
        * (network.base_mva / (row.number(f"tbase{pair}", 0) or size))
        for pair in ("ts", "pt")
    )
    for leg, impedance in zip(legs, star_impedances(z, *others), strict=True):
        leg.z = impedance
    star = network.buses.get(row.whole("int", 0))
    if star:
        star.vmin, star.vmax, star.vm = 0.5, 1.5, float("nan")
    network.add_star(row, legs, core, star)


def _winding(row: Record, network: Network, key: str, side: str) -> Branch:
    """The primary's ratio is its fixed tap plus the change of its moving one."""
    bus = network.bus(row, key)
    leg = Branch(row.place, bus.number, 0, row.flag("st", True), 0j)
    leg.tap = row.number(f"tapf{side}", 1) or 1
    if side == "p":
        leg.tap = (row.number("tapp", 1) or 1) + (leg.tap - 1)
    if (rated := row.number(f"vnom{side}", 0)) and bus.base_kv:
        leg.tap *= rated / bus.base_kv
    leg.shift = row.number(f"angl{side}", 0)
    rate = "rate" if side == "p" else f"rate{side}"
    leg.rating, leg.emergency = row.number(f"{rate}1", 0), row.first(f"{rate}3", f"{rate}2")
    return leg
