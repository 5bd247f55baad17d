"""Run many jobs side by side, and wind them down in good order."""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from evoplastic.common.errors import EvoplasticError
from evoplastic.execution.workers import Result, Workers

_MAX_JOBS_AT_ONCE = 4096
_POLL_SECONDS = 0.5
_PATIENCE_SECONDS = 20.0
_MAX_FAILURES_SHOWN = 10


class TaskFailure(EvoplasticError):
    """A task raised or gave no valid score. That ends its own run, and no other."""


class Scheduler:
    """Gives each job a thread here, which hands the heavy work to the workers and stores it.

    The calling thread only waits, so Ctrl-C never lands in the middle of a job.
    """

    def __init__(self, workers: Workers) -> None:
        self.workers = workers
        self.stop = threading.Event()
        """Once set, a job stores what it has and returns."""
        self._unfinished = 1

    def share(self) -> int:
        """How many workers each unfinished job can have to itself."""
        return max(1, self.workers.count // max(1, self._unfinished))

    def result(self, call: Future[Result]) -> Result:
        """Wait for a call. After a stop, give up on one that a cluster may never get to."""
        patience = _PATIENCE_SECONDS
        while not wait([call], _POLL_SECONDS).done:
            patience -= _POLL_SECONDS * self.stop.is_set()
            if patience <= 0:
                raise EvoplasticError("A worker did not answer in time.")
        return call.result()

    def run(self, jobs: Mapping[str, Callable[[], None]]) -> None:
        """Run every job. Any error but a `TaskFailure` stops the others."""
        waiting = deque(jobs)
        running: dict[Future[None], str] = {}
        failures: list[str] = []
        with ThreadPoolExecutor(_MAX_JOBS_AT_ONCE, "evoplastic-job") as threads:
            try:
                while waiting or running:
                    self._unfinished = len(waiting) + len(running)
                    while waiting and len(running) < self._slots():
                        name = waiting.popleft()
                        running[threads.submit(jobs[name])] = name
                    for job in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                        name = running.pop(job)
                        try:
                            job.result()
                        except TaskFailure as failure:
                            failures.append(f"{name}: {failure}")
            except BaseException:
                self.stop.set()
                raise
        if failures:
            hidden = len(failures) - _MAX_FAILURES_SHOWN
            more = [f"{hidden} more runs failed."] if hidden > 0 else []
            raise TaskFailure("\n".join(sorted(failures)[:_MAX_FAILURES_SHOWN] + more))

    def _slots(self) -> int:
        count = self.workers.count
        if not self.workers.remote:
            return count
        # Spare jobs keep the workers busy while others store their results. The last few take
        # turns, so that they end together instead of leaving workers idle.
        return self._unfinished if self._unfinished <= 3 * count else count + 1 + count // 4
