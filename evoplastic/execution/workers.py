"""The interface of a pool of workers, and the pool that is made of threads.

The *driver* is the process that the user started. It submits *calls* to the workers: a function
with its arguments.
"""

import functools
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, ClassVar, TypeVar, cast

from evoplastic.common.errors import EvoplasticError
from evoplastic.execution.payload import Shared

Result = TypeVar("Result")
Value = TypeVar("Value")

_MAX_CACHED_VALUES = 4096


class WorkerLost(EvoplasticError):
    """A worker died during a call. The message completes a sentence that begins with "it"."""

    timed_out = False
    """Whether the call passed its time limit, in which case trying again would not help."""


class LazyFuture(Future[Any]):
    """A future that fetches its result only when it is asked for, in the thread that asks.

    `set_result` is given the function that does the fetching. A thousand workers may answer at
    once, and the driver has memory only for the answers that it is working on.
    """

    def result(self, timeout: float | None = None) -> Any:
        fetch = super().result(timeout)
        return fetch()


class Workers(ABC):
    """A pool of threads, processes or Ray workers. Many threads of the driver may use it at once.

    A call must depend on its arguments alone, so that a lost one can simply be made again.
    """

    remote: ClassVar[bool] = False
    """Whether arguments and results are pickled, which makes each call expensive."""
    min_call_seconds: ClassVar[float]
    """The least work that is worth the round trip of a call."""
    attempts: ClassVar[int] = 2
    """How many workers a call may lose before the call itself is taken to be the cause."""

    @property
    @abstractmethod
    def count(self) -> int:
        """How many calls can run at a time, at present."""

    @abstractmethod
    def submit(self, function: Callable[..., Result], *arguments: object) -> Future[Result]:
        """Start a call, or queue it if all workers are busy. This never waits."""

    @abstractmethod
    def close(self) -> None:
        """Release everything that this pool started, without waiting for calls under way."""

    def share(self, value: Value, *, cache: bool = True) -> Value:
        """Wrap an argument of many calls, so that it is sent to each worker only once.

        The result may only be given to `submit`. The function that is called gets the value itself.

        Args:
            value: The argument.
            cache: Whether to keep the wrapper, so that sharing the same object again does not
                pickle it again. Turn it off for short-lived values.
        """
        return value

    def ask_to_stop(self) -> None:  # noqa: B027
        """Make `worker_side.is_asked_to_stop` return True in the calls under way."""

    def request_workers(self, count: int) -> None:  # noqa: B027
        """Say how many workers could be used, in case the pool can grow."""

    def prefers_whole_runs(self, generation_seconds: float) -> bool:
        """Whether a run that has a single worker should breed there too, and not in the driver."""
        return False


class RemoteWorkers(Workers):
    """Workers in other processes, to which every call is sent pickled."""

    remote = True

    # This protects `_shared_by_id`, and also its creation on first use.
    _cache_lock = threading.Lock()

    @functools.cached_property
    def _shared_by_id(self) -> dict[int, Shared]:
        """Wrappers by the `id` of their values. Each keeps its value alive, so no id is reused."""
        return {}

    def share(self, value: Value, *, cache: bool = True) -> Value:
        shared = Shared(value)

        if cache:
            with self._cache_lock:
                if len(self._shared_by_id) > _MAX_CACHED_VALUES:
                    self._shared_by_id.clear()
                shared = self._shared_by_id.setdefault(id(value), shared)

        # The worker unwraps it, so to the function that is called it has the value's type.
        return cast(Value, shared)


class Threads(Workers):
    """Threads of the driver. They suit compiled tasks, which release the GIL."""

    min_call_seconds = 0.0004

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count, "evoplastic-worker")

    @property
    def count(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Result], *arguments: object) -> Future[Result]:
        return self._pool.submit(function, *arguments)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


def retry(workers: Workers, attempt: Callable[[], Result]) -> Result:
    """Call `attempt`, and again if its worker dies, up to `workers.attempts` times in all.

    A worker may die for reasons that have nothing to do with the call that it was running.
    """
    for _ in range(workers.attempts - 1):
        try:
            return attempt()
        except WorkerLost as loss:
            if loss.timed_out:
                raise

    return attempt()
