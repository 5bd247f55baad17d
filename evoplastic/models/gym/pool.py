"""Keep idle environments for reuse, bound how many are open, and close them all in the end."""

import threading
import weakref
from collections.abc import Collection, Sequence
from typing import TypeAlias

from evoplastic.models.gym.factory import EnvFactory
from evoplastic.models.gym.rollouts import Environment

_Idle: TypeAlias = dict[EnvFactory, list[Environment]]


class EnvPool:
    """The idle environments of one task in this process, each of which may hold a file or window.

    They are closed when the pool is garbage-collected, or else when Python exits.

    Args:
        max_open: The most environments that are open together, idle or in one batch.
    """

    def __init__(self, max_open: int) -> None:
        self._max_open = max_open
        self._idle: _Idle = {}
        self._lock = threading.Lock()
        weakref.finalize(self, _close_surplus, self._idle.values(), 0)

    def __reduce__(self) -> tuple[object, ...]:
        # A worker gets no idle environments, since many cannot be pickled.
        return EnvPool, (self._max_open,)

    def take(self, factories: Sequence[EnvFactory]) -> dict[int, Environment]:
        """Return idle environments by their factory's position, and make room for the missing."""
        taken = {}
        with self._lock:
            for position, factory in enumerate(factories):
                if self._idle.get(factory):
                    taken[position] = self._idle[factory].pop()

            _close_surplus(self._idle.values(), self._max_open - len(factories))
        return taken

    def put(self, factory: EnvFactory, environment: Environment) -> None:
        """Keep an environment whose lifetime has ended without an error."""
        with self._lock:
            self._idle.setdefault(factory, []).append(environment)


def _close_surplus(groups: Collection[list[Environment]], keep: int) -> None:
    """Close and remove environments until no more than `keep` are left in all groups."""
    surplus = sum(len(group) for group in groups) - keep
    for group in groups:
        while group and surplus > 0:
            group.pop().close()
            surplus -= 1
