"""Every typical PGLib case, with commitment. None may fail, break a limit, or cost more than
leaving all its units on."""

import argparse
import sys

from benchmarks.harness import text
from benchmarks.harness.pglib import published
from benchmarks.harness.runs import Record, Results, Run, add_options

NOISE = 1e-6  # relative: two solves of one commitment differ by this much
HEADER = ("Case", "Load", "Status", "Cost", "Against all on", "Gap", "Seconds", "Result")


def miss(found: Record, all_on: Record) -> str:
    """What is wrong with a result, if anything. It may fall short only where all on does."""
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


def _row(case: str, load: float, found: Record, all_on: Record) -> tuple[str, ...]:
    change = text.number(text.above(text.cost(found), text.cost(all_on)), "+z.2%")
    wrong = miss(found, all_on)
    return (
        case,
        f"{load:.0%}",
        found.get("status", "–"),
        text.number(found.get("cost"), ",.2f"),
        "all on falls short" if all_on.get("status") == "shortfall" else change,
        text.number(text.gap(found), ".2%"),
        text.seconds(found),
        f"{text.MISS} {wrong}" if wrong else text.MET,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--max-buses", type=int, default=3500)
    parser.add_argument("--cases", nargs="+", help="these, in place of all up to --max-buses")
    parser.add_argument("--loads", nargs="+", type=float, default=[1.0, 0.8])
    parser.add_argument("--cap", type=float, default=60, help="time limit of each solve, seconds")
    add_options(parser, "breadth")
    options = parser.parse_args()
    typical = [row.case for row in published() if row.typical and row.buses <= options.max_buses]
    points = [(case, load) for case in options.cases or typical for load in options.loads]
    results = Results(options)
    results.complete(Run(*at, method, options.cap) for at in points for method in ("ac", "fixed"))

    rows = [_row(*at, results.get(*at, "ac"), results.get(*at, "fixed")) for at in points]
    met = sum(row[-1] == text.MET for row in rows)
    print(text.table(HEADER, rows))
    print(f"{met} of {len(rows)} are met. {text.machine(options.jobs)}")
    return int(met < len(rows))


if __name__ == "__main__":
    sys.exit(main())
