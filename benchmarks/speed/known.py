"""The best cost that is known for each case and load, and how soon a run came near it."""

from __future__ import annotations

import csv
from pathlib import Path

from benchmarks.harness import text
from benchmarks.harness.clock import GAP
from benchmarks.harness.runs import Record, Results

TABLE = Path(__file__).with_name("best_known.csv")

Known = dict[tuple[str, float], float]


def best_costs(results: Results) -> Known:
    """Those of the table, unless a run has found a lower one. A `relaxed` cost is no AC cost."""
    with TABLE.open(encoding="utf-8", newline="") as file:
        known = {(r["case"], float(r["load"])): float(r["cost"]) for r in csv.DictReader(file)}
    for (case, load, method), record in results.records.items():
        if method != "relaxed" and (cost := text.cost(record)) is not None:
            known[case, load] = min(known.get((case, load), cost), cost)
    return known


def seconds_to_near(record: Record, best: float | None) -> float | None:
    """When the run first had a point within the gap of the best; None if it never had."""
    if text.trouble(record) or best is None:
        return None
    points = [*record.get("points", ()), (record["seconds"], record["cost"])]
    return min((at for at, cost in points if cost <= best + GAP * abs(best)), default=None)
