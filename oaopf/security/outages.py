"""A grid's outages in its own numbering, and those that cannot be studied."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from oaopf.case.data import Bools, Ints
from oaopf.case.security import emergency_ratings, listed_outages
from oaopf.model.grid import Grid

SPLITS, IDLE = "it splits the grid", "it is already out of service, or carries no power"


class Outages:
    """`lost` has the branches of each of the `listed` outages. `skipped` says why, or is empty."""

    def __init__(self, grid: Grid) -> None:
        self.listed = listed_outages(grid.case)
        self.rating = emergency_ratings(grid.case)[grid.branch_rows] / grid.base
        self.monitored = np.flatnonzero(np.isfinite(self.rating))
        place = np.full(len(grid.case.branches), -1)
        place[grid.branch_rows] = np.arange(grid.m)
        places = place.tolist()
        self.lost = [
            [places[row] for row in outage.branches if places[row] >= 0] for outage in self.listed
        ]
        is_bridge = _bridges(grid).tolist()
        self.skipped = np.array(
            [
                IDLE
                if not lost
                else SPLITS * (is_bridge[lost[0]] or (len(lost) > 1 and _splits(grid, lost)))
                for lost in self.lost
            ],
            dtype=str,
        )
        self.studied = np.flatnonzero(self.skipped == "")
        self.sizes = np.array(list(map(len, self.lost)), dtype=np.int64)

    def entries(self, which: Ints) -> tuple[Ints, Ints]:
        """For each branch that these outages lose: its outage's place, and the branch."""
        lost = [branch for outage in which.tolist() for branch in self.lost[outage]]
        return np.arange(len(which)).repeat(self.sizes[which]), np.array(lost, dtype=np.int64)


def _splits(grid: Grid, lost: list[int]) -> bool:
    ends = np.delete(np.array([grid.f, grid.t]), lost, axis=1)
    links = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(grid.n, grid.n))
    return bool(connected_components(links, directed=False)[0] > len(grid.reference))


def _bridges(grid: Grid) -> Bools:
    """In a depth-first tree, a branch is a bridge if it is the only one that leaves its subtree.

    Every branch joins a bus to one of its ancestors. So with +1 at each branch's deeper end and -1
    at the other, the sum over a subtree counts the branches that leave it.
    """
    root = grid.n  # an extra bus above the islands
    ends = np.r_[grid.f, np.full(len(grid.reference), root)], np.r_[grid.t, grid.reference]
    links = coo_array((np.ones(len(ends[0])), ends), shape=(root + 1, root + 1)).tocsr()
    order, parent = depth_first_order(links, root, directed=False)
    rank = np.argsort(order)
    deeper = np.where(rank[grid.f] > rank[grid.t], grid.f, grid.t)
    higher = grid.f + grid.t - deeper
    leaving = np.bincount(deeper, minlength=root + 1) - np.bincount(higher, minlength=root + 1)
    for bus in order[:0:-1].tolist():
        leaving[parent[bus]] += leaving[bus]
    return (parent[deeper] == higher) & (leaving[deeper] == 1)
