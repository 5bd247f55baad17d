"""Run many jobs side by side, and wind them down in good order."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from evoplastic.common.errors import EvoplasticError
from evoplastic.execution.workers import Workers

_MAX_JOBS_AT_ONCE = 4096
_POLL_SECONDS = 0.5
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

    def run(self, jobs: Iterable[Callable[[], None]]) -> None:
        """Run every job. Any error but a `TaskFailure` stops the others."""
        waiting = deque(jobs)
        running: set[Future[None]] = set()
        failures: list[str] = []
        with ThreadPoolExecutor(_MAX_JOBS_AT_ONCE, "evoplastic-job") as threads:
            try:
                while waiting or running:
                    self._unfinished = len(waiting) + len(running)
                    while waiting and len(running) < self._slots():
                        running.add(threads.submit(waiting.popleft()))
                    done, running = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
                    for job in done:
                        try:
                            job.result()
                        except TaskFailure as failure:
                            failures.append(str(failure))
            except BaseException:
                self.stop.set()
                raise
        if failures:
            hidden = len(failures) - _MAX_FAILURES_SHOWN
            more = [f"{hidden} more runs failed."] if hidden > 0 else []
            raise TaskFailure("\n".join(sorted(failures)[:_MAX_FAILURES_SHOWN] + more))

    def _slots(self) -> int:
        # Spare jobs keep remote workers busy while others are storing their results.
        count = self.workers.count
        return count + 1 + count // 4 if self.workers.remote else count
