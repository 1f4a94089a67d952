import json

import pytest

from oaopf import InputError, Settings, read_case, solve
from tests.support.reading import notice

LINE = {"from_bus": 1, "to_bus": 2, "length_km": 10, "r_ohm_per_km": 0.121, "parallel": 1}
LINE |= {"x_ohm_per_km": 1.21, "c_nf_per_km": 0, "max_i_ka": 1, "df": 0.9}
TRAFO = {"hv_bus": 0, "lv_bus": 1, "sn_mva": 100, "vn_hv_kv": 220, "vn_lv_kv": 110}
TRAFO |= {"vk_percent": 10, "vkr_percent": 0, "pfe_kw": 0, "i0_percent": 4, "parallel": 1}
BUSES = [{"vn_kv": kv} for kv in (220, 110, 110)]
GEN = {"bus": 2, "p_mw": 0, "min_p_mw": 20, "max_p_mw": 60}
LOAD = {"bus": 2, "p_mw": 30, "q_mvar": 10, "scaling": 0.5}


def read(folder, ignore=(), version="3.5.0", **changed):
    tables = {
        "bus": BUSES,
        "line": [LINE | {"max_loading_percent": 50}],
        "trafo": [TRAFO],
        "ext_grid": [{"bus": 0, "vm_pu": 1.02}],
        "sgen": [{"bus": 2, "p_mw": 4, "q_mvar": 1, "scaling": 1}],
        "load": [LOAD],
    }
    net = {"sn_mva": 100, "f_hz": 50, "version": version, "converged": "res_bus" in changed}
    for name, rows in (tables | changed).items():
        columns = list(dict.fromkeys(key for row in rows for key in row))
        data = [[row.get(key) for key in columns] for row in rows]
        frame = {"columns": columns, "index": list(range(len(rows))), "data": data}
        net[name] = {"_class": "DataFrame", "orient": "split", "_object": json.dumps(frame)}
    (folder / "net.json").write_text(json.dumps({"_class": "pandapowerNet", "_object": net}))
    return read_case(folder / "net.json", ignore=ignore)


def test_limits_and_fixed_units(tmp_path):
    case = read(tmp_path)
    units, branches = case.generators, case.branches
    assert case.buses.pd_mw.tolist() == [0, 0, 15]
    assert (case.buses.vmin_pu[0], case.buses.vmax_pu[0]) == (1.02, 1.02)
    # Only a branch with a max_loading_percent has a limit.
    assert branches.rating_mva == pytest.approx([3**0.5 * 110 * 0.9 * 0.5, float("inf")])
    assert branches.limits_current.tolist() == [True, False]
    assert (units.pmin_mw[1], units.pmax_mw[1]) == (4, 4)
    assert (units.qmin_mvar[1], units.qmax_mvar[1]) == (1, 1)
    assert units.must_run.all()
    # A star of j0.05, j0.05 and j25 is a triangle of j0.1001, j50.05 and j50.05.
    assert branches.x_pu == pytest.approx([0.1, 0.1001])
    assert branches.b_pu[1] == pytest.approx(-2 / 50.05)


def test_a_units_voltage_limits_and_a_first_block_from_zero(tmp_path):
    blocks = {"et": "gen", "element": 0, "points": [[20, 40, 10], [40, 60, 30]]}
    case = read(
        tmp_path,
        gen=[GEN | {"min_vm_pu": 1.01, "max_vm_pu": 1.2}],
        pwl_cost=[blocks],
        poly_cost=[{"et": "ext_grid", "element": 0, "cp1_eur_per_mw": 20}],
        line=[LINE | {"r_ohm_per_km": 0}],
        load=[LOAD | {"scaling": 2}],
    )
    assert (case.buses.vmin_pu[2], case.buses.vmax_pu[2]) == (1.01, 1.1)
    assert solve(case, Settings(commit="fixed")).cost == pytest.approx(40 * 10 + 16 * 20)


def test_a_controllable_load_buys_while_the_price_is_below_its_own(tmp_path):
    limits = {"controllable": True, "min_p_mw": 5, "max_p_mw": 25, "min_q_mvar": 0, "max_q_mvar": 0}
    prices = [("ext_grid", 20), ("load", -50)]
    case = read(
        tmp_path,
        load=[LOAD | limits],
        poly_cost=[{"et": et, "element": 0, "cp1_eur_per_mw": price} for et, price in prices],
        line=[LINE | {"r_ohm_per_km": 0}],
    )
    assert solve(case).cost == pytest.approx(21 * 20 - 25 * 50)


def test_switches(tmp_path):
    switch, cable = {"bus": 1, "element": 0, "et": "l"}, [LINE | {"c_nf_per_km": 100}]
    assert read(tmp_path, switch=[switch | {"closed": True}]).branches.status.all()
    opened = read(tmp_path, switch=[switch | {"closed": False}], line=cable)
    assert opened.branches.status.tolist() == [False, True]
    # 110 kV across 1 µF is 3.80 Mvar, and the open end rises by 0.2%.
    assert opened.buses.bs_mvar == pytest.approx([0, 0, 3.805], abs=1e-3)
    couplers = [{"bus": 1, "element": 2, "et": "b", "closed": state} for state in (False, True)]
    for ignore in ((), ["switch"]):
        tied = read(tmp_path, ignore, switch=couplers).branches
        assert (tied.from_bus[2:], tied.to_bus[2:], tied.x_pu[2:], tied.status[2:]) == (2, 3, 0, 1)


def test_three_windings(tmp_path):
    unit = {"hv_bus": 0, "mv_bus": 1, "lv_bus": 3, "vn_hv_kv": 220, "vn_mv_kv": 110, "vn_lv_kv": 20}
    unit |= {"sn_hv_mva": 100, "sn_mv_mva": 50, "sn_lv_mva": 25, "max_loading_percent": 80}
    unit |= {"vk_hv_percent": 10, "vk_mv_percent": 4, "vk_lv_percent": 6, "shift_lv_degree": 30}
    unit |= {f"vkr_{side}_percent": 0 for side in ("hv", "mv", "lv")}
    unit |= {"tap_side": "hv", "tap_pos": 2, "tap_neutral": 0, "tap_step_percent": 1.5}
    legs = read(tmp_path, bus=[*BUSES, {"vn_kv": 20}], trafo=[], trafo3w=[unit]).branches
    # On 100 MVA the pairs are 0.2, 0.16 and 0.24.
    assert legs.x_pu[1:] == pytest.approx([0.14, 0.06, 0.10])
    assert (legs.from_bus[1:].tolist(), legs.to_bus[1:].tolist()) == ([1, 5, 5], [5, 2, 4])
    assert legs.tap[1:] == pytest.approx([1.03, 1, 1])
    assert (legs.shift_deg[3], legs.rating_mva[1:].tolist()) == (30, [80, 40, 20])


def test_wards_motors_and_impedances(tmp_path):
    ward = {"bus": 1, "ps_mw": 3, "qs_mvar": 1, "pz_mw": 2, "qz_mvar": 4}
    motor = {"bus": 0, "pn_mech_mw": 9, "efficiency_percent": 90, "loading_percent": 80}
    series = {"from_bus": 1, "to_bus": 2, "sn_mva": 50, "xft_pu": 0.1, "xtf_pu": 0.1}
    case = read(
        tmp_path,
        ward=[ward],
        xward=[ward | {"r_ohm": 0, "x_ohm": 36.3, "vm_pu": 1.01}],
        motor=[motor | {"cos_phi": 0.8}],
        impedance=[series],
    )
    buses = case.buses
    assert (buses.pd_mw[:2], buses.qd_mvar[:2]) == (pytest.approx([8, 6]), pytest.approx([6, 2]))
    assert (buses.gs_mw[1], buses.bs_mvar[1]) == (4, -8)
    assert case.branches.x_pu[2:] == pytest.approx([0.2, 0.3])
    assert (buses.vmin_pu[3], buses.vmax_pu[3], case.generators.bus[-1]) == (1.01, 1.01, 4)


@pytest.mark.parametrize(
    ("kind", "changed"),
    [
        ("facts", {"svc": [{"bus": 1}]}),
        ("dc-grid", {"vsc": [{"bus": 1}]}),
        ("storage", {"storage": [{"bus": 1, "controllable": True}]}),
        ("unknown-data", {"heat_pump": [{"bus": 1}]}),
        ("unknown-data", {"load": [LOAD | {"elasticity": 2}], "version": "9.0.0"}),
        ("voltage-dependent-loads", {"load": [LOAD | {"const_i_p_percent": 30}]}),
        ("capability-curves", {"gen": [GEN | {"reactive_capability_curve": True}]}),
        ("fixed-angles", {"ext_grid": [{"bus": 0}, {"bus": 2}]}),
        (
            "asymmetric-impedance",
            {"impedance": [{"from_bus": 1, "to_bus": 2, "sn_mva": 9, "xft_pu": 1, "xtf_pu": 2}]},
        ),
    ],
)
def test_refused_by_name_until_ignored(tmp_path, kind, changed):
    with pytest.raises(InputError, match=rf"net.json, \w+ \d: .*--ignore {kind} "):
        read(tmp_path, **changed)
    assert notice(read(tmp_path, [kind], **changed), "data is ignored, as asked")


def test_what_has_no_bearing_is_not_refused(tmp_path):
    case = read(tmp_path, svc=[{"bus": 1, "in_service": False}], load=[LOAD | {"customer": "A"}])
    assert notice(case, "does not use either").endswith("load.customer")
