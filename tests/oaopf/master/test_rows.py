"""On a convex network, no row of the master may bar a commitment's own optimum."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from oaopf.case.data import Costs, DcLines, Interface
from oaopf.clock import Clock
from oaopf.master.master import Master
from oaopf.master.unit_cuts import symmetry_breaking
from oaopf.model.grid import Grid
from oaopf.model.injections import Injections
from oaopf.model.networks.cone import ConeNetwork
from oaopf.model.networks.relaxed import RelaxedNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import Slack
from oaopf.nlp.subproblem import Subproblem
from oaopf.oa.history import History
from tests.support.grids import edit, random_grid

MODELS = [(RelaxedNetwork, 0, 6), (ConeNetwork, 1, 6), (ConeNetwork, 2, 7)]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda one: f"{one[0].__name__}-{one[2]}")


def two_areas(seed, units):
    """Area 1 is cheap, and exports over an interface that counts a limited DC line.

    Units 1 to 3 are alike, but that unit 1 is a little dearer, so it must not be made to run first.
    """
    case = random_grid(seed, ["piecewise_cost"], buses=6, units=units)
    west, east, load = case.buses.number[0], case.buses.number[-1], case.buses.pd_mw.sum()
    first = {name: column[0] for name, column in vars(case.generators).items()}
    case = edit(case, "generators", slice(3), **first)
    case = edit(case, "generators", bus=np.where(np.arange(units) < 3, west, east))
    case = edit(case, "buses", slice(3), pd_mw=0.05 * load)
    case = edit(case, "branches", rating_mva=0.45 * load)
    terms = case.p_costs.polynomial.copy()
    terms[:3] = np.outer([1.02, 1, 1], [60, 4, 0.01])
    kept = case.p_costs.line_row >= 3
    lines = (part[kept] for part in list(vars(case.p_costs).values())[1:])
    link = DcLines.of(1, from_bus=west, to_bus=east, pmin_mw=-9, pmax_mw=0.3 * load, loss1=0.01)
    export = Interface("export", max_mw=0.25 * load, from_zone=1, to_zone=2)
    return replace(case, p_costs=Costs(terms, *lines), dclines=link, interfaces=(export,))


@cache
def enumerated(network, seed, units):
    """A master with the cuts of every commitment, and the points that need no slack."""
    grid = Grid(two_areas(seed, units), "online")
    problem, clock = Problem(network(grid), Injections(grid, "online")), Clock(600)
    sub = Subproblem(problem, {}, clock)
    history = History(sub, sub.solve(np.zeros(units), np.ones(units), Slack.none()), clock)
    for on in product((0.0, 1.0), repeat=units):
        history.attempt(np.array(on), -np.inf)
    master = Master(problem, Slack.none(), history.upper, 1e-6, clock)
    for point in history.points:
        master.add_cuts(point)
    return problem, master, history, list(filter(history.counts, history.points[1:]))


def in_the_master(problem, master, point):
    injections, x = problem.injections, np.zeros(master.columns.size)
    x[: injections.size] = point.u
    powers = point.u[injections.curved, None] ** np.arange(injections.curves.shape[1])
    x[master.columns.curve_cost] = (injections.curves * powers).sum(axis=1)
    return x


def keeps_to(rows, x, tolerance=2e-5):
    return (rows.lower - tolerance <= rows.matrix @ x) & (rows.matrix @ x <= rows.upper + tolerance)


@each_model
def test_every_solution_keeps_to_every_row_but_the_symmetry_ones(model):
    problem, master, _, points = enumerated(*model)
    master.rebuild(None)
    order = symmetry_breaking(problem.injections, master.columns.size)
    for point in points:
        x = in_the_master(problem, master, point)
        assert (~keeps_to(master.lp.rows(), x)).sum() == (~keeps_to(order, x)).sum()
        assert (master.lp.lower - 1e-6 <= x).all() and (x <= master.lp.upper + 1e-6).all()
        assert master.lp.cost @ x == pytest.approx(point.objective, rel=1e-6)


@each_model
def test_each_benders_cut_holds_as_it_comes_and_prices_its_own_commitment(model):
    """Alone, a wrong cut cannot be moved out of the way by the points that it bars."""
    problem, _, history, points = enumerated(*model)
    interface = problem.limits.named("interface")
    binding = [point for point in points if point.limit_duals[interface].sum() > 0.01]
    assert binding
    for point in binding[::5]:
        master = Master(problem, Slack.none(), history.upper, 1e-6, Clock(60))
        master.add_cuts(point)
        master.rebuild(None)
        cut = master.lp.rows().picked([master.lp.row_count - 1])
        assert all(keeps_to(cut, in_the_master(problem, master, other)) for other in points)
        on = history.binaries(point)
        master.lp.set_bounds(master.binaries, on, on)
        if on[1] >= on[2]:  # as symmetry breaking wants
            assert master.relax().objective == pytest.approx(point.objective, rel=1e-4)


@each_model
def test_symmetry_breaking_keeps_a_commitment_of_every_cost(model):
    problem, master, _, points = enumerated(*model)
    order = symmetry_breaking(problem.injections, master.columns.size)
    kept = [p.objective for p in points if keeps_to(order, in_the_master(problem, master, p)).all()]
    assert len(order.upper) == 1 and len(kept) < len(points)
    assert all(np.isclose(kept, point.objective, rtol=1e-6, atol=0).any() for point in points)
