"""Choose and open the workers for a piece of work."""

import contextlib
import re
from dataclasses import dataclass

from evoplastic.common.errors import UserError
from evoplastic.common.machine import usable_cores
from evoplastic.execution.workers import Threads, Workers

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
        if self.ray is not None and not _is_address(self.ray):
            raise UserError(
                f"ray: must be local, auto or host:port, not {self.ray!r}.{client_advice(self.ray)}"
            )

    def open(self, *, compiled: bool, isolated: bool = False) -> contextlib.closing[Workers]:
        """The workers, as a context. `isolated` work never runs in this process."""
        count = self.workers or usable_cores()
        # Each is imported only if it is used: Ray alone takes longer than a short run.
        if self.ray is not None:
            from evoplastic.execution.ray_workers import RayWorkers

            return contextlib.closing(RayWorkers(self.ray, self.workers))
        if not isolated and (compiled or count == 1):
            return contextlib.closing(Threads(count))
        from evoplastic.execution.processes import Processes

        return contextlib.closing(Processes(count))


def client_advice(address: object) -> str:
    """What to do about an address of Ray Client. Empty for any other."""
    return (
        " Ray Client (ray://) is not supported, because the driver must be on a node. Run there "
        "with the head's HOST:6379, or use `ray job submit`."
    ) * str(address).lower().startswith("ray://")


def _is_address(text: str) -> bool:
    match = re.fullmatch(r"local|auto|(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", str(text))
    return match is not None and 0 < int(match[1] or 1) < 2**16
