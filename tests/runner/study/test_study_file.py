import random
import tomllib
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oaopf.errors import InputError
from runner.study import load_study
from runner.study.syntax.toml import read_toml
from tests.support.study import VALLEY, column, from_text, refused, write

CLEAN = """\
case = "new/valley.m"  # "a comment", with [brackets]

[grid]
load = [1.0, 0.9]
line_limit = [0.8]
cost_factor = { "가스" = 2 }

[solver]
certify = true

[[group]]
name = "가스"
fuel = "gas"

[[project]]
name = "서울 #2"
annual_cost = 2.5e6
add_branch = [{ from_bus = 1, to_bus = 5, x = 0.1 }]
"""


def read(folder, text, **more):
    write(folder, "new/valley.m", VALLEY.read_text())
    found = from_text(folder, text, **more)
    return list(found), found.projects


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp949"])
def test_any_encoding(tmp_path, encoding):
    assert read(tmp_path, CLEAN.replace("\n", "\r\n"), encoding=encoding) == read(tmp_path, CLEAN)


def test_a_named_code_page(tmp_path):
    text = 'encoding = "cp1250"\n' + CLEAN.replace("가스", "gaz").replace("서울", "Łódź")
    assert read(tmp_path, text, encoding="cp1250")[1][0].name == "Łódź #2"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("new/valley.m", r".\new\valley.m"),
        ("new/valley.m", r"new\\valley.m"),
        ('"new/valley.m"', r"new\valley.m"),
        ('"new/valley.m"', "[“new/valley.m”]"),
        ("[1.0, 0.9]", "[100%, 90 %,]"),
        ("[1.0, 0.9]", "1., .9"),
        ("[1.0, 0.9]", "1; 0,9"),
        ("[1.0, 0.9]", "{ start = 1,  # full\n stop = 90%,\n step = 0.1, }"),
        ("[0.8]", "0,8"),
        ("line_limit =", "\u00a0Line-Limit\u3000="),
        ("[grid]", "[ Grid ]"),
        ('"가스" =', "가스 ="),
        ("true", "True"),
        ("서울 #2", " 서울\u00a0#2"),
        ('"gas"', '"ＧＡＳ"'),
        ("2.5e6", "2,500,000"),
        ("[[project]]", "[project]"),
        ("[{ from_bus = 1, to_bus = 5, x = 0.1 }]", "{ from_bus = '1', to_bus = 5.0, x = 0.1 }"),
        ("서울", unicodedata.normalize("NFD", "서울")),
        ("서울", r"\uc11c\uc6b8"),
    ],
)
def test_as_people_type_it(tmp_path, old, new):
    assert old in CLEAN
    assert read(tmp_path, CLEAN.replace(old, new)) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.9]", "\n90]", "study.toml, line 5: grid.load: 90 means 90 times"),
        (
            "line_limit",
            "line_limt",
            "line 5: grid.line_limt: unknown key; did you mean 'line_limit'?",
        ),
        ("[solver]", "[solvers]", "line 8: solvers: unknown key; did you mean 'solver'?"),
        ("x = 0.1", "x = 0.1, ratng = 1", "line 18: project.add_branch.ratng: unknown key"),
        (
            "certify = true",
            'case = "a.m"',
            "line 9: solver.case: unknown key; it belongs at the top",
        ),
        ("line_limit", "load", "line 5: this key or section is given twice"),
        ("line_limit", "LOAD", "line 5: grid.LOAD: is given twice"),
        ("[0.8]", "[1,05]", "line 5: '05' starts with 0"),
        ("[1.0, 0.9]", "[0,9]", "write 0.9 for one"),
        ("[1.0, 0.9]", "[1.0 0.9]", "line 4: grid.load: '1.0 0.9' is not a number"),
        ("[1.0, 0.9]", "[1.0, 0.9", "line 5: expected a comma, or the ']' for line 4"),
        ("0.1 }]", "0.1", "line 18: the file ends before the '}'"),
        ('"gas"', '"gas', "line 13: a quote is not closed"),
        ("= true", "=", "line 9: a value is missing"),
        ("certify = true", "certify: true", "line 9: expected key = value"),
        ("new/valley", "new/vally", "line 1: case: "),
        ('case = "new/valley.m"', "", "'case' is missing"),
        ("[0.8]", "[" * 100_000, "line 5: nested deeper than the limit of 32"),
        ("line_limit", "a." * 100_000 + "a", "line 5: nested deeper than the limit of 32"),
        ("[0.8]", "9" * 5000, "line 5: grid.line_limit: must be a finite number"),
        ("[0.8]", "0.8 " + "#" * 2**22, "over the limit of 4 MiB"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_files(tmp_path, old, new, message):
    with refused(message):
        read(tmp_path, CLEAN.replace(old, new))


def test_overrides_win_and_their_paths_start_here(tmp_path, monkeypatch):
    write(tmp_path, "here/day.csv", "factor\n0.5\n")
    monkeypatch.chdir(tmp_path / "here")
    text = "case = valley.m\n[grid]\nload = 0.7\narea_load.1 = 2\n"
    text += "[solver.ipopt]\nmax_iter = 9\ntol = 1e-6"
    overrides = {
        "grid.load": 0.8,
        "grid.area_load.2": 3,
        "grid.profile": "day.csv",
        "grid.voll": None,
        "solver.ipopt": ["tol=1e-7"],
    }
    found = from_text(tmp_path, text, overrides)
    assert found.scenario(0).axes == {
        "load": 0.8, "line_limit": 1, "penalty": 0, "area_load_1": 2, "area_load_2": 3,
        "profile": "day", "hour": 1,
    }  # fmt: skip
    assert found.settings.ipopt == {"max_iter": 9, "tol": 1e-7}
    with refused("did you mean 'load'?"):
        load_study(VALLEY, {"grid.laod": 1})


@pytest.mark.parametrize(
    ("overrides", "hours"),
    [
        ({"grid.load": "0.8"}, [20]),
        ({"grid.load": "0.8,0.7"}, [None, None]),
        ({"grid.hours": "1,2"}, [1, 2]),
        ({"grid.load": "0.8,0.7", "grid.hours": "3,4"}, [3, 4]),
    ],
)
def test_hours_stay_with_their_load_levels(tmp_path, overrides, hours):
    text = "case = valley.m\n[grid]\nload = [1, 0.8]\nhours = [10, 20]"
    found = from_text(tmp_path, text, overrides)
    assert [scenario.hours for scenario in found] == hours
    assert any("grid.hours: not used" in notice for notice in found.notices) == (None in hours)
    assert len(column(found, "load")) == len(hours)


TEXT = st.text(st.characters(exclude_categories=["Cc", "Cs"]), max_size=6)
VALUES = st.recursive(
    TEXT | st.booleans() | st.integers(-(2**63), 2**63) | st.floats(allow_nan=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=8,
)


def strict(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{strict(k)} = {strict(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[ # a, b]\n" + ",".join(map(strict, value)) + "]"
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return repr(value).lower()


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(VALUES)
def test_strict_toml_keeps_its_meaning(tmp_path_factory, value):
    text = f"[[a.'b c']]\nv = {strict(value)}\nw = '''x\n\"y'''\n[a.'b c'.d]\n"
    path = write(tmp_path_factory.getbasetemp(), "strict.toml", text)
    assert read_toml(path, None, [])[0] == tomllib.loads(text)


RICH = """\
case = [{ path = "valley.m", coordinates = "xy.csv" }]
interface = [{ name = "s", from_area = 1, to_area = 2, max_mw = 300 },
  { name = "t", branches = [-4] }]
group = { name = "g", units = [1, "gas"], area = 2 }
limits = { must_run = "g", power_factor = { lag = 0.9, bus = 2 }, bus_angle = 40 }
expansion = { candidates = "c.csv", method = "both", life = 30, discount_rate = 0.05 }
solver = { gap = 0.01, max_rounds = 5, certify = false }
[grid]
load = { start = 0.8, stop = 1, step = 0.1 }
branch_rating = { 3-4 = 100 }
interface_limit.s = [1, 2]
branch_outage = [1, [2, "3-4/1"]]
profile = "day.csv"
availability = "units.csv"
"""
TABLES = {
    "xy.csv": "bus,lat,lon\n1,37,127\n2,36,128\n",
    "day.csv": "day,hour,bus,p_mw,hours\na,1,5,100,2\na,2,5,200,3\n",
    "units.csv": "hour,unit,availability\n1,g,0.5\n2,1,0\n",
    "c.csv": "project,action,branch,from_bus,to_bus,x,max_mw,capital_cost\n"
    "a,add_circuit,4,,,,,5e6\nb,,,1,5,0.1,,\nb,add_dcline,,1,5,,20,\n",
}
JUNK = [
    *"\"'[]{}=,.#\n\\%-0;:*/",
    "1e999",
    "nan",
    "true",
    "[]",
    "{}",
    "9" * 30,
    "\0",
    "²",
    "한",
    "",
]


def test_mangled_files_give_a_study_or_an_input_error(tmp_path):
    rng, clean, accepted = random.Random(0), TABLES | {"study.toml": RICH}, 0
    write(tmp_path, "valley.m", VALLEY.read_text())
    for _ in range(250):
        texts = dict(clean)
        name = rng.choice([*clean, "study.toml", "study.toml"])
        at = rng.randrange(len(texts[name]))
        texts[name] = texts[name][:at] + rng.choice(JUNK) + texts[name][at + rng.randrange(4) :]
        for name, text in texts.items():
            write(tmp_path, name, text)
        try:
            found = load_study(tmp_path / "study.toml")
        except InputError:
            continue
        case, _ = found.build(found.scenario(len(found) - 1))
        assert len(case.buses) == 7
        accepted += 1
    assert 10 < accepted < 125
