"""Several machines on this one, in a network namespace that has loopback and no way out.

Each has its own address, host name, processes, /tmp and /home, so `ray stop` on one reaches no
other, and killing its first process is a power cut. All end with the process that made them.
"""

import contextlib
import ipaddress
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import psutil

from tests.support.runs import ROOT, wait_until

ADDRESSES = {"one": "127.0.0.2", "two": "127.0.0.3", "three": "127.0.0.4", "desk": "127.0.0.5"}
TRACE = ("strace", "-f", "--seccomp-bpf", "-qq", "-e", "signal=none", "-e", "connect,bind,sendto")
_KEPT = ("PYTHONPYCACHEPREFIX", "PYTHONDONTWRITEBYTECODE")


def can_make_machines():
    trial = ["unshare", "--net", "--pid", "--fork", "--mount-proc", "ip", "link", "set", "lo", "up"]
    return (
        bool(shutil.which("unshare")) and not subprocess.run(trial, capture_output=True).returncode
    )


class Network(contextlib.ExitStack):
    """`folder` is shared by all its machines. `etc` gives them files in place of this one's."""

    def __init__(self, folder, etc=None):
        super().__init__()
        self.folder = folder
        hosts = "".join(f"{address} {name}\n" for name, address in ADDRESSES.items())
        own = {
            "hosts": f"127.0.0.1 localhost\n{hosts}",
            "nsswitch.conf": "passwd: files\ngroup: files\nshadow: files\nhosts: files\n",
            "resolv.conf": "nameserver 127.0.0.1\n",
        }
        self.site = shutil.copytree(Path(__file__).with_name("own_address"), folder / "site")
        (folder / "etc").mkdir()
        for name, text in (own | (etc or {})).items():
            (folder / "etc" / name).write_text(text)
        steps = [f"ip address add {address}/8 dev lo" for address in ADDRESSES.values()]
        self.holder = self.hold(["unshare", "--net"], ["ip link set lo up", *steps])

    def hold(self, command, steps):
        """A shell that takes the steps and then waits, until this network or process ends."""
        script = "\n".join([*steps, "echo ready", "read"])
        pipe = subprocess.PIPE
        shell = subprocess.Popen(
            [*command, "bash", "-ec", script], stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT
        )
        self.enter_context(shell)
        assert (said := shell.stdout.readline()) == b"ready\n", said
        return shell


class Machine:
    def __init__(self, network, name):
        self.name, self.address, self._network = name, ADDRESSES[name], network
        self.disk = network.folder / name
        paths = [ROOT, network.folder, sys.prefix, *sys.path, os.environ.get(_KEPT[0], "")]
        parts = [Path(path).absolute().parts for path in paths]
        in_tmp = {part[2] for part in parts if len(part) > 2 and part[1] == "tmp"}
        in_home = {part[2] for part in parts if len(part) > 2 and part[1] == "home"}
        steps = [f"hostname {name}"]
        steps += [_bind(file, f"/etc/{file.name}") for file in (network.folder / "etc").iterdir()]
        for top, needed in (("run", ()), ("home", in_home), ("tmp", in_tmp)):
            (self.disk / top).mkdir(parents=True)
            for entry in filter(lambda entry, top=top: Path("/", top, entry).is_dir(), needed):
                (self.disk / top / entry).mkdir()
                steps.append(_bind(f"/{top}/{entry}", self.disk / top / entry))
            steps.append(_bind(self.disk / top, f"/{top}", "--rbind"))
        (self.disk / "tmp").chmod(0o1777)
        unshare = ["unshare", "--pid", "--uts", "--fork", "--kill-child", "--mount-proc"]
        holder = network.hold(
            ["nsenter", f"--target={network.holder.pid}", "--net", *unshare], steps
        )
        (self._first,) = psutil.Process(holder.pid).children()
        self._namespace = Path(f"/proc/{self._first.pid}/ns/pid").readlink()
        network.callback(self.kill)
        python_path = str(network.site), str(ROOT), os.environ.get("PYTHONPATH")
        self.environment = {name: os.environ[name] for name in _KEPT if name in os.environ} | {
            "PATH": f"{Path(sys.executable).parent}:/usr/sbin:/usr/bin:/sbin:/bin",
            "PYTHONPATH": os.pathsep.join(filter(None, python_path)),
            "HOME": "/home",
            "LANG": "C.UTF-8",
        }

    def start(self, *command, cwd=None, env=None, traced=False):
        """`traced` notes each address that the command or a descendant uses."""
        log = self.disk / f"output-{len(list(self.disk.glob('output-*')))}"
        trace = [*TRACE, "-o", log.with_name(f"trace-{log.name}")] if traced else []
        enter = ["nsenter", f"--target={self._first.pid}", "--net", "--pid", "--uts", "--mount"]
        within = ["env", f"--chdir={cwd or self._network.folder}", *trace, *command]
        with log.open("w") as file:
            process = subprocess.Popen(
                [*enter, *map(str, within)],
                env=self.environment | (env or {}),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
            )
        process.said = lambda: log.read_text(errors="replace")
        self._network.callback(process.wait)
        self._network.callback(self.kill)
        return process

    def run(self, *command, status=0, seconds=600, **options):
        process = self.start(*command, **options)
        assert process.wait(seconds) == status or status is None, process.said()
        return process.said()

    def processes(self, words=""):
        """Those of this machine whose command line has the words."""
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                here = Path(f"/proc/{process.pid}/ns/pid").readlink() == self._namespace
                if here and process != self._first and words in " ".join(process.cmdline()):
                    found.append(process)
        return found

    def listens(self, port):
        probe = self.start("bash", "-c", f": < /dev/tcp/{self.address}/{port}")
        return probe.wait() == 0

    def freeze(self):
        """As when a cable is pulled: no connection closes, and none is answered."""
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                if process.name() != "strace":  # which has to pass the signal on
                    process.suspend()

    def kill(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            self._first.kill()

    def addresses(self, calls="connect|sendto"):
        """Those that traced commands have used in these system calls."""
        traces = "".join(file.read_text() for file in self.disk.glob("trace-*"))
        pattern = rf'(?:{calls})\(.*(?:inet_addr\(|AF_INET6, )"([^"]+)"'
        return {found.removeprefix("::ffff:") for found in re.findall(pattern, traces)}

    def assert_stayed_on_loopback(self, calls="connect|sendto"):
        used = self.addresses(calls)
        if "bind" not in calls:
            used -= {"0.0.0.0", "::"}  # to connect to these is to connect to this machine
        assert used
        assert all(ipaddress.ip_address(address).is_loopback for address in used), used


def wait_for(process, condition, seconds=300):
    """As `wait_until`, but it fails at once, with the output, if the process ends first."""

    def holds():
        ended = process.poll() is not None
        value = condition()
        assert value or not ended, process.said()
        return value

    return wait_until(holds, seconds)


def _bind(source, target, how="--bind"):
    return shlex.join(["mount", how, str(source), str(target)])
