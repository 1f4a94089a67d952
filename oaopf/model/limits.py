"""Thermal, angle and interface limits, as one numbered list that a solve draws on as needed."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from oaopf.case.data import Bools, Case, Floats, Interface, Ints
from oaopf.model.networks.base import PF, PT, Network
from oaopf.model.slack import Slack
from oaopf.model.sparse import two_entry_rows

THERMAL, ANGLE, INTERFACE = "thermal", "angle", "interface"


class Limits:
    """Each is a row on ``[terms, z, DC line flows]``, or a thermal circle ``P² + Q² ≤ S²``.

    A circle that limits current is ``(P² + Q²) / V² ≤ S²``, with the voltage at its own end. A
    polygon belongs to a model that is linear about 1 p.u., and takes V as 1.

    The list may grow during a solve. A limit's number is its key, and never changes, so earlier
    points and cuts stay valid. For each limit, `owner` is its branch or interface, and `side` is
    +1 for an upper limit and -1 for a lower one. `size` turns an excess into a share of the limit.
    """

    def __init__(self, network: Network) -> None:
        self.network, grid = network, network.grid
        self.term_count = network.terms_per_branch * grid.m
        self.width = self.term_count + len(network.lower) + len(grid.dc_rows)
        self._blocks: list[tuple[str, csr_array]] = []
        self.upper, self.size = np.zeros((2, 0))
        self.owner, self.side = np.zeros((2, 0), dtype=np.int64)

        rated = np.flatnonzero(np.isfinite(grid.rating))
        owner = np.tile(rated, 2)
        p = np.concatenate([PF * grid.m + rated, PT * grid.m + rated])
        if sides := network.polygon_sides:
            # (P·cos a + Q·sin a) / cos(π/sides) ≤ S, for the normal a of each side
            rating = grid.rating[owner]
            for angle in (2 * np.arange(sides) + 1) * np.pi / sides:
                normal = np.array([np.cos(angle), np.sin(angle)]) / np.cos(np.pi / sides)
                along, across = np.outer(normal, np.ones(len(p)))
                rows = two_entry_rows(np.array([p, p + grid.m]), along, across, self.term_count)
                self.add(THERMAL, rows, rating, rating, owner)
            p = owner = owner[:0]
        for side, limit in ((1, grid.angle_max), (-1, -grid.angle_min)):
            held = np.flatnonzero(np.isfinite(limit))
            rows, upper = network.angle_rows(held, side, limit[held])
            size = np.maximum(np.abs(limit[held]), 0.01)
            self.add(ANGLE, rows, upper, size, held, side, first_column=self.term_count)
        self.interface_rows, self.interface_constant = self._interfaces()

        radius = grid.rating[owner]
        self.circles = self.add(THERMAL, csr_array((len(p), 0)), radius, radius, owner)
        self._first_circle, self._circle_terms = len(self) - len(p), np.array([p, p + grid.m])
        at_end = np.where(p < grid.m, grid.f[owner], grid.t[owner])
        self._circle_bus = np.where(grid.limits_current[owner], at_end, -1)
        self._currents = self.on_current(self.circles)

    def __len__(self) -> int:
        return len(self.upper)

    def add(
        self,
        name: str,
        rows: csr_array,
        upper: Floats,
        size: Floats,
        owner: Ints,
        side: int = 1,
        first_column: int = 0,
    ) -> Ints:
        """Add ``rows @ [terms, z, DC line flows][first_column:] ≤ upper``; return the numbers."""
        entries = rows.data, rows.indices + first_column, rows.indptr
        self._blocks.append((name, csr_array(entries, shape=(len(upper), self.width))))
        for derived in ("rows", "element"):
            vars(self).pop(derived, None)
        self.upper, self.size = np.append(self.upper, upper), np.append(self.size, size)
        self.owner = np.append(self.owner, owner)
        self.side = np.append(self.side, np.full(len(upper), side))
        return np.arange(len(self) - len(upper), len(self))

    @cached_property
    def rows(self) -> csr_array:
        """One for each limit. A circle's is empty."""
        return vstack([rows for _, rows in self._blocks], format="csr")

    def named(self, name: str) -> Bools:
        counts = [rows.shape[0] for _, rows in self._blocks]
        return np.repeat([given == name for given, _ in self._blocks], counts)

    @cached_property
    def element(self) -> Ints:
        """What an overload of each limit is counted on: branch k, or m + an interface, or -1."""
        kinds = [self.named(THERMAL), self.named(INTERFACE)]
        return np.select(kinds, [self.owner, self.network.grid.m + self.owner], -1)

    def widening(self, slack: Slack, s: Floats) -> Floats:
        """By how much the overloads among `s` raise each limit."""
        grid = self.network.grid
        return slack.overload(s, grid.m + len(grid.case.interfaces) + 1)[self.element]

    def padded(self, values: Floats) -> Floats:
        """A value for each limit at some time, with zeros for those that were added since."""
        return np.append(values, np.zeros(len(self) - len(values)))

    def split(self, which: Ints) -> tuple[Ints, Ints]:
        """The linear limits among these, and the circles."""
        is_circle = (self._first_circle <= which) & (which < self._first_circle + len(self.circles))
        return which[~is_circle], which[is_circle]

    def circle_terms(self, circles: Ints) -> Ints:
        """The terms that are their P, and their Q; shape (2, circles)."""
        return self._circle_terms[:, circles - self._first_circle]

    def on_current(self, circles: Ints) -> tuple[Ints, Ints]:
        """The places among these circles of those that limit current, and the bus of each."""
        bus = self._circle_bus[circles - self._first_circle]
        return np.flatnonzero(bus >= 0), bus[bus >= 0]

    def excess(self, terms: Floats, z: Floats, dc: Floats) -> Floats:
        """By what share of itself each limit is exceeded; negative while there is room."""
        flat = terms.ravel()
        value = self.rows @ np.concatenate([flat, z, dc])
        value[self.circles] = np.hypot(*flat[self._circle_terms])
        if len((currents := self._currents)[0]):
            value[self.circles[currents[0]]] /= np.sqrt(self.network.squares(z)[0][currents[1]])
        return (value - self.upper) / self.size

    def tangents(self, which: Ints, terms: Floats, z: Floats) -> csr_array:
        """Limits as rows. A circle's is ``P·cos a + Q·sin a``, where a is the angle of `terms`.

        For current it is that divided by V, and ``-|S| / V²`` on the change in V from `z`.
        """
        linear, circles = self.split(which)
        p, q = columns = self.circle_terms(circles)
        angle = np.arctan2(terms[q], terms[p])
        touching = two_entry_rows(columns, np.cos(angle), np.sin(angle), self.width)
        places, buses = self.on_current(circles)
        if len(places):
            square, slope = (part[buses] for part in self.network.squares(z)[:2])
            per_volt = np.ones(len(circles))
            per_volt[places] = square**-0.5
            by_voltage = -np.hypot(*terms[columns[:, places]]) * slope / (2 * square**1.5)
            entries = places, self.term_count + self.network.voltage[buses]
            touching = diags_array(per_volt) @ touching
            touching = touching + csr_array((by_voltage, entries), touching.shape)
        rows = vstack([self.rows[linear], touching], format="csr")
        order = np.concatenate([linear, circles])
        return (
            rows if (order == which).all() else rows[np.argsort(order)[which.argsort().argsort()]]
        )

    def room(self, which: Ints, rows: csr_array, terms: Floats, z: Floats, dc: Floats) -> Floats:
        """What is left of these limits at a point, by their `tangents` that were taken at its z."""
        used = rows @ np.concatenate([terms, z, dc])
        if len(self._currents[0]):  # their entry on V counts its change alone
            is_circle = np.isin(which, self.circles)
            used[is_circle] = (rows[:, : self.term_count] @ terms)[is_circle]
        return self.upper[which] - used

    def on_dc(self, rows: csr_array) -> csr_array:
        """The columns of such rows that belong to the DC line flows."""
        return rows[:, self.term_count + len(self.network.lower) :]

    def _interfaces(self) -> tuple[csr_array, Floats]:
        """Add their limits, and return each one's flow as a row and a constant."""
        grid = self.network.grid
        case, dc = grid.case, grid.case.dclines
        rows, constant = [csr_array((0, self.width))], np.zeros(len(case.interfaces))
        for number, interface in enumerate(case.interfaces):
            forward, backward, dc_forward, dc_backward = _ties(case, interface)
            row = np.zeros(self.width)
            row[PF * grid.m : (PF + 1) * grid.m] = forward[grid.branch_rows]
            row[PT * grid.m : (PT + 1) * grid.m] = backward[grid.branch_rows]
            on_dc = dc_forward - dc_backward * (1 - dc.loss1)
            row[self.width - len(grid.dc_rows) :] = on_dc[grid.dc_rows]
            constant[number] = (dc_backward * dc.loss0_mw)[grid.dc_rows].sum() / grid.base
            rows.append(csr_array(row[None]))
            for side, limit in ((1, interface.max_mw), (-1, -interface.min_mw)):
                if np.isfinite(limit):
                    upper = np.array([limit / grid.base - side * constant[number]])
                    size = np.maximum(np.abs(upper), 1.0)
                    self.add(INTERFACE, side * rows[-1], upper, size, np.array([number]), side)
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
