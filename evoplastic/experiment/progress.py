"""What a caller hears while work goes on."""

import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias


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


Callback: TypeAlias = Callable[[Progress], object]


class Tracker:
    """Adds up the progress of many runs, and calls back one at a time."""

    def __init__(
        self, folder: Path, runs: Mapping[str, tuple[int, int]], callbacks: Sequence[Callback]
    ) -> None:
        """`runs` gives each run's done and planned steps."""
        self._folder, self._callbacks = folder, callbacks
        self._left = {name: planned - done for name, (done, planned) in runs.items()}
        self._done = sum(done for done, _ in runs.values())
        self._total = sum(planned for _, planned in runs.values())
        self._runs_done = sum(left == 0 for left in self._left.values())
        self._warned: set[str] = set()
        self._lock = threading.Lock()
        self._report()

    def advance(self, run: str, *, last: bool = False, **details: Any) -> None:
        """Count one step. The `last` of a run also counts the steps that it no longer needs."""
        with self._lock:
            steps = self._left[run] if last else 1
            self._left[run] -= steps
            self._done += steps
            self._runs_done += steps > 0 and self._left[run] == 0
            self._report(run=run, **details)

    def warn_once(self, subject: str, text: str) -> None:
        """Log a warning, unless there has been one on this subject."""
        with self._lock:
            if subject not in self._warned:
                self._warned.add(subject)
                logging.getLogger("evoplastic").warning("Warning: %s", text)

    def _report(self, **details: Any) -> None:
        counts = (self._done, self._total, self._runs_done, len(self._left))
        for callback in self._callbacks:
            callback(Progress(self._folder, *counts, **details))
