"""A new constraint is one block, and a limit can be added between two subproblems."""

import numpy as np
import pytest

from oaopf import read_case
from oaopf.clock import Clock
from oaopf.master.master import Master
from oaopf.model.blocks import BLOCKS
from oaopf.model.blocks.builder import ALWAYS, Block
from oaopf.model.grid import Grid
from oaopf.model.injections import Injections
from oaopf.model.networks.ac import AcNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import Slack
from oaopf.model.sparse import selection
from oaopf.nlp.subproblem import Subproblem
from tests.support.grids import edit, random_grid
from tests.support.real import CASES

TWO_BUS = read_case(CASES / "two_bus.m")  # 100 MW, from units at 10, 20 and 45 a MWh


class Quota(Block):
    """The first two units may make 70 MW between them."""

    def __init__(self, model):
        self._units = len(model.columns["p"])
        model.add_rows("quota", np.array([ALWAYS]), (model.columns["p"][None, :2], 1.0), upper=0.7)

    def traits(self, unit):
        return bytes([unit < 2])

    def free_to_idle(self):
        return np.arange(self._units) > 0


def subproblem(case, blocks=BLOCKS):
    grid = Grid(case, "online")
    return Subproblem(Problem(AcNetwork(grid), Injections(grid, "online", blocks)), {}, Clock(60))


def test_a_block_reaches_the_subproblem_and_the_master_and_its_dual_has_its_name():
    sub, on = subproblem(TWO_BUS, (*BLOCKS, Quota)), np.ones(3)
    injections, point = sub.problem.injections, sub.solve(on, on, Slack.none())
    assert point.u[injections.p] == pytest.approx([0.3, 0.4, 0.3], abs=1e-4)
    dual = point.row_duals[injections.rows_named("quota")] * injections.cost_scale
    assert dual == pytest.approx([45 - 10], rel=1e-3)
    master = Master(sub.problem, Slack.none(), point.objective, 1e-6, Clock(60))
    master.rebuild(point)
    assert master.relax().x[injections.p[:2]].sum() == pytest.approx(0.7)


def test_a_block_can_tell_units_apart_and_keep_them_from_idling():
    case = random_grid(0, ["identical_units"], units=4)  # the second and the third
    assert subproblem(case).problem.injections.interchangeable()[0].tolist() == [1]
    assert not len(subproblem(case, (*BLOCKS, Quota)).problem.injections.interchangeable()[0])
    case = edit(case, "generators", pmin_mw=0)
    case.p_costs.polynomial[:, 0] = 0
    assert subproblem(case).problem.injections.always_on.all()
    assert subproblem(case, (*BLOCKS, Quota)).problem.injections.always_on.tolist() == [0, 1, 1, 1]


def test_a_limit_added_later_leaves_the_keys_and_the_earlier_point_of_use():
    case, on = edit(TWO_BUS, "branches", rating_mva=500), np.ones(3)
    sub = subproblem(case)
    limits, injections = sub.problem.limits, sub.problem.injections
    before, uppers = sub.solve(on, on, Slack.none()), limits.upper.copy()
    master = Master(sub.problem, Slack.none(), before.objective, 1e-6, Clock(60))
    master.rebuild(before)

    one = np.ones(1)
    (key,) = limits.add("later", selection(np.array([0]), 1), 0.2 * one, one, np.array([0]))
    assert key == len(uppers) and (limits.upper[:key] == uppers).all()
    after = sub.solve(on, on, Slack.none(), before)
    assert after.u[injections.p[0]] == pytest.approx(0.2, abs=1e-4)
    dual = after.limit_duals[limits.named("later")] * injections.cost_scale
    assert dual == pytest.approx([20 - 10], rel=1e-2)
    master.add_cuts(before)
    assert master.relax().x[injections.p[0]] == pytest.approx(0.2, abs=1e-2)
