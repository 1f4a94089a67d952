"""Attaching to a Ray cluster. tests/clusters/ has the slow cases, and launches the definitions."""

import contextlib
import io
import json
import logging
import os
import socket
from collections import Counter

import pytest

from oaopf.errors import InputError
from runner.execution import cluster, jobs, run_here, run_on_ray
from runner.execution.messages import Census
from runner.execution.ray_output import RayOutput
from runner.execution.signals import Interrupts
from runner.execution.watch import Watch
from tests.support.bare_ray import BareRay
from tests.support.cli import oaopf
from tests.support.machines import Network, can_make_machines, wait_for
from tests.support.runs import THREE_BUS, assert_same_tables, loads, quick, study_of


@pytest.mark.skipif(not can_make_machines(), reason="needs root, unshare and ip")
def test_a_node_that_leaves_costs_no_attempt_and_one_that_joins_gets_work(tmp_path):
    with Network(tmp_path) as network:
        ray = BareRay(network)
        leaver = ray.grow("two")
        driver = ray.drive()
        wait_for(driver, lambda: ray.loads_on(ray.head))
        (interrupted,) = wait_for(driver, lambda: ray.loads_on(leaver))
        leaver.kill()
        joiner = ray.grow("three")
        wait_for(driver, lambda: ray.loads_on(joiner))
        ray.open_gates(ray.head, joiner)
        assert driver.wait(300) == 0, driver.said()
        assert ray.head.processes("gcs_server")  # the cluster outlives the run

    assert "its worker was on a node that left" in driver.said()
    assert "memory" not in driver.said()
    calls = ray.calls()
    assert Counter(float(load) for _, load, *_ in calls) == Counter([*loads(12), interrupted])
    assert {threads for *_, threads, _ in calls} == {"1"}
    assert all("py_modules" in source for *_, source in calls)
    run_here(study_of(load=loads(12)), tmp_path / "undisturbed", solve=quick)
    assert_same_tables(tmp_path / "out", tmp_path / "undisturbed")


@pytest.fixture
def nowhere():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{closed.getsockname()[1]}"


def test_an_address_where_nothing_answers_is_refused_at_once(tmp_path, nowhere):
    with pytest.raises(InputError, match=f"no Ray cluster answers at {nowhere}"):
        run_on_ray(study_of(), tmp_path / "out", address=nowhere)
    with pytest.raises(InputError, match="auto, HOST:PORT"):
        run_on_ray(study_of(), tmp_path / "out", address="127.0.0.1")


def test_a_ray_job_goes_to_its_own_cluster(tmp_path, monkeypatch, nowhere):
    monkeypatch.setenv(jobs.JOB_VARIABLE, "{}")
    monkeypatch.setenv("RAY_ADDRESS", nowhere)
    with pytest.raises(InputError, match=f"no Ray cluster answers at {nowhere}"):
        run_on_ray(study_of(), tmp_path / "out")


def test_results_may_not_go_into_rays_copy_of_a_working_directory(tmp_path, monkeypatch):
    copy = tmp_path / "session" / "runtime_resources" / "working_dir_files" / "_ray_pkg_1"
    copy.mkdir(parents=True)
    monkeypatch.chdir(copy)
    outcome = oaopf("run", THREE_BUS, "--out", "results")
    assert outcome.status == 2 and "give --out an absolute path" in outcome.err
    assert not list(copy.iterdir())


def test_a_jobs_own_modules_are_taken_out_of_rays_merge(monkeypatch):
    job = {"runtime_env": {"py_modules": ["gcs://a.zip"], "excludes": ["b"], "pip": ["c"]}}
    monkeypatch.setenv(jobs.JOB_VARIABLE, json.dumps(job))
    assert jobs.take_modules() == ["gcs://a.zip"]
    assert json.loads(os.environ[jobs.JOB_VARIABLE]) == {"runtime_env": {"pip": ["c"]}}


def notices(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno == logging.WARNING]


def test_the_autoscalers_news_is_told_once_and_its_routine_lines_never(caplog):
    printed = (
        b"\x1b[36m(autoscaler +5s)\x1b[0m Tip: use `ray status` to view detailed cluster status.\n"
        b"\x1b[33m(autoscaler +6s)\x1b[0m Failed to launch 1 node(s) of type solver. (Quota)\n"
        b"(autoscaler +9s) Warning: The following resource request cannot be scheduled right now\n"
        b"(autoscaler +1m6s) Failed to launch 1 node(s) of type solver. (Quota)\n"
        b"(Actor pid=7) Ipopt's log\n"
        b"[2026-01-01 00:00:00,000 E 1 2] rpc_client.h:203: Failed to connect to GCS\n"
        b"a stack trace\n"
    )
    caplog.set_level(logging.WARNING, "runner")
    assert RayOutput(io.BytesIO(printed)).last_words() == "Failed to connect to GCS"
    assert notices(caplog) == ["autoscaler: Failed to launch 1 node(s) of type solver. (Quota)"]


@pytest.mark.parametrize(
    ("asked", "census", "workers", "unfinished", "told"),
    [
        (None, Census(1, 0, 0), 0, 9, ["waiting for workers: Ray has 0 CPUs on 1 node"]),
        (None, Census(1, 4, 0), 0, 9, ["4 CPUs on 1 node, but other work holds them"]),
        (8, Census(2, 4, 0), 4, 9, ["running on 4 of the 8 workers asked for"]),
        (None, Census(2, 4, 3), 4, 9, ["the cluster has only 2 of its 3 nodes"]),
        (8, Census(2, 4, 2), 4, 4, []),
        (None, Census(2, 4, 0), 4, 9, []),
    ],
)
def test_a_lack_is_told_once_it_has_lasted(caplog, asked, census, workers, unfinished, told):
    caplog.set_level(logging.WARNING, "runner")
    watch = Watch(asked, 0)
    for second in range(100):
        watch.hear(census, second)
        watch.look(workers, unfinished, second)
        assert second >= 30 or not notices(caplog)
    assert all(words in said for words, said in zip(told, notices(caplog), strict=True))


def test_a_silent_ray_is_told_of_and_then_given_up(caplog):
    caplog.set_level(logging.WARNING, "runner")
    watch = Watch(None, 0)
    watch.hear(Census(1, 1, 0), 0)
    with pytest.raises(OSError, match="lost Ray: it has not answered for 180 s"):
        for second in range(200):
            watch.look(1, 9, second)
    assert notices(caplog) == ["Ray is not answering: its head may be down or overloaded"]


@pytest.mark.parametrize(("deaths", "attempts"), [(2, 3), (3, None)])
def test_a_client_server_that_dies_as_it_starts_is_tried_again(monkeypatch, deaths, attempts):
    tried = []

    @contextlib.contextmanager
    def apart(*_):
        tried.append(1)
        if len(tried) <= deaths:
            raise InputError(f"cannot use the Ray cluster: {cluster.CLIENT_SERVER_DIED}")
        yield len(tried)

    monkeypatch.setattr(cluster, "_apart", apart)
    monkeypatch.setattr(cluster, "_check_listening", lambda address: None)
    with (
        contextlib.nullcontext() if attempts else pytest.raises(InputError),
        cluster._reach("ray://127.0.0.1:10001", None, Interrupts()) as found,
    ):
        assert found == attempts
    assert len(tried) == 3
