"""Buses, branches, DC lines and interfaces, from MATPOWER's conventions to the case's."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import ISOLATED, Branches, Buses, DcLines, Floats, Interface, Ints
from oaopf.case.read.fields import labels
from oaopf.case.read.tables import LARGEST, Sheet, Tables


def read_buses(tables: Tables) -> Buses:
    sheet = tables.sheet("bus")
    number, kind = sheet.whole("BUS_I"), sheet.whole("BUS_TYPE")
    sheet.refuse(number < 0, "bus number {} is negative", number)
    _, first, group = np.unique(number, return_index=True, return_inverse=True)
    earlier = first[group]
    repeated = earlier != np.arange(len(sheet))
    sheet.refuse(repeated, "duplicate bus number {}, first used in row {}", number, earlier + 1)
    sheet.refuse((kind < 0) | (kind > 4), "BUS_TYPE must be 1, 2, 3 or 4, not {}", kind)
    tables.note(kind == 0, "BUS_TYPE 0 is taken as 1 (PQ) at buses", number)
    vmin, vmax = sheet.bound("VMIN", -1).clip(min=0), sheet.bound("VMAX", 1)
    live = kind != ISOLATED
    sheet.refuse(live & (vmin > vmax), "VMIN {} is above VMAX {}", vmin, vmax)
    sheet.refuse(live & (vmax <= 0), "VMAX must be above 0, not {}", vmax)
    return Buses.of(
        len(sheet),
        number=number,
        kind=kind.clip(min=1),
        pd_mw=sheet.finite("PD"),
        qd_mvar=sheet.finite("QD"),
        gs_mw=sheet.finite("GS"),
        bs_mvar=sheet.finite("BS"),
        area=_region(sheet, "BUS_AREA", number),
        zone=_region(sheet, "ZONE", number),
        base_kv=np.nan_to_num(sheet.raw("BASE_KV"), posinf=0, neginf=0),
        vmin_pu=vmin,
        vmax_pu=vmax,
        name=labels(tables, "bus_name", len(sheet)),
    )


def _region(sheet: Sheet, column: str, number: Ints) -> Ints:
    """Areas and zones take no part in the physics, so an odd one does not stop the reading."""
    values = sheet.raw(column)
    odd = ~(abs(values) < LARGEST) | (values != np.round(values))
    sheet.tables.note(odd, f"{column} is not a whole number and is taken as 0 at buses", number)
    return np.where(odd, 0, values).astype(np.int64)


def bus_column(sheet: Sheet, column: str, buses: Buses) -> Ints:
    numbers = sheet.whole(column)
    sheet.refuse(buses.rows(numbers) < 0, f"{column} {{}} is not in the bus table", numbers)
    return numbers


def read_branches(tables: Tables, buses: Buses) -> Branches:
    sheet = tables.sheet("branch")
    from_bus, to_bus = bus_column(sheet, "F_BUS", buses), bus_column(sheet, "T_BUS", buses)
    status = sheet.finite("BR_STATUS")
    sheet.refuse((status != 0) & (status != 1), "BR_STATUS must be 0 or 1, not {}", status)
    live = status > 0
    for end in (from_bus, to_bus):
        live &= buses.kind[buses.rows(end)] != ISOLATED
    r, x, tap = sheet.finite("BR_R"), sheet.finite("BR_X"), sheet.finite("TAP")
    rounding = np.hypot(r, x) < 1 / LARGEST
    r[rounding] = x[rounding] = 0
    sheet.refuse(live & (from_bus == to_bus), "both ends are at bus {}", from_bus)
    sheet.refuse(tap < 0, "TAP {} is negative", tap)
    rating = sheet.bound("RATE_A", 1)
    sheet.refuse(rating < 0, "RATE_A {} is negative; 0 means no limit", rating)
    low, high = sheet.bound("ANGMIN", -1), sheet.bound("ANGMAX", 1)
    free = (low == 0) & (high == 0)
    if sheet.values.shape[1] == 12:
        sheet.fail(0, "has 12 columns: ANGMIN without ANGMAX")
    sheet.refuse(live & (low > high), "ANGMIN {} is above ANGMAX {}", low, high)
    rate_c = sheet.optional("RATE_C", np.nan)
    return Branches.of(
        len(sheet),
        from_bus=from_bus,
        to_bus=to_bus,
        status=status > 0,
        r_pu=r,
        x_pu=x,
        b_pu=sheet.finite("BR_B"),
        rating_mva=np.where(rating == 0, np.inf, rating),
        limits_current=tables.limits_current & (rating > 0) & np.isfinite(rating),
        tap=np.where(tap == 0, 1.0, tap),
        shift_deg=sheet.finite("SHIFT"),
        angle_min_deg=np.where(free | (low <= -360), -np.inf, low),
        angle_max_deg=np.where(free | (high >= 360), np.inf, high),
        name=labels(tables, "branch_name", len(sheet)),
        emergency_mva=np.where(np.isnan(rate_c), sheet.optional("RATE_B", np.nan), rate_c),
    )


def read_switches(tables: Tables, buses: Buses) -> Branches:
    """The closed switches, as branches of no impedance."""
    sheet = tables.sheet("switch")
    from_bus, to_bus = bus_column(sheet, "F_BUS", buses), bus_column(sheet, "T_BUS", buses)
    closed = (sheet.finite("STATE") > 0) & (sheet.finite("STATUS") > 0)
    sheet.refuse(closed & (from_bus == to_bus), "both ends are at bus {}", from_bus)
    rating = sheet.bound("RATING", 1)
    sheet.refuse(rating < 0, "RATING {} is negative; 0 means no limit", rating)
    tables.note(closed, "closed switches are added to the end of the branch table")
    return Branches.of(
        int(closed.sum()),
        from_bus=from_bus[closed],
        to_bus=to_bus[closed],
        x_pu=0.0,
        rating_mva=np.where(rating == 0, np.inf, rating)[closed],
    )


def read_dclines(tables: Tables, buses: Buses) -> DcLines:
    sheet = tables.sheet("dcline")
    status = sheet.finite("BR_STATUS") > 0
    limits: dict[str, Floats] = {}
    for low, high, name in (
        ("PMIN", "PMAX", "p{}_mw"),
        ("QMINF", "QMAXF", "q{}_from_mvar"),
        ("QMINT", "QMAXT", "q{}_to_mvar"),
    ):
        least, most = sheet.bound(low, -1), sheet.bound(high, 1)
        sheet.refuse(status & (least > most), f"{low} {{}} is above {high} {{}}", least, most)
        limits |= {name.format("min"): least, name.format("max"): most}
    loss0, loss1 = sheet.finite("LOSS0"), sheet.finite("LOSS1")
    sheet.refuse(status & (loss1 >= 1), "LOSS1 {} loses all that is sent; 2% is 0.02", loss1)
    for name in ("pmin_mw", "pmax_mw") if tables.reverse_limits_at_to_end else ():
        backward = (limits[name] < 0) & (loss1 < 1)
        limits[name][backward] = (limits[name] + loss0)[backward] / (1 - loss1[backward])
    sheet.refuse(
        status & (limits["pmin_mw"] > limits["pmax_mw"]),
        "with its losses, no flow is within both PMIN and PMAX",
    )
    lines = DcLines.of(
        len(sheet),
        from_bus=bus_column(sheet, "F_BUS", buses),
        to_bus=bus_column(sheet, "T_BUS", buses),
        status=status,
        loss0_mw=loss0,
        loss1=loss1,
        **limits,
    )
    tables.note(
        status & (lines.pmin_mw < 0) & (lines.loss1 != 0),
        "as in MATPOWER, the loss LOSS1·P turns into a gain when the flow reverses on DC lines",
    )
    return lines


def read_interfaces(tables: Tables, branches: int) -> tuple[Interface, ...]:
    members, limits = tables.sheet("if.map"), tables.sheet("if.lims")
    owner, branch = members.whole("INTERFACE"), members.whole("BRANCH")
    members.refuse((branch == 0) | (abs(branch) > branches), "there is no branch {}", abs(branch))
    number, low, high = (
        limits.whole("INTERFACE"),
        limits.bound("LOWER", -1),
        limits.bound("UPPER", 1),
    )
    limits.refuse(low > high, "the lower limit {} is above the upper limit {}", low, high)
    limits.refuse(~np.isin(number, owner), "interface {} has no branch in if.map", number)
    repeated = np.ones(len(limits), dtype=bool)
    repeated[np.unique(number, return_index=True)[1]] = False
    limits.refuse(repeated, "interface {} has limits already", number)
    unused = np.unique(owner)
    tables.note(~np.isin(unused, number), "if.lims has no limits for interfaces", unused)
    ties: dict[int, list[int]] = {}
    for key, row in zip(owner.tolist(), branch.tolist(), strict=True):
        ties.setdefault(key, []).append(row)
    return tuple(
        Interface(f"if{key}", max_mw=most, min_mw=least, branches=tuple(ties[key]))
        for key, least, most in zip(number.tolist(), low.tolist(), high.tolist(), strict=True)
    )
