"""Solve seeded scenarios, and try to beat each answer on the AC equations.

    python -m benchmarks.accuracy --jobs 2

An answer is wrong if it is `failed`, fails `verify`, is a `shortfall` that some commitment serves,
or is `converged` and beaten by more than its own gap. The exit status is 1 if any is.
"""

import argparse
import json
import math
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from threadpoolctl import threadpool_limits

import oaopf
from benchmarks.accuracy.judge import Judge
from benchmarks.accuracy.scenarios import draw
from benchmarks.harness import text
from benchmarks.harness.runs import Record
from oaopf.verify import verify

NOISE = 2e-6  # of the cost: two solves of one commitment differ by less
STATUSES = ("converged", "feasible", "shortfall", "failed")


def judged(seed: int) -> Record:
    name, load, line_limit, case = draw(seed)
    solution = oaopf.solve(case)
    kept = ("status", "cost", "gap", "seconds", "message")
    record = {"seed": seed, "case": name, "load": load, "line_limit": line_limit}
    record |= {key: solution.summary[key] for key in kept}
    record["faults"] = [str(fault) for fault in verify(case, solution, gap=1e-3)[:3]]
    if solution.status in ("converged", "shortfall"):  # the others claim nothing
        judge, cost = Judge(case), math.inf if solution.status == "shortfall" else solution.cost
        with threadpool_limits(1):
            record["method"] = judge.search(solution.generators.on.to_numpy(), cost)
        record["best"] = judge.cost if judge.cost < math.inf else None
    return record


def what_is_wrong(record: Record) -> str:
    if record["status"] == "failed":
        return f"failed: {record['message']}"
    if record["faults"]:
        return record["faults"][0]
    if record.get("best") is None:
        return ""
    if record["status"] == "shortfall":
        return f"a false shortfall: it can be served for {record['best']:,.2f}"
    excess = (record["cost"] - record["best"]) / abs(record["cost"])
    if record["status"] == "converged" and excess > record["gap"] + NOISE:
        return f"beaten by {excess:.3%}, at a gap of {record['gap']:.3%}"
    return ""


def report(records: list[Record]) -> str:
    rows = []
    for status in STATUSES:
        mine = [record for record in records if record["status"] == status]
        times = sorted(record["seconds"] for record in mine) or [None]
        spread = (text.number(times[at], ".1f") for at in (len(times) // 2, -1))
        rows.append([f"`{status}`", len(mine), sum(map(bool, map(what_is_wrong, mine))), *spread])
    methods = Counter(record["method"] for record in records if "method" in record)
    names = ("seed", "case", "load", "line_limit")
    wrong = [[*map(one.get, names), why] for one in records if (why := what_is_wrong(one))]
    tables = [
        text.table(("Status", "Scenarios", "Wrong", "Median, s", "Longest, s"), rows),
        text.table(("Judged by", "Scenarios"), methods.most_common()),
    ]
    return "\n".join(tables + [text.table((*names, "what is wrong"), wrong)] * bool(wrong))


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.accuracy",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    results = Path("results", "benchmarks", "accuracy.jsonl")
    parser.add_argument("--first", type=int, default=10_000, help="seed; tune on those below")
    parser.add_argument("--count", type=int, default=500, help="scenarios")
    parser.add_argument("--jobs", type=int, default=1, help="scenarios at a time")
    parser.add_argument("--results", type=Path, default=results, help="its seeds are not repeated")
    options = parser.parse_args()

    options.results.parent.mkdir(parents=True, exist_ok=True)
    options.results.touch()
    done = {one["seed"]: one for one in map(json.loads, options.results.read_text().splitlines())}
    seeds = range(options.first, options.first + options.count)
    with ProcessPoolExecutor(options.jobs) as pool, options.results.open("a") as file:
        for record in pool.map(judged, [seed for seed in seeds if seed not in done]):
            done[record["seed"]] = record
            print(json.dumps(record), file=file, flush=True)
            print(record["seed"], record["status"], what_is_wrong(record), file=sys.stderr)
    records = [done[seed] for seed in seeds]
    print(text.machine(options.jobs), report(records), sep="\n")
    sys.exit(any(map(what_is_wrong, records)))


if __name__ == "__main__":
    main()
