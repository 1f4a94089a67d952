"""Recheck a solution against its case, by code that shares nothing with the models."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Case
from oaopf.solution import Solution
from oaopf.verify.audit import Audit, Fault
from oaopf.verify.costs import check_costs, check_outcome
from oaopf.verify.limits import check_limits
from oaopf.verify.physics import ac_flows, check_physics, imbalance
from oaopf.verify.prices import check_prices
from oaopf.verify.records import check_records
from oaopf.verify.reserves import Reserves
from oaopf.verify.security import Security
from oaopf.verify.ties import Ties, without_impedance

__all__ = ["Fault", "ac_mismatch", "verify"]


def verify(
    case: Case, solution: Solution, *, penalty: float | None = None, gap: float | None = None
) -> list[Fault]:
    """Everything in `solution` that is untrue of `case`; an empty list if all is well.

    `penalty` and `gap` are the settings it was solved with. Without `gap`, a ``converged``
    status is not held to a tolerance. A ``relaxed`` solution is checked against that model's
    equations: `ac_mismatch` says how far it is from the AC ones.
    """
    audit = Audit(case, solution)
    if audit.load():
        with np.errstate(all="ignore"):  # a NaN or an overflow becomes a fault, not a warning
            check_records(audit)
            if without_impedance(case).any():
                ties = Ties(audit)
                ties.check()
                rest = verify(*ties.folded(), penalty=penalty, gap=gap)
                return list(dict.fromkeys(audit.faults + rest))
            check_physics(audit)
            check_limits(audit)
            check_costs(audit, penalty or 0.0, Reserves(audit).check() + Security(audit).check())
            check_outcome(audit, gap)
            check_prices(audit)
    return audit.faults


def ac_mismatch(case: Case, solution: Solution) -> float:
    """The largest imbalance at a bus under the exact AC equations, in MVA.

    It is NaN for a solution that has no dispatch, or whose tables are not those of this case.
    """
    audit = Audit(case, solution)
    if not audit.load():
        return float("nan")
    with np.errstate(all="ignore"):
        if without_impedance(case).any():
            return ac_mismatch(*Ties(audit).folded())
        return float(np.abs(imbalance(audit, *ac_flows(audit), exact=True)).max(initial=0.0))
