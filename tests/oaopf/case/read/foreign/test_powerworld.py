import pytest

from oaopf import InputError, read_case
from tests.support.reading import notice

AUX = """\
DATA (Bus, [BusNum, BusName, BusNomVolt, BusSlack, BusB:1])
{
1 "A" 138 "YES" 0
2 "B // 2" 20 "NO " 3
}
DATA (Gen, [BusNum, GenID, GenStatus, GenMWMax, GenMWMin, GenMvrMax, GenMvrMin,
            GenCostModel, GenFuelCost, GenIOB, GenVariableOM, GenFuelType])
{
1 "1" "Closed" 100 5 50 -40 "Cubic" 2 10 0 "Coal" // a remark
<SUBDATA BidCurve>
0 10
</SUBDATA>
1 "2" "Closed" 100 5 50 -40 "Cubic" 1 30 3.0 "Oil"
}
Load (BusName_NomVolt, ID, Status, SMW, SMvar, ZMW, ZMvar, DistMWInput)
{
"B // 2_20.00" "1" "Closed" 40 10 2 1 5
}
Branch (BusNumFrom, BusNumTo, Circuit, XFMVABase, XFNomkVbaseTo, Xxfbase, Tapxfbase, LimitMVAA)
{
1 2 "1" 50 21 0.1 1.05 60
}
LimitSet (Name, BranchPercent, HighVolt, LowVolt) { "Default" 90 1.06 0.94 }
Gen (BusNum, ID, MWMax) { 1 "2" 80 }
SCRIPT { EnterMode(RUN); }
"""


def read(folder, text):
    (folder / "x.aux").write_text(text)
    return read_case(folder / "x.aux")


def test_values_worked_out_by_hand(tmp_path):
    case = read(tmp_path, AUX)
    buses, units, branch = case.buses, case.generators, case.branches
    assert case.p_costs.polynomial.tolist() == [[0, 20, 0], [0, 33, 0]]
    assert (units.qmin_mvar[0], units.qmax_mvar[0]) == (-40, 50)
    assert (units.pmax_mw.tolist(), units.fuel.tolist()) == ([100, 80], ["Coal", "Oil"])
    assert (buses.pd_mw[1], buses.qd_mvar[1], buses.gs_mw[1], buses.bs_mvar[1]) == (35, 10, 2, 2)
    assert (buses.vmin_pu[1], buses.vmax_pu[1]) == (0.94, 1.06)
    # The 21 kV winding on a 20 kV bus is a ratio of 1.05, which cancels the tap.
    assert [*branch.x_pu, *branch.tap, *branch.rating_mva] == pytest.approx([0.2205, 1, 54])


def test_costs_are_read_whole_or_not_at_all(tmp_path):
    case = read(tmp_path, AUX.replace('"Cubic" 1', '"Piecewise Linear" 1'))
    assert case.p_costs is None
    assert notice(case, "costs are not used").endswith("piecewise linear")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ZMW,", "IMW,", "line 17: .*--ignore voltage-dependent-loads"),
        ("DistMWInput", "Growth", r"line 17: .*load.growth.*--ignore unknown-data"),
        ("EnterMode(RUN)", "Scale(LOAD, FACTOR, [2], SYSTEM)", "line 25: .*command Scale"),
        ("SCRIPT", "VSCDCLine (Name) { A } SCRIPT", "--ignore dc-grid"),
        ('MWMax) { 1 "2" 80', 'UseCapCurve) { 1 "2" YES', "--ignore capability-curves"),
        ("1.05 60", "1.05", "line 19: the branch block has 7 values"),
        ("RUN); }", "RUN);", "line 25: .*cut short"),
    ],
)
def test_refusals(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, AUX.replace(old, new))
