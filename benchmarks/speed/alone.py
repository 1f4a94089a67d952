"""oaopf's own times, as multiples of one plain AC OPF."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.harness import text
from benchmarks.harness.runs import Results, Run
from benchmarks.speed.known import Known, seconds_to_near

COMMITTED = {
    "case24_ieee_rts": (1.0, 0.9, 0.8),
    "case73_ieee_rts": (1.0, 0.9, 0.8),
    "case179_goc": (1.0, 0.9),
    "case200_activ": (1.0, 0.8),
    "case500_goc": (0.8,),
    "case793_goc": (0.8,),
    "case2000_goc": (0.8,),
    "case2312_goc": (1.0, 0.9, 0.8),
    "case2383wp_k": (0.8,),
    "case2736sp_k": (1.0, 0.9, 0.8),
    "case3022_goc": (1.0,),
}
POINTS = [(case, load) for case, loads in COMMITTED.items() for load in loads]
# Loads that no commitment can serve.
SHORT = {
    "case1354_pegase": 1.3,
    "case2383wp_k": 1.1,
    "case2736sp_k": 1.15,
    "case2869_pegase": 1.2,
    "case3012wp_k": 1.08,
}
FIXED = ("case2000_goc", "case2312_goc", "case2383wp_k", "case2736sp_k", "case4917_goc")
LARGE = (("case10192_epigrids", "ac"), ("case10192_epigrids", "fixed"), ("case24464_goc", "fixed"))


def runs(cap: float) -> Iterator[Run]:
    yield from (Run(case, load, "ac", cap) for case, load in POINTS)
    yield from (Run(case, load, "ac", cap) for case, load in SHORT.items())
    yield from (Run(case, 1.0, "fixed", cap) for case in FIXED)
    yield from (Run(case, 1.0, method, cap) for case, method in LARGE)
    yield from (Run(case, 1.0, "yardstick", cap) for case in (*COMMITTED, *SHORT, *FIXED))


def committed(results: Results, known: Known) -> str:
    rows = []
    for case, load in POINTS:
        record, best = results.get(case, load, "ac"), known.get((case, load))
        rows.append(
            [
                f"{case}, {load:.0%}",
                text.trouble(record) or f"{record['cost']:,.2f}",
                text.number(text.above(text.cost(record), best), "z.2%"),
                text.number(results.in_t0(case, seconds_to_near(record, best)), ",.1f"),
                text.number(results.in_t0(case, record.get("seconds")), ",.1f"),
                text.seconds(record),
                text.number(text.gap(record), ".2%"),
            ]
        )
    times = "Within 0.1%, × T0", "Finished, × T0", "Seconds"
    return text.table(("Case, load", "Cost, $/h", "Above best", *times, "Gap"), rows)


def others(results: Results) -> str:
    work = [(case, load, "ac") for case, load in SHORT.items()]
    work += [(case, 1.0, method) for case, method in (*((one, "fixed") for one in FIXED), *LARGE)]
    rows = []
    for case, load, method in work:
        record = results.get(case, load, method)
        is_sound = record.get("status") == "shortfall" and not record["faults"]
        rows.append(
            [
                f"{case}, {load:.0%}",
                "fixed" if method == "fixed" else "chosen",
                record["status"] if is_sound else text.trouble(record) or record["status"],
                text.number(results.in_t0(case, record.get("seconds")), ",.1f"),
                text.seconds(record),
                text.number(record.get("memory_mb"), ",.0f"),
            ]
        )
    return text.table(("Case, load", "Units", "Status", "× T0", "Seconds", "MB"), rows)
