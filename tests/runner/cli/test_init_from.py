"""`init --from` on a made-up data set of two buses, laid out as RTS-GMLC."""

import pytest

import runner
from oaopf.model.costs import cost_at
from runner.execution.run import run_here
from runner.study import load_study
from tests.support.cli import oaopf
from tests.support.study import cases, write

SERIES = "../timeseries_data_files"
TABLES = {
    "SourceData/bus.csv": """Bus ID,Bus Name,BaseKV,Bus Type,MW Load,MVAR Load,Area,lat,lng
1,St John's,230,Ref,0,0,1,33.1,-113.2
2,Dale,230,PQ,100,20,1,33.4,-113.5
""",
    "SourceData/branch.csv": """UID,From Bus,To Bus,R,X,B,Cont Rating,LTE Rating,STE Rating,Tr Ratio
A1,1,2,0.01,0.05,0,175,193,200,0
""",
    "SourceData/gen.csv": """\
GEN UID,Bus ID,Unit Type,Category,Fuel,PMax MW,PMin MW,QMax MVAR,QMin MVAR,Min Down Time Hr,\
Min Up Time Hr,Ramp Rate MW/Min,Start Heat Cold MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,\
Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM,Storage Roundtrip Efficiency
1_CT_1,1,CT,Gas CT,NG,200,40,90,-90,2.2,3,2,50,10,4,0.2,1,NA,12000,9000,NA,1,0
2_HYDRO_1,2,HYDRO,Hydro,Hydro,50,0,10,-10,0,0,50,0,0,0,1,0,NA,3412,0,NA,0,0
2_STORAGE_1,2,STORAGE,Storage,Storage,20,0,0,0,0,0,20,0,0,0,0,0,NA,0,0,NA,0,81
""",
    "SourceData/storage.csv": """GEN UID,Max Volume GWh,Initial Volume GWh,position
2_STORAGE_1,0.06,0.03,head
2_STORAGE_1,0.5,0.5,tail
""",
    "SourceData/reserves.csv": """\
Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,Eligible Device SubCategories,\
Direction
Reg_Up,300,7,"(1,2)","(Gas CT,Coal)",Up
Reg_Down,300,7,"(1,2)","(Gas CT,Coal)",Down
""",
    "SourceData/timeseries_pointers.csv": f"""\
Simulation,Category,Object,Parameter,Scaling Factor,Data File
DAY_AHEAD,Generator,2_HYDRO_1,PMax MW,52,{SERIES}/HYDRO/hydro.csv
DAY_AHEAD,Generator,2_HYDRO_1,PMin MW,52,{SERIES}/HYDRO/hydro.csv
DAY_AHEAD,Area,1,MW Load,2850,{SERIES}/load.csv
DAY_AHEAD,Reserve,Reg_Up,Requirement,1,{SERIES}/reg.csv
REAL_TIME,Area,1,MW Load,2850,{SERIES}/absent.csv
""",
    "timeseries_data_files/Hydro/hydro.csv": """Year,Month,Day,Period,2_HYDRO_1
2020,1,1,1,12
2020,1,1,2,15
""",
    "timeseries_data_files/load.csv": "Year,Month,Day,Period,1\n2020,1,1,1,80\n2020,1,1,2,120\n",
    "timeseries_data_files/reg.csv": "Year,Month,Day,1,2\n2020,1,1,5,6\n",
}


def converted(folder, file="", old="", new=""):
    for name, text in TABLES.items():
        write(folder / "data", name, text.replace(old, new) if name.endswith(file) else text)
    return oaopf("init", folder / "study", "--from", folder / "data")


def test_the_study_has_the_data_in_its_own_units(tmp_path):
    said = converted(tmp_path).err
    assert "Reg_Down" in said
    assert "REAL_TIME" in said
    study = load_study(tmp_path / "study/study.toml")
    first, second = cases(study)
    units = second.generators
    assert (units.start_cost[0], units.ramp_mw_per_h[0], units.min_down_h[0]) == (210, 120, 2.2)
    assert cost_at(second.p_costs, units.pmax_mw)[0] == pytest.approx(40 * 49 + 160 * 37)
    assert (units.pmin_mw[1], units.pmax_mw[1], units.must_run[1]) == (15, 15, True)
    assert (units.energy_mwh[2], units.initial_mwh[2], units.charge_efficiency[2]) == (60, 30, 0.9)
    assert second.buses.qd_mvar.tolist() == pytest.approx([0, 24])
    assert (second.buses.name[0], second.branches.emergency_mva[0]) == ("St John's", 200)
    assert [(one.mw, one.minutes, one.units) for one in first.reserves] == [(5, 5, (0,))]
    assert study.coordinates["grid"].y.tolist() == [33.1, 33.4]
    rows = run_here(study, tmp_path / "out").results.table("scenarios")
    assert rows.status.tolist() == ["converged"] * 2
    assert runner.verify(tmp_path / "out").empty


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("gen.csv", "1_CT_1,1", "1_CT_1,7", "gen.csv, line 2, column Bus ID: bus.csv has no bus 7"),
        ("gen.csv", "1_CT_1", "=1+1", "line 2, column GEN UID: '=1+1' cannot be a name"),
        ("gen.csv", "200,40", "much,40", "line 2, column PMax MW"),
        ("reserves.csv", ",Up", ",Upward", "line 2, column Direction: must be Up or Down"),
        ("bus.csv", "Ref", "Slack", "must be PQ, PV or Ref"),
        ("pointers.csv", "load.csv", "lead.csv", "line 4, column Data File: there is no file"),
        ("hydro.csv", "2020,1,1,2,15\n", "", "hydro.csv: has no value for hour 2 of 2020-01-01"),
        ("storage.csv", "head", "tail", "has no head row in storage.csv"),
    ],
)
def test_bad_data_is_refused_and_nothing_is_written(tmp_path, file, old, new, message):
    assert message in converted(tmp_path, file, old, new).err
    assert not (tmp_path / "study").exists()


def test_spaces_and_letter_case_take_no_unit_out_of_a_reserve(tmp_path):
    converted(tmp_path, "gen.csv", "Gas CT", "GAS\xa0ct")
    assert cases(load_study(tmp_path / "study/study.toml"))[0].reserves[0].units == (0,)


def test_an_edited_table_is_not_overwritten(tmp_path):
    converted(tmp_path)
    write(tmp_path / "study", "units.csv", "mine")
    assert "is already there" in converted(tmp_path).err
    assert (tmp_path / "study/units.csv").read_text() == "mine"
