"""What a call can use while it runs in a worker process: a time limit, and a request to stop."""

import contextlib
import signal
from collections.abc import Callable, Iterator

from evoplastic.numerics.numba_internals import around_compilation

# A new worker does work that is not the lifetime's: libraries look for their plug-ins, and kernels
# are fingerprinted. Under a short limit, that alone would make a sound lifetime fail.
_START_UP_SECONDS = 1.0
_has_started_up = False


def _never() -> bool:
    return False


is_asked_to_stop: Callable[[], bool] = _never
"""Returns whether the driver wants the call to end early, and return what it has done so far.

A worker process or a Ray worker replaces this function. So call it through the module, as
`worker_side.is_asked_to_stop()`, and do not import it by name.
"""


@contextlib.contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """End this process if the block takes longer than `seconds`, not counting compilation.

    The timer sends SIGALRM, for which no handler is installed. So the operating system ends the
    process, even if it hangs in compiled code that holds the GIL. The first block of a process
    gets a second more.
    """
    global _has_started_up

    if seconds is None:
        yield
        return

    if not _has_started_up:
        seconds += _START_UP_SECONDS
        _has_started_up = True

    # This is a stack, because compiling one kernel may begin to compile another.
    seconds_left: list[float] = []

    def pause() -> None:
        remaining, _ = signal.setitimer(signal.ITIMER_REAL, 0)
        seconds_left.append(remaining)

    def resume() -> None:
        signal.setitimer(signal.ITIMER_REAL, seconds_left.pop())

    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        with around_compilation(pause, resume):
            yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
