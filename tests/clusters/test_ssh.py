"""clusters/ssh.yaml with its placeholders filled, brought up by `ray up` on two machines.

One cluster serves all the tests, which run in order. A third listed machine never answers.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pytest

from tests.clusters.studies import RUN, assert_whole, copy_case, held, is_solving, solved
from tests.support.machines import ADDRESSES, Machine, Network, wait_for
from tests.support.runs import ROOT, wait_until

USER = "solver"
ETC = {
    "passwd": "root:x:0:0::/home:/bin/bash\nsshd:x:100:100::/run/sshd:/bin/false\n"
    f"{USER}:*:1500:1500::/home/{USER}:/bin/bash\n"
}
SSHD = """
ListenAddress {address}
HostKey {folder}/host-key
StrictModes no
UsePAM no
SetEnv PYTHONPATH={folder}/site
"""


class Ssh:
    def __init__(self, network):
        self.folder = folder = network.folder
        self.checkout = folder / "checkout"
        for name in ("oaopf", "runner", "clusters"):
            shutil.copytree(ROOT / name, self.checkout / name)
        for name in ("pyproject.toml", "constraints.txt", "README.md"):
            shutil.copy(ROOT / name, self.checkout)
        wheel = self.build()
        # The machines have no network, so their pip gets a folder of wheels.
        pinned = "--constraint", "constraints.txt", f"{wheel}[pglib]", "ray[default]"
        version = subprocess.check_output(["/usr/bin/python3", "-V"], text=True).split()[1]
        target = "--only-binary=:all:", f"--python-version={version}", f"--dest={folder}/wheels"
        self.pip("download", *target, *pinned)
        (folder / "wheels" / wheel.name).unlink()

        self.desk, self.one, self.two = (Machine(network, name) for name in ("desk", "one", "two"))
        key = "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f"
        self.desk.run("mkdir", "/home/.ssh")
        self.desk.run(*key, "/home/.ssh/id_ed25519")
        self.desk.run(*key, folder / "host-key")
        for machine in (self.one, self.two):
            self._serve(machine)

        definition = self.checkout / "clusters" / "ssh.yaml"
        filled = {
            "HEAD_ADDRESS": self.one.address,
            "WORKER_ADDRESSES": f"{self.two.address}, {ADDRESSES['three']}",
            "YOUR_USER": USER,
        }
        definition.write_text(
            re.sub("|".join(filled), lambda m: filled[m[0]], definition.read_text())
        )

    def _serve(self, machine):
        home = machine.disk / "home" / USER
        shutil.copytree("/etc/skel", home)
        (home / ".ssh").mkdir()
        shutil.copy(self.desk.disk / "home/.ssh/id_ed25519.pub", home / ".ssh/authorized_keys")
        (home / ".pip").mkdir()
        pip = f"[global]\nno-index = true\nfind-links = {self.folder}/wheels\n"
        (home / ".pip/pip.conf").write_text(pip + "[install]\ncompile = false\n")
        copy_case(home)
        machine.run("chown", "-R", "1500:1500", f"/home/{USER}")
        machine.run(
            "sh", "-c", "mkdir /run/sshd; [ ! -d /etc/xdg ] || mount -t tmpfs none /etc/xdg"
        )
        configuration = machine.disk / "sshd.conf"
        configuration.write_text(SSHD.format(address=machine.address, folder=self.folder))
        sshd = machine.start("/usr/sbin/sshd", "-D", "-e", "-f", configuration, traced=True)
        wait_for(sshd, lambda: machine.listens(22))

    def pip(self, *arguments):
        command = [sys.executable, "-m", "pip", "--quiet", *arguments]
        subprocess.run(command, cwd=self.checkout, check=True)

    def build(self):
        self.pip("wheel", "--no-deps", "--wheel-dir", "dist", ".")
        return next((self.checkout / "dist").glob("*.whl"))

    def ray(self, verb, *arguments, wait=True, **options):
        command = "ray", verb, "clusters/ssh.yaml", *arguments
        how = partial(self.desk.run, seconds=1200) if wait else self.desk.start
        return how(*command, cwd=self.checkout, traced=True, **options)

    def on_head(self, *command, **options):
        return self.ray("exec", shlex.join(map(str, command)), **options)

    def wait_for_worker(self):
        count = "import ray; ray.init('auto'); print('nodes', sum(n['Alive'] for n in ray.nodes()))"

        def has_joined():
            time.sleep(3)
            return self.two.processes("raylet/raylet") and "nodes 2" in self.on_head(*script)

        script = "python", "-c", count
        wait_until(has_joined, 900)


@pytest.fixture(scope="module")
def ssh():
    with tempfile.TemporaryDirectory(prefix="oaopf-rig-", dir="/tmp") as name:
        Path(name).chmod(0o755)
        with Network(Path(name), ETC) as network:
            cluster = Ssh(network)
            cluster.ray("up", "--yes")
            cluster.wait_for_worker()
            yield cluster


def test_a_second_ray_up_brings_new_code_to_every_machine(ssh):
    with (ssh.checkout / "oaopf" / "__init__.py").open("a") as file:
        file.write("# newer\n")
    ssh.build()
    ssh.ray("up", "--yes")
    ssh.wait_for_worker()
    for machine in (ssh.one, ssh.two):
        (packages,) = (machine.disk / "home" / USER).glob("oaopf-env/lib/*/site-packages")
        assert (packages / "oaopf" / "__init__.py").read_text().endswith("# newer\n")
        for name in ("ray", "numpy", "grpcio"):
            (found,) = packages.glob(f"{name}-*.dist-info")
            assert found.stem.replace("-", "==") in (ROOT / "constraints.txt").read_text().split()


def test_a_ray_job_needs_no_address_and_keeps_results_out_of_rays_cache(ssh):
    ssh.on_head("sh", "-c", "mkdir study && cp valley.m study")
    job = "ray", "job", "submit", "--address=http://127.0.0.1:8265", "--working-dir=study", "--"
    run = "oaopf", "run", "valley.m", "--load", "1,0.9,0.8", "--out"
    assert "give --out an absolute path" in ssh.on_head(*job, *run, "results", status=None)
    assert "Solved 3 scenarios" in ssh.on_head(*job, *run, f"/home/{USER}/of-job")
    assert_whole(partial(ssh.on_head, "oaopf"), "of-job", 3)


def test_ray_client_from_a_machine_outside_the_cluster(ssh):
    # The same Python to the patch number, which the head's own environment has.
    ssh.desk.run("mkdir", f"/home/{USER}")
    ssh.desk.run("mount", "--bind", ssh.one.disk / "home" / USER, f"/home/{USER}")
    own_code = {"PYTHONPATH": f"{ssh.folder}/site"}
    oaopf = partial(ssh.desk.run, f"/home/{USER}/oaopf-env/bin/oaopf", env=own_code)
    copy_case(ssh.folder)
    run = "run", "valley.m", "--load", "1,0.9,0.8", "--address", f"ray://{ssh.one.address}:10001"
    assert "Solved 3 scenarios" in oaopf(*run, "--out", "of-client", traced=True)
    assert_whole(oaopf, "of-client", 3)


def test_a_study_outlasts_a_node_that_dies_and_says_what_is_missing(ssh):
    wide = "env", "COLUMNS=300"  # `ray exec` gives a terminal, where notices are wrapped
    run = ssh.on_head(
        *wide, "oaopf", "run", *RUN, "--out", "results", "--address", "auto", wait=False
    )
    wait_for(run, lambda: is_solving(ssh.one))
    with held(ssh.one):
        wait_for(run, lambda: is_solving(ssh.two) and solved(run.said()) > 5)
        ssh.two.kill()
        wait_for(run, lambda: "notice: the cluster has only 1 of its 3 nodes" in run.said())
    assert run.wait(600) == 0, run.said()
    notices = "\n".join(re.findall("notice: .*", run.said()))
    assert "its worker was on a node that left" in notices and "memory" not in notices
    assert "the cluster has lost 1 node" in notices
    assert "notice: autoscaler: " in notices
    assert_whole(partial(ssh.on_head, "oaopf"), "results")


def test_no_machine_tried_an_address_outside(ssh):
    for machine in (ssh.desk, ssh.one, ssh.two):
        machine.assert_stayed_on_loopback()
