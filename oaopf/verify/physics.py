"""Branch flows from the stored voltages, and the balance at each bus. Powers are complex MVA."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from oaopf.case.data import Floats
from oaopf.verify.audit import Audit

Powers = NDArray[np.complex128]

# On s ≥ δ², in rad². It is a row of its own: a short branch magnifies its error 100,000 times.
_TOLERANCE_S = 1e-8


def check_physics(audit: Audit) -> None:
    tolerance = audit.tolerance_mw
    sent, returned = ac_flows(audit) if audit.exact else _relaxed_flows(audit)
    for end, flow in (("from", sent), ("to", returned)):
        audit.equal("branches", f"p_{end}_mw", flow.real, tolerance)
        audit.equal("branches", f"q_{end}_mvar", flow.imag, tolerance)

    left = imbalance(audit, sent, returned, exact=audit.exact)
    for check, part, unit in (("active", left.real, "MW"), ("reactive", left.imag, "Mvar")):
        detail = f"is out by {{:.6g}} {unit}"
        audit.require("buses", f"{check} balance", np.abs(part) <= tolerance, detail, part)

    lost = sum(np.sum(stored_flows(audit, table)).real for table in ("branches", "dclines"))
    audit.total("loss_mw", lost, tolerance)
    if not audit.exact:
        _check_burn(audit)


def stored_flows(audit: Audit, table: str) -> list[Powers]:
    """What enters each branch or DC line at its from end, and at its to end."""
    rows = audit.tables[table]
    return [rows[f"p_{end}_mw"] + 1j * rows[f"q_{end}_mvar"] for end in ("from", "to")]


def rated_flows(audit: Audit) -> list[Powers]:
    """What counts against each branch's rating, at either end: S, or S / V for a current."""
    ends = zip(stored_flows(audit, "branches"), rated_volts(audit), strict=True)
    return [flow / volts for flow, volts in ends]


def rated_volts(audit: Audit) -> Floats:
    """The V of each end whose rating limits current, and 1 for the rest; shape (2, branches)."""
    grid = audit.grid
    on_current = audit.case.branches.limits_current & grid.energised & audit.exact
    volts = audit.tables["buses"]["vm_pu"][np.array([grid.branch_from, grid.branch_to])]
    return np.where(on_current, volts, 1.0)


def ac_flows(audit: Audit) -> tuple[Powers, Powers]:
    """An ideal transformer at the from end, then a π section."""
    branches, buses, grid = audit.case.branches, audit.tables["buses"], audit.grid
    voltage = buses["vm_pu"] * np.exp(1j * np.radians(buses["va_deg"]))
    ratio = branches.tap * np.exp(1j * np.radians(branches.shift_deg))
    near, far = voltage[grid.branch_from] / ratio, voltage[grid.branch_to]
    series = (near - far) / (branches.r_pu + 1j * branches.x_pu)
    charging = 0.5j * branches.b_pu
    return (
        _in_mva(audit, near * np.conj(charging * near + series)),
        _in_mva(audit, far * np.conj(charging * far - series)),
    )


def imbalance(audit: Audit, sent: Powers, returned: Powers, *, exact: bool) -> Powers:
    """What is supplied to each bus less what leaves it, with these branch flows."""
    case, grid = audit.case, audit.grid
    buses, units = audit.tables["buses"], audit.tables["generators"]
    squared = buses["vm_pu"] ** 2 if exact else np.where(grid.live, 2 * buses["vm_pu"] - 1, 0.0)
    left = (
        (buses["slack_p_mw"] + 1j * buses["slack_q_mvar"])
        - (case.buses.pd_mw + 1j * case.buses.qd_mvar)[grid.kept]
        - (case.buses.gs_mw - 1j * case.buses.bs_mvar)[grid.kept] * squared
    )
    dc_sent, dc_returned = stored_flows(audit, "dclines")
    for at, drawn in (
        (grid.unit_at, -(units["p_mw"] + 1j * units["q_mvar"])),
        (grid.branch_from, sent),
        (grid.branch_to, returned),
        (grid.dc_from, dc_sent),
        (grid.dc_to, dc_returned),
    ):
        np.subtract.at(left, at[at >= 0], drawn[at >= 0])
    return left


def _in_mva(audit: Audit, per_unit: Powers) -> Powers:
    return np.where(audit.grid.energised, per_unit * audit.case.base_mva, 0.0)


def _relaxed_parts(audit: Audit) -> tuple[Powers, Powers, Powers, Floats]:
    """The lossless flow at each end, the loss for each unit of s, and δ², all per unit."""
    branches, buses, grid = audit.case.branches, audit.tables["buses"], audit.grid
    near, far = buses["vm_pu"][grid.branch_from] / branches.tap, buses["vm_pu"][grid.branch_to]
    angles = buses["va_deg"][grid.branch_from] - buses["va_deg"][grid.branch_to]
    delta = np.radians(angles - branches.shift_deg)
    conjugate = 1 / (branches.r_pu - 1j * branches.x_pu)
    through = conjugate * (near - far - 1j * delta)
    charging = 0.5j * branches.b_pu
    loss = conjugate.real.clip(min=0) + 1j * conjugate.imag.clip(min=0)
    return through - charging * (2 * near - 1), -through - charging * (2 * far - 1), loss, delta**2


def _relaxed_flows(audit: Audit) -> tuple[Powers, Powers]:
    """The flows at the s in [δ², π²] that best explains the stored losses: s is not stored."""
    sent, returned, loss, least = _relaxed_parts(audit)
    lost = sum(stored_flows(audit, "branches")) / audit.case.base_mva - sent - returned
    s = np.where(loss == 0, least, (lost / loss).real)
    s = np.where(least <= np.pi**2, s.clip(least - _TOLERANCE_S, np.pi**2), np.nan)
    return _in_mva(audit, sent + loss * s / 2), _in_mva(audit, returned + loss * s / 2)


def _check_burn(audit: Audit) -> None:
    sent, returned, loss, least = _relaxed_parts(audit)
    explained = _in_mva(audit, sent + returned + loss * least)
    burn = sum(stored_flows(audit, "branches")) - explained
    tolerance = audit.tolerance_mw * max(1.0, len(least) ** 0.5)
    audit.total("burn_mw", burn.real.clip(min=0).sum(), tolerance)
    audit.total("burn_mvar", burn.imag.clip(min=0).sum(), tolerance)
