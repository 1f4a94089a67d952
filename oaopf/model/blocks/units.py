"""The units' outputs and commitments: ``y·Pmin ≤ P ≤ y·Pmax``, and the same for Q."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Bools
from oaopf.model.blocks.builder import Block, Builder


class Units(Block):
    def __init__(self, model: Builder) -> None:
        grid = model.grid
        gens, rows, base = grid.case.generators, grid.unit_rows, grid.base
        p = model.add_columns("p", gens.pmin_mw[rows] / base, gens.pmax_mw[rows] / base)
        q = model.add_columns("q", gens.qmin_mvar[rows] / base, gens.qmax_mvar[rows] / base)
        y = model.add_columns("y", np.ones(len(rows)), np.ones(len(rows)))
        model.switch_with(y, p, q)
        model.inject(grid.unit_bus, p, 1.0)
        model.inject(grid.n + grid.unit_bus, q, 1.0)

        self._bus, self._ranges = grid.unit_bus, np.array([model.finite(p), model.finite(q)])
        for x, (low, high) in zip((p, q), self._ranges, strict=True):
            # A limit of zero is left to the column's bound. Two rows that pinch would leave an
            # interior-point method no interior, so they are one equation.
            for where, terms, equal in (
                ((low != 0) & (low < high), ((x, -1.0), (y, low)), False),
                ((high != 0) & (low < high), ((x, 1.0), (y, -high)), False),
                ((high != 0) & (low == high), ((x, 1.0), (y, -high)), True),
            ):
                model.add_rows("range", y, *terms, where=where, equal=equal, is_range=True)

    def traits(self, unit: int) -> bytes:
        return self._bus[unit].tobytes() + self._ranges[..., unit].tobytes()

    def free_to_idle(self) -> Bools:
        p, q = (self._ranges[:, 0] <= 0) & (self._ranges[:, 1] >= 0)
        return p & q
