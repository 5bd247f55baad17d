"""What a call can use while it runs in a worker process: a time limit, and word to stop."""

import contextlib
import signal
from collections.abc import Callable, Iterator

from evoplastic.numerics.numba_internals import around_compilation

is_asked_to_stop: Callable[[], bool] = lambda: False  # noqa: E731
"""Whether the driver wants what is done so far. Each kind of worker sets this."""


@contextlib.contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """End this process if the time runs out. The system does that, so no hang can prevent it."""
    if seconds is None:
        yield
        return
    left: list[float] = []

    def pause() -> None:
        left.append(signal.setitimer(signal.ITIMER_REAL, 0)[0])

    def go_on() -> None:
        signal.setitimer(signal.ITIMER_REAL, left.pop())

    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        with around_compilation(pause, go_on):
            yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
