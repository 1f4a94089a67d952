"""PowerWorld's branches: lines, transformers and breakers alike."""

from __future__ import annotations

from oaopf.case.read.foreign.elements import Branch
from oaopf.case.read.foreign.network import HELD_TAPS, Network
from oaopf.case.read.foreign.source import Record, Source


def add_branches(source: Source, network: Network) -> None:
    by_key = {}
    for row in source.rows("branch"):
        by_key[_key(row)] = branch = _branch(row, source, network)
        network.branches.append(branch)
    for row in source.rows("lineshunt"):
        branch = by_key.get(_key(row)) or row.fail(
            "the branch of this line shunt is not in the file"
        )
        y = row.pair("mwnom", "mvarnom") / network.base_mva * row.flag("status", True)
        if row.whole("busnumloc") == branch.from_bus:
            branch.y_from += y * branch.tap**2
        else:
            branch.y_to += y
    stars = {branch.to_bus for branch in network.branches} | {b.from_bus for b in network.branches}
    for row in source.rows("3wxformer"):
        if row.whole("busnumstar", -1) not in stars:
            row.leave_out("unknown-data", "3wxformer, whose windings are not among the branches")


def limit_set(row: Record, source: Source) -> Record:
    """The monitoring group of a bus or a branch. An empty record stands for the defaults."""
    name = row.text("limitset") or "Default"
    found = (group for group in source.rows("limitset") if group.text("name") == name)
    return next(found, None) or Record(row.tables, "limitset", row.place, {}, set())


def _key(row: Record) -> tuple[int, int, str]:
    return row.whole("busnumfrom"), row.whole("busnumto"), row.text("circuit")


def _branch(row: Record, source: Source, network: Network) -> Branch:
    start, end = network.bus(row, "busnumfrom"), network.bus(row, "busnumto")
    branch = Branch(
        row.place, start.number, end.number, row.flag("status", True), row.pair("r", "x")
    )
    y, core, branch.tap = row.pair("g", "b"), row.pair("gmag", "bmag"), row.number("tap", 1) or 1
    # A transformer's own bases and fixed taps, which serve where the system's are not given.
    size = row.positive("xfmvabase", network.base_mva) / network.base_mva
    rated = [
        kv / bus.base_kv if (kv := row.number(f"xfnomkvbase{side}", 0)) and bus.base_kv else 1
        for side, bus in (("from", start), ("to", end))
    ]
    far = row.positive("tapfixedto", 1) * rated[1]
    near = (row.positive("tapxfbase", 1) + row.positive("tapfixedfrom", 1) - 1) * rated[0]
    own = [row.pair(f"{a}xfbase", f"{b}xfbase") for a, b in ("rx", "gb", ("gmag", "bmag"))]
    if not row.has("x"):
        row.number("xxfbase" if "xxfbase" in row.values else "x")
        branch.z, y = own[0] * far**2 / size, own[1] * size / far**2
    if not row.has("tap") and row.has("tapxfbase"):
        branch.tap = near / far
    branch.y_from = y / 2 + (core or own[2] * size / rated[0] ** 2) * branch.tap**2
    branch.y_to, branch.shift = y / 2, row.number("phase", 0)
    if row.text("bypass").lower() in ("yes", "bypassed"):
        branch.z = branch.y_from = branch.y_to = 0j
    branch.rating, branch.emergency = _ratings(row, limit_set(row, source), network)
    if row.whole("impcorrtable", 0) and branch.status:
        row.leave_out("impedance-correction", "branch.impcorrtable")
    if row.text("autocontrol").lower() not in ("", "no") and branch.status:
        network.assumed[HELD_TAPS] += 1
    return branch


def _ratings(row: Record, group: Record, network: Network) -> tuple[float, float]:
    """The normal rating, and that after an outage. The limit set may name the letter of each."""
    letter = group.text("branchrateset")[:1].lower() or "a"
    rating = row.number(f"limitmva{letter}", row.number("limitmvaa", 0) if letter == "a" else None)
    letters = group.text("branchratesetctg")[:1].lower() or "cb"
    emergency = row.first(*(f"limitmva{letter}" for letter in letters))
    share = group.positive("branchpercent", 100) / 100
    if (group.flag("disabled", False) | (not row.flag("monitor", True))) and rating:
        network.assumed["as in PowerWorld, branches that are not monitored have no limit"] += 1
        return 0, 0
    return rating * share, emergency * share
