from dataclasses import replace

import numpy as np
import pytest

from oaopf.case.changes import AddBranches, AddDcLines, Derate, Edit, ScaleCosts, ScaleLoad
from oaopf.case.data import Branches, Buses, Case, Costs, DcLines, Generators, Interface


@pytest.fixture
def case():
    costs = Costs(
        np.array([[5.0, 10, 0.1], [0, 0, 0], [1, 2, 3]]),
        np.array([1, 1]),
        np.array([20.0, 30]),
        np.array([4.0, -96]),
    )
    return Case(
        "three",
        100,
        Buses.of(3, number=[7, 3, 5], pd_mw=[10, 20, 30], qd_mvar=[1, 2, 3], area=[1, 2, 2]),
        Generators.of(3, bus=7, pmin_mw=[40, 10, 60], pmax_mw=[100, 50, 0]),
        Branches.of(2, from_bus=[7, 5], to_bus=[3, 7], x_pu=0.1, rating_mva=[100, np.inf]),
        costs,
        interfaces=(Interface("out", 50, branches=(1, -2)),),
    )


def test_load_of_one_area_scales_and_the_old_case_stays(case):
    new = ScaleLoad(0.5, area=2).apply(case)
    assert new.buses.pd_mw.tolist() == [10, 10, 15]
    assert new.buses.qd_mvar.tolist() == [1, 1, 1.5]
    assert case.buses.pd_mw.tolist() == [10, 20, 30]


def test_no_limit_stays_no_limit(case):
    new = Edit("branches", "rating_mva", None, 0.8, "scale").apply(case)
    assert new.branches.rating_mva.tolist() == [80, np.inf]


def test_costs_scale_whole_curves(case):
    costs = ScaleCosts(np.array([0, 1]), 2).apply(case).p_costs
    assert costs.polynomial.tolist() == [[10, 20, 0.2], [0, 0, 0], [1, 2, 3]]
    assert (costs.line_slope.tolist(), costs.line_intercept.tolist()) == ([40, 60], [8, -192])


def test_derating_lowers_the_minimum_and_revives_no_unit(case):
    units = Derate(np.arange(3), np.array([30.0, 25, 80])).apply(case).generators
    assert units.pmin_mw.tolist() == [30, 10, 60]
    assert units.pmax_mw.tolist() == [30, 25, 0]


def test_a_circuit_beside_a_tie_joins_the_interface_in_its_direction(case):
    new = Branches.of(4, from_bus=[3, 7, 3, 5], to_bus=[7, 5, 5, 7], x_pu=0.1)
    assert AddBranches(new).apply(case).interfaces[0].branches == (1, -2, -3, 4, -6)


def test_a_new_dc_line_is_free_beside_priced_ones(case):
    line = DcLines.of(1, from_bus=7, to_bus=3, pmin_mw=0, pmax_mw=10)
    priced = replace(case, dclines=line, dcline_costs=Costs(np.array([[0.0, 2, 0]])))
    new = AddDcLines(line).apply(priced)
    assert len(new.dclines) == 2
    assert new.dcline_costs.polynomial.tolist() == [[0, 2, 0], [0, 0, 0]]
