"""Real actors that crash, are killed and hang."""

import os
from collections import Counter

import pytest

from runner.execution import Limits, run_here, run_on_ray
from tests.support.runs import Scripted, alive, assert_same_tables, quick, study_of, wait_until


def test_workers_are_replaced_and_a_scenario_is_given_up_after_its_attempts(tmp_path, capfd):
    faults = {
        0.1: ["hang"] * 9,
        0.2: ["crash"] * 9,
        0.3: ["kill"],  # as the kernel does when memory runs out
        0.4: ["raise"] * 9,
    }
    solver = Scripted(tmp_path / "calls", faults)
    study = study_of(load=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7], solver={"time_limit": 0.1})
    environment = dict(os.environ)
    limits = Limits(attempts=2, margin=4)
    outcome = run_on_ray(study, tmp_path / "out", workers=2, solve=solver, limits=limits)

    rows = outcome.results.latest().to_pandas().set_index("load")
    assert rows.index[rows["status"] == "failed"].tolist() == [0.1, 0.2, 0.4]
    assert "after 2 attempts: the worker hung" in rows["message"][0.1]
    assert "after 2 attempts: the worker died" in rows["message"][0.2]
    assert Counter(solver.calls()) == {0.1: 2, 0.2: 2, 0.3: 2, 0.4: 1, 0.5: 1, 0.6: 1, 0.7: 1}
    wait_until(lambda: not alive(pid for _, pid in solver.visits()))
    assert capfd.readouterr().out == ""
    assert dict(os.environ) == environment

    run_here(study, tmp_path / "out", solve=quick)
    run_here(study, tmp_path / "undisturbed", solve=quick)
    assert_same_tables(tmp_path / "out", tmp_path / "undisturbed")


def test_a_run_ends_with_the_reason_if_no_worker_can_start(tmp_path):
    class NeedsAPackage:
        def __reduce__(self):
            return __import__, ("a_package_that_the_workers_lack",)

    with pytest.raises(OSError, match="no worker can start.*a_package_that_the_workers_lack"):
        run_on_ray(study_of(), tmp_path / "out", workers=1, solve=NeedsAPackage())
