"""Every limit of the case, held against the stored dispatch."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import REFERENCE, Floats, Interface
from oaopf.verify.audit import TOLERANCE_PU, Audit
from oaopf.verify.physics import rated_flows

_TOLERANCE_DEG = float(np.degrees(TOLERANCE_PU))
_ENDS = ("from", "to")
SIDES = 24  # of the polygon that stands for the thermal circle in the relaxed model


def check_limits(audit: Audit) -> None:
    _check_units(audit)
    _check_reactive_coupling(audit)
    _check_buses(audit)
    _check_branches(audit)
    _check_dclines(audit)
    _check_interfaces(audit)


def _check_units(audit: Audit) -> None:
    units, stored, grid = audit.case.generators, audit.tables["generators"], audit.grid
    on = stored["on"]
    audit.require("generators", "on", grid.eligible | ~on, "is true, but the unit may not run")
    audit.require("generators", "on", on | ~grid.forced, "is false, but the unit must run")
    for column, low, high in (
        ("p_mw", units.pmin_mw, units.pmax_mw),
        ("q_mvar", units.qmin_mvar, units.qmax_mvar),
    ):
        limits = (np.where(on, low, 0.0), np.where(on, high, 0.0))
        audit.within("generators", column, stored[column], limits, audit.tolerance_mw)


def _check_reactive_coupling(audit: Audit) -> None:
    """The limits on Q that depend on P. Each is a line, and a steep one magnifies P's error."""
    units, stored = audit.case.generators, audit.tables["generators"]
    p, q, on = stored["p_mw"], stored["q_mvar"], stored["on"]
    curved, span = units.pc1_mw != units.pc2_mw, units.pc2_mw - units.pc1_mw
    floor = (units.qc2min_mvar - units.qc1min_mvar) / span
    ceiling = (units.qc2max_mvar - units.qc1max_mvar) / span
    lead, lag = np.tan(np.arccos(units.pf_lead)), np.tan(np.arccos(units.pf_lag))
    lowest = units.qc1min_mvar + floor * (p - units.pc1_mw)
    highest = units.qc1max_mvar + ceiling * (p - units.pc1_mw)
    tied = units.q_per_p * p
    for name, applies, slope, limits in (
        ("leading power factor", units.pf_lead > 0, lead, (-lead * p, np.inf)),
        ("lagging power factor", units.pf_lag > 0, lag, (-np.inf, lag * p)),
        ("constant power factor", ~np.isnan(units.q_per_p), units.q_per_p, (tied, tied)),
        ("capability curve", curved, floor, (lowest, np.inf)),
        ("capability curve", curved, ceiling, (-np.inf, highest)),
    ):
        tolerance = audit.tolerance_mw * np.hypot(1, slope)
        audit.within("generators", f"q_mvar ({name})", q, limits, tolerance, where=on & applies)


def _check_buses(audit: Audit) -> None:
    buses, stored, grid = audit.case.buses, audit.tables["buses"], audit.grid
    band = tuple(np.where(grid.live, v[grid.kept], 0.0) for v in (buses.vmin_pu, buses.vmax_pu))
    audit.within("buses", "vm_pu", stored["vm_pu"], (band[0], band[1]), TOLERANCE_PU)
    widest = buses.va_max_deg[grid.kept]
    audit.within("buses", "va_deg", stored["va_deg"], (-widest, widest), _TOLERANCE_DEG)

    marked = buses.kind[grid.kept] == REFERENCE
    may_refer = marked | ~np.isin(grid.island, grid.island[marked])
    refers = may_refer & (np.abs(stored["va_deg"]) <= _TOLERANCE_DEG)
    first = np.zeros(grid.size, dtype=bool)
    first[np.unique(grid.island, return_index=True)[1]] = True
    anchored = np.isin(grid.island, grid.island[refers])
    audit.require("buses", "island", anchored | ~first, "has no reference bus at angle 0")


def _check_branches(audit: Audit) -> None:
    branches, grid, angle = audit.case.branches, audit.grid, audit.tables["buses"]["va_deg"]
    rating, flows = branches.rating_mva, rated_flows(audit)
    overload, fullest = audit.tables["branches"]["overload_mva"], np.zeros(len(rating))
    for end, flow in zip(("from", "to"), flows, strict=True):
        used = np.abs(flow)
        if not audit.exact:
            sector = 2 * np.pi / SIDES
            used *= np.cos(np.angle(flow) % sector - sector / 2) / np.cos(sector / 2)
        check = f"{'apparent power' if audit.exact else 'polygon flow'} at the {end} end (MVA)"
        audit.within("branches", check, used, (0.0, rating + overload), audit.tolerance_mw)
        fullest = np.maximum(fullest, used)
    audit.equal(
        "branches", "overload_mva", fullest - rating, audit.tolerance_mw, where=overload != 0
    )
    loading = np.maximum(np.abs(flows[0]), np.abs(flows[1])) / rating
    rated = np.isfinite(rating) & (rating > 0)
    audit.equal("branches", "loading", loading, audit.tolerance_mw / rating, where=rated)

    across = angle[grid.branch_from] - angle[grid.branch_to]
    limits = (branches.angle_min_deg, branches.angle_max_deg)
    check = "angle difference (degrees)"
    audit.within("branches", check, across, limits, _TOLERANCE_DEG, where=grid.energised)


def _check_dclines(audit: Audit) -> None:
    lines, stored, closed = audit.case.dclines, audit.tables["dclines"], audit.grid.dc_closed
    for column, low, high in (
        ("p_from_mw", lines.pmin_mw, lines.pmax_mw),
        ("q_from_mvar", -lines.qmax_from_mvar, -lines.qmin_from_mvar),  # stored as entering
        ("q_to_mvar", -lines.qmax_to_mvar, -lines.qmin_to_mvar),
    ):
        limits = (np.where(closed, low, 0.0), np.where(closed, high, 0.0))
        audit.within("dclines", column, stored[column], limits, audit.tolerance_mw)
    arrives = stored["p_from_mw"] * (1 - lines.loss1) - lines.loss0_mw
    audit.equal("dclines", "p_to_mw", np.where(closed, -arrives, 0.0), audit.tolerance_mw)


def _check_interfaces(audit: Audit) -> None:
    interfaces = audit.case.interfaces
    flow = np.array([_sent_across(audit, interface) for interface in interfaces])
    audit.equal("interfaces", "flow_mw", flow, audit.tolerance_mw)
    limits = (np.array([i.min_mw for i in interfaces]), np.array([i.max_mw for i in interfaces]))
    overload, (low, high) = audit.tables["interfaces"]["overload_mw"], limits
    audit.within(
        "interfaces", "flow (MW)", flow, (low - overload, high + overload), audit.tolerance_mw
    )
    beyond = np.maximum(low - flow, flow - high)
    audit.equal("interfaces", "overload_mw", beyond, audit.tolerance_mw, where=overload != 0)


def interface_ties(audit: Audit, interface: Interface, table: str) -> list[Floats]:
    """How often an interface counts what enters each row's from end, and each row's to end."""
    stored, buses = audit.tables[table], audit.case.buses
    if interface.branches:
        listed = np.array(interface.branches if table == "branches" else [], dtype=int)
        rows = np.arange(len(stored["from_bus"]))[:, None] + 1
        return [1.0 * (listed == sign * rows).sum(axis=1) for sign in (1, -1)]
    start, end = (getattr(buses, interface.by)[buses.rows(stored[f"{e}_bus"])] for e in _ENDS)
    ways = (start, end), (end, start)
    return [1.0 * (near == interface.from_zone) * (far == interface.to_zone) for near, far in ways]


def _sent_across(audit: Audit, interface: Interface) -> float:
    return sum(
        counted @ audit.tables[table][f"p_{end}_mw"]
        for table in ("branches", "dclines")
        for end, counted in zip(_ENDS, interface_ties(audit, interface, table), strict=True)
    )
