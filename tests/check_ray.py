"""Run the runner's tests on other versions of Ray: ``python -m tests.check_ray 2.40.0 2.52.0``.

Each goes into a new environment, which takes the other packages from this one. A local run is
traced first, where it has no way out. An argument such as ``-k=leaves`` goes to pytest.
"""

import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from tests.support.machines import Machine, Network
from tests.support.runs import ROOT, THREE_BUS

COMMAND = "#!{python}\nfrom runner.cli import main\nmain()\n"


def install(version, folder):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    python = folder / "bin" / "python"
    (packages,) = folder.glob("lib/*/site-packages")
    here = ROOT, sysconfig.get_path("purelib")
    (packages / "others.pth").write_text("".join(f"{entry}\n" for entry in here))
    # The `ray` command of older versions fails with click 8.3.
    wanted = f"ray=={version}", "click<8.3"
    pip = python, "-m", "pip", "install", "--quiet", "--no-compile", "--no-warn-conflicts"
    subprocess.run([*pip, *wanted], check=True)
    (folder / "bin" / "oaopf").write_text(COMMAND.format(python=python))
    (folder / "bin" / "oaopf").chmod(0o755)
    return python


def check(version, options):
    with tempfile.TemporaryDirectory(dir="/tmp") as name, Network(Path(name)) as network:
        python = install(version, network.folder / "env")
        machine = Machine(network, "desk")
        bare = {"PYTHONPATH": ""}  # without the stand-in for Ray's look at its own address
        run = python.with_name("oaopf"), "run", THREE_BUS, "--out", "results"
        said = machine.run(*run, env=bare, traced=True)
        machine.assert_stayed_on_loopback("connect|sendto|bind")
        is_open = tuple(map(int, version.split(".")[:2])) < (2, 52)
        assert ("has no authentication" in said) == is_open, said
        tests = "-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/runner/execution"
        last = machine.run(python, *tests, *options, cwd=ROOT, env=bare, seconds=3600)
        print(f"Ray {version}: loopback only; {last.splitlines()[-1]}", flush=True)


if __name__ == "__main__":
    options = [word for word in sys.argv[1:] if word.startswith("-")]
    if not (versions := [word for word in sys.argv[1:] if word not in options]):
        sys.exit(__doc__)
    for version in versions:
        check(version, options)
