"""What a caller hears while work goes on."""

import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from evoplastic.execution.workers import Workers
from evoplastic.store import presence


@dataclass(frozen=True)
class Progress:
    """Sent once before work starts, and then after each generation or simulated lifetime.

    Example:
        >>> heard = []
        >>> short = {"search.generations": 3}
        >>> runs = evoplastic.run("single-tmaze", overrides=short, callbacks=[heard.append])
        >>> [progress.done for progress in heard]
        [0, 1, 2, 3]
    """

    folder: Path
    """Where the results go. Each part of a reproduction has its own."""
    done: int
    """Generations or lifetimes that are done, over all runs."""
    total: int
    """Those that are planned."""
    runs_done: int
    """Runs that are finished."""
    runs: int
    """Runs that are planned."""
    run: str | None = None
    """The run that has just advanced."""
    generation: int | None = None
    """The generation that it has just evaluated."""
    best: float | None = None
    """That generation's best training fitness."""
    mean: float | None = None
    """That generation's mean fitness."""
    validation: float | None = None
    """The run's latest validation score, once it has one."""
    workers: int | None = None
    """How many there are at present."""
    seconds_left: float | None = None
    """At the pace so far, once there is one."""


Callback: TypeAlias = Callable[[Progress], object]
"""One whose attribute `skips` is true hears only the last of generations that arrive together."""


class Tracker:
    """Adds up the progress of many runs, and calls back one at a time."""

    def __init__(
        self,
        folder: Path,
        runs: Mapping[str, tuple[int, int]],
        callbacks: Sequence[Callback],
        workers: Workers,
    ) -> None:
        """`runs` gives each run's done and planned steps."""
        self._folder, self._callbacks, self._workers = folder, callbacks, workers
        self.may_skip = all(getattr(callback, "skips", False) for callback in callbacks)
        self._left = {name: planned - done for name, (done, planned) in runs.items()}
        self._done = sum(done for done, _ in runs.values())
        self._total = sum(planned for _, planned in runs.values())
        self._runs_done = sum(left == 0 for left in self._left.values())
        self._start: tuple[float, int] | None = None
        self._warned: set[str] = set()
        self._lock = threading.Lock()
        presence.announce(folder, self._overview)
        self._report()

    def advance(self, run: str, steps: int = 1, *, last: bool = False, **details: Any) -> None:
        """Count steps. The `last` of a run also counts the steps that it no longer needs."""
        with self._lock:
            steps = self._left[run] if last else steps
            self._left[run] -= steps
            self._done += steps
            self._runs_done += steps > 0 and self._left[run] == 0
            if self._start is None and details.get("generation") != 0:  # The first two may compile.
                self._start = time.monotonic(), self._done
            self._report(run=run, **details)

    def has_warned(self, subject: str) -> bool:
        """Whether there has been a warning on this subject."""
        return subject in self._warned

    def warn_once(self, subject: str, text: str) -> None:
        """Log a warning, unless there has been one on this subject."""
        with self._lock:
            if subject not in self._warned:
                self._warned.add(subject)
                logging.getLogger("evoplastic").warning("Warning: %s", text)

    def _overview(self) -> dict[str, Any]:
        left = None
        if self._start and self._done > self._start[1]:
            pace = (time.monotonic() - self._start[0]) / (self._done - self._start[1])
            left = pace * (self._total - self._done)
        counts = {"done": self._done, "total": self._total, "runs_done": self._runs_done}
        return counts | {
            "runs": len(self._left),
            "workers": self._workers.count,
            "seconds_left": left,
        }

    def _report(self, **details: Any) -> None:
        for callback in self._callbacks:
            callback(Progress(self._folder, **self._overview(), **details))
