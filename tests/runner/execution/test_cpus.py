"""A run takes the CPUs that it may use, not those that the machine has."""

import os

import pytest

from runner.execution.cpus import usable_cpus

V1 = "sys/fs/cgroup/cpu/job/cpu.cfs_"


@pytest.mark.parametrize(
    ("mask", "slurm", "files", "expected"),
    [
        (64, None, {}, 64),
        (6, None, {}, 6),
        (64, "8", {}, 8),
        (4, "8", {}, 4),
        (64, "eight", {"sys/fs/cgroup/job/step/cpu.max": "max 100000"}, 64),
        (64, None, {"sys/fs/cgroup/job/step/cpu.max": "350000 100000"}, 3),
        (64, None, {"sys/fs/cgroup/job/cpu.max": "500000 100000"}, 5),
        (64, None, {"sys/fs/cgroup/cpu.max": "50000 100000"}, 1),
        (64, None, {f"{V1}quota_us": "200000\n", f"{V1}period_us": "100000\n"}, 2),
        (64, None, {f"{V1}quota_us": "-1\n", f"{V1}period_us": "100000\n"}, 64),
    ],
)
def test_the_tightest_limit_counts(tmp_path, monkeypatch, mask, slurm, files, expected):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(mask)), raising=False)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    if slurm:
        monkeypatch.setenv("SLURM_CPUS_ON_NODE", slurm)
    groups = {"proc/self/cgroup": "3:memory:/other\n2:cpu,cpuacct:/job\n0::/job/step\n"}
    for name, text in (groups | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cpus(tmp_path) == expected
