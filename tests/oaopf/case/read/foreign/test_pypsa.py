import pytest

from oaopf import InputError, read_case, solve
from tests.support.reading import assert_same, notice

UNITS = "name,bus,p_nom,marginal_cost{}\ng,north,300,20{}\nh,south,300,70{}\n"
FILES = {
    "network": "name,pypsa_version\ntwo,1.0.0\n",
    "buses": "name,v_nom\nnorth,200\nsouth,200\n",
    "lines": "name,bus0,bus1,x,s_nom\nl,north,south,0.4,500\n",
    "loads": "name,bus,p_set\nd,south,100\n",
    "generators": UNITS.format("", "", ""),
}


def read(folder, changed=(), **options):
    for name, text in (FILES | dict(changed)).items():
        (folder / f"{name}.csv").write_text(text)
    return read_case(folder, **options)


def units(columns, first, second):
    return {"generators": UNITS.format(f",{columns}", f",{first}", f",{second}")}


def test_in_per_unit_with_its_limits_and_costs(tmp_path):
    changed = units("p_min_pu,committable,stand_by_cost,carrier", "0.2,True,50,gas", "0.1,False,9,")
    changed["lines"] = "name,bus0,bus1,x,r,b,s_nom,s_max_pu\nl,north,south,40,4,1e-4,500,0.7\n"
    changed["loads"] = "name,bus,p_set,active\nd,south,100,True\ne,south,7,False\n"
    case = read(tmp_path, changed)
    line = case.branches
    assert case.base_mva == 100
    assert [*line.r_pu, *line.x_pu, *line.b_pu] == pytest.approx([0.01, 0.1, 0.04])
    assert line.rating_mva == pytest.approx([350])
    assert case.buses.pd_mw.tolist() == [0, 100]
    assert (case.generators.pmin_mw.tolist(), case.generators.fuel[0]) == ([60, 30], "gas")
    assert case.generators.must_run.tolist() == [False, True]
    assert case.p_costs.polynomial.tolist() == [[50, 20, 0], [0, 70, 0]]
    assert notice(case, "without voltage limits")


@pytest.mark.parametrize(
    ("changed", "cost"),
    [
        ({"generators-p": ",g\n0,100\n", "buses-marginal_price": ",north\n0,20\n"}, 2000),
        ({"generators-marginal_cost": ",g\n0,35\n"}, 3500),
        ({"generators-p_max_pu": ",g\n0,0.1\n", "loads-p_set": ",d\n0,110\n"}, 600 + 5600),
        ({"Loads-P_set": "d,\n80,0\n"}, 1600),
        ({"lines-s_max_pu": ",l\n0,0.1\n"}, 1000 + 3500),
        ({"loads-p_set": ",d\n0,80\n1,80\n"}, 1600),
        (units("p_set", "", 10), 1800 + 700),
        (units("p_set", "", 10) | {"network": "name,pypsa_version\nold,0.35.1\n"}, 2000),
        (units("sign", 0.1, 1), 7000),
        (
            {"links": "name,bus0,bus1,p_nom,efficiency\nk,north,south,50,0.8\n", "lines": "name"},
            5200,
        ),
    ],
)
def test_the_one_snapshot_by_hand(tmp_path, changed, cost):
    assert solve(read(tmp_path, changed)).cost == pytest.approx(cost, rel=1e-5)


def test_numbers_as_names_are_kept_with_no_notice(tmp_path):
    numbered = {
        name: text.replace("north", "30").replace("south", "4") for name, text in FILES.items()
    }
    case = read(tmp_path, numbered)
    assert case.buses.number.tolist() == [30, 4]
    assert not any("numbered" in text for text in case.notices)


def test_an_empty_cell_is_reported(tmp_path):
    case = read(tmp_path, {"loads": "name,bus,p_set\nd,south,100\ne,south,\n"})
    assert notice(case, "an empty p_set is 0").endswith("lines 3")


def test_a_tap_on_the_secondary_side(tmp_path):
    text = "name,bus0,bus1,x,s_nom,tap_ratio,tap_side\nt,north,south,0.1,50,1.25,1\n"
    branches = read(tmp_path, {"transformers": text}).branches
    assert (branches.tap[1], branches.x_pu[1]) == pytest.approx((0.8, 0.2 * 1.25**2))


def test_files_that_a_spreadsheet_saved_again(tmp_path):
    wanted = read(tmp_path)
    again = {
        name: text.replace(",", ";").replace("0.4", "0,4") + ";;\n" for name, text in FILES.items()
    }
    again["generators"] = again["generators"].replace("marginal_cost", "Marginal Cost")
    assert_same(read(tmp_path, again | {"._buses": "\0"}), wanted)


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"lines": "name,bus0,bus1,type,x\nl,north,south,Al,1\n"}, "line 2: a standard type"),
        ({"loads-p_set": ",d\n0,80\n1,90\n"}, "loads-p_set.csv: has several snapshots"),
        ({"loads-p_set": ",d,e\n0,80,1\n"}, "column 'e' is not in loads.csv"),
        ({"loads": "name,bus,p_set\nd,east,1\n"}, "line 2: bus 'east' is not in buses.csv"),
        ({"loads-p_set": "Title,\n,d\n0,80\n"}, "first row names nothing that is in loads.csv"),
        ({"lines": ""}, "lines.csv: is empty"),
        ({"loads-p_set": ",d\n"}, "has no row for the snapshot"),
        ({"stores": "name,bus\ns,north\n"}, "--ignore storage"),
        ({"pumps": "name,bus\ns,north\n"}, "--ignore unknown-data"),
        ({"global_constraints": "name,constant\nco2,9\n"}, "--ignore user-constraints"),
        ({"lines": "name,bus0,bus1,x\nl,north,south,1\n"}, "--ignore zero-ratings"),
        (units("p_nom_extendable", True, False), "--ignore extendable"),
        (units("e_sum_max", 5, "inf"), "--ignore user-constraints"),
        (units("committable,min_up_time", "True,3", "False,0"), "--ignore initial-state"),
        (units("p_set", 400, ""), "line 2: p_set 400 is outside its limits"),
    ],
)
def test_refusals(tmp_path, changed, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, changed)
