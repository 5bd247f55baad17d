"""Worker processes on this machine, for tasks that hold the GIL, or may hang or crash.

Unlike the standard pools, this one loses a single call when a worker dies, does not run the
caller's script again, and leaves `multiprocessing` as a task expects it.
"""

import contextlib
import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO, Any

from evoplastic.common.errors import EvoplasticError, is_debugging
from evoplastic.common.signals import handle_but_not_in_children
from evoplastic.execution import payload, worker_side
from evoplastic.execution.workers import RemoteWorkers, Result, WorkerLost

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as this; this.serve()"
_EXIT_SECONDS = 2.0
# Below this, the driver could not breed for many runs as fast as their workers evaluate.
_CHEAP_GENERATION_SECONDS = 0.2


class Processes(RemoteWorkers):
    """Each starts when it is first needed, and again after its death."""

    least_seconds = 0.004

    def __init__(self, count: int) -> None:
        self._count, self._closed = count, False
        self._callers = ThreadPoolExecutor(count, "evoplastic-caller")
        self._idle: list[_Process] = []
        self._busy: set[_Process] = set()
        self._lock = threading.Lock()

    @property
    def count(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        return self._callers.submit(self._call, payload.pack(function, arguments))

    def prefers_whole_runs(self, generation_seconds: float) -> bool:
        return self._count > 1 and generation_seconds < _CHEAP_GENERATION_SECONDS

    def ask_to_stop(self) -> None:
        with self._lock:
            for process in self._busy:
                process.ask_to_stop()

    def close(self) -> None:
        self._callers.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closed = True
            for process in self._busy:
                process.kill()
            for process in self._idle:
                process.dismiss()
        self._callers.shutdown()
        for process in self._idle:
            process.end()

    def _call(self, packed: payload.Payload) -> Any:
        with self._lock:
            if self._closed:
                raise EvoplasticError("The workers have been closed.")
            self._busy.add(process := self._idle.pop() if self._idle else _Process())
        try:
            answer = process.call(packed)
        finally:
            with self._lock:
                self._busy.remove(process)
                self._idle += [process] if process.is_alive else []
        return payload.unpack(answer)


class _Process:
    """It leads a session of its own, so that whatever its task starts ends with it."""

    def __init__(self) -> None:
        command, pipe = [sys.executable, "-P", "-c", _START, *map(str, sys.path)], subprocess.PIPE
        self._child = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, env=_ONE_THREAD | os.environ, start_new_session=True
        )
        assert self._child.stdin and self._child.stdout  # noqa: PT018
        self._calls, self._answers = self._child.stdin, self._child.stdout
        self.is_alive, self._has_started = True, False

    def call(self, packed: payload.Payload) -> bytes:
        try:
            self._has_started = self._has_started or pickle.load(self._answers)
            _send(self._calls, packed.call)
            while isinstance(answer := pickle.load(self._answers), str):
                _send(self._calls, packed.shared[answer].pickled)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise self._loss(self.end()) from None
        return bytes(answer)

    def ask_to_stop(self) -> None:
        self._child.terminate()

    def dismiss(self) -> None:
        with contextlib.suppress(OSError):
            self._calls.close()

    def kill(self) -> None:
        with contextlib.suppress(OSError, AttributeError):
            os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()

    def end(self) -> int:
        """Let it exit, and return its status."""
        self.is_alive = False
        self.dismiss()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(_EXIT_SECONDS)
        self.kill()
        self._answers.close()
        return self._child.wait()

    def _loss(self, status: int) -> EvoplasticError:
        how = (signal.strsignal(-status) or "").lower() if status < 0 else f"exit status {status}"
        if not self._has_started:
            return EvoplasticError(f"A worker process did not start ({how}).")
        if -status == getattr(signal, "SIGALRM", None):
            loss = WorkerLost("took longer than search.timeout")
            loss.timed_out = True
            return loss
        return WorkerLost(
            f"crashed its worker process ({how}{', perhaps for memory' * (status == -9)})"
        )


def serve() -> None:
    """A worker's life. It leaves signals to the driver, which commits first, and ends with it."""
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)  # What a task prints must not end up among the results.
    sys.stdout = sys.stderr
    if is_debugging():
        faulthandler.enable()
    if hasattr(os, "register_at_fork"):  # A child that kept the pipe would hide this one's death.
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, answers.fileno(), False))
    stop = threading.Event()
    handle_but_not_in_children({signal.SIGINT, signal.SIGTERM}, lambda *_: stop.set())
    worker_side.is_asked_to_stop = stop.is_set
    threading.Thread(target=_follow, args=[os.getppid()], daemon=True).start()

    def fetch(key: str) -> bytes:
        _send(answers, key)
        return bytes(pickle.load(calls))

    with contextlib.suppress(EOFError, BrokenPipeError):
        _send(answers, True)
        while True:
            _send(answers, payload.call(pickle.load(calls), fetch))
            stop.clear()
    os.dup2(nothing, answers.fileno())  # Nobody is left to take what it may still hold.


def _follow(driver: int) -> None:
    while os.getppid() == driver:
        time.sleep(0.5)
    with contextlib.suppress(AttributeError):
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
