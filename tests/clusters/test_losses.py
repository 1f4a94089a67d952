"""Losses that take Ray a minute to notice at its own settings, on a cluster started by hand."""

import pytest

from runner.store import open_results
from tests.clusters.studies import RUN, assert_whole, copy_case, solved
from tests.support.bare_ray import BareRay
from tests.support.machines import Network, wait_for


@pytest.fixture
def ray(folder):
    with Network(folder) as network:
        copy_case(folder)
        cluster = BareRay(network, traced=True)
        yield cluster
        cluster.head.assert_stayed_on_loopback()


def test_a_node_that_falls_silent_costs_no_attempt(ray):
    silent = ray.grow("two")
    driver = ray.drive()
    wait_for(driver, lambda: ray.loads_on(silent))
    silent.freeze()
    ray.open_gates(ray.head)
    assert driver.wait(300) == 0, driver.said()
    assert "its worker was on a node that left" in driver.said()
    assert open_results(ray.folder / "out").progress().by_status["converged"] == 12


def test_a_worker_that_dies_alone_is_a_crash(ray):
    other = ray.grow("two")
    driver = ray.drive()
    wait_for(driver, lambda: ray.loads_on(other))
    other.processes("ray::Actor")[0].kill()
    ray.open_gates(ray.head, other)
    assert driver.wait(300) == 0, driver.said()
    rows = open_results(ray.folder / "out").latest().to_pandas()
    (message,) = rows["message"][rows["status"] == "failed"]
    assert "the worker died: a crash" in message


@pytest.mark.parametrize("victim", ["raylet/raylet", "gcs/gcs_server", "client's head"])
def test_a_run_that_loses_its_cluster_says_so_and_keeps_finished_work(ray, victim):
    is_client = victim == "client's head"
    machine = ray.machine("desk") if is_client else ray.head
    address = f"ray://{ray.head.address}:10001" if is_client else ray.address
    run = machine.start("oaopf", "run", *RUN, "--out", "results", "--address", address)
    wait_for(run, lambda: solved(run.said()) > 3)
    if is_client:
        ray.head.kill()
    else:
        ray.head.processes(victim)[0].kill()
        for worker in ray.head.processes("ray::Actor"):  # or it might finish the study without Ray
            worker.suspend()
    assert run.wait(300) == 1, run.said()
    last = run.said().splitlines()[-1]
    assert last.startswith("error: lost Ray: ") and "What is stored is kept" in last, run.said()
    assert_whole(lambda *words: machine.run("oaopf", *words), "results", solved(run.said()))


def test_a_wrong_token_is_refused_with_the_reason(ray):
    run = "oaopf", "run", "valley.m", "--out", "results", "--address", ray.address
    said = ray.head.run(*run, env={"RAY_AUTH_TOKEN": "another"}, status=2)
    assert said.startswith("error: cannot use the Ray cluster") and "token" in said, said
    assert "Traceback" not in said
