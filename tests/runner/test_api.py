import re
import shutil

import numpy as np
import pytest

import runner
from oaopf import InputError
from runner.execution import run_here
from runner.study import load_study
from tests.support.runs import ROOT, THREE_BUS


def test_every_public_name_loads():
    assert all(callable(getattr(runner, name)) for name in runner.__all__)


def test_plan_takes_arrays_and_names_the_nearest_option():
    plan = runner.plan(THREE_BUS, load=np.array([1, 0.9]), penalty=1e4)
    assert plan[["load", "penalty"]].to_numpy().tolist() == [[1, 1e4], [0.9, 1e4]]
    with pytest.raises(InputError, match="did you mean 'line_limit'"):
        runner.plan(THREE_BUS, linelimit=1)


def test_a_stored_solution_reads_back_as_it_was_solved(tmp_path):
    solved, stored = runner.solve(THREE_BUS), runner.solve(THREE_BUS, tmp_path)
    assert stored.buses["lmp"].tolist() == pytest.approx([10, 30, 50], rel=1e-3)
    for table in ("buses", "generators", "branches"):
        assert getattr(stored, table).equals(getattr(solved, table))


def test_the_examples_of_reading_results_run(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "runner" / "starter", tmp_path / "study"))
    run_here(load_study("study.toml"), "results")
    names = {}
    text = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
    assert names["dearest"]["lmp"].max() == names["buses"]["lmp"].max()
    assert 0 < len(names["running"]) == names["running"]["on"].sum()
