"""Generators, from MATPOWER's conventions to the case's."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Bools, Buses, Floats, Generators
from oaopf.case.read.fields import unit_labels
from oaopf.case.read.network import bus_column
from oaopf.case.read.tables import Sheet, Tables

_CURVE = ("PC1", "PC2", "QC1MIN", "QC1MAX", "QC2MIN", "QC2MAX")


def read_generators(tables: Tables, buses: Buses, constant_pf: bool) -> Generators:
    sheet = tables.sheet("gen")
    status = sheet.finite("GEN_STATUS") > 0
    pmin, pmax = sheet.bound("PMIN", -1), sheet.bound("PMAX", 1)
    qmin, qmax = sheet.bound("QMIN", -1), sheet.bound("QMAX", 1)
    sheet.refuse(status & (pmin > pmax), "PMIN {} is above PMAX {}", pmin, pmax)
    sheet.refuse(status & (qmin > qmax), "QMIN {} is above QMAX {}", qmin, qmax)
    available = (pmin <= pmax) & (qmin <= qmax)
    idle = ~status & available
    tables.note(
        idle,
        f"{idle.sum():,} of {len(sheet):,} generators have status 0 and stay off unless commit "
        'is "all" (--commit all)',
    )
    tables.note(
        ~available,
        "generators with status 0 and a minimum above their maximum stay off, even with "
        "--commit all",
    )
    loads = (pmin < 0) & (pmax == 0)
    if constant_pf:
        meaning = "loads at constant power factor, as in MATPOWER"
    else:
        meaning = (
            "plain ranges of P and Q, as in PGLib (for MATPOWER's loads at constant power "
            "factor, use --dispatchable-loads constant-pf)"
        )
    tables.note(loads, f"generators with PMIN < 0 and PMAX = 0 are {meaning}")
    extra = dict(tables.unit_columns)
    q_per_p = _q_per_p(sheet, loads & available & constant_pf, pmin, qmin, qmax)
    return Generators.of(
        len(sheet),
        bus=bus_column(sheet, "GEN_BUS", buses),
        status=status,
        available=available & np.asarray(extra.pop("available", True), dtype=bool),
        pmin_mw=pmin,
        pmax_mw=pmax,
        qmin_mvar=qmin,
        qmax_mvar=qmax,
        q_per_p=np.fmax(q_per_p, extra.pop("q_per_p", np.nan)),
        ramp_10_mw=sheet.optional("RAMP_10", np.inf),
        ramp_30_mw=sheet.optional("RAMP_30", np.inf),
        **unit_labels(tables, len(sheet)),
        **_capability_curve(sheet),
        **extra,
    )


def _q_per_p(sheet: Sheet, loads: Bools, pmin: Floats, qmin: Floats, qmax: Floats) -> Floats:
    """A load's power factor is that of PMIN with whichever Q limit is not zero."""
    sheet.refuse(
        loads & (qmin != 0) & (qmax != 0),
        "a load at constant power factor needs QMIN or QMAX to be 0, but they are {} and {}",
        qmin,
        qmax,
    )
    q = np.where(qmin == 0, qmax, qmin)
    sheet.refuse(loads & np.isinf(q), "a load at constant power factor needs finite Q limits")
    return np.divide(q, pmin, out=np.full(len(sheet), np.nan), where=loads)


def _capability_curve(sheet: Sheet) -> dict[str, Floats]:
    curve = {column: sheet.finite(column) for column in _CURVE}
    has = curve["PC1"] != curve["PC2"]
    if has.any() and sheet.values.shape[1] < 16:
        sheet.fail(int(has.argmax()), f"a capability curve needs all of {', '.join(_CURVE)}")
    sheet.refuse(curve["PC1"] > curve["PC2"], "PC1 {} is above PC2 {}", curve["PC1"], curve["PC2"])
    return {
        column.lower() + ("_mw" if column.startswith("P") else "_mvar"): np.where(has, values, 0.0)
        for column, values in curve.items()
    }
