import csv
import json

import pandas as pd
import pytest

import runner
from runner.analysis import files
from tests.support.analysis import made, solved
from tests.support.cli import oaopf

FORMULA = "=SUM(1,2)[red] 송전"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    def solve(case, settings):
        return made(case, settings, {"lmp": -1 / 3}, cost=1000 + len(case.branches))

    project = [{"name": FORMULA, "add_circuit": 1}]
    return solved(
        tmp_path_factory.mktemp("out"), solve=solve, grid={"load": [1, 2]}, project=project
    )


@pytest.mark.parametrize("command", ["lmp", "uplift", "expansion"])
def test_every_format_holds_the_same_answer(folder, tmp_path, command):
    frame = getattr(runner, command)(folder, by="area")
    numbers = frame.select_dtypes("number").astype(float)
    readers = {"a.csv": pd.read_csv, "a.JSON": pd.read_json, "new/a.parquet": pd.read_parquet}
    for name, read in readers.items():
        assert oaopf(command, folder, "--by", "area", "--out", tmp_path / name).status == 0
        found = read(tmp_path / name)
        assert list(found) == list(frame)
        pd.testing.assert_frame_equal(found[list(numbers)].astype(float), numbers)
    printed = oaopf(command, folder, "--by", "area", "--json")
    assert printed.json == json.loads((tmp_path / "a.JSON").read_text())
    assert printed.json[-1]["project"] == FORMULA
    assert FORMULA in oaopf(command, folder).out


def test_the_keys_that_scripts_rely_on(folder):
    (row,) = oaopf("expansion", folder, "--json").json
    assert (row["project"], row["method"], row["benefit_per_hour"]) == (FORMULA, "pint", -1)
    assert row["benefit_low"] < -1 < row["benefit_high"]


def test_formulas_stay_text_and_negative_numbers_stay_numbers(folder):
    printed = oaopf("lmp", folder, "--csv", "--where", f"project={FORMULA}", "--where", "load=1")
    (row,) = csv.DictReader(printed.out.splitlines())
    assert row["project"] == "'" + FORMULA
    assert float(row["lmp"]) == pytest.approx(-1 / 3)


def test_each_kind_of_formula(tmp_path):
    texts = ["=1", "+1", "-1", "@A1", " =1", "\t1", "＝1", "a=1", "a\r=1", 'a\n"b"']
    files.write(pd.DataFrame({"name": texts}), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        found = [row["name"] for row in csv.DictReader(file)]
    assert found == ["'" + text for text in texts[:7]] + texts[7:]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--out", "{folder}/buses/case=x/a.parquet"], "among the stored results"),
        (["--out", "{folder}/_oaopf/manifest.json"], "among the stored results"),
        (["--out", "{folder}/a.xlsx"], "must end in .csv"),
        (["--where", "load>=1"], "NAME=VALUES"),
        (["--json", "--csv"], "not both"),
    ],
)
def test_bad_flags(folder, words, message):
    outcome = oaopf("lmp", folder, *(word.format(folder=folder) for word in words))
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
