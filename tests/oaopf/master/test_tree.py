"""The master's parts against enumeration and against the equations that they stand for."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array

from oaopf.clock import Clock
from oaopf.master.disjunctions import split_cuts
from oaopf.master.lp import Lp, Rows
from oaopf.master.tree import Pseudocosts, Tree
from oaopf.master.unit_cuts import no_good_cut

BINARIES = np.arange(6)


def facility_problem(seed):
    """Six sources with a fixed cost and a range, and four needs that each reaches in part."""
    rng = np.random.default_rng(seed)
    cost = np.concatenate([rng.uniform(1, 5, 6), rng.uniform(0, 1, 6)])
    lp = Lp(cost, np.zeros(12), np.repeat([1.0, 4.0], 6), Clock(60))
    lp.add_rows(Rows.at_most(csr_array(np.hstack([-np.diag(rng.uniform(2, 4, 6)), np.eye(6)])), 0))
    lp.add_rows(Rows.at_most(csr_array(np.hstack([np.zeros((4, 6)), -rng.random((4, 6))])), -2.5))
    whole = []
    for on in product((0.0, 1.0), repeat=6):
        lp.set_bounds(BINARIES, np.array(on), np.array(on))
        whole.append(lp.solve())
    lp.set_bounds(BINARIES, 0, 1)
    return lp, sorted(filter(None, whole), key=lambda vertex: vertex.objective)


@pytest.mark.parametrize("seed", range(10))
def test_split_cuts_raise_the_bound_and_keep_every_whole_solution(seed):
    lp, whole = facility_problem(seed)
    root = lp.solve()
    cuts = split_cuts(lp, root, BINARIES, np.inf, Pseudocosts(6))
    lp.add_rows(cuts)
    assert root.objective < lp.solve().objective <= whole[0].objective + 1e-7
    assert all((cuts.matrix @ vertex.x <= cuts.upper + 1e-7).all() for vertex in whole)


@pytest.mark.parametrize("seed", range(10))
def test_the_tree_meets_every_solution_below_a_cutoff_with_a_true_bound(seed):
    lp, whole = facility_problem(seed)
    cutoff = (whole[4].objective + whole[5].objective) / 2
    left = {tuple(vertex.x[:6].round()): vertex.objective for vertex in whole[:5]}
    tree = Tree(SimpleNamespace(lp=lp, binaries=BINARIES, relax=lp.solve), Pseudocosts(6), 0.0)
    while (on := tree.next(cutoff, cutoff, 1000, np.inf)) is not None:
        assert tree.bound <= min(left.values()) + 1e-7
        del left[tuple(on)]
        lp.add_rows(no_good_cut(BINARIES, on, 12))
    assert not left and tree.bound >= cutoff - 1e-7


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_covers_all_that_was_dropped_at_the_cutoff(seed):
    """Units are fixed by their reduced costs too, and solutions lie in what that leaves out."""
    for share in np.linspace(0, 1, 9)[1:]:
        lp, whole = facility_problem(seed)
        root = lp.solve().objective
        cutoff = root + share * (whole[3].objective - root)
        left = {tuple(vertex.x[:6].round()): vertex.objective for vertex in whole}
        master = SimpleNamespace(lp=lp, binaries=BINARIES, relax=lp.solve)
        tree = Tree(master, Pseudocosts(6), 0.0)
        while (on := tree.next(np.inf, cutoff, 1000, np.inf)) is not None:
            del left[tuple(on)]
            lp.add_rows(no_good_cut(BINARIES, on, 12))
        assert cutoff - 1e-7 <= tree.bound <= min(left.values()) + 1e-7
