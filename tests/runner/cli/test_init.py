import re

import pytest

from oaopf import solve
from runner.study import load_study
from tests.support.cli import oaopf
from tests.support.study import from_text


def test_the_starter_shows_commitment_congestion_and_a_benefit(tmp_path):
    assert oaopf("init", tmp_path / "새 폴더").status == 0
    study = load_study(tmp_path / "새 폴더/study.toml")
    assert (len(study), study.notices) == (9, ())
    peak, built, night = (solve(*study.build(study.scenario(at))).summary for at in (0, 1, 6))
    assert {peak["status"], built["status"], night["status"]} == {"converged"}
    assert night["units_on"] < peak["units_on"]
    assert peak["congestion_rent"] > 1000
    assert built["cost"] < 0.95 * peak["cost"]


def test_the_starter_s_commented_axes_work(tmp_path):
    oaopf("init", tmp_path)
    text = re.sub(r"(?m)^# (\w+ = )", r"\1", (tmp_path / "study.toml").read_text())
    assert len(from_text(tmp_path, text)) == 9 * 2 * 2 * 10


@pytest.mark.parametrize("name", ["study.toml", "valley.m"])
def test_nothing_is_overwritten_or_half_written(tmp_path, name):
    (tmp_path / name).write_text("mine")
    outcome = oaopf("init", tmp_path)
    assert outcome.status == 2
    assert f"{name} is already there" in outcome.err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_a_second_init_only_restores_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    oaopf("init")
    (tmp_path / "valley.m").unlink()
    assert oaopf("init").out.splitlines() == [
        "Kept study.toml",
        "Wrote valley.m",
        "Next: oaopf run study.toml --out results",
    ]


def test_a_file_in_place_of_the_folder(tmp_path):
    (tmp_path / "file").touch()
    outcome = oaopf("init", tmp_path / "file")
    assert (outcome.status, "a file is in the way" in outcome.err) == (2, True)
