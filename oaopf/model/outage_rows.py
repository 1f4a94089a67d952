"""The limits after outages, as a subproblem holds them.

Each row is one end of one monitored branch after one outage. Its flow F = P + jQ follows from the
intact grid's state z through a power flow. Near the state `origin` it is modelled as

    F = on_terms·terms(z) + on_state·z + constant          |F| ≤ rating + o

with one overload o for each branch. `security/linearise.py` says where the coefficients come from.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from oaopf.case.data import Bools, Floats, Ints

Powers = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class OutageRows:
    """A row's key is ``(outage·m + branch)·2 + end``, and the keys are in order.

    The rows leave out a small part of each gradient. `push` is that part, weighted by the last
    multipliers, and ``push·(z - origin)`` joins the objective: the optimum is then the true one.
    """

    keys: Ints
    branch: Ints
    rating: Floats
    on_terms: csr_array
    on_state: csr_array
    constant: Powers
    origin: Floats
    push: Floats

    @classmethod
    def none(cls, terms: int, states: int) -> OutageRows:
        no, flat = np.zeros(0, dtype=np.int64), np.zeros(states)
        empty = (csr_array((0, width), dtype=complex) for width in (terms, states))
        return cls(no, no, np.zeros(0), next(empty), next(empty), no.astype(complex), flat, flat)

    def __len__(self) -> int:
        return len(self.keys)

    def __add__(self, other: OutageRows) -> OutageRows:
        """Both sets of rows, which must have been taken at the same state."""
        if not len(other):
            return self
        order = np.argsort(np.r_[self.keys, other.keys])
        keys, branch, rating, constant = (
            np.concatenate([getattr(self, name), getattr(other, name)])[order]
            for name in ("keys", "branch", "rating", "constant")
        )
        on_terms = vstack([self.on_terms, other.on_terms], format="csr")[order]
        on_state = vstack([self.on_state, other.on_state], format="csr")[order]
        push = self.push + other.push
        return OutageRows(keys, branch, rating, on_terms, on_state, constant, other.origin, push)

    def moved(self, which: Ints, terms: Floats, z: Floats, sizes: Floats) -> OutageRows:
        """Some of the rows, with their slopes as they were, but with these |F| at the state z."""
        flows = self.flows(terms, z)[which]
        constant = self.constant[which] + sizes * np.exp(1j * np.angle(flows)) - flows
        slopes = self.on_terms[which], self.on_state[which]
        labels = self.keys[which], self.branch[which], self.rating[which]
        return OutageRows(*labels, *slopes, constant, z, 0 * z)

    def carried(self, values: Floats, keys: Ints) -> Floats:
        """A value for each of these rows, as one for each of some keys; 0 where there is none."""
        _, here, there = np.intersect1d(keys, self.keys, True, return_indices=True)
        moved = np.zeros(len(keys))
        moved[here] = values[there]
        return moved

    @cached_property
    def owners(self) -> tuple[Ints, Ints]:
        """The branches that have an overload variable, and each row's place among them."""
        return np.unique(self.branch, return_inverse=True)

    def flows(self, terms: Floats, z: Floats) -> Powers:
        return self.on_terms @ terms + self.on_state @ z + self.constant

    def overloads(self, flows: Powers) -> Floats:
        """The least that each of the `owners` needs."""
        branches, place = self.owners
        least = np.zeros(len(branches))
        np.maximum.at(least, place, np.abs(flows) - self.rating)
        return least


class Screening(NamedTuple):
    """What AC power flows show after some outages. Powers are per unit.

    It lists each pair of an outage and a branch that is loaded beyond a threshold. The rest has one
    entry for each branch, or for each outage of the whole list, with NaN where it was not solved.
    """

    outage: Ints
    branch: Ints
    ends: Floats  # (2, pairs): apparent power at the from end and at the to end
    worst: Floats  # each branch's highest apparent power
    worst_outage: Ints
    unsolved: Bools
    vm_min: Floats
    vm_max: Floats
    q_excess: Floats  # the most by which the units of one bus pass their reactive limits

    def at(self, keys: Ints, branches: int) -> Floats:
        """The apparent power for each of some rows' keys; NaN where the pair is not listed."""
        listed = self.outage * branches + self.branch
        distinct, place = np.unique(keys // 2, return_inverse=True)
        _, here, there = np.intersect1d(distinct, listed, True, return_indices=True)
        ends = np.full((2, len(distinct)), np.nan)
        ends[:, here] = self.ends[:, there]
        return ends[keys % 2, place]

    @classmethod
    def none(cls, branches: int, outages: int) -> Screening:
        no, unknown = np.zeros(0, dtype=np.int64), np.full((3, outages), np.nan)
        worst = np.zeros(branches), np.full(branches, -1)
        return cls(no, no, np.zeros((2, 0)), *worst, np.zeros(outages, dtype=bool), *unknown)


@dataclass(frozen=True, eq=False)
class AfterOutages:
    """One hour's part of a solution: its rows and their multipliers, and what the flows showed."""

    rows: OutageRows
    duals: Floats
    penalty: float = 0.0  # the price of the overloads, which is part of the objective
    screening: Screening | None = None
    gradient: Floats | None = None  # of Σ dual·|F| in z, from the power flows themselves
    is_estimate: bool = False  # a row binds whose outage has no power-flow solution

    def duals_for(self, keys: Ints) -> Floats:
        """The same multipliers on another set of rows."""
        return self.rows.carried(self.duals, keys)
