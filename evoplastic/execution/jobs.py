"""Run many jobs side by side, and wind them down in good order."""

import contextlib
import logging
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from evoplastic.common.errors import EvoplasticError
from evoplastic.execution.turns import Turns
from evoplastic.execution.workers import Result, Workers, retry

_MAX_JOBS_AT_ONCE = 4096
# Hundreds of threads that all want the GIL spend their time waking each other.
_MAX_AWAKE = 16
_MAX_CHORES = 64
_POLL_SECONDS = 1.0
# After a stop. What is left of the 20 s that a signal may take is for closing the workers.
_PATIENCE_SECONDS, _COMMIT_SECONDS = 11.0, 4.0
_MAX_FAILURES_SHOWN = 10
# Work is overdue if it takes this many times as long as expected, and at least these seconds.
_OVERDUE_FACTOR, _OVERDUE_SECONDS, _OVERDUE_AT_FIRST = 10, 10.0, 90.0


class TaskFailure(EvoplasticError):
    """A task raised or gave no valid score. That ends its own run, and no other."""


class Scheduler:
    """Gives each job a thread here, which hands the heavy work to the workers and stores it.

    The calling thread only waits, so Ctrl-C never lands in the middle of a job.
    """

    def __init__(self, workers: Workers, most_jobs: float = math.inf) -> None:
        self.workers = workers
        self.stop = threading.Event()
        """Once set, a job stores what it has and returns."""
        self.useful_workers = 1
        """How many one job could keep busy."""
        self._most_jobs = int(max(1, min(most_jobs, _MAX_JOBS_AT_ONCE)))
        self._unfinished = 1
        self._awake = threading.Semaphore(_MAX_AWAKE if workers.remote else _MAX_JOBS_AT_ONCE)
        self._given_up, self._abandon_at = Future[Any](), math.inf
        self._due: dict[str, tuple[float, float]] = {}
        self._has_warned = False
        # A few calls more than workers, so that none of them waits for the driver.
        self._turns = Turns(lambda: workers.count + 1 + workers.count // 128)
        self._chores = Turns(lambda: _MAX_CHORES)

    def share(self) -> int:
        """How many workers each unfinished job can have to itself."""
        return max(1, self.workers.count // self.jobs_at_once())

    def jobs_at_once(self) -> int:
        """How many jobs could be under way, if there were workers for all."""
        return max(1, min(self._unfinished, self._most_jobs))

    @contextlib.contextmanager
    def turn(self, rank: float = 0, *, chore: bool = False) -> Iterator[None]:
        """Wait until a worker is about to be free, so that no call's data waits in memory.

        The lowest `rank` comes first. A `chore` is brief, and waits only for other chores.
        """
        turns = self._chores if chore else self._turns
        self.result(turns.ask(rank))
        try:
            yield
        finally:
            turns.admit(ended=1)

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Call a function on a worker, and on another if that one dies."""
        workers = self.workers
        return retry(workers, lambda: self.result(workers.submit(function, *arguments)))

    def result(self, call: Future[Result]) -> Result:
        """Wait for a call. After a stop, give up on one that takes long."""
        if not call.done():
            self._awake.release()
            wait([call, self._given_up], return_when=FIRST_COMPLETED)
            self._awake.acquire()
        if not call.done():
            raise EvoplasticError("A worker did not answer in time.")
        try:
            return call.result()
        except Exception:
            if self.stop.is_set():  # The stop may have killed it.
                raise EvoplasticError("The work has been stopped.") from None
            raise

    def may_write(self) -> bool:
        """False in a job that `run` has left behind, because it was stuck in a lifetime."""
        return time.monotonic() < self._abandon_at

    def expect(self, job: str, seconds: float | None, after: float = 0.0) -> None:
        """Say how long a job's next generation should take: infinite if unknown, or None if any.

        It may begin as late as `after` seconds from now.
        """
        if seconds is None:
            self._due.pop(job, None)
            return
        allowed = max(_OVERDUE_SECONDS, _OVERDUE_FACTOR * seconds)
        allowed = _OVERDUE_AT_FIRST if allowed == math.inf else allowed
        self._due[job] = time.monotonic() + after, allowed

    def run(self, jobs: Mapping[str, Callable[[], None]]) -> None:
        """Run every job. Any error but a `TaskFailure` stops the others."""
        waiting, running, failures = deque(jobs), dict[str, threading.Thread](), {}
        ended: queue.SimpleQueue[tuple[str, BaseException | None]] = queue.SimpleQueue()

        def work(name: str) -> None:
            try:
                with self._awake:
                    jobs[name]()
                ended.put((name, None))
            except BaseException as error:
                ended.put((name, error))

        try:
            looked = 0.0
            while waiting or running:
                self._unfinished = len(waiting) + len(running)
                while waiting and len(running) < self._slots() and ended.empty():
                    name = waiting.popleft()
                    running[name] = threading.Thread(target=work, args=[name], daemon=True)
                    running[name].start()
                if time.monotonic() - looked > _POLL_SECONDS:
                    looked = time.monotonic()
                    self._look_around()
                with contextlib.suppress(queue.Empty):
                    name, error = ended.get(timeout=_POLL_SECONDS)
                    del running[name]
                    self.expect(name, None)
                    if isinstance(error, TaskFailure):
                        failures[name] = error
                    elif error:
                        raise error
        except BaseException:
            self._wind_down(list(running.values()))
            raise
        if failures:
            raise _all_of(failures)

    def _wind_down(self, threads: list[threading.Thread]) -> None:
        give_up_at = time.monotonic() + _PATIENCE_SECONDS
        self._abandon_at = give_up_at + _COMMIT_SECONDS
        self.stop.set()
        self.workers.ask_to_stop()
        try:
            _join(threads, give_up_at)
        finally:
            self._given_up.set_result(None)
        _join(threads, self._abandon_at)

    def _look_around(self) -> None:
        self._turns.admit()  # The pool may have grown.
        self.workers.ask_for(self.jobs_at_once() * self.useful_workers)
        for job, (since, allowed) in self._due.copy().items():
            if not self._has_warned and time.monotonic() - since > allowed:
                self._has_warned = True
                logging.getLogger("evoplastic").warning(
                    "Warning: in %s, a generation has taken over %.0f s, far longer than expected. "
                    "If a lifetime hangs, stop, and resume with --set search.timeout=SECONDS.",
                    *(job, allowed),
                )

    def _slots(self) -> int:
        count = self.workers.count
        if not self.workers.remote or count == 1:
            return min(count, self._most_jobs)
        # Spare jobs keep the workers busy while others store their results. The last few take
        # turns, so that they end together instead of leaving workers idle.
        slots = self._unfinished if self._unfinished <= 2 * count else count + 1 + count // 4
        return min(slots, self._most_jobs)


def _join(threads: list[threading.Thread], deadline: float) -> None:
    for thread in filter(threading.Thread.is_alive, threads):
        thread.join(max(0, deadline - time.monotonic()))


def _all_of(failures: dict[str, TaskFailure]) -> TaskFailure:
    names = sorted(failures)
    lines = [f"{name}: {failures[name]}" for name in names[:_MAX_FAILURES_SHOWN]]
    more = [f"{len(names) - len(lines)} more runs failed."] * (len(names) > len(lines))
    failure = TaskFailure("\n".join(lines + more))
    failure.traceback = failures[names[0]].traceback
    return failure
