"""Read every MATPOWER and PGLib case, check them, and time the largest.

    python -m benchmarks.reading [TOTALS.csv]

TOTALS.csv has the columns case, buses, generators, branches and load_mw, as MATPOWER's own
loadcase gives them. PGLib's cases are checked against the sizes in its BASELINE.md.
"""

import argparse
import math
import re
import time
from pathlib import Path

from oaopf import Case, InputError, read_case
from oaopf.case.read.locate import library_cases
from oaopf.text.table import read_table

Expected = dict[str, dict[str, float]]
TIMED = ("case_ACTIVSg2000", "case_ACTIVSg10k", "case_ACTIVSg25k", "case_ACTIVSg70k")
TOTALS = ("buses", "generators", "branches", "load_mw")


def totals(case: Case) -> dict[str, float]:
    sizes = len(case.buses), len(case.generators), len(case.branches), case.buses.pd_mw.sum()
    return dict(zip(TOTALS, sizes, strict=True))


def matpower_totals(path: Path | None) -> Expected:
    if path is None:
        return {name: {} for name in library_cases("matpower")}
    table = read_table(path, dict.fromkeys(("case", *TOTALS), ()), ("case", *TOTALS))
    columns = {column: table.numbers(column) for column in TOTALS}
    return {
        name: {column: values[row] for column, values in columns.items()}
        for row, name in enumerate(table.texts("case"))
    }


def pglib_totals() -> Expected:
    cases = library_cases("pglib")
    baseline = (cases["case5_pjm"].parent / "BASELINE.md").read_text(encoding="utf-8")
    sizes = {
        name: {"buses": float(buses), "branches": float(branches)}
        for name, buses, branches in re.findall(r"pglib_opf_(\w+) \| (\d+) \| (\d+) \|", baseline)
    }
    return {name: sizes[name] for name in cases}


def check(library: str, expected: Expected) -> list[str]:
    """Print the library's row, and return what was wrong."""
    faults, start = [], time.perf_counter()
    for name, wanted in expected.items():
        try:
            found = totals(read_case(f"{library}:{name}"))
        except InputError as error:
            faults.append(str(error))
            continue
        if not all(
            math.isclose(found[k], v, rel_tol=1e-9, abs_tol=1e-6) for k, v in wanted.items()
        ):
            faults.append(f"{library}:{name}: read {found}, expected {wanted}")
    compared = ", ".join(next(iter(expected.values()))) or "nothing"
    print(
        f"| {library} | {len(expected)} | {len(expected) - len(faults)} | {compared} "
        f"| {time.perf_counter() - start:.1f} |"
    )
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description="Read every MATPOWER and PGLib case.")
    parser.add_argument("totals", nargs="?", type=Path, help="MATPOWER's own totals, as CSV")
    arguments = parser.parse_args()
    print("| Library | Cases | Read and matching | Compared | Seconds |\n|---|--:|--:|---|--:|")
    faults = check("matpower", matpower_totals(arguments.totals)) + check("pglib", pglib_totals())
    print("\n| Case | MB | Seconds | MB/s |\n|---|--:|--:|--:|")
    for name in TIMED:
        size = library_cases("matpower")[name].stat().st_size / 1e6
        start = time.perf_counter()
        read_case(f"matpower:{name}")
        seconds = time.perf_counter() - start
        print(f"| {name} | {size:.1f} | {seconds:.2f} | {size / seconds:.1f} |")
    if faults:
        raise SystemExit("\n".join(faults))


if __name__ == "__main__":
    main()
