"""DC lines: P leaves the from bus, and ``P - loss0 - loss1·P`` reaches the to bus."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Bools
from oaopf.model.blocks.builder import Block, Builder


class DcLines(Block):
    """The column `dc_on` is fixed at 1. It carries the constant loss and cost."""

    def __init__(self, model: Builder) -> None:
        grid = model.grid
        dc, rows, base, n = grid.case.dclines, grid.dc_rows, grid.base, grid.n
        p, q_from, q_to = (
            model.add_columns(name, low[rows] / base, high[rows] / base)
            for name, low, high in (
                ("dc", dc.pmin_mw, dc.pmax_mw),
                ("dc_q_from", dc.qmin_from_mvar, dc.qmax_from_mvar),
                ("dc_q_to", dc.qmin_to_mvar, dc.qmax_to_mvar),
            )
        )
        on = model.add_columns("dc_on", np.ones(len(rows)), np.ones(len(rows)))
        model.switch_with(on, p, q_from, q_to)
        model.inject(grid.dc_from, p, -1.0)
        model.inject(grid.dc_to, p, 1 - dc.loss1[rows])
        model.inject(grid.dc_to, on, -dc.loss0_mw[rows] / base)
        model.inject(n + grid.dc_from, q_from, 1.0)
        model.inject(n + grid.dc_to, q_to, 1.0)
        self._units = len(grid.unit_rows)

    def traits(self, unit: int) -> bytes:
        return b""

    def free_to_idle(self) -> Bools:
        return np.ones(self._units, dtype=bool)
