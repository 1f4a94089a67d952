"""The speed targets: the runs that each needs, and whether it is met."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from benchmarks.harness import text
from benchmarks.harness.runs import Record, Results, Run

Known = Mapping[tuple[str, float], float]  # the best known cost of a case at a load

LOADS = (1.0, 0.9, 0.8)
FIXED = ("case2000_goc", "case2312_goc", "case2383wp_k", "case2736sp_k", "case4917_goc")
QUICK = (*(("case2736sp_k", load) for load in LOADS), ("case2383wp_k", 0.8))
HARD, HARD_LIMIT = "case2312_goc", 25  # times T0
LARGE = (("case10192_epigrids", "ac"), ("case24464_goc", "fixed"))
GROWTH = ("case73_ieee_rts", "case500_goc", HARD, "case2736sp_k", "case10192_epigrids")
SLOW_BONMIN, TIMES_FASTER = 30.0, 30.0
OPEN = "open"


class Row(NamedTuple):
    target: str
    work: str
    measured: str
    result: str


def t0(results: Results, case: str) -> float | None:
    record = results.get(case, 1.0, "yardstick")
    return None if text.trouble(record) else record["seconds"]


def runs(known: Known, cap: float) -> Iterator[Run]:
    yield from (Run(case, 1.0, method, cap) for case in FIXED for method in ("yardstick", "fixed"))
    yield from (Run(*at, "ac", cap) for at in (*((HARD, load) for load in LOADS), *QUICK, *known))


def limited_runs(results: Results) -> Iterator[Run]:
    if unit := t0(results, HARD):
        yield from (Run(HARD, load, "limited", HARD_LIMIT * unit) for load in LOADS)


def growth_runs(cap: float) -> Iterator[Run]:
    yield from (Run(case, 1.0, method, cap) for case, method in LARGE)
    yield from (Run(case, 1.0, method, cap) for case in GROWTH for method in ("fixed", "ac"))


def table(results: Results, known: Known) -> str:
    rows = [
        *_times(results),
        *_costs(results, known),
        *(
            against_bonmin(results.get(*key[:2], "ac"), record)
            for key, record in sorted(results.records.items())
            if key[2] == "bonmin"
        ),
        *_memory(results),
    ]
    return text.table(("Target", "Work", "Measured", "Result"), rows)


def growth_table(results: Results) -> str:
    rows = []
    for case in dict.fromkeys([*GROWTH, *(case for case, _ in LARGE)]):
        fixed, free = (results.get(case, 1.0, method) for method in ("fixed", "ac"))
        cells = [case, text.number(fixed.get("buses", free.get("buses")), ",")]
        for record in (fixed, free):
            seconds = f"{text.seconds(record)} {text.trouble(record) if record else ''}"
            cells += [seconds, text.number(record.get("memory_mb"), ",.0f")]
        rows.append([*cells, text.number(text.gap(free), ".2%")])
    return text.table(("Case", "Buses", "Fixed, s", "MB", "With commitment, s", "MB", "Gap"), rows)


def _row(
    target: str, at: tuple[str, float], record: Record, measured: str, met: bool | None
) -> Row:
    """A run that gave no sound dispatch misses, whatever its figures are."""
    work = f"{at[0]}, {at[1]:.0%}"
    if not record:
        return Row(target, work, "–", text.NOT_RUN)
    if text.trouble(record):
        return Row(target, work, text.trouble(record), text.MISS)
    return Row(target, work, measured, OPEN if met is None else text.MET if met else text.MISS)


def _times(results: Results) -> Iterator[Row]:
    for target, method, points, limit in (
        ("Fixed, within 1.0 × T0", "fixed", [(case, 1.0) for case in FIXED], 1.0),
        ("Converged within 5 × T0", "ac", QUICK, 5.0),
    ):
        for at in points:
            record, unit = results.get(*at, method), t0(results, at[0])
            ratio = record["seconds"] / unit if unit and "seconds" in record else None
            times = f"{text.number(ratio, '.2f')} × T0, {text.seconds(record)} s"
            measured = f"{record.get('status')}, {times}"
            met = ratio and ratio <= limit and record.get("status") == "converged"
            yield _row(target, at, record, measured, met)


def _costs(results: Results, known: Known) -> Iterator[Row]:
    hard = [(HARD, load) for load in LOADS]
    for target, method, points in (
        (f"Within 0.1% of the best known, in {HARD_LIMIT} × T0", "limited", hard),
        ("Within 0.1% of the best known", "ac", list(known)),
    ):
        for at in points:
            record = results.get(*at, method)
            excess = text.above(text.cost(record), known.get(at))
            cost, difference = text.number(record.get("cost"), ",.2f"), text.number(excess, "+z.3%")
            in_time = method != "limited" or record.get("seconds", 0) <= 1.1 * record.get("cap", 0)
            met = None if excess is None else excess <= 1e-3 and in_time
            yield _row(target, at, record, f"{cost} ({difference}), {text.seconds(record)} s", met)
    for at in hard:
        record = results.get(*at, "ac")
        gap = text.gap(record)
        measured = f"{text.number(gap, '.2%')}, {text.seconds(record)} s"
        yield _row("Gap within 1%", at, record, measured, gap is not None and gap <= 0.01)


def against_bonmin(ours: Record, bonmin: Record) -> Row:
    """Where Bonmin was capped, the ratio is a floor: it can meet the target, but not miss it."""
    target = f"No slower than Bonmin; {TIMES_FASTER:g} × faster if it takes over {SLOW_BONMIN:g} s"
    at = (bonmin["case"], bonmin["load"])
    if text.trouble(ours) or "seconds" not in bonmin:
        return _row(target, at, ours, f"Bonmin: {text.trouble(bonmin)}", None)
    ratio, capped = bonmin["seconds"] / ours["seconds"], bonmin["capped"]
    needed = TIMES_FASTER if capped or bonmin["seconds"] > SLOW_BONMIN else 1.0
    times = f"{text.seconds(ours)} s against {text.seconds(bonmin)} s"
    measured = f"{'over ' * capped}{ratio:,.1f} ×: {times}"
    return _row(target, at, ours, measured, ratio >= needed or (None if capped else False))


def _memory(results: Results) -> Iterator[Row]:
    middling = [
        record
        for (_, _, method), record in results.records.items()
        if method in ("ac", "limited", "fixed") and 2000 <= record.get("buses", 0) <= 3000
    ]
    worst = sorted(middling, key=lambda record: record["memory_mb"])[-1:]
    checks = [
        ("Within 1 GB at 2,000–3,000 buses (the largest)", (r["case"], r["load"]), r, 1)
        for r in worst
    ]
    for case, method in LARGE:
        kind = "fixed" if method == "fixed" else "with commitment"
        checks.append((f"Within 4 GB, {kind}", (case, 1.0), results.get(case, 1.0, method), 4))
    for target, at, record, gigabytes in checks:
        used = record.get("memory_mb", 0)
        measured = f"{used:,.0f} MB, {record.get('status')}, {text.seconds(record)} s"
        yield _row(target, at, record, measured, used <= 1024 * gigabytes)
