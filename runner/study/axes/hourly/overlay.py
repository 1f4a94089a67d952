"""Several tables laid over the chosen hours of one profile."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from oaopf.case.data import Bools, Floats, Ints
from oaopf.errors import InputError
from runner.study.axes.hourly.clock import Hour
from runner.study.axes.hourly.series import Series


@dataclass(frozen=True)
class Overlay:
    hours: list[Hour]
    layers: list[tuple[Series, Ints]]  # each series, and the place in it of each hour, or -1

    def rows(self, *quantities: str) -> Ints:
        """The rows of the case that have any of these."""
        items = [rows for one, _ in self._of(*quantities) for rows in one.items]
        return np.unique(np.concatenate([np.zeros(0, np.int64), *items]))

    def merged(self, quantity: str, rows: Ints, base: Floats, what: str) -> tuple[Floats, Bools]:
        """Hours by `rows`, with factors applied to `base`; and where 0 was given."""
        merged = np.full((len(self.hours), len(rows)), np.nan, order="F")
        zero = np.zeros(merged.shape, bool, order="F")
        for series, places in self._of(quantity):
            values = np.where(places[:, None] >= 0, series.values[places], np.nan)
            for item, own in enumerate(series.items):
                hours = np.flatnonzero(~np.isnan(values[:, item]))
                cells, given = np.ix_(hours, np.searchsorted(rows, own)), values[hours, item, None]
                for hour, row in np.argwhere(~np.isnan(merged[cells]))[:1]:
                    first, second = self.sources(quantity, hours[hour], own[row])[:2]
                    raise InputError(
                        f"{second}: {what} {own[row] + 1} is given twice in "
                        f"{self.hours[hours[hour]]}, here and at {first}"
                    )
                if series.relative[item]:
                    merged[cells] = given * np.where(given == 0, 0.0, base[own])
                else:
                    merged[cells] = given
                zero[cells] = given == 0
        return merged, zero

    def sources(self, quantity: str, hour: int, row: int) -> list[str]:
        """The cells that give this value."""
        return [
            series.where(places[hour], item)
            for series, places in self._of(quantity)
            for item, own in enumerate(series.items)
            if places[hour] >= 0 and row in own and not np.isnan(series.values[places[hour], item])
        ]

    def _of(self, *quantities: str) -> list[tuple[Series, Ints]]:
        return [layer for layer in self.layers if layer[0].quantity in quantities]
