"""What a block is, and how it adds named columns and rows to the vector u."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from oaopf.case.data import Bools, Costs, Floats, Ints
from oaopf.model.grid import Grid

ALWAYS = -1  # in place of a switch, for a row that belongs to no one unit

Term = tuple[Ints, Floats | float]  # a column for each row, and its coefficient


class Block(ABC):
    """Its constructor adds to the builder. Its two answers keep the search's shortcuts sound."""

    @abstractmethod
    def __init__(self, model: Builder) -> None: ...

    @abstractmethod
    def traits(self, unit: int) -> bytes:
        """Two units can change places in this block if, and only if, their traits are equal."""

    @abstractmethod
    def free_to_idle(self) -> Bools:
        """The units that, in this block, lose nothing by being on with no output."""


class RowBlock(NamedTuple):
    """``Σ coefficient·u[column] ≤ upper``, or ``=``. A row is idle while its switch is off."""

    name: str
    entries: tuple[Floats, tuple[Ints, Ints]]
    upper: Floats
    equal: bool
    switch: Ints
    is_range: bool  # it says y·min ≤ x ≤ y·max, which x's own bounds say once y is decided


class CostCurves(NamedTuple):
    """The cost of the columns `x`, each paid while its `y` is on."""

    costs: Costs
    x: Ints
    y: Ints


class Builder:
    def __init__(self, grid: Grid, cost_scale: float) -> None:
        self.grid, self.cost_scale = grid, cost_scale
        self.columns: dict[str, Ints] = {}
        self.lower, self.upper, self.linear = np.zeros((3, 0))
        self.switch = np.zeros(0, dtype=np.int64)
        self.row_blocks: list[RowBlock] = []
        self.curves: dict[str, CostCurves] = {}
        self._injected: list[tuple[Floats, Ints, Ints]] = []
        # What stands for an infinite limit where a finite one is needed, to switch it off.
        demand = np.abs([grid.pd, grid.qd, grid.gs, grid.bs]).sum() + np.abs(grid.charging).sum()
        self._huge = 10 * max(demand / grid.hours, 1.0)

    def add_columns(
        self, name: str, lower: Floats, upper: Floats, cost: Floats | float = 0.0
    ) -> Ints:
        """New entries of u, with their bounds while they are on and their linear cost."""
        self.columns[name] = columns = len(self.lower) + np.arange(len(lower))
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self.linear = np.append(self.linear, np.full(len(columns), cost))
        self.switch = np.append(self.switch, columns)
        return columns

    def switch_with(self, y: Ints, *columns: Ints) -> None:
        """These columns are zero while `y` is. Rows must hold them in between, at fractional y."""
        for x in columns:
            self.switch[x] = y

    def inject(self, balance: Ints, columns: Ints, gain: Floats | float) -> None:
        """Add ``gain·u[column]`` to a balance: bus i's P is balance i, and its Q is n + i."""
        self._injected.append((np.broadcast_to(gain, len(columns)), balance, columns))

    def add_rows(
        self,
        name: str,
        switch: Ints,
        *terms: Term,
        where: Bools | slice = slice(None),
        upper: Floats | float = 0.0,
        equal: bool = False,
        is_range: bool = False,
    ) -> None:
        """A row for each `switch` that `where` picks. A term may hold several columns a row."""
        switch, count = switch[where], len(switch)
        rows, columns, values = [], [], []
        for column, value in terms:
            picked = column[where]
            rows.append(np.indices(picked.shape)[0].ravel())
            columns.append(picked.ravel())
            values.append(np.broadcast_to(value, column.shape)[where].ravel())
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        bound = np.broadcast_to(upper, count)[where]
        self.row_blocks.append(RowBlock(name, entries, bound, equal, switch, is_range))

    def add_matrix_rows(
        self,
        name: str,
        switch: Ints,
        rows: csr_array,
        upper: Floats | float = 0.0,
        equal: bool = False,
    ) -> None:
        """``rows @ u ≤ upper``, on the columns that there are so far."""
        given, bound = rows.tocoo(), np.broadcast_to(upper, len(switch))
        entries = given.data, (given.row, given.col)
        self.row_blocks.append(RowBlock(name, entries, bound, equal, switch, False))

    def finite(self, columns: Ints) -> tuple[Floats, Floats]:
        return finite_range(self.lower[columns], self.upper[columns], self._huge)

    def row_matrix(self) -> csr_array:
        shapes = ((block.entries, (len(block.upper), len(self.lower))) for block in self.row_blocks)
        rows = vstack([coo_array(*given) for given in shapes], format="csr")
        rows.eliminate_zeros()
        return rows

    def injection_matrix(self) -> csr_array:
        gain, balance, column = map(np.concatenate, zip(*self._injected, strict=True))
        return csr_array((gain, (balance, column)), shape=(2 * self.grid.n, len(self.lower)))


def finite_range(lower: Floats, upper: Floats, huge: float) -> tuple[Floats, Floats]:
    """The ranges, with each infinite end put `huge` beyond zero or beyond the other end."""
    return (
        np.where(np.isfinite(lower), lower, np.minimum(upper, 0) - huge),
        np.where(np.isfinite(upper), upper, np.maximum(lower, 0) + huge),
    )
