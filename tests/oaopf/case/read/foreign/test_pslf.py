import pytest

from oaopf import InputError, read_case

EPC = """\
title
a line of two sections, and a transformer on its own base
!
solution parameters
sbase 100.0
!
bus data [3] ty vsched volt angle ar zone vmax vmin
1 "A" 230.00 : 0 1.0 1.0 0.0 1 1 1.05 0.95
2 "B" 230.00 : 1 1.0 1.0 0.0 1 1 0.0 0.0
3 "C" 20.00 : 1 1.0 1.0 0.0 1 1 1.05 0.95
branch data [2]
1 "A" 230.00 2 "B" 230.00 "1 " 1 " " : 1 0.01 0.10 0.02 300 0 0 0 0.5 40
1 "A" 230.00 2 "B" 230.00 "1 " 2 " " : 1 0.00 -0.03 0.00 250 0 0 0 0.5 0
transformer data [1]
2 "B" 230.00 3 "C" 20.00 "1 " " " : 1 1 0 " " 0 0 0 " " 0 0 " " 0 1 1 50 0 0.1 0 0 0 0 /
230 21 0 30 0 0 60 0 0 0 0.5 1.1 0.9 1.1 0.9 0.01 1.02 1.03 1.0 1.0
generator data [1]
1 "A" 230.00 "1 " " " : 1 1 "A" 230.00 1 1 1 1 0 200 20 0 80 -40 250
load data [1]
3 "C" 20.00 "1 " " " : 1 40 10 0 0 2 1 1 1
dc line data [0]
end
"""


def read(folder, text):
    (folder / "x.epc").write_text(text)
    return read_case(folder / "x.epc")


def test_values_worked_out_by_hand(tmp_path):
    case = read(tmp_path, EPC)
    buses, branches = case.buses, case.branches
    assert (branches.from_bus.tolist(), branches.to_bus.tolist()) == ([1, 4, 2], [4, 2, 3])
    assert branches.x_pu == pytest.approx([0.1, -0.03, 0.2 * 1.05**2])
    assert (branches.tap[2], branches.shift_deg[2]) == pytest.approx((1, 30))
    assert branches.rating_mva.tolist() == [300, 250, 60]
    assert (buses.vmax_pu[1], buses.pd_mw[2], buses.gs_mw[2], buses.bs_mvar[2]) == (1.1, 40, 2, -1)
    assert (case.generators.pmin_mw, case.generators.qmin_mvar) == (20, -40)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[0]\n", "[1]\n1 2 : 1 1 1 5.0\n", "line 22: .*--ignore dc-grid"),
        ("dc line data [0]\n", "gcd data [1]\n1 : 1\n", r"\(gcd\).*--ignore unknown-data"),
        ("branch data [2]", "branch data [3]", "line 11: branch data announces 3 records"),
        ("end\n", "", "cut short"),
    ],
)
def test_refusals(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, EPC.replace(old, new))
