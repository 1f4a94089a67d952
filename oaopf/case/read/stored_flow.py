"""The solved power flow that a file carries, as a check of what was read from it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from oaopf.case.data import ISOLATED, Bools, Case, Ints
from oaopf.case.read.tables import Tables

Complex = NDArray[np.complex128]

# Files round their voltages, so a bus may be out by this much of its branches' admittance, and
# power flows stop early, so it may be out by this much of the whole load as well.
VOLTAGE_ROUNDING, UNCONVERGED = 1e-4, 1e-4


def check_stored_flow(case: Case, tables: Tables) -> None:
    """Add a notice if the file's own voltages and outputs do not balance the grid as read."""
    buses, branches, sheet = case.buses, case.branches, tables.sheet("bus")
    with np.errstate(all="ignore"):
        voltage: Complex = np.exp(1j * np.radians(sheet.raw("VA"))).astype(complex) * sheet.raw(
            "VM"
        )
        live = buses.kind != ISOLATED
        if len(np.unique(sheet.raw("VA")[live & np.isfinite(voltage)])) < 2:
            return  # a flat start
        ends = buses.rows(branches.from_bus), buses.rows(branches.to_bus)
        closed = branches.status & live[ends[0]] & live[ends[1]]
        tie = closed & (branches.r_pu == 0) & (branches.x_pu == 0)
        # The flow in a tie is not known, so the buses that ties join are judged together.
        joined = coo_array((np.ones(tie.sum()), (ends[0][tie], ends[1][tie])), (len(buses),) * 2)
        group = connected_components(joined, directed=False)[1]
        admittance = _admittance(case, ends, closed, tie)
        voltage = _with_inner_buses(np.where(live, voltage, 0), admittance, group)
        out = voltage * np.conj(admittance @ voltage) * case.base_mva
        allowed = np.bincount(group, abs(admittance.diagonal())) * VOLTAGE_ROUNDING * case.base_mva
        allowed += UNCONVERGED * abs(buses.pd_mw).sum()
        p = abs(np.bincount(group, out.real + buses.pd_mw - _injected(case, tables, "P")))
        q = abs(np.bincount(group, out.imag + buses.qd_mvar - _injected(case, tables, "Q")))
    worst = np.nan_to_num(np.fmax(p, q))
    bad = (worst > allowed)[group] & live
    if bad.any():
        row = int(np.where(bad, worst[group], 0).argmax())
        unit = "MW" if worst[group[row]] == p[group[row]] else "Mvar"
        tables.note(
            bad,
            f"the power flow stored in the file does not balance, by up to {worst[group[row]]:.4g} "
            f"{unit} at bus {buses.number[row]}: the file was changed after it was solved, or is "
            "not read as its program reads it; buses",
            buses.number,
        )


def _admittance(case: Case, ends: tuple[Ints, Ints], closed: Bools, tie: Bools) -> csr_array:
    branches, buses = case.branches, case.buses
    series = np.where(tie, 0, 1 / (branches.r_pu + 1j * branches.x_pu))[closed]
    own = series + 0.5j * branches.b_pu[closed]
    ratio = (branches.tap * np.exp(1j * np.radians(branches.shift_deg)))[closed]
    start, end = ends[0][closed], ends[1][closed]
    values = np.concatenate([own / abs(ratio) ** 2, -series / ratio.conj(), -series / ratio, own])
    at = np.concatenate([start, start, end, end]), np.concatenate([start, end, start, end])
    shunts = diags_array((buses.gs_mw + 1j * buses.bs_mvar) / case.base_mva)
    return csr_array(coo_array((values, at), (len(buses),) * 2) + shunts)


def _with_inner_buses(voltage: Complex, admittance: csr_array, group: Ints) -> Complex:
    """Star points have no voltage in the file, and no injection, which gives them one."""
    of_group = np.full(group.max() + 1, np.nan, dtype=complex)
    of_group[group[np.isfinite(voltage)]] = voltage[np.isfinite(voltage)]
    voltage = np.where(np.isfinite(voltage), voltage, of_group[group])
    inner = np.flatnonzero(np.isnan(voltage))
    if len(inner):
        known = np.nan_to_num(voltage)
        try:
            factors = splu(admittance[inner][:, inner].tocsc())
        except RuntimeError:
            return voltage  # the buses beside them are then not judged
        voltage[inner] = factors.solve(-(admittance[inner] @ known))
    return voltage


def _injected(case: Case, tables: Tables, power: str) -> NDArray[np.float64]:
    """What units and DC lines give each bus. It is NaN where the file does not say."""
    total = np.zeros(len(case.buses))
    units, lines, dc = case.generators, case.dclines, tables.sheet("dcline")
    for bus, on, amount in (
        (units.bus, units.status, tables.sheet("gen").raw(power + "G")),
        (lines.from_bus, lines.status, dc.raw(power + "F") * (-1 if power == "P" else 1)),
        (lines.to_bus, lines.status, dc.raw(power + "T")),
    ):
        np.add.at(total, case.buses.rows(bus[on]), amount[on])
    return total
