"""pandapower's tables, as its JSON files hold them."""

from __future__ import annotations

import json
from math import nan
from typing import Any

from oaopf.case.read.foreign.elements import Bus
from oaopf.case.read.foreign.network import Network
from oaopf.case.read.foreign.source import Record, Source


def load_frames(data: dict[str, Any], source: Source) -> Record:
    """Add each table's rows, with their results beside them, and return the other values."""
    net = data["_object"]
    net = json.loads(net) if isinstance(net, str) else net
    frames, others = {}, {}
    for name, value in net.items():
        if isinstance(value, dict) and str(value.get("_class")).endswith("DataFrame"):
            frames[name] = _frame(name, value, source)
        else:
            others[name] = value.get("_object", value) if isinstance(value, dict) else value
    for name, rows in frames.items():
        for index, values in rows.items() if not name.startswith("res_") else ():
            result = frames.get(f"res_{name}", {}).get(index, {})
            source.add(name, f"{name} {index}", values | {"index": index, "results": result})
    return Record(source.tables, "the network", "top level", others, set())


def _frame(name: str, value: dict[str, Any], source: Source) -> dict[Any, dict[str, Any]]:
    frame = json.loads(value["_object"])
    if "columns" not in frame:  # a table with several levels of index, which no element has
        return {0: {}} if frame else {}
    rows = {
        index if isinstance(index, int) else str(index): dict(
            zip(frame["columns"], row, strict=False)
        )
        for index, row in zip(frame["index"], frame["data"], strict=True)
    }
    if len(rows) < len(frame["index"]):
        source.fail(f"two rows of {name} have the same index")
    return rows


def in_service(row: Record) -> bool:
    return row.flag("in_service", True)


def bus_of(row: Record, network: Network, key: str = "bus") -> Bus:
    return network.bus(row, key, offset=1)


def stored(row: Record, column: str) -> float:
    """A result of the last solve, or NaN."""
    value = row.values["results"].get(column)
    return nan if value is None else float(value)


def step_of(row: Record, position: str, source: Source, element: str) -> Record:
    """The row of a characteristic table for the step that a tap or a shunt is at."""
    table = f"{element}_characteristic_table"
    wanted = row.whole("id_characteristic_table"), row.number(position)
    for step in source.records.get(table, []):
        if (step.whole("id_characteristic"), step.number("step")) == wanted:
            return step
    return row.fail(f"{table} has no step {wanted[1]:g} of characteristic {wanted[0]}")
