"""One quantity of an hourly table, as hours by items."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from oaopf.case.data import Bools, Floats, Ints
from oaopf.errors import InputError
from runner.study.axes.hourly.clock import Clock
from runner.study.syntax import tables


@dataclass(frozen=True, eq=False)
class Series:
    """One quantity of one table. An item is what a name stands for, such as a group of units."""

    quantity: str
    clock: Clock
    names: list[str]
    items: list[Ints]
    values: Floats  # hours by items; NaN where the table is silent
    rows: Ints  # the table's row that holds each value
    headings: list[str]  # of each item's column
    relative: Bools  # the items whose values are factors on the case's own
    unmarked: Bools  # those for which the table does not say whether they are
    wide: bool = False

    @property
    def file(self) -> str:
        return self.clock.table.path.name

    def where(self, at: int, item: int) -> str:
        return f"{self.clock.table.where(self.rows[at, item])}, column {self.headings[item]}"

    def refuse(self, wrong: Bools, cause: Callable[[float, int], str]) -> None:
        """Stop at the first wrong value. `cause` is given that value and its item."""
        if wrong.any():
            at, item = np.unravel_index(wrong.argmax(), wrong.shape)
            value = float(self.values[at, item])
            raise InputError(f"{self.where(int(at), int(item))}: {cause(value, int(item))}")

    def highest(self) -> Floats:
        return np.fmax.reduce(self.values, axis=0)

    def listed(self, items: Bools) -> str:
        return tables.some([name for name, so in zip(self.names, items, strict=True) if so])

    def as_factors(self) -> Series:
        return replace(self, relative=self.relative | self.unmarked)
