"""The nodes and breakers inside PSS/E's buses."""

from __future__ import annotations

from scipy.cluster.hierarchy import DisjointSet

from oaopf.case.read.foreign.source import Record, Source


def check_substations(source: Source) -> None:
    """They have no bearing while each bus stays whole and no breaker in it has a rating."""
    nodes, devices, terminals = (source.records.pop(f"sub{t}", []) for t in ("node", "swd", "term"))
    by_key = {_key(row, "inode"): row for row in nodes}
    joined = DisjointSet(by_key)
    for row in devices:
        if row.flag("stat", True):
            joined.merge(_key(row, "inode"), _key(row, "jnode"))
            if row.number("rate1", 0):
                row.leave_out("node-breaker", "ratings of breakers inside a bus")
    parts: dict[int, object] = {}
    buses: dict[object, int] = {}
    for row in terminals:
        node, part = by_key[_key(row, "inode")], joined[_key(row, "inode")]
        bus = node.whole("ibus")
        if parts.setdefault(bus, part) != part or not node.flag("stat", True):
            row.leave_out("node-breaker", f"open breakers that split bus {bus}")
        if buses.setdefault(part, bus) != bus:
            row.leave_out("node-breaker", f"closed breakers from bus {buses[part]} to bus {bus}")


def _key(row: Record, node: str) -> tuple[int, int]:
    return row.whole("isub"), row.whole(node)
