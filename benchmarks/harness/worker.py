"""One run, in this process: ``python -m benchmarks.harness.worker CASE LOAD METHOD CAP FILE``."""

import statistics
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import oaopf
from benchmarks.harness.clock import GAP, Clock, wants_another
from benchmarks.harness.runs import OURS, PEERS
from oaopf.case.data import ISOLATED, Case
from oaopf.verify import verify

_KEPT = ("status", "message", "cost", "lower_bound", "pricing_seconds")


def main(name: str, load: float, method: str, clock: Clock) -> None:
    case = oaopf.read_case(name if ":" in name or Path(name).suffix else f"pglib:{name}")
    buses = replace(case.buses, pd_mw=case.buses.pd_mw * load, qd_mvar=case.buses.qd_mvar * load)
    case = replace(case, buses=buses)
    clock.tell(buses=int((buses.kind != ISOLATED).sum()))
    if method in PEERS:
        import_module(f"benchmarks.peers.{method}").run(case, clock)
    else:
        _run_ours(case, oaopf.Settings(gap=GAP, time_limit=clock.cap, **OURS[method]), clock)


def _run_ours(case: Case, settings: oaopf.Settings, clock: Clock) -> None:
    """The whole solve after the file is read, pricing included and imports not."""
    oaopf.solve(oaopf.read_case(Path(__file__).parents[2] / "cases" / "two_bus.m"), settings)
    times: list[float] = []
    while wants_another(times):
        clock.start()
        solution = oaopf.solve(case, settings)
        times.append(clock.stop())
    faults, summary = verify(case, solution, gap=GAP), solution.summary
    rounds, seconds = solution.iterations, statistics.median(times)
    # All that is not in a round, such as pricing, counts as if it came before the first.
    spent = (rounds.master_seconds + rounds.sub_seconds).cumsum()
    ends = (spent + times[-1] - spent.max()) * seconds / times[-1]
    clock.finish(
        points=list(zip(ends, rounds.upper_bound, strict=True)),
        **{name: summary[name] for name in _KEPT},
        seconds=seconds,
        capped="time limit" in summary["message"].lower(),
        faults=len(faults),
        first_fault=str(faults[0]) if faults else None,
    )


if __name__ == "__main__":
    name, load, method, cap, reports = sys.argv[1:]
    main(name, float(load), method, Clock(float(cap), Path(reports)))
