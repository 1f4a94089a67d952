"""The rows of the minimum times, on random units with some statuses forced."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from oaopf.case.timing import Ending
from oaopf.schedule.stack import horizon_injections
from tests.oaopf.schedule.test_horizon import random_times, switching
from tests.support.days import hours, with_no_load
from tests.support.grids import edit

HOURS = 6


def random_day(seed):
    """A day, and the sequences that each unit may follow. Some sequence is always left."""
    rng = np.random.default_rng(seed)
    case = random_times(with_no_load(), rng)
    units, every = case.generators, np.array(list(product((False, True), repeat=HOURS)))
    valid = [
        every[[switching(units, unit, one.tolist()) < np.inf for one in every]]
        for unit in range(len(units))
    ]
    kept = np.array([rng.choice(sequences) for sequences in valid]).T
    forced = rng.random(kept.shape) < 0.15
    cases = [
        edit(hour, "generators", must_run=known & on, available=~known | on)
        for hour, known, on in zip(hours(case, np.ones(HOURS)), forced, kept, strict=True)
    ]
    valid = [
        sequences[((sequences == kept[:, unit]) | ~forced[:, unit]).all(axis=1)]
        for unit, sequences in enumerate(valid)
    ]
    return horizon_injections(cases, Ending.open(units), "online", False), valid


def least(injections, cost, margin_cost=0.0):
    """The LP of the links, with a margin by which every inequality and bound is to hold."""
    lower, upper, rows = injections.bounds(1.0 * injections.always_on, np.ones(len(injections.y)))
    rows = np.intersect1d(rows, injections.rows_named("link"))
    matrix, sides = injections.rows[rows].toarray(), injections.row_upper[rows]
    is_equation = injections.row_lower[rows] == sides
    columns = np.r_[injections.y, injections.links.starts]
    free = columns[lower[columns] < upper[columns]]
    picks = np.eye(injections.size)[free]
    below = np.vstack([matrix[~is_equation], picks, -picks])
    return linprog(
        np.r_[cost, margin_cost],
        np.c_[below, np.ones(len(below))],
        np.r_[sides[~is_equation], upper[free], -lower[free]],
        np.c_[matrix[is_equation], np.zeros(is_equation.sum())],
        sides[is_equation],
        np.c_[np.r_[lower, 0], np.r_[upper, 1]],
    ).fun


@pytest.mark.parametrize("seed", range(25))
def test_the_rows_are_the_hull_of_the_sequences(seed):
    injections, valid = random_day(seed)
    place = injections.grid.unit_places()
    for weights in np.random.default_rng(seed).normal(size=(4, *place.shape)):
        cost = np.zeros(injections.size)
        cost[injections.y[place[place >= 0]]] = weights[place >= 0]
        best = sum((sequences @ weights[:, unit]).min() for unit, sequences in enumerate(valid))
        assert least(injections, cost) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(25))
def test_step_1_has_an_interior(seed):
    """Without one, Ipopt's multipliers run away, and a day that can be served may fail."""
    injections, _ = random_day(seed)
    assert -least(injections, np.zeros(injections.size), margin_cost=-1.0) > 0.01
