import json

import powerio
import pytest

from oaopf import InputError, read_case
from tests.support.reading import assert_same, notice, read_m


@pytest.mark.parametrize(
    ("form", "file", "parts"),
    [
        ("powermodels-json", "x.json", ["generators", "branches", "p_costs"]),
        ("egret-json", "x.json", ["generators", "p_costs"]),
        ("powerworld", "x.aux", ["generators", "p_costs"]),
        ("psse35", "x.raw", ["generators"]),
        ("pslf", "x.epc", ["generators"]),
    ],
)
def test_the_same_grid_in_other_formats(tmp_path, form, file, parts):
    wanted = read_m(tmp_path)
    powerio.emit(powerio.parse(tmp_path / "small.m"), form, tmp_path / file)
    case = read_case(tmp_path / file)
    assert_same(case, wanted, parts)
    assert sorted(case.buses.pd_mw) == pytest.approx([0, 60, 90])
    assert case.buses.bs_mvar.sum() == pytest.approx(19)
    assert sorted(case.branches.x_pu) == pytest.approx([0.05, 0.1, 0.2])


@pytest.mark.parametrize("text", ["{}", "[" * 100_000, '{"bus": ', "plain words"], ids=len)
@pytest.mark.parametrize("file", ["x.json", "x.raw", "x.aux", "x.pwb", "x.docx", "x"])
def test_files_that_hold_no_case(tmp_path, file, text):
    (tmp_path / file).write_text(text)
    with pytest.raises(InputError, match=f"{file}[:,] "):
        read_case(tmp_path / file)


AUX = """\
DATA (Bus, [BusNum, BusName, BusNomVolt, BusSlack])
{
1 "A" 138 "YES"
}
DATA (Gen, [BusNum, GenID, GenStatus, GenMWMax, GenMWMin, GenMvrMax, GenMvrMin,
            GenCostModel, GenFuelCost, GenIOB, GenVariableOM])
{
1 "1" "Closed" 100 5 50 -40 "Cubic" 2 10 0 // a remark
<SUBDATA BidCurve>
0 10
</SUBDATA>
1 "2" "Closed" 100 5 50 -40 "Cubic" 1 30 0.0
}
"""


def test_powerworld_costs_are_read_whole_or_not_at_all(tmp_path):
    path = tmp_path / "x.aux"
    path.write_text(AUX)
    case = read_case(path)
    assert case.p_costs.polynomial.tolist() == [[0, 20, 0], [0, 30, 0]]
    assert (case.generators.qmin_mvar[0], case.generators.qmax_mvar[0]) == (-40, 50)
    for old, new, field in (("0.0", "3", "GenVariableOM"), ("Cubic", "Piecewise Linear", "Model")):
        path.write_text(AUX.replace(old, new))
        case = read_case(path)
        assert case.p_costs is None
        assert notice(case, "costs are not used").endswith(field)


def test_current_limits_are_not_dropped_in_silence(tmp_path):
    read_m(tmp_path)
    data = json.loads(powerio.emit(powerio.parse(tmp_path / "small.m"), "powermodels-json").text)
    data["branch"]["2"]["c_rating_a"] = 1.0
    (tmp_path / "x.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match="--ignore current-limits"):
        read_case(tmp_path / "x.json")


def read_pandapower(folder, switches=()):
    line = {"from_bus": 1, "to_bus": 2, "length_km": 10, "r_ohm_per_km": 0.121, "parallel": 1}
    line |= {"x_ohm_per_km": 1.21, "c_nf_per_km": 0, "max_i_ka": 1, "df": 0.9}
    trafo = {"hv_bus": 0, "lv_bus": 1, "sn_mva": 100, "vn_hv_kv": 220, "vn_lv_kv": 110}
    trafo |= {"vk_percent": 10, "vkr_percent": 0, "pfe_kw": 0, "i0_percent": 4, "parallel": 1}
    tables = {
        "bus": [{"vn_kv": kv} for kv in (220, 110, 110)],
        "line": [line | {"max_loading_percent": 50}],
        "trafo": [trafo],
        "ext_grid": [{"bus": 0, "vm_pu": 1.02}],
        "sgen": [{"bus": 2, "p_mw": 4, "q_mvar": 1, "scaling": 1}],
        "load": [{"bus": 2, "p_mw": 30, "q_mvar": 10, "scaling": 0.5}],
        "switch": switches,
    }
    net = {"sn_mva": 100, "f_hz": 50}
    for name, rows in tables.items():
        frame = {
            "columns": [*rows[0], "in_service"] if rows else [],
            "index": list(range(len(rows))),
            "data": [[*row.values(), True] for row in rows],
        }
        net[name] = {"_class": "DataFrame", "orient": "split", "_object": json.dumps(frame)}
    (folder / "net.json").write_text(json.dumps({"_class": "pandapowerNet", "_object": net}))
    return read_case(folder / "net.json")


def test_pandapower_limits_and_fixed_units(tmp_path):
    case = read_pandapower(tmp_path)
    units, branches = case.generators, case.branches
    assert case.buses.pd_mw.tolist() == [0, 0, 15]
    assert (case.buses.vmin_pu[0], case.buses.vmax_pu[0]) == (1.02, 1.02)
    assert branches.rating_mva[0] == pytest.approx(3**0.5 * 110 * 0.9 * 0.5)
    assert (units.pmin_mw[1], units.pmax_mw[1]) == (4, 4)
    assert (units.qmin_mvar[1], units.qmax_mvar[1]) == (1, 1)
    assert units.must_run.all()
    # A star of j0.05, j0.05 and j25 is a triangle of j0.1001, j50.05 and j50.05.
    assert branches.x_pu == pytest.approx([0.1, 0.1001])
    assert branches.b_pu[1] == pytest.approx(-2 / 50.05)


def test_pandapower_switches(tmp_path):
    switch = {"bus": 1, "element": 0, "et": "l", "closed": True}
    assert read_pandapower(tmp_path, [switch]).branches.status.all()
    opened = read_pandapower(tmp_path, [switch | {"closed": False}])
    assert opened.branches.status.tolist() == [False, True]
    with pytest.raises(InputError, match="--ignore switch"):
        read_pandapower(tmp_path, [switch | {"et": "b", "element": 2}])


def read_pypsa(folder, **changed):
    files = {
        "network": "name,pypsa_version\ntwo,1.0.0\n",
        "buses": "name,v_nom\nnorth,200\nsouth,200\n",
        "lines": "name,bus0,bus1,x,r,b,s_nom,s_max_pu\nl,north,south,40,4,1e-4,500,0.7\n",
        "loads": "name,bus,p_set,active\nd,south,100,True\ne,south,7,False\n",
        "generators": "name,bus,p_nom,p_min_pu,marginal_cost,committable,stand_by_cost\n"
        "g,north,300,0.2,20,True,50\n",
    }
    for name, text in (files | changed).items():
        (folder / f"{name}.csv").write_text(text)
    return read_case(folder)


def test_pypsa_in_per_unit_with_its_limits_and_costs(tmp_path):
    case = read_pypsa(tmp_path)
    line = case.branches
    assert case.base_mva == 100
    assert [*line.r_pu, *line.x_pu, *line.b_pu] == pytest.approx([0.01, 0.1, 0.04])
    assert line.rating_mva == pytest.approx([350])
    assert case.buses.pd_mw.tolist() == [0, 100]
    assert (case.generators.pmin_mw, case.generators.name) == (60, "g")
    assert case.p_costs.polynomial.tolist() == [[50, 20, 0]]
    assert notice(case, "without voltage limits")


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"lines": "name,bus0,bus1,type,x\nl,north,south,Al,1\n"}, "line 2: a standard type"),
        ({"stores": "name,bus\ns,north\n"}, "--ignore storage"),
    ],
)
def test_pypsa_refusals(tmp_path, changed, cause):
    with pytest.raises(InputError, match=cause):
        read_pypsa(tmp_path, **changed)
