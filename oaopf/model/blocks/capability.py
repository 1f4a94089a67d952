"""Limits on a unit's Q that depend on its P.

Power factor:      -P·tan(acos(lead)) ≤ Q ≤ P·tan(acos(lag))
Dispatchable load: Q = ratio·P
Capability curve:  Q stays on one side of ``y·q1 + slope·(P - y·p1)``, for each of two lines
"""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Bools
from oaopf.model.blocks.builder import Block, Builder


class Capability(Block):
    def __init__(self, model: Builder) -> None:
        gens, rows, base = model.grid.case.generators, model.grid.unit_rows, model.grid.base
        p, q, y = (model.columns[name] for name in "pqy")
        unity, ratio = (gens.pf_lag[rows] == 1) & (gens.pf_lead[rows] == 1), gens.q_per_p[rows]
        model.add_rows("capability", y, (q, 1.0), where=unity, equal=True)
        model.add_rows("capability", y, (q, 1.0), (p, -ratio), where=np.isfinite(ratio), equal=True)

        p1, p2 = gens.pc1_mw[rows] / base, gens.pc2_mw[rows] / base
        self._traits, self._idles = [ratio, p1, p2], np.ones(len(rows), dtype=bool)
        for sign, factor, first, second in (
            (1.0, gens.pf_lag, gens.qc1max_mvar, gens.qc2max_mvar),
            (-1.0, gens.pf_lead, gens.qc1min_mvar, gens.qc2min_mvar),
        ):
            factor, q1, q2 = factor[rows], first[rows] / base, second[rows] / base
            by_p = -np.tan(np.arccos(factor))
            model.add_rows("capability", y, (q, sign), (p, by_p), where=(factor > 0) & ~unity)
            slope = (q2 - q1) / np.where(p1 != p2, p2 - p1, 1)
            by_y = sign * (slope * p1 - q1)
            model.add_rows(
                "capability", y, (q, sign), (p, -sign * slope), (y, by_y), where=p1 != p2
            )
            self._traits += [factor, q1, q2]
            self._idles &= (p1 == p2) | (by_y <= 0)

    def traits(self, unit: int) -> bytes:
        return np.array([column[unit] for column in self._traits]).tobytes()

    def free_to_idle(self) -> Bools:
        return self._idles
