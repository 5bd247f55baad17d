"""How much of this machine the process may use, within a container or a SLURM allocation."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    """At least one."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits: list[float] = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    limits += [int(allocated)] if allocated.isdigit() else []
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        limits += (quota / period for quota, period in _group_limits("cpu", files))
    return max(1, math.ceil(min(limits)))


def usable_memory() -> float:
    """In bytes. Infinite if the system does not say."""
    limits = [math.inf]
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits += (cap for cap in resource.getrlimit(resource.RLIMIT_AS)[:1] if cap > 0)
    for file in ("memory.max", "memory.limit_in_bytes"):
        limits += (size for (size,) in _group_limits("memory", [file]))
    return min(limits)


def _group_limits(controller: str, files: list[str]) -> Iterator[list[int]]:
    """The numbers in some files, for each control group above this process that sets a limit."""
    lines = _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else []
    for _, controllers, place in (line.split(":", 2) for line in lines):
        if controllers == "" or controller in controllers.split(","):
            own = Path(place.lstrip("/"))
            for group in (_GROUPS / controllers / each for each in (own, *own.parents)):
                with contextlib.suppress(OSError):
                    words = " ".join((group / file).read_text() for file in files).split()
                    if all(map(str.isdigit, words)):  # No limit is "max" or -1.
                        yield list(map(int, words))
