"""Checks on a table of demand. `by` is "bus", "area" or "zone", or None for the whole system."""

from __future__ import annotations

import math

import numpy as np

from oaopf.case.data import Case, Floats
from oaopf.errors import InputError
from runner.study.axes.hourly.series import Series
from runner.study.syntax import ranges, tables
from runner.study.syntax.document import Document
from runner.study.syntax.value import Source, Value

_PLURAL = {"bus": "buses", "area": "areas", "zone": "zones"}


def refuse_gaps(by: str | None, p: Series) -> None:
    if by is None:
        given = p.values[:, 0]
        unlabelled = not any(map(p.clock.table.has, ("hour", "time", "day")))
        if (
            unlabelled
            and len(given) > 3
            and math.isclose(given[-1], given[:-1].sum(), rel_tol=1e-4)
        ):
            raise InputError(f"{p.where(-1, 0)}: is the sum of the rows above, and not an hour")
        return
    firsts = np.array([rows[0] for rows in p.items])
    if (item := tables.first_repeat(firsts)) is not None:
        at = int(np.argmax(~np.isnan(p.values[:, item])))
        raise InputError(f"{p.where(at, item)}: '{p.names[item]}' is a {by} that is given already")
    for at, item in np.argwhere(np.isnan(p.values))[:1]:
        raise InputError(
            f"{p.clock.table.where(p.rows[at].max())}: {p.clock.hours[at]} has no row for {by} "
            f"{p.names[item]}, which other hours have; is the file cut short?"
        )


def judge(
    document: Document, case: Case, by: str | None, p: Series, own: Floats, q: Series | None
) -> None:
    """Against the case's own demand, for kW, per unit and factors taken for MW."""
    amounts, table = ~p.relative, p.clock.table
    for at, item in np.argwhere(p.relative & ((p.values < 0) | (p.values > ranges.MAX_FACTOR))):
        cell = None if p.wide else tables.cell(table, p.rows[at, item], "factor")
        if p.values[at, item] < 0 or not (cell and cell.is_percentage):
            try:
                ranges.factor(Value(p.values[at, item], Source(p.where(at, item))))
            except InputError as error:
                raise InputError(f"{error}. For MW, name the column p_mw") from None
    if by != "bus":
        for item in np.flatnonzero(amounts & (own <= 0) & (p.highest() != 0 if by else True))[:1]:
            what = f"the {by} '{p.names[item]}' of {case.name}" if by else case.name
            raise InputError(f"{table.path}: {what} has no demand to scale to a total in MW")
        p.refuse(p.values < 0, lambda mw, _: f"a total must not be negative, but is {mw:g} MW")
    mw = np.where(p.relative, p.values * own, p.values)
    totals, listed, whole = mw.sum(axis=1), own.sum(), case.buses.pd_mw.sum()
    at, peak = int(totals.argmax()), totals.max()
    where = p.where(at, int(mw[at].argmax()))
    far = f"{where}: {peak:g} MW is far from the {listed:g} MW of {case.name}"
    if by:
        far = (
            f"{where}: {p.clock.hours[at]} has {peak:g} MW in all, far from the {listed:g} MW "
            f"that {case.name} has at these {_PLURAL[by]}"
        )
    # A table by bus may well fill in a case that has little demand of its own.
    pmax = case.generators.pmax_mw
    room = max(whole, pmax[np.isfinite(pmax)].sum() / 2) if by == "bus" else listed
    if amounts.any() and peak > ranges.MAX_FACTOR * room > 0:
        raise InputError(f"{far}; is it in kW?")
    if amounts.any() and listed > whole / 2 and peak < listed / 50 and (peak or not by):
        raise InputError(
            f"{far}; is it in GW or per unit? For a multiplier, name the column factor"
        )
    if peak > 2 * room > 0 or 0 < peak < listed / 10:
        document.notices.append(f"{far}; check its unit, and that the table is for this case")
    elif by in ("area", "zone"):
        with np.errstate(divide="ignore", invalid="ignore"):
            share = mw.max(axis=0) / own / (peak / listed)
        if (odd := (own > 0) & ((share > 3) | (share < 1 / 3))).any():
            document.notices.append(
                f"{p.file}: the share of demand is far from that in {case.name} for {by} "
                f"{p.listed(odd)}; are the {_PLURAL[str(by)]} numbered alike?"
            )
    if q is not None:
        q.refuse(
            abs(q.values) > ranges.MAX_FACTOR * max(room, peak),
            lambda mvar, _: f"{mvar:g} Mvar is far beyond all of {case.name}; is it in kvar?",
        )
        if abs(q.values).sum() > 2 * abs(mw).sum() > 0:
            document.notices.append(
                f"{p.file}: its Mvar are over twice its MW; are they in kvar, or swapped with them?"
            )


def note_the_rest(document: Document, case: Case, by: str, p: Series) -> None:
    rest = np.delete(np.arange(len(case.buses)), np.concatenate(p.items))
    kept = rest[case.buses.pd_mw[rest] != 0]
    if len(kept):
        who = f"{len(kept)} buses with demand are"
        if by != "bus":
            who = f"the buses of {by} {tables.some(np.unique(getattr(case.buses, by)[kept]))} are"
        document.notices.append(
            f"{p.file}: {who} not in it, and keep their {case.buses.pd_mw[kept].sum():.6g} MW "
            f"from {case.name}"
        )
