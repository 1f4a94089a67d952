"""oaopf beside Bonmin, a genetic algorithm and greedy decommitment, and against its targets.

Each run has its own process and one thread. oaopf's runs come first and the peers' last, and each
is saved as it ends: stop at any time, and run again to go on or with --tables-only to print.
The defaults take about 20 minutes with --jobs 2. For more, for instance:

    python -m benchmarks.speed --parts comparison --cases case793_goc case2312_goc --cap 1800

A higher cap repeats just the runs that the lower one ended.
"""

import argparse
import csv
from pathlib import Path

from benchmarks.harness import text
from benchmarks.harness.runs import Results, add_options
from benchmarks.speed import comparison, targets

PARTS = ("comparison", "targets", "growth")


class _Help(argparse.ArgumentDefaultsHelpFormatter, argparse.RawDescriptionHelpFormatter):
    pass


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.speed", description=__doc__, formatter_class=_Help
    )
    add, methods = parser.add_argument, list(comparison.NAMES)
    cases = ["case73_ieee_rts", "case200_activ", "case2736sp_k"]
    add("--parts", nargs="+", choices=PARTS, default=PARTS, help="tables to make")
    add("--cases", nargs="+", default=cases, help="PGLib names or case files to compare on")
    add("--loads", nargs="+", type=float, default=targets.LOADS, help="factors on demand")
    add("--methods", nargs="+", choices=methods, default=methods, help="methods to compare")
    add("--cap", type=float, default=60, help="seconds for each run of a peer")
    add("--bonmin-cap", type=float, default=150, help="Bonmin gets up to this to reach 30 × oaopf")
    add("--own-cap", type=float, default=450, help="time limit of each oaopf solve, seconds")
    add("--best-known", type=Path, metavar="CSV", help="columns case, load and best_cost")
    add_options(parser, "speed")
    options = parser.parse_args()
    try:
        options.known = _read_known(options.best_known) if options.best_known else {}
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"{options.best_known} needs the columns case, load and best_cost: {error!r}")
    return options


def _read_known(path: Path) -> targets.Known:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {(r["case"], float(r["load"])): float(r["best_cost"]) for r in csv.DictReader(file)}


def main() -> None:
    options = _options()
    results, known = Results(options), options.known
    compare, aim, grow = (part in options.parts for part in PARTS)

    first = list(targets.growth_runs(options.own_cap)) if grow else []
    first += targets.runs(known, options.own_cap) if aim else []
    first += comparison.own_runs(options) if compare else []
    results.complete(first)
    second = list(targets.limited_runs(results)) if aim else []  # their caps depend on the first
    second += comparison.peer_runs(options, results) if compare else []
    results.complete(second)

    print(text.machine(options.jobs))
    if compare:
        print(f"## Side by side\n\n{comparison.LEGEND}")
        for case in options.cases:
            print(comparison.table(case, options, results, known))
    if aim:
        print(f'## Targets\n\n"{targets.OPEN}": a cap or a missing figure leaves it undecided.\n')
        print(targets.table(results, known))
    if grow:
        print(f"## Growth\n\n{targets.growth_table(results)}")


if __name__ == "__main__":
    main()
