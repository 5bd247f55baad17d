"""Take turns at something of which there is only so much."""

import heapq
import itertools
import threading
from collections.abc import Callable
from concurrent.futures import Future


class Turns:
    """A semaphore whose size may change, and whose waiters have ranks."""

    def __init__(self, size: Callable[[], int]) -> None:
        self._size, self._taken, self._lock = size, 0, threading.Lock()
        self._waiting: list[tuple[float, int, Future[None]]] = []
        self._arrivals = itertools.count()

    def ask(self, rank: float) -> Future[None]:
        """Done once it is the caller's turn. The lowest rank comes first, and then the earliest."""
        turn: Future[None] = Future()
        with self._lock:
            heapq.heappush(self._waiting, (rank, next(self._arrivals), turn))
        self.admit()
        return turn

    def admit(self, ended: int = 0) -> None:
        """Start as many turns as there is room for, now that so many have ended."""
        size = self._size()
        with self._lock:
            self._taken -= ended
            while self._waiting and self._taken < size:
                self._taken += 1
                heapq.heappop(self._waiting)[-1].set_result(None)
