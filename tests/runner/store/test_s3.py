"""Result folders in S3, against a server of our own on loopback."""

import subprocess
import sys
import time
import uuid

import pandas as pd
import pytest
from moto.server import DomainDispatcherApplication, ThreadedMotoServer
from pyarrow import fs

from oaopf.errors import InputError
from runner.execution import run_here
from runner.store import lock, open_results, open_writer
from runner.store.location import find_location
from tests.support.cli import oaopf
from tests.support.runs import ROOT, THREE_BUS, Scripted, quick, read_tables, study_of, tidy


@pytest.fixture(scope="module")
def s3():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"127.0.0.1:{server.get_host_and_port()[1]}"
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {
            "AWS_ENDPOINT_URL": f"http://{endpoint}",
            "AWS_ENDPOINT_URL_S3": f"http://{endpoint}",
            "AWS_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "made-up",
            "AWS_SECRET_ACCESS_KEY": "made-up",
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }.items():
            patch.setenv(name, value)
        client = fs.S3FileSystem(
            endpoint_override=endpoint,
            scheme="http",
            region="us-east-1",
            allow_bucket_creation=True,
        )
        client.create_dir("studies")
        yield client
    server.stop()


@pytest.fixture
def out(s3):
    return f"s3://studies/{uuid.uuid4().hex}/results"


def test_a_resumed_study_in_s3_equals_one_on_disk(s3, out, tmp_path):
    line = {"name": "새 선로/2", "add_branch": [{"from_bus": 1, "to_bus": 3, "r": 0, "x": 0.002}]}
    solver = Scripted(tmp_path / "calls", {0.9: ["fail"]})
    run_here(study_of(load=[1, 0.9]), out, solve=solver)
    study = study_of(load=[1, 0.9], project=[line])
    assert run_here(study, out, solve=solver).solved == 3
    run_here(study, tmp_path / "disk", solve=quick)
    for name, expected in read_tables(tmp_path / "disk").items():
        plain = pd.read_parquet(f"{out[5:]}/{name}", filesystem=s3)
        pd.testing.assert_frame_equal(tidy(plain), expected)
        pd.testing.assert_frame_equal(tidy(open_results(out).table(name)), expected)


def test_the_commands_take_an_s3_address(out):
    assert oaopf("solve", THREE_BUS, "--out", out).status == 0
    assert oaopf("verify", out, "--json").json["checked"] == 1
    assert oaopf("status", out + "/", "--json").json["stored"] == 1


def test_a_missing_bucket_and_foreign_files_are_refused(s3, out):
    with pytest.raises(InputError, match="there is no bucket 'nowhere'"):
        run_here(study_of(), "s3://nowhere/results", solve=quick)
    find_location(out).write({"notes.txt": b"mine"})
    with pytest.raises(InputError, match="not oaopf results"):
        run_here(study_of(), out, solve=quick)


def test_a_live_claim_blocks_and_that_of_a_killed_run_does_not(out):
    with open_writer(study_of(), out), pytest.raises(InputError, match="another run"):
        run_here(study_of(), out, solve=quick)
    claim_and_die = (
        "import os, sys; from runner.store.lock import Lease; from runner.store import location;"
        "Lease(location.find_location(sys.argv[1])).acquire(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", claim_and_die, out], cwd=ROOT).returncode == -9
    assert len(find_location(out).files(lock.Lease.FOLDER)) == 1
    assert run_here(study_of(), out, solve=quick).solved == 1


def test_a_claim_from_another_machine_lapses(out):
    location = find_location(out)
    location.write({f"{lock.Lease.FOLDER}/other": b'{"machine": "elsewhere", "pid": 1}'})
    with pytest.raises(InputError, match="lapses within 90 s"):
        lock.Lease(location).acquire()
    time.sleep(2)
    lease = lock.Lease(location, seconds=0.9)
    lease.acquire()
    lease.release()
    assert location.files(lock.Lease.FOLDER) == []


def test_a_run_that_cannot_renew_its_claim_stops_writing(out, monkeypatch):
    location = find_location(out)
    lease = lock.Lease(location, seconds=0.3)
    lease.acquire()

    def unreachable(files):
        raise OSError("no route")

    monkeypatch.setattr(location, "write", unreachable)
    time.sleep(0.5)
    with pytest.raises(OSError, match="another run may have taken it over"):
        lease.confirm()
    lease.release()


def test_a_run_outlasts_some_seconds_of_errors(out, monkeypatch):
    answer, down_until = DomainDispatcherApplication.__call__, [0.0]

    def flaky(app, environment, start):
        if time.monotonic() > down_until[0]:
            return answer(app, environment, start)
        environment["wsgi.input"].read(int(environment.get("CONTENT_LENGTH") or 0))
        start("503 Slow Down", [("Content-Length", "0")])
        return [b""]

    def solve(case, settings):
        down_until[0] = down_until[0] or time.monotonic() + 8
        return quick(case, settings)

    monkeypatch.setattr(DomainDispatcherApplication, "__call__", flaky)
    results = run_here(study_of(load=[1, 0.9]), out, solve=solve).results
    assert len(results.table("buses")) == 6
