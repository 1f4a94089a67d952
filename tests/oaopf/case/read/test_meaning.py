"""MATPOWER's conventions, as they reach the case."""

from math import inf

import numpy as np
import pytest

from oaopf import InputError
from oaopf.case.data import Interface
from tests.support.reading import notice, read_m

DCLINE = "mpc.dcline = [10 30 1 0 0 0 0 1 1 5 50 -1 2 -3 4 0.5 0.01];"
LOAD = "mpc.gen(2, [4 5 9 10]) = [0 -10 0 -40];"


def test_columns_and_conventions(tmp_path):
    case = read_m(tmp_path)
    buses, units, branches = case.buses, case.generators, case.branches
    assert case.notices == ()
    assert buses.number.tolist() == [10, 7, 30]
    assert (buses.pd_mw[1], buses.qd_mvar[1], buses.gs_mw[1], buses.bs_mvar[1]) == (90, 30, 2, 19)
    assert (buses.vmin_pu[1], buses.vmax_pu[1], buses.area[2], buses.zone[2]) == (0.95, 1.05, 2, 3)
    assert (units.pmin_mw[0], units.pmax_mw[0]) == (20, 200)
    assert (units.qmin_mvar[0], units.qmax_mvar[0]) == (-40, 80)
    assert branches.from_bus.tolist() == [10, 7, 7]
    assert branches.rating_mva.tolist() == [150, inf, 80]
    assert (branches.tap.tolist(), branches.shift_deg.tolist()) == ([1, 0.98, 1], [0, 2, 0])
    assert branches.angle_min_deg.tolist() == [-30, -inf, -inf]
    assert branches.angle_max_deg.tolist() == [30, inf, inf]


def test_one_angle_limit_of_zero_is_a_limit(tmp_path):
    branches = read_m(tmp_path, "mpc.branch(1, 12:13) = [0 360];").branches
    assert (branches.angle_min_deg[0], branches.angle_max_deg[0]) == (0, inf)


def test_odd_values_that_are_used_as_given_or_do_not_matter(tmp_path):
    case = read_m(
        tmp_path,
        "mpc.branch(1, 3:4) = [-0.01 0]; mpc.bus(2, 3) = -5; mpc.gen(1, [4 9]) = Inf;"
        "mpc.bus(:, 8:10) = NaN; mpc.gen(:, 2:3) = NaN; mpc.branch(3, [3 4 11]) = 0;",
    )
    assert (case.branches.r_pu[0], case.branches.x_pu[0], case.buses.pd_mw[1]) == (-0.01, 0, -5)
    assert case.generators.pmax_mw[0] == inf
    assert case.branches.status.tolist() == [True, True, False]


def test_units_that_are_off(tmp_path):
    case = read_m(tmp_path, "mpc.gen(:, 8) = 0; mpc.gen(2, 10) = 500;")
    assert case.generators.available.tolist() == [True, False]
    assert notice(case, "1 of 2 generators have status 0").endswith(": 1")
    assert notice(case, "minimum above their maximum").endswith(": 2")


def test_dispatchable_loads(tmp_path):
    plain = read_m(tmp_path, LOAD)
    assert np.isnan(plain.generators.q_per_p).all()
    assert "constant-pf" in notice(plain, "plain ranges")
    tied = read_m(tmp_path, LOAD, dispatchable_loads="constant-pf")
    np.testing.assert_array_equal(tied.generators.q_per_p, [np.nan, 0.25])
    with pytest.raises(InputError, match="line 11: gen row 2: .*QMIN or QMAX to be 0"):
        read_m(tmp_path, LOAD + "mpc.gen(2, 4) = 5;", dispatchable_loads="constant-pf")
    with pytest.raises(InputError, match="did you mean 'constant-pf'"):
        read_m(tmp_path, dispatchable_loads="constant")


def test_capability_curve(tmp_path):
    units = read_m(tmp_path, "mpc.gen(1, 11:16) = [0 200 -40 80 -10 20];").generators
    assert (units.pc2_mw[0], units.qc1min_mvar[0], units.qc2max_mvar[0]) == (200, -40, 20)
    assert units.pc1_mw[1] == units.pc2_mw[1]


def test_isolated_buses_and_islands(tmp_path):
    case = read_m(tmp_path, "mpc.bus(3, 2) = 4;")
    assert len(case.buses) == 3
    assert notice(case, "type 4").endswith("(load 60 MW, generators 1, branches 1): 30")
    case = read_m(tmp_path, "mpc.branch(2, 11) = 0; mpc.gen(2, 8) = 0;")
    assert notice(case, "2 islands") and notice(case, "no reference bus")
    assert notice(case, "60 MW of load has no path").endswith(": 30")


def test_dc_lines_and_interfaces(tmp_path):
    more = "mpc.dclinecost = [2 0 0 2 3 0]; mpc.if.map = [4 1; 4 -3]; mpc.if.lims = [4 -10 90];"
    case = read_m(tmp_path, DCLINE + more)
    line = case.dclines
    assert (line.pmin_mw, line.pmax_mw, line.loss0_mw, line.loss1) == (5, 50, 0.5, 0.01)
    assert (line.qmin_from_mvar, line.qmax_from_mvar) == (-1, 2)
    assert (line.qmin_to_mvar, line.qmax_to_mvar) == (-3, 4)
    assert case.dcline_costs.polynomial.tolist() == [[0, 3, 0]]
    assert case.interfaces == (Interface("if4", max_mw=90, min_mw=-10, branches=(1, -3)),)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("mpc.bus(3, 1) = 10;", "7: bus row 3: duplicate bus number 10, first used in row 1"),
        ("mpc.bus(2, 1) = 7.5;", "6: bus row 2: BUS_I must be a whole number, not 7.5"),
        ("mpc.bus(2, 2) = 5;", "6: bus row 2: BUS_TYPE must be"),
        ("mpc.bus(2, 3) = NaN;", "6: bus row 2: PD is NaN"),
        ("mpc.bus(2, 4) = Inf;", "6: bus row 2: QD is inf"),
        ("mpc.bus(2, 13) = 1.2;", "6: bus row 2: VMIN 1.2 is above VMAX 1.05"),
        ("mpc.bus(:, 13) = [];", "5: bus has 12 columns and needs at least 13"),
        ("mpc.gen(2, 1) = 99;", "11: gen row 2: GEN_BUS 99 is not in the bus table"),
        ("mpc.gen(2, 9) = NaN;", "11: gen row 2: PMAX is NaN"),
        ("mpc.gen(2, 10) = 500;", "11: gen row 2: PMIN 500 is above PMAX 100"),
        ("mpc.branch(2, 2) = 7;", "15: branch row 2: both ends are at bus 7"),
        ("mpc.branch(3, 6) = -1;", "16: branch row 3: RATE_A -1 is negative"),
        ("mpc.baseMVA = 0;", "22: baseMVA must be one number above 0"),
        ("mpc.gen = 'none';", "22: gen must be a table of numbers"),
        (DCLINE + "mpc.dcline(10) = 60;", "22: dcline row 1: PMIN 60 is above PMAX 50"),
        ("mpc.if.map = [1 9]; mpc.if.lims = [1 0 5];", "22: if.map row 1: there is no branch 9"),
        ("mpc.if.lims = [1 0 5];", "22: if.lims row 1: interface 1 has no branch"),
    ],
)
def test_faults_are_named_with_their_line(tmp_path, more, cause):
    with pytest.raises(InputError, match=f"small.m, line {cause}"):
        read_m(tmp_path, more)


@pytest.mark.parametrize(
    ("field", "kind"),
    [
        ("storage", "storage"),
        ("switch", "switch"),
        ("reserves.req", "reserves"),
        ("A", "user-constraints"),
        ("N", "user-costs"),
    ],
)
def test_what_is_not_modelled_is_refused_unless_ignored(tmp_path, field, kind):
    with pytest.raises(InputError, match=f"line 22: .*--ignore {kind}"):
        read_m(tmp_path, f"mpc.{field} = [1 2];")
    assert notice(read_m(tmp_path, f"mpc.{field} = [1 2];", ignore=[kind]), f"{kind} data is")
    assert read_m(tmp_path, f"mpc.{field} = [];").notices == ()


def test_unused_fields_and_unknown_kinds(tmp_path):
    case = read_m(tmp_path, "mpc.made = date(); mpc.x2.y = 1; mpc.genfuel = {'coal', 'ng'};")
    assert case.notices == ("fields that are not used: made, x2",)
    assert case.generators.fuel.tolist() == ["coal", "ng"]
    with pytest.raises(InputError, match="did you mean 'storage'"):
        read_m(tmp_path, ignore=["storge"])


def test_types_and_fuels_beside_the_names(tmp_path):
    names = "mpc.gen_name = {'A_CT_1' 'CT' 'Oil'; 'B_WIND' 'WIND' 'Wind'};"
    units = read_m(tmp_path, names).generators
    assert units.name.tolist() == ["A_CT_1", "B_WIND"]
    assert (units.kind.tolist(), units.fuel.tolist()) == (["CT", "WIND"], ["Oil", "Wind"])
    units = read_m(tmp_path, names + "mpc.gentype = {'GT'; 'W2'};").generators
    assert (units.kind.tolist(), units.fuel.tolist()) == (["GT", "W2"], ["Oil", "Wind"])
    units = read_m(tmp_path, "mpc.gen_name = {'A', 'B'};").generators
    assert (units.name.tolist(), units.kind.tolist()) == (["A", "B"], ["", ""])


def test_a_dc_limit_below_zero_binds_at_the_to_end(tmp_path):
    line = read_m(tmp_path, "mpc.dcline = [10 30 1 0 0 0 0 1 1 -41 50 0 0 0 0 1 0.2];").dclines
    # -50 at the from end is -50 - (1 + 0.2 * -50) = -41 at the to end.
    assert (line.pmin_mw[0], line.pmax_mw[0]) == pytest.approx((-50, 50))
