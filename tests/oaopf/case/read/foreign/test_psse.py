import re
from collections import Counter

import pytest
from hypothesis import given

from oaopf import InputError, read_case, solve
from oaopf.case.read.foreign.psse.revisions import sections
from oaopf.verify import verify
from tests.support.reading import SHARED, mangled, needs_shared, notice, seeded

RAW = """\
0, 100.0, 33, 0, 0, 60.0 / four buses
a line with end shunts, a transformer in kV on its own base,
and a three-winding transformer
1,'ONE',230.0,3,1,1,1,1.0,0.0,1.05,0.95
2,'TWO',230.0,1,1,1,1,1.0,0.0,1.05,0.95
3,'THREE',115.0,1,1,1,1,1.0,0.0,1.05,0.95
4,'FOUR',13.8,1,1,1,1,1.0,0.0,1.05,0.95
0 / END OF BUS DATA, BEGIN LOAD DATA
3,'1',1,1,1,50.0,10.0,5.0,2.0,4.0,-3.0,1,1
3,'2',0,1,1,70.0,10.0,0,0,0,0,1,1
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
1,'A',8,4,60,-10,1.0,0,100,0,1,0,0,1,1,100,200,8,1,1.0
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
1,-2,'1',0.01,0.1,0.2,100,110,120,0.01,0.02,0.03,0.04,1,1,3.0,1,1.0
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
2,3,0,'1',2,2,1,0,0,2,'T',1,1,1.0
0.005,0.1,50.0
241.5,0,5.0,70,80,90,0,0,1.1,0.9,1.1,0.9,33,0,0,0
115.0,0
2,3,4,'1',1,2,1,0.001,-0.02,2,'T3',2,1,1.0
0,0.1,50,0,0.3,100,0,0.4,100,1.0,0.0
1.02,0,0,70,80,90,0,0,1.1,0.9,1.1,0.9,33,0,0,0
1.01,0,0,60,80,90,0,0,1.1,0.9,1.1,0.9,33,0,0,0
1.0,0,30,50,80,90,0,0,1.1,0.9,1.1,0.9,33,0,0,0
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
0\n0\n0\n0\n0\n0\n0\n0\n0
'F',3,0,1,0,0,1.015,50,100,0.9,1.1,1.0,0,0.05,100,1,0,0,0
0
3,1,0,1,1.05,0.95,0,100,' ',25.0,2,25.0
0
0
Q
"""


def read(folder, text, ignore=("facts", "voltage-dependent-loads")):
    (folder / "four.RAW").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_case(folder / "four.RAW", ignore=ignore)


@pytest.mark.parametrize(
    "text", [RAW, re.sub(" /.*", "", RAW), RAW.replace("\n", "\r\n").encode("utf-16")]
)
def test_values_worked_out_by_hand(tmp_path, text):
    case = read(tmp_path, text)
    buses, branches = case.buses, case.branches
    assert buses.name.tolist() == ["ONE", "TWO", "THREE", "FOUR", "T3"]
    assert (buses.pd_mw[2], buses.qd_mvar[2]) == (59, 15)
    # Both ends of the line share 0.12 of charging; its far end has 0.02 more.
    assert branches.b_pu[0] == pytest.approx(0.24)
    assert buses.gs_mw == pytest.approx([1, 3, 0, 0, 0.1])
    assert buses.bs_mvar == pytest.approx([0, 2, 25, 0, -2])
    assert branches.to_bus.tolist() == [2, 3, 5, 5, 5]
    assert branches.x_pu == pytest.approx([0.1, 0.2, 0.15, 0.05, 0.25])
    assert branches.tap == pytest.approx([1, 1.05, 1.02, 1.01, 1])
    assert branches.shift_deg.tolist() == [0, 5, 0, 0, 30]
    assert branches.rating_mva.tolist() == [100, 70, 70, 60, 50]
    assert branches.status.tolist() == [True, True, True, False, True]
    assert (case.generators.pmin_mw, case.generators.pmax_mw, case.p_costs) == (8, 200, None)
    for words in (
        "facts data",
        "switched shunts",
        "vary with voltage",
        "three-winding",
        "line shunts",
    ):
        assert notice(case, words)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RAW[: RAW.index("1,-2")], ", line 14: the file is cut short"),
        (RAW.replace("1,-2,", "1,-9,"), ", line 15: jbus 9 is not in the bus table"),
        (RAW.replace("'ONE'", "'O NE"), ", line 4: a quote is not closed"),
        (RAW.replace("0, 100.0, 33", "1, 100.0, 33"), ", line 1: .*changes to a case"),
        (RAW.replace("50.0,10.0", "5o.0,10.0"), ', line 9: .*"5o.0"'),
        (RAW.replace("0 / END OF LOAD", "O / END OF LOAD"), ", line 11: .*a lone 0"),
        (RAW.replace(" 33,", " 29,"), ".*29 is not a supported revision"),
    ],
    ids=lambda text: text[-25:],
)
def test_faults(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"four.RAW{cause}"):
        read(tmp_path, text)


def grid(folder, revision=33, ignore=(), **changed):
    """A unit at 10 that feeds 80 MW, at the bus of a unit at 40. Records are as short as can be."""
    records = {
        "bus": "1,'A',230,3\n2,'B',230\n3,'C',20",
        "load": "2,'1',1,1,1,80",
        "generator": "1\n2",
        "acline": "1,2,'1',0,0.1",
    } | changed
    body = "".join(records.get(name, "") + "\n0\n" for name in sections(revision))
    (folder / "x.raw").write_text(f"0,100,{revision}\n\n\n{body}Q\n")
    (folder / "costs.csv").write_text("gen,c1\n1,10\n2,40\n")
    return read_case(folder / "x.raw", costs=folder / "costs.csv", ignore=ignore)


def solved(case):
    solution = solve(case)
    assert (solution.status, verify(case, solution)) == ("converged", [])
    return solution


@pytest.mark.parametrize("revision", range(30, 36))
def test_short_records_take_their_defaults(tmp_path, revision):
    case = grid(tmp_path, revision)
    assert case.generators.pmax_mw.tolist() == [9999, 9999]
    assert solved(case).cost == pytest.approx(800)


def test_revision_30_keeps_shunts_and_areas_in_the_bus_record(tmp_path):
    bus = "1,'A',230,3,2,30,7,8,1.02,0,1\n2,'B',230"
    buses = grid(tmp_path, 30, bus=bus, swshunt="2,0,1,1,0,100,' ',-15").buses
    assert (buses.gs_mw[0], buses.bs_mvar.tolist(), buses.area[0]) == (2, [30, -15], 7)
    assert (buses.vmin_pu[0], buses.vmax_pu[0]) == (0.9, 1.1)


def test_breakers_and_jumpers_are_ties(tmp_path):
    breaker = "3,2,'1',0.0001,{}" + ",0" * 11 + ",{}"
    for rating, status, cost in ((0, 1, 800), (50, 1, 500 + 1200), (0, 0, 3200)):
        case = grid(tmp_path, 35, acline="1,3,'1',0,0", sysswd=breaker.format(rating, status))
        assert not case.branches.x_pu.any()
        assert solved(case).cost == pytest.approx(cost, rel=1e-5)


def test_a_star_leg_of_no_impedance(tmp_path):
    unit = "1,2,3\n0,0.1,100,0,0.2,100,0,0.3,100\n1.0\n1.05\n1.0"
    case = grid(tmp_path, acline="", transformer=unit)
    # The star point takes the second winding's voltage, 1.05 times its own.
    assert case.branches.x_pu == pytest.approx([0.1 * 1.05**2, 0, 0.2 * 1.05**2], abs=1e-16)
    assert case.branches.tap == pytest.approx([1 / 1.05, 1, 1 / 1.05])
    assert solved(case).branches.p_to_mw[1] == pytest.approx(80)


@pytest.mark.parametrize(
    ("revision", "winding", "table", "z"),
    [
        (33, "1,0,15", "7,-30,2,0,1,30,2", 0.15j),
        (33, "1.05,0,0", "7,0.9,0.8,1.1,1.2,0,0", 0.11j),
        (34, "1,0,15", "7,-30,2,0,0,1,0,30,2,-1,0,0,0", 0.05 + 0.15j),
    ],
)
def test_impedance_correction(tmp_path, revision, winding, table, z):
    unit = f"1,2,0\n0,0.1\n{winding}{',' * (20 if revision == 34 else 11)}7\n1"
    branches = grid(tmp_path, revision, transformer=unit, impcor=table).branches
    assert complex(branches.r_pu[1], branches.x_pu[1]) == pytest.approx(z)


@pytest.mark.parametrize(("mode", "setting"), [(1, 51), (1, -50), (2, 500)])
def test_a_dc_line_loses_i_squared_r(tmp_path, mode, setting):
    """0.5 kA through 4 ohms, to 100 kV at the inverter, sends 51 MW and delivers 50."""
    case = grid(tmp_path, acline="", twotermdc=f"'D',{mode},4,{setting},100\n1\n2")
    assert solved(case).cost == pytest.approx(51 * 10 + 30 * 40)


def test_parts_of_loads_and_power_factors_of_wind(tmp_path):
    wind = "1" + "," * 26 + "{},0.8\n2"
    case = grid(
        tmp_path, 34, load="2,'1',1,1,1,80,0,0,0,4,-3,1,1,0,9,2,1", generator=wind.format(2)
    )
    buses = case.buses
    assert (buses.pd_mw[1], buses.qd_mvar[1], buses.gs_mw[1], buses.bs_mvar[1]) == (71, -2, 4, -3)
    assert case.generators.pf_lag.tolist() == [0.8, 0]
    assert grid(tmp_path, generator=wind.format(3)).generators.q_per_p[0] == pytest.approx(0.75)


STATION = "1,'S'\n1,'a',2,1\n2,'b',2,1\n0\n1,2,'1','cb',2,{}\n0\n2,1,'L'\n2,2,'M'\n0"


@pytest.mark.parametrize(
    ("kind", "table", "record", "off", "on"),
    [
        ("facts", "facts", "'F',1,0,{}", 0, 1),
        ("dc-grid", "vscdc", "'V',{},1\n1\n2", 0, 1),
        ("dc-grid", "ntermdc", "'M',1,1,0,{}\n1\n1", 0, 1),
        ("induction-machines", "indmach", "2,'1',{}", 0, 1),
        ("voltage-dependent-loads", "load", "2,'1',1,1,1,80,0,{}", 0, 5),
        ("unknown-data", "fixshunt", "2,'1',1,0,5,{}", 0, 9),
        ("node-breaker", "sub", STATION, 1, 0),
    ],
)
def test_refused_by_name_only_while_it_counts(tmp_path, kind, table, record, off, on):
    assert not any(
        "ignored" in text for text in grid(tmp_path, 35, **{table: record.format(off)}).notices
    )
    with pytest.raises(InputError, match=rf"x.raw, line \d+: .*--ignore {kind} "):
        grid(tmp_path, 35, **{table: record.format(on)})
    assert notice(grid(tmp_path, 35, [kind], **{table: record.format(on)}), "ignored, as asked")


def test_the_stored_power_flow_is_a_check(tmp_path):
    """At 1 p.u., 0.1 p.u. carries 80 MW at asin(0.08), and draws 3.2 Mvar at each end."""
    flow = {"bus": "1,'A',230,3\n2,'B',230,2,1,1,1,1.0,-4.5886", "generator": "1,,80,3.2\n2,,0,3.2"}
    assert not any("balance" in text for text in grid(tmp_path, **flow).notices)
    changed = grid(tmp_path, **flow, load="2,'1',1,1,1,87")
    assert re.search(r"by up to (7|6\.99)[.\d]* MW at bus 2", notice(changed, "does not balance"))


@needs_shared
def test_rts_gmlc_agrees_with_its_matpower_form():
    raw = read_case(SHARED / "rts-gmlc" / "RTS-GMLC.RAW")
    matpower = read_case("matpower:case_RTS_GMLC")
    for table, columns in {
        "buses": "number pd_mw qd_mvar gs_mw bs_mvar area zone base_kv name",
        "branches": "from_bus to_bus x_pu b_pu rating_mva tap shift_deg status",
    }.items():
        one, other = (
            Counter(zip(*(getattr(getattr(case, table), c) for c in columns.split()), strict=True))
            for case in (raw, matpower)
        )
        assert one == other
    assert sorted(raw.branches.r_pu) == pytest.approx(sorted(matpower.branches.r_pu), abs=1e-6)


@pytest.mark.filterwarnings("error")
@seeded
@given(mangled(RAW.encode(), [b",", b"'", b"\n", b"0", b"-", b"/", b"nan", b"1e308"]))
def test_mangled_files_give_a_case_or_an_input_error(tmp_path_factory, data):
    try:
        assert len(read(tmp_path_factory.getbasetemp(), data).buses) > 0
    except InputError as error:
        assert "four.RAW" in str(error)
