"""Stores. Each is a unit that always runs, and whose P is its discharge d less its charge c:

    level = the level before + c·charge efficiency - d / discharge efficiency          c + d ≤ power

To do both at once wastes energy, so that happens only where the price is not above zero. A *mode*
rules it out there: the y of an extra unit with no output, with ``d ≤ power·y`` and
``c ≤ power·(1 - y)``.
"""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Bools, Floats
from oaopf.case.timing import Ending
from oaopf.model.blocks.builder import ALWAYS, Block, Builder
from oaopf.model.blocks.links import ROWS

NO_FLOW = 1e-6  # p.u.: less is the barrier's distance from zero


class Storage(Block):
    """Arrays are hours by stores. With `has_modes`, an hour's last units are the stores' modes."""

    def __init__(self, model: Builder, ending: Ending, has_modes: bool) -> None:
        grid, gens, base = model.grid, model.grid.case.generators, model.grid.base
        place, first = grid.unit_places(), gens[: len(gens) // grid.hours]
        self.is_store = is_store = first.is_store
        own, count = place[:, is_store], int(is_store.sum())
        p, works = np.append(model.columns["p"], -1)[own], own >= 0
        least, most = (np.append(bound, 0)[p] for bound in (model.lower, model.upper))
        levels = np.zeros((2, *own.shape))
        levels[1], levels[:, -1] = first.energy_mwh[is_store] / base, ending.mwh[:, is_store] / base
        self.charge, self.discharge, self.level = c, d, level = tuple(
            model.add_columns(name, low.ravel(), high.ravel()).reshape(own.shape)
            for name, low, high in (
                ("charge", 0 * least, -least.clip(max=0)),
                ("discharge", 0 * most, most.clip(min=0)),
                ("level", levels[0], levels[1]),
            )
        )

        def add(
            *terms: tuple[np.ndarray, Floats | float],
            where: Bools,
            upper: Floats,
            equal: bool = False,
        ) -> None:
            flat = ((x.ravel(), np.broadcast_to(by, own.shape).ravel()) for x, by in terms)
            rows = np.full(own.size, ALWAYS)
            model.add_rows(ROWS, rows, *flat, where=where.ravel(), upper=upper.ravel(), equal=equal)

        zero, is_first = np.zeros(own.shape), np.indices(own.shape)[0] == 0
        add((p, 1.0), (d, -1.0), (c, 1.0), where=works, upper=zero, equal=True)
        flows = (
            (c, -first.charge_efficiency[is_store]),
            (d, 1 / first.discharge_efficiency[is_store]),
        )
        before = np.roll(level, 1, axis=0), -1.0 * ~is_first
        initial = is_first * first.initial_mwh[is_store] / base
        add((level, 1.0), before, *flows, where=zero == 0, upper=initial, equal=True)
        self._modes = place[:, place.shape[1] - count * has_modes :]
        self._count, self.has_modes = len(grid.unit_rows), has_modes
        if has_modes:
            y = model.columns["y"][self._modes]
            add((d, 1.0), (y, -most), where=works, upper=zero)
            add((c, 1.0), (y, -least), where=works, upper=-least)
        else:
            add((c, 1.0), (d, 1.0), where=works, upper=np.maximum(most, -least))

    def does_both(self, u: Floats) -> Bools:
        return np.minimum(u[self.charge], u[self.discharge]) > NO_FLOW

    def with_modes(self, y: Floats, u: Floats) -> Floats:
        """The same y, with each mode set to the way in which its store mostly works at u."""
        changed = y.copy()
        if self._modes.size:
            changed[self._modes] = u[self.discharge] > u[self.charge]
        return changed

    def traits(self, unit: int) -> bytes:
        return str(unit).encode() if unit in self._modes else b""

    def free_to_idle(self) -> Bools:
        return ~np.isin(np.arange(self._count), self._modes)
