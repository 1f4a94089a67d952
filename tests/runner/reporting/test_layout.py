import numpy as np
import pytest
from scipy.spatial.distance import pdist

from runner.reporting.layout import completed, layout


def test_a_lattice_comes_out_as_a_lattice():
    at = np.arange(400).reshape(20, 20)
    start = np.concatenate([at[:, :-1].ravel(), at[:-1].ravel()])
    end = np.concatenate([at[:, 1:].ravel(), at[1:].ravel()])
    true = np.column_stack(np.divmod(at.ravel(), 20))
    assert np.corrcoef(pdist(layout(400, start, end)), pdist(true))[0, 1] > 0.98


@pytest.mark.parametrize("seed", range(10))
def test_buses_lie_apart_on_any_graph(seed):
    random = np.random.default_rng(seed)
    buses = 2 + 3 * seed
    start, end = random.integers(buses, size=(2, random.integers(2 * buses) * (seed != 1)))
    assert pdist(layout(buses, start, end)).min() > 0.05


def test_a_bus_without_coordinates_lies_between_its_neighbours():
    points = np.array([[0, 0], [np.nan, np.nan], [4, 2], [8, 4], [np.nan, np.nan]])
    found = completed(points, np.array([0, 1]), np.array([1, 2]))
    assert found == pytest.approx(np.array([[0, 0], [2, 1], [4, 2], [8, 4], [4, 2]]), abs=1e-4)
