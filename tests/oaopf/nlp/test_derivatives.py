"""The hand-written derivatives against central differences, for all three network models."""

import numpy as np
import pytest
from scipy.sparse import coo_array

from oaopf.model.grid import Grid
from oaopf.model.injections import Injections
from oaopf.model.networks.ac import AcNetwork
from oaopf.model.networks.cone import ConeNetwork
from oaopf.model.networks.relaxed import RelaxedNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import Slack
from oaopf.nlp.derivatives import Nlp
from tests.support.grids import FEATURES, random_grid


def differences(function, x, step=1e-6):
    moves = step * np.eye(len(x))
    return np.array([(function(x + d) - function(x - d)) / (2 * step) for d in moves]).T


@pytest.fixture(params=[AcNetwork, RelaxedNetwork, ConeNetwork])
def model(request):
    return request.param


@pytest.fixture(params=[0, 1])
def nlp_and_point(request, model):
    rng = np.random.default_rng(request.param)
    case = random_grid(request.param, set(FEATURES) - {"overload"})
    cubic = np.pad(case.p_costs.polynomial, ((0, 0), (0, 1)), constant_values=1e-4)
    object.__setattr__(case.p_costs, "polynomial", cubic)
    grid = Grid(case, "all")
    problem = Problem(model(grid), Injections(grid, "all"))
    slack = Slack.shedding(grid, 1.0, 0.5) + Slack.artificial(np.arange(grid.n), 3.0, 2.0)
    slack += Slack.overloads(np.setdiff1d(problem.limits.element, [-1, 1]), 5.0)
    rows, limits = np.arange(problem.injections.rows.shape[0]), np.arange(len(problem.limits.upper))
    nlp = Nlp(problem, slack, rows, limits)
    z = problem.network.state(rng.normal(0, 0.2, grid.n), rng.uniform(0.9, 1.1, grid.n))
    return nlp, np.concatenate([z, rng.uniform(0.2, 0.9, nlp.size - len(z))])


def jacobian(nlp, x):
    return coo_array((nlp.jacobian(x), nlp.jacobianstructure()), (len(nlp.row_upper), len(x)))


def test_gradient(nlp_and_point):
    nlp, x = nlp_and_point
    np.testing.assert_allclose(nlp.gradient(x), differences(nlp.objective, x), atol=1e-5)


def test_jacobian(nlp_and_point):
    nlp, x = nlp_and_point
    expected = differences(nlp.constraints, x)
    np.testing.assert_allclose(jacobian(nlp, x).toarray(), expected, rtol=1e-6, atol=1e-5)


def test_hessian(nlp_and_point):
    nlp, x = nlp_and_point
    duals = np.random.default_rng(2).normal(size=len(nlp.row_upper))
    expected = differences(lambda at: 0.7 * nlp.gradient(at) + duals @ jacobian(nlp, at), x)
    found = coo_array((nlp.hessian(x, duals, 0.7), nlp.hessianstructure()), expected.shape)
    np.testing.assert_allclose(found.toarray(), np.tril(expected), rtol=1e-6, atol=1e-4)
