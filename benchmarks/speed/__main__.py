"""oaopf against one plain AC OPF, and beside Bonmin, SCIP and two heuristics.

Each run has its own process and one thread, and is saved as it ends. Stop at any time, and run
again to go on, or with --tables-only to print. A higher cap repeats just the runs that the lower
one ended.
"""

import argparse

from benchmarks.harness import text
from benchmarks.harness.runs import Results, add_options
from benchmarks.speed import alone, comparison
from benchmarks.speed.known import best_costs

PARTS = ("alone", "comparison")


class _Help(argparse.ArgumentDefaultsHelpFormatter, argparse.RawDescriptionHelpFormatter):
    pass


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.speed", description=__doc__, formatter_class=_Help
    )
    add, methods = parser.add_argument, list(comparison.NAMES)
    cases = ["case73_ieee_rts", "case200_activ", "case793_goc", "case2312_goc", "case2736sp_k"]
    add("--parts", nargs="+", choices=PARTS, default=PARTS, help="tables to make")
    add("--cases", nargs="+", default=cases, help="PGLib names or case files to compare on")
    add("--load", type=float, default=0.8, help="their factor on demand")
    add("--methods", nargs="+", choices=methods, default=methods, help="methods to compare")
    add("--cap", type=float, default=120, help="seconds for each run of a peer")
    add("--own-cap", type=float, default=120, help="time limit of each oaopf solve, seconds")
    add_options(parser, "speed")
    return parser.parse_args()


def main() -> None:
    options = _options()
    results = Results(options)
    by_itself, beside_peers = (part in options.parts for part in PARTS)
    runs = list(alone.runs(options.own_cap)) if by_itself else []
    results.complete(runs + (list(comparison.runs(options)) if beside_peers else []))

    known = best_costs(results)
    print(text.machine(options.jobs))
    if by_itself:
        print(alone.committed(results, known), alone.others(results), sep="\n")
    if beside_peers:
        print(comparison.table(options, results, known))


if __name__ == "__main__":
    main()
