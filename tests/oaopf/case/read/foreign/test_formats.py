import json
from functools import cache

import powerio
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oaopf import InputError, read_case
from tests.support.reading import CASE, assert_same, mangled, notice, read_m, seeded


@pytest.mark.parametrize(
    ("form", "file", "parts"),
    [
        ("powermodels-json", "x.json", ["generators", "branches", "p_costs"]),
        ("egret-json", "x.json", ["generators", "p_costs"]),
        ("powerworld", "x.aux", ["generators", "p_costs"]),
        ("psse", "x.raw", ["generators"]),
        ("psse34", "x.raw", ["generators"]),
        ("psse35", "x.raw", ["generators"]),
        ("psse-rawx", "x.rawx", ["generators"]),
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
    assert (case.branches.tap.min(), case.branches.shift_deg.max()) == pytest.approx((0.98, 2))


@pytest.mark.parametrize("text", ["{}", "[" * 100_000, '{"bus": ', "plain words"], ids=len)
@pytest.mark.parametrize("file", ["x.json", "x.raw", "x.aux", "x.epc", "x.docx", "x"])
def test_files_that_hold_no_case(tmp_path, file, text):
    (tmp_path / file).write_text(text)
    with pytest.raises(InputError, match=f"{file}[:,] "):
        read_case(tmp_path / file)


def test_powerworld_binaries_are_refused_with_the_way_to_convert_them(tmp_path):
    (tmp_path / "x.PWB").write_bytes(b"\0\1")
    with pytest.raises(InputError, match=r"x.PWB: .*Save Case As.*\.aux"):
        read_case(tmp_path / "x.PWB")


def test_further_formats_are_taken_only_on_trust(tmp_path):
    wanted = read_m(tmp_path)
    powerio.emit(powerio.parse(tmp_path / "small.m"), "surge-json", tmp_path / "x.json")
    with pytest.raises(InputError, match="--ignore unchecked-format"):
        read_case(tmp_path / "x.json")
    case = read_case(tmp_path / "x.json", ignore=["unchecked-format"])
    assert_same(case, wanted, ["generators", "p_costs"])
    assert case.branches.x_pu == pytest.approx(wanted.branches.x_pu)


@cache
def written(form):
    return powerio.emit(powerio.parse(CASE.encode(), name="small.m"), form).text


def read_powermodels(folder, change, **options):
    data = json.loads(written("powermodels-json"))
    change(data)
    (folder / "x.json").write_text(json.dumps(data))
    return read_case(folder / "x.json", **options)


@pytest.mark.parametrize(
    ("change", "kind", "name"),
    [
        (lambda d: d["branch"]["2"].update(c_rating_a=1), "current-limits", "branch.c_rating_a"),
        (lambda d: d["gen"]["2"].update(allowed=False), "unknown-data", "gen.allowed"),
        (lambda d: d.update(pump={"1": {"bus": 7}}), "unknown-data", "pump"),
        (lambda d: d.update(storage={"1": {"status": 1}}), "storage", "storage"),
    ],
)
def test_powermodels_data_is_refused_by_name_until_ignored(tmp_path, change, kind, name):
    with pytest.raises(InputError, match=rf"x.json, \w+ \d: .*\({name}\).*--ignore {kind} "):
        read_powermodels(tmp_path, change)
    assert name in notice(read_powermodels(tmp_path, change, ignore=[kind]), "ignored")


def test_powermodels_switches_and_dc_lines(tmp_path):
    switch = {"f_bus": 7, "t_bus": 10, "status": 1, "thermal_rating": 0.4}
    line = {"f_bus": 10, "t_bus": 30, "br_status": 1, "loss0": 0.01, "loss1": 0.1, "pminf": 0}
    line |= {"pmaxf": 2, "pmint": -0.89, "pmaxt": 1, "qminf": -0.1, "qmaxf": 0.3}
    more = {"switch": {"1": switch | {"state": 0}, "2": switch | {"state": 1}}}
    case = read_powermodels(tmp_path, lambda data: data.update(more, dcline={"1": line}))
    assert case.branches.x_pu[3:].tolist() == [0]
    assert case.branches.rating_mva[3] == 40
    # 100 MW sent is 100 - 1 - 10 received. Its reactive limits are on what it draws.
    assert (case.dclines.pmin_mw[0], case.dclines.pmax_mw[0]) == pytest.approx((0, 100))
    assert (case.dclines.qmin_from_mvar[0], case.dclines.qmax_from_mvar[0]) == (-30, 10)


_FORMS = {"powermodels-json": ".json", "egret-json": ".json", "pandapower-json": ".json"}
_FORMS |= {"powerworld": ".aux", "pslf": ".epc", "psse35": ".raw", "psse-rawx": ".rawx"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", _FORMS)
@settings(seeded, max_examples=60)
@given(data=st.data())
def test_mangled_files_give_a_case_or_an_input_error(tmp_path_factory, form, data):
    path = tmp_path_factory.getbasetemp() / f"mangled{_FORMS[form]}"
    pieces = [b'"', b"0", b"-", b"\n", b"{", b"null", b"[]", b"1e308", b"nan"]
    path.write_bytes(data.draw(mangled(written(form).encode(), pieces)))
    try:
        assert len(read_case(path).buses) > 0
    except InputError as error:
        assert path.name in str(error)
