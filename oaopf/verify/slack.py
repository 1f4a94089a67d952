"""Load shed, artificial slack and overloads: their sums, and what the objective pays for them."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Floats
from oaopf.verify.audit import Audit

OVERLOAD_FACTOR = 10  # times the price of artificial slack


def artificial(audit: Audit) -> Floats:
    """The P and the Q slack that is left after the load shed, which keeps its power factor."""
    buses = audit.tables["buses"]
    share = np.where(buses["shed_mw"] != 0, buses["shed_mw"] / buses["pd_mw"], 0.0)
    parts = (("slack_p_mw", "pd_mw"), ("slack_q_mvar", "qd_mvar"))
    return np.array([buses[slack] - share * buses[demand] for slack, demand in parts])


def overloads(audit: Audit) -> Floats:
    return np.r_[
        audit.tables["branches"]["overload_mva"], audit.tables["interfaces"]["overload_mw"]
    ]


def artificial_price(audit: Audit) -> float:
    """Its linear price. The paper's slack, and all slack of format 1, is priced like load."""
    return audit.number("voll" if audit.format_1 or audit.penalty else "artificial_price")


def check_slack(audit: Audit) -> float:
    """Returns its cost."""
    buses, voll, tolerance = audit.tables["buses"], audit.number("voll"), audit.tolerance_mw
    if not voll >= 0:
        audit.report("voll", f"is {voll:.9g}, and should be 0 or more")
    shed, rest = buses["shed_mw"], np.abs(artificial(audit))
    audit.within("buses", "shed_mw", shed, (0.0, buses["pd_mw"].clip(min=0)), tolerance)
    audit.total("shed_mw", buses["slack_p_mw"].clip(min=0).sum(), tolerance)
    cost = voll * shed.sum() + artificial_price(audit) * rest.sum()
    cost += audit.penalty * ((shed**2).sum() + (rest**2).sum())
    if audit.format_1:
        for name in ("artificial_mva", "overload_mva", "relaxation_bound"):
            if not np.isnan(audit.number(name)):
                audit.report("artificial_price", f"is null, yet {name} is not")
        return cost
    on_interfaces = audit.tables["interfaces"]["overload_mw"].sum()
    audit.total("artificial_mva", rest[:, audit.grid.live].sum() + on_interfaces, tolerance)
    audit.total("overload_mva", audit.tables["branches"]["overload_mva"].sum(), tolerance)
    return cost + OVERLOAD_FACTOR * audit.number("artificial_price") * overloads(audit).sum()
