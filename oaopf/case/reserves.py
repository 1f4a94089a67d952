"""What a case's reserve requirements mean for its units and its load."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from oaopf.case.data import ISOLATED, Bools, Case, Floats, Generators, Reserve


def holders(case: Case, reserve: Reserve) -> Bools:
    """The units whose reserve counts. Stores and loads hold none."""
    units = case.generators
    return _chosen(case, reserve.units, reserve.area) & (units.pmax_mw > 0) & ~units.is_store


def covered(case: Case, reserve: Reserve) -> Bools:
    """The units whose loss the others must make up."""
    chosen = _chosen(case, reserve.covers, reserve.area)
    return chosen & (case.generators.pmax_mw > 0) & reserve.largest_unit


def least_mw(case: Case, reserve: Reserve) -> float:
    """The part of a requirement that does not depend on the dispatch."""
    buses = case.buses
    inside = (buses.kind != ISOLATED) & (reserve.area is None or buses.area == reserve.area)
    return max(reserve.mw, reserve.share_of_load * float(buses.pd_mw[inside].sum()))


def deliverable_mw(units: Generators, minutes: float) -> Floats:
    """The most reserve that each unit offers and can reach in this time."""
    by_30 = np.isfinite(units.ramp_30_mw) & ((minutes >= 30) | np.isinf(units.ramp_10_mw))
    rate = np.where(by_30, units.ramp_30_mw / 30, units.ramp_10_mw / 10)
    rate = np.where(np.isfinite(units.ramp_mw_per_h), units.ramp_mw_per_h / 60, rate)
    return np.minimum(units.reserve_mw, rate * minutes)


def with_explicit_reserves(case: Case) -> Case:
    """The same requirements by rows and MW, so that they outlast a merging of buses."""

    def rows(chosen: Bools) -> tuple[int, ...]:
        return tuple(np.flatnonzero(chosen).tolist())

    explicit = (
        replace(
            one,
            units=rows(holders(case, one)),
            covers=rows(covered(case, one)),
            area=None,
            mw=least_mw(case, one),
            share_of_load=0.0,
        )
        for one in case.reserves
    )
    return replace(case, reserves=tuple(explicit))


def _chosen(case: Case, rows: tuple[int, ...] | None, area: int | None) -> Bools:
    chosen = np.full(len(case.generators), rows is None)
    chosen[list(rows or ())] = True
    if area is not None:
        chosen &= case.buses.area[case.buses.rows(case.generators.bus)] == area
    return chosen
