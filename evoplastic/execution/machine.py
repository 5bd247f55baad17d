"""How much of this machine the process may use, within a container or a SLURM allocation.

Linux enforces such limits through control groups (cgroups). There are two versions of them, which
keep the same limits in files of different names.
"""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

_CGROUP_ROOT = Path("/sys/fs/cgroup")
_CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


def usable_cores() -> int:
    """Return how many cores the process may use, which is at least one."""
    limits: list[float] = [_visible_cores()]

    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    if allocated.isdigit():
        limits.append(int(allocated))

    # A cgroup may use a quota of processor time in each period.
    version_2_quotas = _cgroup_limits("cpu", "cpu.max")
    version_1_quotas = _cgroup_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    for quota, period in [*version_2_quotas, *version_1_quotas]:
        limits.append(quota / period)

    return max(1, math.ceil(min(limits)))


def usable_memory() -> float:
    """Return how many bytes of memory the process may use. Infinite if the system does not say."""
    limits = [math.inf]

    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource  # Windows lacks this module.

        physical_memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        limits.append(physical_memory)

        # This is what `ulimit -v` sets. On Linux, it is negative if there is no limit.
        address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
        if address_space > 0:
            limits.append(address_space)

    version_2_sizes = _cgroup_limits("memory", "memory.max")
    version_1_sizes = _cgroup_limits("memory", "memory.limit_in_bytes")
    for (size,) in [*version_2_sizes, *version_1_sizes]:
        limits.append(size)

    return min(limits)


def _visible_cores() -> int:
    # Where it exists, this follows `taskset` and a scheduler that pins jobs to cores.
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _cgroup_limits(resource_name: str, *files: str) -> Iterator[list[int]]:
    """Yield the numbers in some files, for each cgroup around this process that sets a limit."""
    for folder in _cgroup_folders(resource_name):
        words = []
        try:
            for file in files:
                words += (folder / file).read_text().split()
        except OSError:
            continue

        # A cgroup without a limit has "max" or "-1" in its place.
        if all(word.isdigit() for word in words):
            yield [int(word) for word in words]


def _cgroup_folders(resource_name: str) -> Iterator[Path]:
    """Yield the folder of this process's cgroup, then those of its parents, which limit it too."""
    if not _CGROUP_MEMBERSHIP.exists():
        return

    # A line is ID:RESOURCES:PATH. Version 2 has one tree for all resources, and so names none.
    for line in _CGROUP_MEMBERSHIP.read_text().splitlines():
        _, resource_names, path = line.split(":", 2)
        if resource_names and resource_name not in resource_names.split(","):
            continue

        own_group = Path(path.lstrip("/"))
        for group in (own_group, *own_group.parents):
            yield _CGROUP_ROOT / resource_names / group
