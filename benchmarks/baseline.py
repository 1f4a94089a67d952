"""`--commit fixed` against PGLib's published AC costs, which it must meet within 0.02%."""

import argparse
import sys

from benchmarks.harness import text
from benchmarks.harness.pglib import published
from benchmarks.harness.runs import Results, Run, add_options

TOLERANCE = 2e-4


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--below", type=int, default=1000, help="every case with fewer buses")
    parser.add_argument("--also", nargs="*", default=["case2312_goc"], help="and these cases")
    parser.add_argument("--cap", type=float, default=120, help="seconds for each solve")
    add_options(parser, "baseline")
    options = parser.parse_args()
    if unknown := set(options.also) - {row.case for row in published()}:
        parser.error(f"PGLib has no {', '.join(sorted(unknown))}")
    cases = [row for row in published() if row.buses < options.below or row.case in options.also]
    results = Results(options)
    results.complete(Run(row.case, 1.0, "fixed", options.cap) for row in cases)

    rows, errors = [], []
    for row in cases:
        record = results.get(row.case, 1.0, "fixed")
        error = text.above(text.cost(record), row.cost)
        errors += [abs(error)] if error is not None and abs(error) <= TOLERANCE else []
        figures = (
            f"{row.cost:.4e}",
            text.number(record.get("cost"), ",.2f"),
            text.number(error, "+z.4%"),
        )
        rows.append((row.case, *figures, text.seconds(record), text.trouble(record)))
    print(text.table(("Case", "Published", "oaopf", "Difference", "Seconds", "Trouble"), rows))
    print(
        f"{len(errors)} of {len(cases)} are within {TOLERANCE:.2%} and pass `verify`; the largest "
        f"difference among them is {max(errors, default=0):.4%}. {text.machine(options.jobs)}"
    )
    return int(len(errors) < len(cases))


if __name__ == "__main__":
    sys.exit(main())
