"""A Ray cluster started by hand, at Ray's own health checks, and a study whose solves wait."""

import re
import secrets
import sys
from pathlib import Path

from tests.support.machines import Machine, wait_for
from tests.support.runs import ROOT

# Each solve notes its machine and where its code came from, then waits for that machine's gate.
DRIVER = """
import os, pathlib, socket, sys, time
from runner.cli import output
from runner.execution import Limits, run_on_ray
from tests.support.runs import load_of, loads, quick, study_of

def solve(case, settings):
    import oaopf
    name = socket.gethostname()
    with open(folder / "calls", "a") as calls:
        print(name, load_of(case), os.environ["OMP_NUM_THREADS"], oaopf.__file__, file=calls)
    while not (folder / f"open-{name}").exists():
        time.sleep(0.02)
    return quick(case, settings)

output.start()
folder, limits = pathlib.Path.cwd(), Limits(attempts=1)
run_on_ray(study_of(load=loads(12)), "out", address=sys.argv[1], solve=solve, limits=limits)
"""


class BareRay:
    """Its nodes have the environment and the home folder of clusters/Dockerfile."""

    address = "127.0.0.2:6379"

    def __init__(self, network, traced=False):
        self.folder, self._network, self._traced = network.folder, network, traced
        self.token = secrets.token_hex()
        self.head = self._start("one", "--head", "--port=6379")

    def grow(self, name):
        return self._start(name, f"--address={self.address}")

    def machine(self, name):
        machine = Machine(self._network, name)
        image = (ROOT / "clusters" / "Dockerfile").read_text()
        for line in re.findall(r"^ENV (RAY.*)", image, re.MULTILINE):
            machine.environment |= dict(pair.split("=") for pair in line.split())
        machine.environment |= {"RAY_AUTH_TOKEN": self.token, "RAY_worker_niceness": "0"}
        machine.run("sh", "-c", re.search(r"echo .* > \$HOME/ray_bootstrap_config.yaml", image)[0])
        return machine

    def drive(self, machine=None, address=None):
        return (machine or self.head).start(sys.executable, "-c", DRIVER, address or self.address)

    def calls(self):
        file = Path(self.folder, "calls")
        lines = file.read_text().splitlines() if file.exists() else []
        return [line.split(maxsplit=3) for line in lines]

    def loads_on(self, machine):
        return [float(load) for name, load, *_ in self.calls() if name == machine.name]

    def open_gates(self, *machines):
        for machine in machines:
            (self.folder / f"open-{machine.name}").touch()

    def _start(self, name, *options):
        machine = self.machine(name)
        size = "--num-cpus=1", "--num-gpus=0", f"--object-store-memory={2**27}"
        own = f"--node-ip-address={machine.address}", "--dashboard-agent-listen-port=0"
        ports = "--min-worker-port=0", "--max-worker-port=0"
        command = sys.executable, "-m", "ray.scripts.scripts", "start", *size, *own, *ports
        env = {"OMP_NUM_THREADS": "7", "PYTHONUNBUFFERED": "1"}
        ray = machine.start(*command, *options, env=env, traced=self._traced)
        wait_for(ray, lambda: "Ray runtime started" in ray.said())
        return machine
