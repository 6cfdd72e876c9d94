"""How many processors and how much memory this process may use.

The machine's totals are cut by the process's own limits, by its control groups (cgroups v1 and v2, which containers
and batch systems set), and by what SLURM granted to the job.
"""

import contextlib
import ctypes
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def processors() -> int:
    """The number of processors. A quota of 1.5 counts as 2."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    counts += _from_environment("SLURM_CPUS_PER_TASK")
    for folder in _control_groups("cpu"):
        quota = _numbers(folder / "cpu.max") or _numbers(folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us")
        if len(quota) == 2:
            counts.append(math.ceil(quota[0] / quota[1]))
    return min(counts)


def memory() -> int:
    """The most memory, in bytes. It is a limit, so what is in use at the moment is not taken off."""
    sizes = [_physical_memory(), address_space()]
    sizes += [2**20 * megabytes for megabytes in _from_environment("SLURM_MEM_PER_NODE")]
    for cpus in _from_environment("SLURM_CPUS_PER_TASK") or _from_environment("SLURM_CPUS_ON_NODE"):
        sizes += [2**20 * megabytes * cpus for megabytes in _from_environment("SLURM_MEM_PER_CPU")]
    for folder in _control_groups("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            sizes += _numbers(folder / name)
    return min(sizes)


@functools.cache
def address_space() -> int:
    """The limit that `ulimit -v` sets, in bytes, or `sys.maxsize` if there is none."""
    with contextlib.suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            return limit
    return sys.maxsize


def _physical_memory() -> int:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which starts with its own size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of every group above it, since the limits of all of them apply."""
    groups = {name: path for _, names, path in _fields("cgroup", ":", 2) for name in names.split(",")}
    for _, _, _, root, mounted, *_, kind, _, options in _fields("mountinfo", " "):
        if kind == "cgroup2" or (kind == "cgroup" and controller in options.split(",")):
            group = PurePosixPath(groups.get("" if kind == "cgroup2" else controller, "/"))
            # A container mounts only its own part of the tree, which starts at `root`.
            inside = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            yield from (Path(mounted, part) for part in (inside, *inside.parents))


def _fields(name: str, separator: str, splits: int = -1) -> list[list[str]]:
    try:
        return [line.split(separator, splits) for line in os.fsdecode((_PROCESS / name).read_bytes()).split("\n")[:-1]]
    except OSError:
        return []


def _numbers(*files: Path) -> list[int]:
    """The positive whole numbers in the files. A group with no limit has "max" or -1 there."""
    try:
        return [int(word) for file in files for word in file.read_text().split() if _is_count(word)]
    except OSError:
        return []


def _from_environment(name: str) -> list[int]:
    return [int(word)] if _is_count(word := os.environ.get(name, "")) else []


def _is_count(word: str) -> bool:
    return word.isdecimal() and int(word) > 0
