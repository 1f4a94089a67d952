"""The built-in tree beside the other masters, and the share of a solve that goes on prices.

    python -m benchmarks.masters

Name further masters as arguments, such as gurobi. Each solve has 60 s.
"""

import sys
from dataclasses import replace

from benchmarks.harness.text import machine, table
from oaopf import Case, InputError, Settings, read_case, solve

MASTERS = ("highs", "pyomo-highs")
SEARCHES = (("case73_ieee_rts", 0.9), ("case793_goc", 0.8))
PRICED = ("case24_ieee_rts", "case500_goc", "case2736sp_k")


def _case(name: str, load: float = 1.0) -> Case:
    case = read_case(f"pglib:{name}")
    demand = {"pd_mw": case.buses.pd_mw * load, "qd_mvar": case.buses.qd_mvar * load}
    return replace(case, buses=replace(case.buses, **demand))


def _search(name: str, load: float, master: str) -> tuple[str, ...]:
    work = f"{name}, {load:.0%}", f"`{master}`"
    try:
        found = solve(_case(name, load), Settings(master=master, time_limit=60))
    except InputError as error:
        return *work, str(error), "–", "–", "–"
    if found.status == "failed":
        return *work, found.summary["message"], "–", "–", "–"
    seconds = found.iterations.master_seconds.sum(), found.summary["seconds"]
    return (
        *work,
        f"{found.cost:,.2f}",
        f"{found.summary['gap']:.2%}",
        *(f"{s:.1f}" for s in seconds),
    )


def _pricing(name: str, commit: str) -> str:
    summary = solve(_case(name), Settings(commit=commit)).summary
    return f"{summary['pricing_seconds'] / (summary['seconds'] - summary['pricing_seconds']):.1%}"


def main() -> None:
    rows = [_search(*at, master) for at in SEARCHES for master in (*MASTERS, *sys.argv[1:])]
    print(table(("Work", "Master", "Cost", "Gap", "In the master, s", "In all, s"), rows))
    shares = [(name, _pricing(name, "fixed"), _pricing(name, "online")) for name in PRICED]
    print(table(("Pricing adds to", "Fixed", "With commitment"), shares))
    print(machine(1))


if __name__ == "__main__":
    main()
