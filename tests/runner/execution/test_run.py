"""The real command, stopped in each way that a night can bring, and then run again."""

import contextlib
import ipaddress
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from runner.execution import run_here
from runner.execution.signals import Interrupts
from runner.store import open_results
from runner.study import load_study
from tests.support.cli import oaopf
from tests.support.runs import (
    ROOT,
    THREE_BUS,
    Scripted,
    alive,
    assert_same_tables,
    loads,
    quick,
    study_of,
    wait_until,
)

COMMAND = Path(sysconfig.get_path("scripts"), "oaopf")
# A driver in which the first `free` scenarios finish, and the next hangs in native code.
DRIVER = """
import pathlib, sys
from runner.execution import run_on_ray
from tests.support.runs import Scripted, loads, study_of
folder, free = pathlib.Path(sys.argv[1]), int(sys.argv[2])
solver = Scripted(folder / "calls", {loads(12)[free]: ["hang"]})
try:
    run_on_ray(study_of(load=loads(12)), folder / "out", workers=1, solve=solver)
except KeyboardInterrupt:
    sys.exit(130)
except OSError as error:
    sys.exit(str(error))
"""


@pytest.fixture
def start():
    """Starts a process in a session of its own, by which all its descendants can be found."""
    sessions = []

    def started(*args, cwd=ROOT):
        process = subprocess.Popen(
            list(map(str, args)),
            cwd=cwd,
            start_new_session=True,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        sessions.append(process)
        return process

    yield started
    for process in sessions:
        for pid in members(process):
            os.kill(pid, signal.SIGKILL)
        process.communicate()


def members(process):
    def in_session(pid):
        try:
            return os.getsid(pid) == process.pid
        except OSError:
            return False

    return alive(filter(in_session, psutil.pids()))


def while_running(process, condition):
    def holds():
        assert process.poll() is None, process.communicate()[1]
        return condition()

    return wait_until(holds)


def descendants(process, words):
    found = []
    for child in psutil.Process(process.pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [child] if words in " ".join(child.cmdline()[:5]) else []
    return found


def stored(folder):
    return len(pd.read_parquet(folder / "scenarios")) if (folder / "scenarios").exists() else 0


def assert_loopback_only(pids):
    processes = [psutil.Process(pid) for pid in pids]
    assert not [one for one in processes if "dashboard.py" in " ".join(one.cmdline())]
    sockets = [socket for one in processes for socket in one.net_connections()]
    hosts = {end.ip.removeprefix("::ffff:") for s in sockets for end in (s.laddr, s.raddr) if end}
    assert hosts
    assert all(ipaddress.ip_address(host).is_loopback for host in hosts), hosts


def test_sigterm_and_kill_9_keep_finished_work_and_leave_no_process(tmp_path, start):
    out, solver = tmp_path / "out", Scripted(tmp_path / "calls")
    for free, stop, status in ((3, signal.SIGTERM, 130), (7, signal.SIGKILL, -9)):
        driver = start(sys.executable, "-c", DRIVER, tmp_path, free)
        while_running(driver, lambda free=free: loads(12)[free] in solver.calls())
        if stop == signal.SIGKILL:  # saved within seconds, though nothing else finishes
            while_running(driver, lambda: stored(out) == 7)
        family = [child.pid for child in psutil.Process(driver.pid).children(recursive=True)]
        assert solver.visits()[-1][1] in family
        assert_loopback_only([driver.pid, *alive(family)])
        driver.send_signal(stop)
        assert driver.wait(timeout=60) == status
        wait_until(lambda family=family, driver=driver: not alive(family) + members(driver), 30)
        assert stored(out) == free

    study = study_of(load=loads(12))
    assert run_here(study, out, solve=solver).solved == 5
    assert len(solver.calls()) == 12 + 2
    run_here(study, tmp_path / "undisturbed", solve=quick)
    assert_same_tables(out, tmp_path / "undisturbed")


@pytest.mark.parametrize(
    ("victim", "said"),
    [
        ("raylet/raylet", "its raylet process was killed or has crashed"),
        ("gcs/gcs_server", "its head process was killed or has crashed"),
        ("ray_process", "its driver process was killed"),
    ],
)
def test_a_run_that_loses_ray_says_so_and_keeps_finished_work(tmp_path, start, victim, said):
    driver = start(sys.executable, "-c", DRIVER, tmp_path, 3)
    while_running(driver, lambda: loads(12)[3] in Scripted(tmp_path / "calls").calls())
    family = [child.pid for child in descendants(driver, "")]
    descendants(driver, victim)[0].kill()
    printed, told = driver.communicate(timeout=120)
    assert told.endswith(f"lost Ray: {said}\n"), told
    assert not printed and "Traceback" not in told and "memory" not in told
    assert stored(tmp_path / "out") == 3
    wait_until(lambda: not alive(family) + members(driver), 30)


def test_a_ray_that_cannot_start_is_an_error_with_its_reason(tmp_path, monkeypatch):
    monkeypatch.setenv("RAY_ROTATION_MAX_BYTES", "plenty")
    outcome = oaopf("run", THREE_BUS, "--out", tmp_path / "out")
    assert outcome.status == 1
    assert re.search("error: Ray could not start on this machine: .*'plenty'", outcome.err)


def test_a_failed_start_is_tried_again_and_takes_a_worker_for_each_usable_cpu(
    tmp_path, start, monkeypatch
):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")
    driver = start(COMMAND, "run", THREE_BUS, "--out", tmp_path / "out")
    while_running(driver, lambda: descendants(driver, "ray_process"))[0].kill()
    raylet = while_running(driver, lambda: descendants(driver, "raylet/raylet"))[0]
    assert re.search(r"static_resource_list=\S*\bCPU,1\b", " ".join(raylet.cmdline()))
    said = driver.communicate(timeout=300)[1]
    assert driver.returncode == 0, said
    assert "its process was killed. Trying once more" in said


# The command, which sends itself a signal when it first imports a module.
STOPPED_IN_IMPORT = """
import os, signal, sys
module, number = sys.argv[1], int(sys.argv[2])
signal.signal(number, signal.SIG_DFL)  # tests that run as a background job inherit an ignored one
def hook(event, args):
    if event == "import" and args[0] == module:
        os.kill(os.getpid(), number)
sys.addaudithook(hook)
from runner.cli import main
main(sys.argv[3:])
"""


@pytest.mark.parametrize(
    ("module", "stop"),
    [("typer", signal.SIGTERM), ("numpy", signal.SIGINT), ("pyarrow.lib", signal.SIGHUP)],
)
def test_a_stop_during_the_imports_exits_130(tmp_path, start, module, stop):
    run = "run", THREE_BUS, "--out", tmp_path / "out"
    driver = start(sys.executable, "-c", STOPPED_IN_IMPORT, module, int(stop), *run)
    said = driver.communicate(timeout=120)[1]
    assert driver.returncode == 130 and "Traceback" not in said, said


def test_sigterm_while_ray_starts_exits_130_and_leaves_nothing(tmp_path, start):
    driver = start(COMMAND, "run", THREE_BUS, "--out", tmp_path / "out")
    while_running(driver, lambda: descendants(driver, "gcs/gcs_server"))
    folder = descendants(driver, "ray_process")[0].cmdline()[-1].removeprefix("--folder=")
    assert Path(folder).is_dir()
    driver.terminate()
    said = driver.communicate(timeout=60)[1]
    assert driver.returncode == 130 and "Traceback" not in said, said
    wait_until(lambda: not members(driver), 30)
    assert not Path(folder).exists()


def test_sigterm_ends_a_command_that_is_deep_in_native_code(start):
    script = """
import hashlib
from runner.cli.stopping import stoppable
with stoppable(130):
    print(flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)
"""
    command = start(sys.executable, "-c", script)
    command.stdout.readline()
    time.sleep(0.5)
    command.terminate()
    assert command.wait(timeout=60) == 130


def test_a_stop_outranks_the_loss_of_ray_that_it_caused():
    with pytest.raises(KeyboardInterrupt), Interrupts():
        signal.raise_signal(signal.SIGTERM)
        raise OSError("lost Ray")


def test_ctrl_c_in_this_process_keeps_what_was_finished(tmp_path):
    solver = Scripted(tmp_path / "calls", {0.8: ["interrupt"]})
    handler = signal.getsignal(signal.SIGTERM)
    with pytest.raises(KeyboardInterrupt):
        run_here(study_of(load=[1, 0.9, 0.8, 0.7]), tmp_path / "out", solve=solver)
    assert stored(tmp_path / "out") == 2
    assert signal.getsignal(signal.SIGTERM) == handler


def test_the_command_stopped_and_resumed_gives_the_same_bits_as_one_process(tmp_path, start):
    """Also: Ctrl-C, kill -9 while Ray starts, and a file of the user's that is named like ours."""
    for name in ("study.toml", "valley.m"):
        shutil.copy(ROOT / "runner" / "starter" / name, tmp_path)
    (tmp_path / "runner.py").write_text("raise SystemExit('not this one')")
    out, limits = tmp_path / "out", "1,0.95,0.9"
    run = (COMMAND, "run", "study.toml", "--line-limit", limits, "--out", "out")

    driver = start(*run, cwd=tmp_path)
    wait_until(lambda: len(members(driver)) > 2)
    driver.kill()
    wait_until(lambda: not members(driver), 60)

    driver = start(*run, "--workers", 1, cwd=tmp_path)
    wait_until(lambda: stored(out) or driver.poll() is not None)
    os.killpg(driver.pid, signal.SIGINT)  # as a terminal does
    printed, said = driver.communicate(timeout=60)
    assert (driver.returncode, printed) == (130, ""), said
    assert "the same command goes on" in said
    assert "Traceback" not in said
    wait_until(lambda: not members(driver), 30)
    kept = stored(out)

    driver = start(*run, "--workers", 2, cwd=tmp_path)
    while driver.poll() is None:  # plain readers work all the while
        assert not pd.read_parquet(out / "buses").duplicated(["scenario_id", "bus"]).any()
        time.sleep(0.1)
    printed, said = driver.communicate()
    assert driver.returncode == 0, said
    assert f"{kept} already there" in printed
    assert "\x1b" not in printed + said

    study = load_study(tmp_path / "study.toml", {"grid.line_limit": limits})
    run_here(study, tmp_path / "alone")
    assert_same_tables(out, tmp_path / "alone")
    assert open_results(out).progress().trials > 0
    assert oaopf("verify", out).status == 0


FULL_DISK = """
mount -t tmpfs -o size=400k tmpfs "$1/disk" || exit 77
"$0" -c "$2" "$1/disk/out" "$1/calls" 2> "$1/said" && exit 1
cp -r "$1/disk/out" "$1/moved"
"""
FILLER = """
import pathlib, sys
from runner.execution import run_here
from runner.execution.signals import Interrupts
from runner.store import writer
from tests.support.runs import Scripted, loads, study_of
writer.SAVE_SECONDS = 0
run_here(study_of(load=loads(30)), sys.argv[1], solve=Scripted(pathlib.Path(sys.argv[2])))
"""


def test_a_full_disk_ends_the_run_and_the_moved_folder_resumes(tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("needs a mount namespace, for a small disk of its own")
    (tmp_path / "disk").mkdir()
    script = ["unshare", "-rm", "sh", "-c", FULL_DISK, sys.executable, tmp_path, FILLER]
    status = subprocess.run(script, cwd=ROOT).returncode
    if status == 77:
        pytest.skip("cannot mount a small disk")
    assert status == 0
    assert "No space left on device" in (tmp_path / "said").read_text()
    before = stored(tmp_path / "moved")
    assert 0 < before < 30

    study, solver = study_of(load=loads(30)), Scripted(tmp_path / "calls")
    run_here(study, tmp_path / "moved", solve=solver)
    assert len(solver.calls()) <= 30 + 1
    run_here(study, tmp_path / "undisturbed", solve=quick)
    assert_same_tables(tmp_path / "moved", tmp_path / "undisturbed")
