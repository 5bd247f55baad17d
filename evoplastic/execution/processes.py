"""Worker processes on this machine, for tasks that hold the GIL."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import loky

from evoplastic.common.errors import EvoplasticError
from evoplastic.execution import payload
from evoplastic.execution.workers import Result, Workers

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Processes(Workers):
    """Unlike multiprocessing's, loky's processes do not run the caller's script again."""

    least_seconds = 0.004

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = loky.ProcessPoolExecutor(
            count, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
        )

    @property
    def count(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        try:
            sent = self._pool.submit(payload.call, payload.pack(function, arguments))
        except loky.BrokenProcessPool as error:
            raise _explain(error) from None
        return payload.unpacked(sent, _explain)

    def close(self) -> None:
        self._pool.shutdown()


def _explain(error: BaseException) -> Exception:
    return EvoplasticError(
        f"A worker process died ({type(error).__name__}). The task may have crashed it or run out "
        "of memory. With --workers 1 the task runs in the main process."
    )


def _serve(driver: int) -> None:
    """Leave signals to the driver, which commits first, but never outlive it."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    os.dup2(2, 1)  # What a task prints must not end up among the results.

    def follow() -> None:
        while os.getppid() == driver:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
