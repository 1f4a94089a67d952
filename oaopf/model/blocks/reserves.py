"""Spinning reserve, which the units hold back from their output.

    P + R ≤ y·Pmax          0 ≤ R ≤ y·(offer, or ramp in the time allowed)
    T ≤ Σ R + shortage      for each requirement, over the units that may hold it
    T ≥ its MW              and T ≥ P + R for each unit that it covers

Requirements with different times share one R, of which a quick one counts only the part that
comes in time. So R is a sum of *tiers*: what comes within the shortest time, then the next.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, diags_array

from oaopf.case.data import Bools, Floats
from oaopf.case.reserves import covered, deliverable_mw, holders, least_mw
from oaopf.model.blocks.builder import ALWAYS, Block, Builder
from oaopf.model.sparse import selection


class Reserves(Block):
    """`holds` and `covers` are requirements by units. `reach` is each tier's top, by units."""

    def __init__(self, model: Builder) -> None:
        grid, case, rows = model.grid, model.grid.case, model.grid.unit_rows
        p, y, wanted = model.columns["p"], model.columns["y"], case.reserves
        shape = len(wanted), len(rows)
        self.holds = np.array([holders(case, one)[rows] for one in wanted], bool).reshape(shape)
        self.covers = np.array([covered(case, one)[rows] for one in wanted], bool).reshape(shape)
        times, self.tier_of = np.unique([one.minutes for one in wanted], return_inverse=True)
        self.least = np.array([least_mw(case, one) for one in wanted]) / grid.base
        self.cost = case.generators.reserve_cost[rows] / model.cost_scale
        self.reach = np.zeros((len(times), len(rows)))
        self._tiers: list[csr_array] = []  # each from u to the units
        if not wanted:
            return

        low, high = model.finite(p)
        tiers, below = [], np.zeros(len(rows))
        for tier, minutes in enumerate(times):
            most = np.minimum(
                deliverable_mw(case.generators, minutes)[rows] / grid.base, high - low
            )
            is_used = self.holds[self.tier_of >= tier].any(axis=0)
            self.reach[tier] = top = np.maximum(most * is_used, below)
            units, size = np.flatnonzero(top > below), (top - below)[top > below]
            r = model.add_columns(f"reserve_{tier}", 0 * size, size, self.cost[units])
            model.switch_with(y[units], r)
            model.add_rows("range", y[units], (r, 1.0), (y[units], -size), is_range=True)
            tiers.append((units, r))
            below = top

        prices = np.array([one.shortage_price for one in wanted]) / model.cost_scale
        endless = np.full(len(wanted), np.inf)
        self.shortage = model.add_columns("shortage", 0 * self.least, endless, prices)
        varies = self.covers.any(axis=1)
        total = model.add_columns("required", self.least, np.where(varies, np.inf, self.least))

        width = len(model.lower)
        self._tiers = [
            csr_array((np.ones(len(r)), (units, r)), shape=(len(rows), width)) for units, r in tiers
        ]
        output, held = selection(p, width), below > 0
        headroom = output + sum(self._tiers) - diags_array(high) @ selection(y, width)
        model.add_matrix_rows("headroom", y[held], headroom.tocsr()[held])
        counted = [
            csr_array(1.0 * self.holds * (self.tier_of >= tier)[:, None]) @ part
            for tier, part in enumerate(self._tiers)
        ]
        lacking = selection(total, width) - selection(self.shortage, width) - sum(counted)
        model.add_matrix_rows("requirement", np.full(len(wanted), ALWAYS), lacking)
        which, unit = np.nonzero(self.covers)
        lost = output[unit] - selection(total[which], width)
        for tier, part in enumerate(self._tiers):
            counts = self.holds[which, unit] & (self.tier_of[which] >= tier)
            lost = lost + diags_array(1.0 * counts) @ part[unit]
        model.add_matrix_rows("cover", y[unit], lost)

    def held(self, u: Floats) -> Floats:
        """Each unit's R."""
        return sum((part @ u[: part.shape[1]] for part in self._tiers), np.zeros(len(self.cost)))

    def worth(self, tier_prices: Floats, size: int) -> Floats:
        """What each entry of u earns at these prices."""
        worth = np.zeros(size)
        for part, prices in zip(self._tiers, tier_prices, strict=True):
            worth[: part.shape[1]] += prices @ part
        return worth

    def tier_prices(self, on_requirements: Floats, on_covers: Floats) -> tuple[Floats, Floats]:
        """What each tier of each unit is worth, and what each unit's output adds to the bill.

        A requirement with the multiplier μ pays a unit μ, less the multiplier ν of the row that
        covers that unit: its own reserve is lost with it.
        """
        charges = np.zeros(self.covers.shape)
        charges[self.covers] = on_covers
        paid = self.holds * (on_requirements[:, None] - charges)
        counts = self.tier_of >= np.arange(len(self.reach))[:, None]
        return counts @ paid, charges.sum(axis=0)

    def traits(self, unit: int) -> bytes:
        if not len(self.holds):
            return b""
        parts = self.holds[:, unit], self.covers[:, unit], self.reach[:, unit], self.cost[unit]
        return b"".join(part.tobytes() for part in parts)

    def free_to_idle(self) -> Bools:
        return np.ones(len(self.cost), dtype=bool)
