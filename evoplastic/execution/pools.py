"""Choose and open the workers for a piece of work."""

import contextlib
from dataclasses import dataclass

from evoplastic.common.errors import UserError
from evoplastic.execution.workers import Threads, Workers, usable_cores

MAX_WORKERS = 4096


@dataclass(frozen=True)
class Resources:
    """Where the user wants work to run."""

    workers: int | None = None
    """How many workers to use. By default every core, or the whole cluster."""
    ray: str | None = None
    """`local`, `auto` or `host:port`."""

    def __post_init__(self) -> None:
        count = self.workers
        if count is not None and not (type(count) is int and 1 <= count <= MAX_WORKERS):
            raise UserError(
                f"workers: must be a whole number from 1 to {MAX_WORKERS}, not {count!r}."
            )

    def open(self, *, compiled: bool) -> contextlib.closing[Workers]:
        """The workers, as a context."""
        return contextlib.closing(Threads(self.workers or usable_cores()))
