"""What takes part in the problem, and a row of a table as plain numbers."""

from __future__ import annotations

import math
from collections import defaultdict
from types import SimpleNamespace

import pyomo.environ as pyo

from oaopf.case.data import ISOLATED, REFERENCE, Case, Table
from oaopf.settings import Settings


def rows(table: Table) -> dict[int, SimpleNamespace]:
    """Each row by its 1-based number."""
    columns = {name: values.tolist() for name, values in vars(table).items()}
    return {
        k: SimpleNamespace(**dict(zip(columns, values, strict=True)))
        for k, values in enumerate(zip(*columns.values(), strict=True), start=1)
    }


def buses(case: Case) -> dict[int, SimpleNamespace]:
    return {bus.number: bus for bus in rows(case.buses).values() if bus.kind != ISOLATED}


def between(low: float, high: float, base: float = 1.0) -> tuple[float | None, float | None]:
    """Bounds as Pyomo takes them, divided by `base`."""
    return (None if math.isinf(low) else low / base, None if math.isinf(high) else high / base)


def add_sets(m: pyo.ConcreteModel, case: Case, settings: Settings) -> None:
    """`live` buses are those on an island with a unit or a DC line. The rest have no voltage."""
    bus = buses(case)
    units = {
        g: unit
        for g, unit in rows(case.generators).items()
        if unit.available
        and unit.bus in bus
        and unit.pmin_mw <= unit.pmax_mw
        and unit.qmin_mvar <= unit.qmax_mvar
        and (unit.status or unit.must_run or settings.commit == "all")
    }
    branches, dclines = (
        {
            k: (line.from_bus, line.to_bus)
            for k, line in rows(table).items()
            if line.status and line.from_bus in bus and line.to_bus in bus
        }
        for table in (case.branches, case.dclines)
    )
    sources = {unit.bus for unit in units.values()}.union(*dclines.values())
    by_preference = sorted(bus, key=lambda i: bus[i].kind != REFERENCE)
    reference = _references(by_preference, list(branches.values()))
    supplied = {reference[i] for i in sources}

    m.buses = pyo.Set(initialize=list(bus))
    m.live = pyo.Set(initialize=[i for i in bus if reference[i] in supplied])
    m.references = pyo.Set(initialize=sorted(supplied))
    m.units = pyo.Set(initialize=list(units))
    m.branches = pyo.Set(initialize=[k for k, ends in branches.items() if ends[0] in m.live])
    m.dclines = pyo.Set(initialize=list(dclines))


def _references(in_order: list[int], links: list[tuple[int, int]]) -> dict[int, int]:
    """For each bus, the first bus `in_order` on its island."""
    neighbours = defaultdict(list)
    for i, j in links:
        neighbours[i].append(j)
        neighbours[j].append(i)
    reference: dict[int, int] = {}
    for root in in_order:
        waiting = [root]
        while waiting:
            if (i := waiting.pop()) not in reference:
                reference[i] = root
                waiting += neighbours[i]
    return reference
