"""A pool of workers, whatever they are made of."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, ClassVar, TypeVar

Result = TypeVar("Result")


class Workers(ABC):
    """Runs functions of their arguments alone, so a lost call can simply be made again."""

    remote: ClassVar[bool] = True
    """Whether arguments and results are pickled, which makes each call expensive."""
    least_seconds: ClassVar[float]
    """The least work for which a call's round trip pays."""

    @property
    @abstractmethod
    def count(self) -> int:
        """How many calls can run at a time, at present."""

    @abstractmethod
    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Start a call."""

    @abstractmethod
    def close(self) -> None:
        """Release everything that this pool started."""


class Threads(Workers):
    """For compiled tasks, which release the GIL."""

    remote = False
    least_seconds = 0.001

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count, "evoplastic-worker")

    @property
    def count(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        return self._pool.submit(function, *arguments)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def usable_cores() -> int:
    """The cores that this process may use, within any SLURM allocation."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return max(1, min(cores, int(allocated))) if allocated.isdigit() else cores
