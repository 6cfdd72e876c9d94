"""Limits, read from files that are laid out as Linux lays out its own."""

import os
from pathlib import Path

import pytest

from demultiple.runtime import limits

MB = 2**20


@pytest.fixture(autouse=True)
def large_machine(scratch, monkeypatch):
    monkeypatch.setattr(limits, "_PROCESS", Path.cwd())
    monkeypatch.setattr(limits, "_physical_memory", lambda: 1000 * MB)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def found(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n")
    return limits.processors(), limits.memory() / MB


def test_without_limits_the_whole_machine_is_used():
    assert found({}) == (64, 1000)


def test_the_tightest_of_nested_groups_of_version_2_counts():
    files = {"cgroup": "0::/job/step", "mountinfo": "1 2 0:3 / v2 rw shared:4 - cgroup2 cgroup2 rw"}
    files |= {"v2/job/cpu.max": "250000 100000", "v2/job/memory.max": 300 * MB}
    files |= {"v2/job/step/cpu.max": "max 100000", "v2/job/step/memory.max": "max", "v2/other/memory.max": MB}
    assert found(files) == (3, 300)


@pytest.mark.parametrize("quota, processors", [(50000, 1), (-1, 64)])
def test_a_container_of_version_1_sees_only_its_own_group(quota, processors):
    mounts = [f"1 2 0:3 /docker/7 {name} rw - cgroup cgroup rw,{name}" for name in ("cpu,cpuacct", "memory")]
    files = {"cgroup": "4:memory:/docker/7\n1:cpu,cpuacct:/docker/7", "mountinfo": "\n".join(mounts)}
    files |= {"cpu,cpuacct/cpu.cfs_quota_us": quota, "cpu,cpuacct/cpu.cfs_period_us": 100000}
    assert found(files | {"memory/memory.limit_in_bytes": 200 * MB}) == (processors, 200)


@pytest.mark.parametrize("name, size, megabytes", [("CPU", "100", 400), ("NODE", "150", 150), ("NODE", "0", 1000)])
def test_what_slurm_granted_counts(name, size, megabytes, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    monkeypatch.setenv(f"SLURM_MEM_PER_{name}", size)
    assert found({}) == (4, megabytes)
