"""Every method on the same cases and loads."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterator, Mapping
from statistics import fmean

from benchmarks.harness import text
from benchmarks.harness.runs import OURS, Record, Results, Run
from benchmarks.speed.targets import SLOW_BONMIN, TIMES_FASTER, t0

NAMES = {
    "ac": "oaopf `ac`",
    "relaxed": "oaopf `relaxed`",
    "bonmin": "Bonmin B-BB",
    "genetic": "Genetic algorithm",
    "greedy": "Greedy decommitment",
}
_HEADER = (
    *("Load", "Method", "Cost, $/h", "Above best", "Losses, MW", "Seconds", "× T0", "Gap"),
    *("LMP difference, $/MWh", "Memory, MB"),
)
LEGEND = """\
T0 is one plain AC OPF of the case at full load by CasADi's Ipopt: the solve call alone, median of
three. oaopf's time is its whole solve, with prices; the peers' leaves out building their model.
"(cap)" marks a run that its time cap ended, with the best point it had. "Above best" is against the
cheapest AC cost known or found; a `relaxed` cost is not an AC one. "Gap" is the method's own, and
for Bonmin, once finished, at most the figure shown. "LMP difference" is the mean absolute one from
oaopf `ac`, over all buses.
"""


def own_runs(options: Namespace) -> Iterator[Run]:
    for case in options.cases:
        yield Run(case, 1.0, "yardstick", options.own_cap)
        for load in options.loads:
            yield from (Run(case, load, m, options.own_cap) for m in options.methods if m in OURS)


def peer_runs(options: Namespace, results: Results) -> Iterator[Run]:
    """Bonmin gets longer where that can settle whether it is 30 times slower."""
    for method in (method for method in options.methods if method not in OURS):
        for case in options.cases:
            for load in options.loads:
                cap, ours = options.cap, results.get(case, load, "ac").get("seconds")
                if method == "bonmin" and ours:
                    enough = math.ceil(max(SLOW_BONMIN, TIMES_FASTER * ours) * 1.05)
                    cap = max(cap, min(enough, options.bonmin_cap))
                yield Run(case, load, method, cap)


def table(
    case: str, options: Namespace, results: Results, known: Mapping[tuple[str, float], float]
) -> str:
    rows, unit = [], t0(results, case)
    for load in options.loads:
        records = {method: results.get(case, load, method) for method in options.methods}
        costs = [text.cost(record) for method, record in records.items() if method != "relaxed"]
        best = min((c for c in (*costs, known.get((case, load))) if c is not None), default=None)
        rows += [
            (
                f"{load:.0%}",
                NAMES[method],
                text.trouble(record) or f"{record['cost']:,.2f}",
                text.number(text.above(text.cost(record), best), "+z.2%"),
                text.number(record.get("loss_mw"), ",.1f"),
                text.seconds(record),
                text.number(
                    record["seconds"] / unit if unit and "seconds" in record else None, ",.1f"
                ),
                text.number(text.gap(record), ".2%"),
                text.number(_lmp_difference(record, results.get(case, load, "ac")), ".3f"),
                text.number(record.get("memory_mb"), ",.0f"),
            )
            for method, record in records.items()
        ]
    return f"### {case} (T0 = {text.number(unit, '.3g', ' s')})\n\n{text.table(_HEADER, rows)}"


def _lmp_difference(record: Record, reference: Record) -> float | None:
    if record is reference or not record.get("lmp") or not reference.get("lmp"):
        return None
    differences = [abs(a - b) for a, b in zip(record["lmp"], reference["lmp"], strict=True)]
    return fmean(difference for difference in differences if not math.isnan(difference))
