"""A semaphore whose waiters have priorities, and whose size may change."""

import heapq
import itertools
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple


class _Waiter(NamedTuple):
    """An entry of the heap. No two have the same `arrival`, so futures are never compared."""

    priority: float
    arrival: int
    permit: Future[None]


class PrioritySemaphore:
    """Grants permits to the lowest priority value first, and among equals to the earliest.

    Any thread may call any method, and none of them blocks.

    Args:
        size: Returns how many permits there are at present.
    """

    def __init__(self, size: Callable[[], int]) -> None:
        self._size = size

        # The lock protects the three attributes below it.
        self._lock = threading.Lock()
        self._in_use = 0
        self._waiters: list[_Waiter] = []
        self._arrivals = itertools.count()

    def acquire(self, priority: float) -> Future[None]:
        """Ask for a permit. The future is done once the caller holds it."""
        permit: Future[None] = Future()
        with self._lock:
            waiter = _Waiter(priority, next(self._arrivals), permit)
            heapq.heappush(self._waiters, waiter)

        self._grant_permits()
        return permit

    def release(self) -> None:
        """Give a permit back."""
        self._grant_permits(released=1)

    def refresh(self) -> None:
        """Look at the size again, and grant any permits that it has gained."""
        self._grant_permits()

    def _grant_permits(self, released: int = 0) -> None:
        # Finding the size may mean asking a cluster, so it is done outside the lock.
        size = self._size()

        with self._lock:
            self._in_use -= released
            while self._waiters and self._in_use < size:
                self._in_use += 1
                waiter = heapq.heappop(self._waiters)
                waiter.permit.set_result(None)
