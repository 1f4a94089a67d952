"""PSS/E's power flow data. Fields go by their names in RAWX, whatever the file's revision."""

from __future__ import annotations

from typing import Any

from oaopf.case.read.foreign.network import Network
from oaopf.case.read.foreign.psse.equipment import build
from oaopf.case.read.foreign.psse.raw import parse_raw
from oaopf.case.read.foreign.source import Source


def read_raw(text: str, source: Source) -> Network:
    parse_raw(text, source)
    return build(source)


def read_rawx(data: dict[str, Any], source: Source) -> Network:
    for table, content in data["network"].items():
        names, rows = [name.lower() for name in content["fields"]], content["data"]
        for at, row in enumerate([rows] if rows and not isinstance(rows[0], list) else rows, 1):
            if len(row) > len(names):
                source.fail(f"{table} {at} has {len(row)} values for {len(names)} fields")
            source.add(table, f"{table} {at}", dict(zip(names, row, strict=False)))
    for key in data.keys() - {"network", "general"}:
        source.add(key, key, {})
    return build(source)
