"""The data set's network, units and costs as a MATPOWER case.

It gives no limits for voltages or for a DC line's reactive power. They are those of its own
MATPOWER version: 0.95 to 1.05 p.u., and none.
"""

from __future__ import annotations

from itertools import count, takewhile
from typing import Any

import numpy as np

from oaopf.case.data import Bools, Floats, Ints
from oaopf.case.write import matrix, texts
from oaopf.text.table import Table
from runner.starter.gmlc.source import Source, optional

_BUS_KINDS = {"pq": 1, "pv": 2, "ref": 3}


def case_text(source: Source, kept: Bools, may_run: Bools) -> str:
    buses, units = source.buses, source.units
    lines = source.needed("branch", "uid", "from_bus", "to_bus", "r", "x", "b", "cont_rating")
    for row, kind in enumerate(kinds := [text.lower() for text in buses.texts("bus_type")]):
        if kind not in _BUS_KINDS:
            buses.fail(row, "bus_type", f"must be PQ, PV or Ref, not '{kind}'")

    def at(table: Table, column: str) -> Ints:
        numbers = table.integers(column)
        for row in np.flatnonzero(~np.isin(numbers, buses.integers("bus_id"))).tolist():
            table.fail(row, column, f"{buses.path.name} has no bus {numbers[row]}")
        return numbers

    def of(table: Table, columns: str) -> list[Floats]:
        return [optional(table, column) for column in columns.split()]

    bus = buses.integers("bus_id"), [_BUS_KINDS[kind] for kind in kinds]
    loads = of(buses, "mw_load mvar_load mw_shunt_g mvar_shunt_b area")
    limits = of(units, "mw_inj mvar_inj qmax_mvar qmin_mvar")
    impedance = [lines.numbers(column) for column in ("r", "x", "b", "cont_rating")]
    parts = [
        "function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = 100;\n",
        matrix(
            "bus",
            "bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
            [*bus, *loads, 1, 0, *of(buses, "basekv zone"), 1.05, 0.95],
        ),
        matrix(
            "gen",
            "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
            [at(units, "bus_id"), *limits, 1, 100, may_run, *of(units, "pmax_mw pmin_mw")],
            kept,
        ),
        matrix(
            "branch",
            "from to r x b rateA rateB rateC ratio angle status angmin angmax",
            [
                *(at(lines, "from_bus"), at(lines, "to_bus"), *impedance),
                *(*of(lines, "lte_rating ste_rating tr_ratio"), 0, 1, -360, 360),
            ],
        ),
        matrix("gencost", "model start stop points MW cost MW cost ...", _costs(units), kept),
    ]
    if dc := source.table("dc_branch", "from_bus", "to_bus", "mw_load"):
        ends, mw = (at(dc, "from_bus"), at(dc, "to_bus")), dc.numbers("mw_load")
        headings = "from to status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1"
        rest = -mw, mw, *(-np.inf, np.inf) * 2, 0, 0
        parts.append(matrix("dcline", headings, [*ends, 1, 0, 0, 0, 0, 1, 1, *rest]))
    labels = {"gen_name": "gen_uid", "gentype": "unit_type", "genfuel": "fuel"}
    for field, column in labels.items():
        if units.has(column):
            parts.append(texts(field, np.array(units.texts(column))[kept]))
    if buses.has("bus_name"):
        parts.append(texts("bus_name", buses.texts("bus_name")))
    return "\n".join([*parts, texts("branch_name", lines.texts("uid"))])


def _costs(units: Table) -> list[Any]:
    """Heat at the first point is its average rate times its output, and each step adds its own.

    cost = fuel price · heat + VOM · MW                          heat rates are in Btu/kWh
    """
    points = list(takewhile(lambda k: units.has(f"output_pct_{k}"), count()))
    pmax = units.numbers("pmax_mw")
    shares = np.array([units.numbers(f"output_pct_{k}", np.nan) for k in points] or [pmax * 0])
    rates = np.array([optional(units, f"hr_incr_{k}" if k else "hr_avg_0") for k in points or [0]])
    price, vom = optional(units, "fuel_price_mmbtu"), optional(units, "vom")
    table = np.zeros((len(units), 4 + 2 * max(len(points), 2)))
    for row in range(len(units)):
        mw = shares[:, row] * pmax[row]
        used = np.r_[True, mw[1:] > np.fmax.accumulate(mw)[:-1]] & ~np.isnan(mw)
        mw, slopes = mw[used], rates[used, row] * price[row] / 1000 + vom[row]
        if len(mw) > 1:
            curve = np.column_stack([mw, np.cumsum(slopes * np.diff(mw, prepend=0))]).ravel()
            table[row, : 4 + len(curve)] = 1, 0, 0, len(mw), *curve
        else:
            table[row, :5] = 2, 0, 0, 2, rates[0, row] * price[row] / 1000 + vom[row]
    return list(table.T)
