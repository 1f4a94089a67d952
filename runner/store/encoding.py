"""From packed results to the bytes of Parquet files. It needs no folder, so any node can do it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

import numpy as np

from runner.store import batches, rows
from runner.store.record import unpack
from runner.store.schema import DETAILS, Axes
from runner.study import Scenario


class Order(NamedTuple):
    packed: Sequence[Any]  # each record's bytes
    scenarios: Sequence[Scenario]
    axes: Axes


class Encoded(NamedTuple):
    """One batch. Its files are in the order to write them, and each is an array of bytes."""

    case: str
    project: str
    files: dict[str, Any]


class Encoders(Protocol):
    """Other processes that run `encode`."""

    width: int  # how many orders they can work on at once

    def submit(self, order: Order) -> Future[list[Encoded]]: ...


def encode(order: Order) -> list[Encoded]:
    solves = [solve for packed in order.packed for solve in unpack(packed)]
    return encode_tables(rows.to_tables(solves), order.scenarios, order.axes)


def encode_tables(tables: rows.Tables, scenarios: Sequence[Scenario], axes: Axes) -> list[Encoded]:
    partitions = defaultdict(list)
    for scenario in scenarios:
        partitions[scenario.case, scenario.project].append(scenario)
    encoded = []
    for head, details in DETAILS.items():
        names = [name for name in (*details, head) if name in tables]
        for (case, project), own in partitions.items():
            parts = {name: rows.labelled(name, tables[name], own, axes) for name in names}
            if files := {
                name: np.frombuffer(batches.encode(part), np.uint8)
                for name, part in parts.items()
                if len(part)
            }:
                encoded.append(Encoded(case, project, files))
    return encoded
