"""Real actors that crash, are killed and hang."""

import contextlib
import importlib
import os
import resource
import socket
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from runner.execution import Limits, run_here, run_on_ray
from runner.execution.cluster import connect
from runner.execution.encoders import ray_encoders
from runner.execution.line import Door, dial
from runner.execution.pool import Pool
from runner.execution.progress import Meter
from runner.execution.signals import Interrupts
from runner.execution.work import Solver, Task
from runner.store.encoding import Order, encode
from tests.support.fleet import Answer, stand_in_cluster
from tests.support.runs import (
    ROOT,
    Scripted,
    alive,
    assert_same_tables,
    quick,
    study_of,
    wait_until,
)


def test_workers_are_replaced_and_a_scenario_is_given_up_after_its_attempts(tmp_path, capfd):
    faults = {
        0.1: ["hang"] * 9,
        0.2: ["crash"] * 9,
        0.3: ["kill"],  # as the kernel does when memory runs out
        0.4: ["raise"] * 9,
    }
    solver = Scripted(tmp_path / "calls", faults)
    study = study_of(load=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7], solver={"time_limit": 0.1})
    importlib.import_module("ray")  # which in some versions sets a variable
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


@pytest.mark.parametrize("reachable", [True, False])
def test_many_workers_answer_each_task_once_with_or_without_lines_of_their_own(reachable):
    answer = Answer(0, os.urandom(300_000))
    with stand_in_cluster(200, answer, reachable=reachable) as cluster:
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (150, most))
        pool = Pool(study_of(), None, cluster, Limits(), Meter(shown=False))
        with contextlib.closing(pool):
            records = filter(None, pool.execute([Task(at) for at in range(1000)]))
            ids = [record.id for record in records if record.content == answer.content]
            os.close(os.open(os.devnull, os.O_RDONLY))  # the writer can still open a file
    assert sorted(ids) == list(range(1000))


def test_a_door_admits_only_the_guest_with_its_secret():
    door = Door("127.0.0.1")
    with contextlib.closing(dial(door.invitation._replace(secret=bytes(32)), blocking=True)):
        assert door.admit(5, blocking=True) is None
    with contextlib.closing(dial(door.invitation, blocking=True)) as guest:
        guest.send("hello")
        with contextlib.closing(door.admit(5, blocking=True)) as line:
            assert line.receive() == "hello"
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(door.invitation[:2])


def test_errands_run_beside_the_solvers_and_outlast_an_assistant_that_dies():
    array, study = np.arange(1e6), study_of()
    packed = Solver(study, quick).record(Task(0)).packed
    order = Order([packed], [study.scenario(0)], {})
    with Interrupts() as interrupts, connect(None, 1, interrupts) as cluster:
        submit = cluster.errands.submit
        assert (submit(np.negative, array, most=1).result(300) == -array).all()
        assert isinstance(submit(os._exit, 1, most=1).exception(300), OSError)
        (batch,) = ray_encoders().submit(order).result(300)
    (expected,) = encode(order)
    assert bytes(batch.files["buses"]) == bytes(expected.files["buses"])


OWN_SESSION = """
import os, sys
from runner.execution import ray_defaults, run_on_ray
from runner.execution.sweeper import swept_folder
from tests.support.runs import loads, quick, study_of
os.environ.update(ray_defaults.private_environment())
import ray
with swept_folder() as folder:
    with ray_defaults.private_head():
        ray.init("local", num_cpus=1, num_gpus=0, resources={"TPU": 0}, _temp_dir=folder,
                 include_dashboard=False)
    assert run_on_ray(study_of(load=loads(3)), sys.argv[1], solve=quick).solved == 3
    assert ray.get(ray.remote(lambda: "free").remote(), timeout=200) == "free"
    ray.shutdown()
"""


def test_a_session_that_the_caller_has_open_is_used_and_gets_its_cpu_back(tmp_path):
    command = [sys.executable, "-c", OWN_SESSION, tmp_path / "out"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
