"""clusters/slurm.sh, as it is, on a Slurm of two nodes with two CPUs each."""

import re
import time
from functools import partial

import pytest

from tests.clusters.studies import RUN, assert_whole, copy_case, held, is_solving, solved
from tests.support.machines import Machine, Network
from tests.support.runs import ROOT, wait_until

CONFIGURATION = """
ClusterName=test
SlurmctldHost=desk
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation=/tmp/slurm
SlurmdSpoolDir=/tmp/slurmd
SlurmctldPidFile=/tmp/slurmctld.pid
SlurmdPidFile=/tmp/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SlurmdTimeout=30
NodeName=one Port=6821 CPUs=2 RealMemory=4000
NodeName=two Port=6822 CPUs=2 RealMemory=4000
PartitionName=all Nodes=one,two Default=YES
"""


class Slurm:
    def __init__(self, network):
        self.folder = folder = network.folder
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
        (folder / "munge.key").write_bytes(bytes(range(64)))
        self.desk, self.one, self.two = (Machine(network, name) for name in ("desk", "one", "two"))
        for machine in (self.desk, self.one, self.two):
            machine.environment["SLURM_CONF"] = str(folder / "slurm.conf")
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "log", "seed")]
        self.desk.start(
            "munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files
        )
        wait_until((folder / "munge.socket").exists, 60)
        self.desk.start("slurmctld", "-D")
        for node in (self.one, self.two):
            node.start("slurmd", "-D", "-N", node.name, traced=True)
        idle = "sinfo", "--noheader", "--format=%D %t"
        wait_until(lambda: self.desk.run(*idle, status=None).strip() == "2 idle", 120)
        copy_case(folder)

    def submit(self, *arguments, options=(), env=None):
        script = ROOT / "clusters" / "slurm.sh"
        command = "sbatch", "--parsable", *options, script, *arguments
        self.job = self.desk.run(*command, env=env).strip()

    def said(self):
        log = self.folder / f"slurm-{self.job}.out"
        return log.read_text() if log.exists() else ""

    def exit_status(self):
        """None while the job has not ended."""
        state = self.desk.run("scontrol", "show", "job", self.job)
        if not re.search("JobState=(PENDING|RUNNING|COMPLETING)", state):
            return re.search(r"ExitCode=(\S+)", state)[1]
        return None

    def wait_for(self, condition):
        def holds():
            assert self.exit_status() is None or condition(), self.said()
            return condition() or time.sleep(0.5)

        wait_until(holds)

    def assert_ended(self, status, *nodes):
        assert wait_until(self.exit_status, 600) == f"{status}:0", self.said()
        assert "Traceback" not in self.said()
        for node in nodes:
            assert not node.processes("ray") + node.processes("runner"), self.said()
            assert not list((node.disk / "tmp").glob("oaopf-" + "[0-9a-f]" * 12))
            node.assert_stayed_on_loopback()


@pytest.fixture
def slurm(folder):
    with Network(folder) as network:
        yield Slurm(network)


def test_a_study_outlasts_a_node_that_dies(slurm):
    slurm.submit(*RUN, "--out", "results")
    slurm.wait_for(lambda: is_solving(slurm.one))
    with held(slurm.one):
        slurm.wait_for(lambda: is_solving(slurm.two) and solved(slurm.said()) > 5)
        slurm.two.kill()
    slurm.assert_ended(0, slurm.one)
    slurm.two.assert_stayed_on_loopback()
    assert "its worker was on a node that left" in slurm.said()
    assert "memory" not in "".join(re.findall("notice: .*", slurm.said()))
    assert_whole(partial(slurm.desk.run, "oaopf"), "results")


def test_part_of_each_machine_with_a_long_tmpdir_stopped_by_the_time_limits_signal(slurm):
    long = slurm.folder / ("scratch" * 20)
    long.mkdir()
    part = "--exclusive=user", "--cpus-per-task=1", "--mem=1G"
    slurm.submit(*RUN, "--out", "results", options=part, env={"TMPDIR": str(long)})
    slurm.wait_for(lambda: is_solving(slurm.one))
    with held(slurm.one):
        slurm.wait_for(lambda: is_solving(slurm.two) and solved(slurm.said()) > 10)
    assert [len(node.processes("ray::Actor")) for node in (slurm.one, slurm.two)] == [1, 1]
    slurm.desk.run("scancel", "--batch", "--signal=TERM", slurm.job)
    slurm.assert_ended(130, slurm.one, slurm.two)
    assert "Finished work is in results" in slurm.said()
    assert not re.search("srun ended|srun: error", slurm.said()), slurm.said()
    slurm.desk.run("oaopf", "verify", "results")


def test_a_cancelled_job_keeps_its_work_and_leaves_no_process(slurm):
    slurm.submit(*RUN, "--out", "results")
    slurm.wait_for(lambda: is_solving(slurm.one) and solved(slurm.said()) > 1)
    slurm.desk.run("scancel", slurm.job)
    wait_until(slurm.exit_status)
    for node in (slurm.one, slurm.two):
        wait_until(lambda node=node: not node.processes("ray") + node.processes("runner"), 20)
    assert "Finished work is in results" in slurm.said() and "Traceback" not in slurm.said()
    assert_whole(partial(slurm.desk.run, "oaopf"), "results", solved(slurm.said()))


def test_a_failed_srun_is_told_and_the_head_solves_alone(slurm):
    slurm.two.run("sh", "-c", "mount --bind /bin/false $(readlink -f $(which python))")
    slurm.submit(*RUN, "--out", "results", "--workers", 1)
    slurm.wait_for(lambda: is_solving(slurm.one))
    with held(slurm.one):
        slurm.wait_for(lambda: "notice: the cluster has only 1 of its 2 nodes" in slurm.said())
    slurm.assert_ended(0, slurm.one)
    assert "notice: srun ended with status 1, so only one is left to solve" in slurm.said()
