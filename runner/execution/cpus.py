"""How many CPUs this process may use. Run as a module, it prints the number."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def usable_cpus(root: Path = Path("/")) -> int:
    """The least that the machine, the affinity mask, any cgroup and a Slurm allocation allow."""
    limits: list[float] = [os.cpu_count() or 1, *_quotas(root)]
    if hasattr(os, "sched_getaffinity"):  # which also reflects a cgroup's cpuset
        limits.append(len(os.sched_getaffinity(0)))
    if (allocated := os.environ.get("SLURM_CPUS_ON_NODE", "")).isdecimal():
        limits.append(int(allocated))
    return max(1, int(min(limits)))


def _quotas(root: Path) -> Iterator[float]:
    """The CPU quotas of this process's cgroups and of those above them, in versions 1 and 2."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers:
            mount, files = "", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, files = "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        own = PurePosixPath(path.lstrip("/"))
        for group in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / mount / group
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                words = " ".join((folder / name).read_text() for name in files).split()
                quota, period = map(int, words)
                if quota > 0:
                    yield quota / period


if __name__ == "__main__":
    print(usable_cpus())
