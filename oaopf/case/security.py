"""What a case's `Security` means for its branches and its units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from oaopf.case.data import ISOLATED, Bools, Case, Floats, Generators, Outage, Security

LOWEST_VOLTAGE = 0.3  # p.u.: a power flow that ends below this has not found an operating state
NO_OVERLOAD = 5e-5  # p.u.: less is the solvers' tolerance


def listed_outages(case: Case) -> list[Outage]:
    """In the order of the results. Of "every branch", those in service that are no ties."""
    security, branches, buses = _security(case), case.branches, case.buses
    closed = branches.status & ((branches.r_pu != 0) | (branches.x_pu != 0))
    for end in (branches.from_bus, branches.to_bus):
        closed &= buses.kind[buses.rows(end)] != ISOLATED
    closed[[one.branches[0] for one in security.outages if len(one.branches) == 1]] = False
    rows = np.flatnonzero(closed & security.every_branch).tolist()
    return [*(Outage(outage_name(case, (row,)), (row,)) for row in rows), *security.outages]


def outage_name(case: Case, rows: tuple[int, ...]) -> str:
    """Such as ``7 (1-4)``: the 1-based row of each branch, and its buses."""
    start, end = case.branches.from_bus, case.branches.to_bus
    return " + ".join(f"{row + 1} ({start[row]}-{end[row]})" for row in rows)


def emergency_ratings(case: Case) -> Floats:
    """Each branch's limit after an outage, in MVA. It is infinite where it is not monitored."""
    security, branches, buses = _security(case), case.branches, case.buses
    ratings = np.where(
        np.isnan(branches.emergency_mva), branches.rating_mva, branches.emergency_mva
    )
    if security.emergency_factor is not None:
        ratings = security.emergency_factor * branches.rating_mva
    ends = buses.rows(np.array([branches.from_bus, branches.to_bus]))
    watched = np.full(len(branches), security.monitored is None)
    watched[list(security.monitored or ())] = True
    if security.monitored_min_kv:
        watched &= buses.base_kv[ends].max(axis=0) >= security.monitored_min_kv
    if security.monitored_areas is not None:
        watched &= np.isin(buses.area[ends], security.monitored_areas).any(axis=0)
    return np.where(watched, ratings, np.inf)


def holds_voltage(units: Generators) -> Bools:
    """The units with a reactive range: while they run, their bus keeps its voltage."""
    tied = ~np.isnan(units.q_per_p) | ((units.pf_lead == 1) & (units.pf_lag == 1))
    return (units.qmin_mvar < units.qmax_mvar) & ~tied


def loss_shares(units: Generators) -> Floats:
    """The weights by which running units share the change in losses. A store keeps its power."""
    return np.where(units.is_store, 0.0, units.pmax_mw.clip(0, 1e9))


def with_explicit_security(case: Case) -> Case:
    """The same outages and monitored branches as lists, which outlast a merging of buses."""
    if case.security is None:
        return case
    explicit = replace(
        case.security,
        every_branch=False,
        outages=tuple(listed_outages(case)),
        monitored=tuple(np.flatnonzero(np.isfinite(emergency_ratings(case))).tolist()),
        monitored_areas=None,
        monitored_min_kv=0.0,
    )
    return replace(case, security=explicit)


def needs_own_flow(case: Case) -> Bools:
    """The branches that are monitored, or lost by name. A tie among them is solved as a line."""
    if case.security is None:
        return np.zeros(len(case.branches), dtype=bool)
    needed = np.isfinite(emergency_ratings(case))
    needed[[row for outage in case.security.outages for row in outage.branches]] = True
    return needed


def _security(case: Case) -> Security:
    assert case.security is not None
    return case.security
