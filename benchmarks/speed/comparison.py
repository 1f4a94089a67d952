"""Every method on the same cases and load."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

from benchmarks.harness import text
from benchmarks.harness.runs import OURS, Results, Run
from benchmarks.speed.known import Known, seconds_to_near

NAMES = {
    "ac": "oaopf",
    "relaxed": "oaopf `relaxed`",
    "bonmin": "Bonmin",
    "scip": "SCIP",
    "genetic": "Genetic algorithm",
    "greedy": "Greedy decommitment",
}
_HEADER = "Case", "Method", "Above best", "Within 0.1%, s", "Finished, s", "Gap", "MB"


def runs(options: Namespace) -> Iterator[Run]:
    for method in options.methods:
        cap = options.own_cap if method in OURS else options.cap
        yield from (Run(case, options.load, method, cap) for case in options.cases)


def table(options: Namespace, results: Results, known: Known) -> str:
    rows = []
    for case in options.cases:
        best = known.get((case, options.load))
        for number, method in enumerate(options.methods):
            record = results.get(case, options.load, method)
            near = None if method == "relaxed" else seconds_to_near(record, best)
            rows.append(
                [
                    "" if number else case,
                    NAMES[method],
                    text.trouble(record) or text.number(text.above(record["cost"], best), "z.2%"),
                    text.number(near, ",.2f" if near and near < 10 else ",.1f"),
                    text.seconds(record),
                    text.number(text.gap(record), ".2%"),
                    text.number(record.get("memory_mb"), ",.0f"),
                ]
            )
    return text.table(_HEADER, rows)
