"""Clusters launched for real, on machines made from namespaces: ``make test-clusters``.

It needs root, and Debian's slurm-wlm, munge, openssh-server, rsync, python3-venv, strace and
iproute2. No service of this machine is started or changed.
"""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from tests.support.machines import can_make_machines

PROGRAMS = ("slurmctld", "slurmd", "munged", "sshd", "ssh", "rsync", "strace", "ip")


@pytest.fixture(scope="session", autouse=True)
def _needs():
    path = f"{os.environ['PATH']}:/usr/sbin"
    if missing := [name for name in PROGRAMS if not shutil.which(name, path=path)]:
        pytest.exit(f"not installed: {', '.join(missing)}\n{__doc__}", 1)
    if not can_make_machines():
        pytest.exit(f"cannot make namespaces\n{__doc__}", 1)


@pytest.fixture
def folder():
    """Shared by the machines. Unlike `tmp_path`, it is open to their users, and short."""
    with tempfile.TemporaryDirectory(prefix="oaopf-rig-", dir="/tmp") as name:
        Path(name).chmod(0o755)
        yield Path(name)
