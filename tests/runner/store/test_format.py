"""A folder written in format 1 opens for ever. Never write `format1.zip` anew.

It holds cases/three_bus.m at 100% and 80% load, for 1,000 and 3,000 hours, with and without the
project below. The figures are worked by hand in that case file.
"""

import shutil
from pathlib import Path

import pytest

import runner
from runner.execution import run_here
from runner.store import reference
from tests.support.runs import ROOT, study_of

UPRATE = {"name": "uprate", "annual_cost": 1e5, "edit_branch": [{"branch": 2, "rating": 200}]}


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format1.zip"), tmp_path)
    return tmp_path


def test_format_1_is_read_verified_and_analysed(folder):
    results = runner.open_results(folder)
    costs = results.table("scenarios").set_index(["project", "load"])["cost"]
    expected = {("base", 1): 2700, ("base", 0.8): 1200, ("uprate", 1): 1500, ("uprate", 0.8): 1200}
    assert costs.to_dict() == pytest.approx(expected, rel=1e-3)
    assert runner.verify(folder).empty
    assert runner.expansion(folder)["benefit_per_hour"].tolist() == pytest.approx([300], rel=0.01)


def test_format_1_is_resumed_by_the_same_ids(folder):
    study = study_of(load=[1, 0.8, 0.5], hours=[1000, 3000, 10], project=[UPRATE])
    assert run_here(study, folder).solved == 2
    assert runner.verify(folder).empty


def test_the_page_of_columns_follows_the_schema():
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    assert page == reference.updated(page), "run: python -m runner.store.reference docs/results.md"
