"""Every PGLib case, with commitment, timed against one plain AC OPF.

None may break a limit, or cost more than leaving all its units on. One may run out of time without
a point only if the solve with all units on does too.
"""

import argparse
import sys

import numpy as np

from benchmarks.harness import text
from benchmarks.harness.pglib import kind_of, published
from benchmarks.harness.runs import Record, Results, Run, add_options

NOISE = 1e-6  # relative: two solves of one commitment differ by this much
KINDS = "typical", "api", "sad"
WORST = 8


def miss(found: Record, all_on: Record) -> str:
    """What is wrong with a result, if anything. It may fall short only where all on does."""
    if _is_cut_short(all_on):
        return "" if _is_cut_short(found) else text.trouble(found)
    if found.get("status") == "shortfall" and not found["faults"]:
        if all_on.get("status") == "shortfall":
            return ""
        return f"shortfall, while all on gives: {text.trouble(all_on) or 'a served load'}"
    if text.trouble(found):
        return text.trouble(found)
    if text.trouble(all_on) and (all_on.get("status") != "shortfall" or all_on["faults"]):
        return f"all on: {text.trouble(all_on)}"
    dearer = text.above(text.cost(found), text.cost(all_on)) or 0.0
    return "dearer than all on" if dearer > NOISE else ""


def _is_cut_short(record: Record) -> bool:
    """The cap came before any point that serves the load, and the result says so."""
    has_no_point = record.get("status") in ("failed", "shortfall")
    return has_no_point and record["capped"] and not record["faults"]


def distribution(results: Results, records: list[Record]) -> str:
    rows = []
    for kind in KINDS:
        mine = [one for one in records if kind_of(one["case"]) == kind]
        if ratios := list(filter(None, (_ratio(results, one) for one in mine))):
            converged = sum(one.get("status") == "converged" for one in mine)
            spread = np.percentile(ratios, [25, 50, 75, 90, 100])
            rows.append([kind, len(mine), converged, *(f"{one:,.1f}" for one in spread)])
    return text.table(("Cases", "Solves", "Converged", "25%", "Median", "75%", "90%", "Most"), rows)


def worst(results: Results, records: list[Record]) -> str:
    """The slowest, and all that did not converge."""
    ranked = sorted(records, key=lambda one: -(_ratio(results, one) or 0))
    rows = [
        [
            f"{one['case']}, {one['load']:.0%}",
            one.get("status", "–"),
            text.number(text.gap(one), ".2%"),
            text.number(_ratio(results, one), ",.0f"),
            text.seconds(one),
        ]
        for place, one in enumerate(ranked)
        if place < WORST or one.get("status") != "converged"
    ]
    return text.table(("Case, load", "Status", "Gap", "× T0", "Seconds"), rows)


def _ratio(results: Results, record: Record) -> float | None:
    return results.in_t0(record["case"], record.get("seconds"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--max-buses", type=int, default=10_000)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--cases", nargs="+", help="these, in place of all up to --max-buses")
    parser.add_argument("--loads", nargs="+", type=float, default=[1.0])
    parser.add_argument("--cap", type=float, default=60, help="time limit of each solve, seconds")
    add_options(parser, "breadth")
    options = parser.parse_args()
    cases = options.cases or [
        row.case
        for row in sorted(published(), key=lambda row: row.buses)
        if row.buses <= options.max_buses and kind_of(row.case) in options.kinds
    ]
    points, results = [(case, load) for case in cases for load in options.loads], Results(options)
    results.complete(Run(*at, method, options.cap) for at in points for method in ("ac", "fixed"))
    results.complete(Run(case, 1.0, "yardstick", options.cap) for case in cases)

    records = list(filter(None, (results.get(*at, "ac") for at in points)))
    misses = {at: miss(results.get(*at, "ac"), results.get(*at, "fixed")) for at in points}
    wrong = [f"{case}, {load:.0%}: {why}" for (case, load), why in misses.items() if why]
    print(distribution(results, records), worst(results, records), *wrong, sep="\n")
    if no_t0 := [case for case in cases if not results.in_t0(case, 1.0)]:
        print(f"No T0, as the plain AC OPF did not converge: {', '.join(no_t0)}")
    print(f"{len(wrong)} of {len(points)} are wrong. {text.machine(options.jobs)}")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
