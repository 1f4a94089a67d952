"""The columns that only repeat the case: demand, places, switches and limits."""

from __future__ import annotations

import numpy as np

from oaopf.verify.audit import Audit


def check_records(audit: Audit) -> None:
    case, grid = audit.case, audit.grid
    for column in ("area", "zone", "pd_mw", "qd_mvar"):
        audit.equal("buses", column, getattr(case.buses, column)[grid.kept], 1e-9)
    audit.total("load_mw", case.buses.pd_mw[grid.kept].sum(), audit.tolerance_mw)

    audit.equal("generators", "bus", case.generators.bus)
    audit.equal("generators", "area", case.buses.area[case.buses.rows(case.generators.bus)])
    audit.equal("generators", "eligible", grid.eligible)
    audit.total("units_on", audit.tables["generators"]["on"].sum())

    for table, rows, closed in (
        ("branches", case.branches, grid.closed),
        ("dclines", case.dclines, grid.dc_closed),
    ):
        audit.equal(table, "from_bus", rows.from_bus)
        audit.equal(table, "to_bus", rows.to_bus)
        audit.equal(table, "in_service", closed)

    audit.equal_or_null("branches", "rating_mva", case.branches.rating_mva)
    audit.equal_or_null("dclines", "min_mw", case.dclines.pmin_mw)
    audit.equal_or_null("dclines", "max_mw", case.dclines.pmax_mw)
    audit.equal_or_null("interfaces", "min_mw", np.array([i.min_mw for i in case.interfaces]))
    audit.equal_or_null("interfaces", "max_mw", np.array([i.max_mw for i in case.interfaces]))
