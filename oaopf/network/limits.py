"""Thermal, angle and interface limits, as one numbered list that a solve draws on as needed."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, vstack

from oaopf.case.data import Case, Floats, Interface, Ints
from oaopf.network.model import PF, PT, Network
from oaopf.network.rows import two_entry_rows

THERMAL, ANGLE, INTERFACE = range(3)


class Limits:
    """Linear rows on ``[terms, z, DC line flows]``, then the thermal circles ``P² + Q² ≤ S²``.

    For each limit, `kind` says what it is, `owner` is its branch or interface, and `side` is +1
    for an upper limit and -1 for a lower one. `size` turns an excess into a share of the limit.
    """

    def __init__(self, network: Network) -> None:
        self.network, grid = network, network.grid
        self.term_count = network.terms_per_branch * grid.m
        self._blocks: list[tuple[csr_array, Floats, Floats, int, Ints, int]] = []
        rated = np.flatnonzero(np.isfinite(grid.rating))
        owner = np.tile(rated, 2)
        p = np.concatenate([PF * grid.m + rated, PT * grid.m + rated])
        if sides := network.polygon_sides:
            rating = grid.rating[owner]
            for angle in (2 * np.arange(sides) + 1) * np.pi / sides:
                normal = np.array([np.cos(angle), np.sin(angle)]) / np.cos(np.pi / sides)
                along, across = np.outer(normal, np.ones(len(p)))
                rows = two_entry_rows(np.array([p, p + grid.m]), along, across, self.term_count)
                self._add(rows, 0, rating, rating, THERMAL, owner, 1)
            p = owner = owner[:0]
        for side, limit in ((1, grid.angle_max), (-1, -grid.angle_min)):
            held = np.flatnonzero(np.isfinite(limit))
            rows, upper = network.angle_rows(held, side, limit[held])
            size = np.maximum(np.abs(limit[held]), 0.01)
            self._add(rows, self.term_count, upper, size, ANGLE, held, side)
        self.interface_rows, self.interface_constant = self._interfaces()

        matrices, uppers, sizes, kinds, owners, signs = zip(*self._blocks, strict=True)
        counts = [len(upper) for upper in uppers]
        self.rows = vstack(matrices, format="csr")
        self.linear_count = sum(counts)
        self.circle_p, self.circle_q, self.radius = p, p + grid.m, grid.rating[owner]
        self.upper = np.concatenate([*uppers, self.radius])
        self.size = np.concatenate([*sizes, self.radius])
        self.kind = np.repeat([*kinds, THERMAL], [*counts, len(p)])
        self.side = np.repeat([*signs, 1], [*counts, len(p)])
        self.owner = np.concatenate([*owners, owner])
        del self._blocks

    def excess(self, terms: Floats, z: Floats, dc: Floats) -> Floats:
        """By what share of itself each limit is exceeded; negative while there is room."""
        flat = terms.ravel()
        linear = self.rows @ np.concatenate([flat, z, dc])
        apparent = np.hypot(flat[self.circle_p], flat[self.circle_q])
        return (np.concatenate([linear, apparent]) - self.upper) / self.size

    def tangents(self, circles: Ints, terms: Floats) -> csr_array:
        """The rows that touch these circles in the direction of the given flows."""
        p, q = self.circle_p[circles], self.circle_q[circles]
        angle = np.arctan2(terms[q], terms[p])
        return two_entry_rows(np.array([p, q]), np.cos(angle), np.sin(angle), self._width)

    def on_dc(self, rows: csr_array) -> csr_array:
        """The columns of such rows that belong to the DC line flows."""
        return rows[:, self.term_count + len(self.network.lower) :]

    @property
    def _width(self) -> int:
        return self.term_count + len(self.network.lower) + len(self.network.grid.dc_rows)

    def _add(
        self,
        rows: csr_array,
        offset: int,
        upper: Floats,
        size: Floats,
        kind: int,
        owner: Ints,
        side: int,
    ) -> None:
        placed = csr_array(
            (rows.data, rows.indices + offset, rows.indptr), shape=(len(upper), self._width)
        )
        self._blocks.append((placed, upper, size, kind, owner, side))

    def _interfaces(self) -> tuple[csr_array, Floats]:
        """Add their limits, and return each one's flow as a row and a constant."""
        grid = self.network.grid
        case, dc = grid.case, grid.case.dclines
        rows, constant = [csr_array((0, self._width))], np.zeros(len(case.interfaces))
        for number, interface in enumerate(case.interfaces):
            forward, backward, dc_forward, dc_backward = _ties(case, interface)
            row = np.zeros(self._width)
            row[PF * grid.m : (PF + 1) * grid.m] = forward[grid.branch_rows]
            row[PT * grid.m : (PT + 1) * grid.m] = backward[grid.branch_rows]
            on_dc = dc_forward - dc_backward * (1 - dc.loss1)
            row[self._width - len(grid.dc_rows) :] = on_dc[grid.dc_rows]
            constant[number] = (dc_backward * dc.loss0_mw)[grid.dc_rows].sum() / grid.base
            rows.append(csr_array(row[None]))
            for side, limit in ((1, interface.max_mw), (-1, -interface.min_mw)):
                if np.isfinite(limit):
                    upper = np.array([limit / grid.base - side * constant[number]])
                    size = np.maximum(np.abs(upper), 1.0)
                    self._add(side * rows[-1], 0, upper, size, INTERFACE, np.array([number]), side)
        return vstack(rows, format="csr"), constant


def _ties(case: Case, interface: Interface) -> list[Floats]:
    """How often an interface counts each branch's from end and to end, then each DC line's."""
    if interface.branches:
        signed = np.array(interface.branches)
        return [
            np.bincount(rows - 1, minlength=len(case.branches)).astype(float)
            for rows in (signed[signed > 0], -signed[signed < 0])
        ] + [np.zeros(len(case.dclines))] * 2
    zone = getattr(case.buses, interface.by)
    counts = []
    for table in (case.branches, case.dclines):
        start, end = zone[case.buses.rows(table.from_bus)], zone[case.buses.rows(table.to_bus)]
        for sending, receiving in ((start, end), (end, start)):
            counts.append(1.0 * (sending == interface.from_zone) * (receiving == interface.to_zone))
    return counts
