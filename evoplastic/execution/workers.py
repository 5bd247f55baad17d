"""A pool of workers, whatever they are made of."""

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

_MAX_REMEMBERED = 4096


class WorkerLost(EvoplasticError):
    """A worker died during a call. The message completes a sentence such as "it ..."."""

    timed_out = False


class Unfetched(Future[Any]):
    """A call whose result is fetched by whoever asks for it. It is given the function for that.

    A thousand workers may answer at once, and the driver has room only for those it attends to.
    """

    def result(self, timeout: float | None = None) -> Any:
        return super().result(timeout)()


class Workers(ABC):
    """Runs functions of their arguments alone, so a lost call can simply be made again."""

    remote: ClassVar[bool] = False
    """Whether arguments and results are pickled, which makes each call expensive."""
    least_seconds: ClassVar[float]
    """The least work for which a call's round trip pays."""
    attempts: ClassVar[int] = 2
    """A call that has lost this many workers is itself to blame."""

    @property
    @abstractmethod
    def count(self) -> int:
        """How many calls can run at a time, at present."""

    @abstractmethod
    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Start a call. This never waits."""

    @abstractmethod
    def close(self) -> None:
        """Release everything that this pool started, without waiting for calls under way."""

    def share(self, value: Value, *, cache: bool = True) -> Value:
        """A stand-in for an argument of many calls, so that each worker gets it only once.

        A `cache` value is remembered, and gets the same stand-in next time.
        """
        return value

    def ask_to_stop(self) -> None:  # noqa: B027
        """Make `is_asked_to_stop` true in the calls under way."""

    def ask_for(self, count: int) -> None:  # noqa: B027
        """Say how many workers could be used, in case the pool can grow."""

    def prefers_whole_runs(self, generation_seconds: float) -> bool:
        """Whether a run that has one worker should breed there too, and not in the driver."""
        return False


class RemoteWorkers(Workers):
    """Workers in other processes."""

    remote = True

    @functools.cached_property
    def _remembered(self) -> dict[int, Shared]:
        return {}

    _remembering = threading.Lock()

    def share(self, value: Value, *, cache: bool = True) -> Value:
        if not cache:
            return cast(Value, Shared(value))
        with self._remembering:
            if len(self._remembered) > _MAX_REMEMBERED:
                self._remembered.clear()
            return cast(Value, self._remembered.setdefault(id(value), Shared(value)))


class Threads(Workers):
    """For compiled tasks, which release the GIL."""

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
        self._pool.shutdown(wait=False, cancel_futures=True)


def retry(workers: Workers, attempt: Callable[[], Result]) -> Result:
    """Call again after a worker's death, which may have had other causes than the call."""
    for _ in range(workers.attempts - 1):
        try:
            return attempt()
        except WorkerLost as loss:
            if loss.timed_out:
                raise
    return attempt()
