"""A real Ray cluster of several nodes, all on this machine's loopback."""

import socket
import subprocess
import sys
from collections import Counter

import pytest

from oaopf.errors import InputError
from runner.execution import run_here, run_on_ray
from runner.execution.ray_defaults import private_head
from tests.support.runs import ROOT, assert_same_tables, loads, quick, study_of, wait_until

# Each solve notes its node and where its code came from, then waits for that node's gate to open.
DRIVER = """
import os, pathlib, sys, time
from runner.execution import run_on_ray
from tests.support.runs import load_of, loads, quick, study_of

def solve(case, settings):
    import oaopf, ray
    node = ray.get_runtime_context().get_node_id()
    with open(folder / "calls", "a") as calls:
        print(node, load_of(case), os.environ["OMP_NUM_THREADS"], oaopf.__file__, file=calls)
    while not (folder / node).exists():
        time.sleep(0.02)
    return quick(case, settings)

folder = pathlib.Path(sys.argv[2])
run_on_ray(study_of(load=loads(12)), folder / "out", address=sys.argv[1], solve=solve)
"""


@pytest.fixture
def cluster():
    with private_head() as folder, pytest.MonkeyPatch.context() as patch:
        from ray.cluster_utils import Cluster

        patch.setenv("RAY_TMPDIR", folder)
        patch.setenv("OMP_NUM_THREADS", "7")
        patch.setenv("PYTHONPATH", str(ROOT))
        nodes = Cluster()
        nodes.grow = lambda **more: nodes.add_node(
            num_cpus=1, num_gpus=0, resources={"TPU": 0}, include_dashboard=False, **more
        )
        try:
            nodes.grow(
                _system_config={"health_check_initial_delay_ms": 0, "health_check_period_ms": 200}
            )
            yield nodes
        finally:
            nodes.shutdown()


def test_a_node_that_leaves_loses_nothing_and_one_that_joins_gets_work(cluster, tmp_path):
    def calls():
        file = tmp_path / "calls"
        return (
            [line.split(maxsplit=3) for line in file.read_text().splitlines()]
            if file.exists()
            else []
        )

    def busy(node):
        assert driver.poll() is None
        return [float(load) for id, load, *_ in calls() if id == node.node_id]

    leaver = cluster.grow()
    driver = subprocess.Popen([sys.executable, "-c", DRIVER, cluster.address, tmp_path], cwd=ROOT)
    try:
        wait_until(lambda: busy(cluster.head_node))
        (interrupted,) = wait_until(lambda: busy(leaver))
        cluster.remove_node(leaver, allow_graceful=False)
        joiner = cluster.grow()
        wait_until(lambda: busy(joiner))
        for node in (cluster.head_node, joiner):
            (tmp_path / node.node_id).touch()
        assert driver.wait(timeout=120) == 0
    finally:
        driver.kill()

    assert Counter(float(load) for _, load, *_ in calls()) == Counter([*loads(12), interrupted])
    assert {threads for *_, threads, _ in calls()} == {"1"}
    assert all("py_modules" in source for *_, source in calls())
    run_here(study_of(load=loads(12)), tmp_path / "undisturbed", solve=quick)
    assert_same_tables(tmp_path / "out", tmp_path / "undisturbed")
    assert cluster.remaining_processes_alive()  # the cluster outlives the run


def test_an_address_where_nothing_answers_is_refused_at_once(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Ray cluster answers at {address}"):
            run_on_ray(study_of(), tmp_path / "out", address=address)
    with pytest.raises(InputError, match="auto, HOST:PORT"):
        run_on_ray(study_of(), tmp_path / "out", address="127.0.0.1")
