"""The CPUs of a Ray cluster, as workers."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from evoplastic.common.build import build_id
from evoplastic.common.errors import EvoplasticError, UserError
from evoplastic.execution import payload
from evoplastic.execution.jobs import TaskFailure
from evoplastic.execution.ray_connection import connection
from evoplastic.execution.workers import Result, Workers, usable_cores

# Enough for much pre-emption, yet a task that kills every worker ends in the end.
_RETRIES = 20
_RECOUNT_SECONDS = 2.0
_GREETING_SECONDS = 15.0


class RayWorkers(Workers):
    """Ray runs a call again if its worker or node dies. Nodes may come and go."""

    least_seconds = 0.02

    def __init__(self, address: str, limit: int | None) -> None:
        self._cleanup = contextlib.ExitStack()
        self._limit = limit
        self._permits = threading.Semaphore(limit or 2**30)
        self._counted = (-_RECOUNT_SECONDS, 0)
        self._ray = self._cleanup.enter_context(connection(address, limit or usable_cores()))
        try:
            self._call = self._ray.remote(num_cpus=1, max_retries=_RETRIES)(_guarded_call())
            if address != "local":
                self._greet_nodes()
        except BaseException:
            self.close()
            raise

    @property
    def count(self) -> int:
        if time.monotonic() - self._counted[0] > _RECOUNT_SECONDS:
            self._counted = (time.monotonic(), int(self._ray.cluster_resources().get("CPU", 0)))
        return max(1, min(self._counted[1], self._limit or self._counted[1]))

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        packed = payload.pack(function, arguments)
        self._permits.acquire()
        sent = self._call.remote(build_id(), packed).future()
        sent.add_done_callback(lambda _: self._permits.release())
        return payload.unpacked(sent, _explain)

    def close(self) -> None:
        self._cleanup.close()

    def _greet_nodes(self) -> None:
        """Refuse a cluster with the wrong code before any work. Later nodes fail their calls."""
        strategy = self._ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy
        nodes = [n for n in self._ray.nodes() if n["Alive"] and n["Resources"].get("CPU")]
        if not nodes:
            logging.getLogger("evoplastic").warning("The cluster has no CPUs yet. Waiting.")
        greetings = [
            self._call.options(num_cpus=0, scheduling_strategy=strategy(node["NodeID"], soft=True))
            .remote(build_id(), None)
            for node in nodes
        ]  # fmt: skip
        answered, _ = self._ray.wait(
            greetings, num_returns=len(greetings), timeout=_GREETING_SECONDS
        )
        for greeting in answered:
            try:
                self._ray.get(greeting)
            except self._ray.exceptions.RayTaskError as error:
                raise _explain(error) from None
            except self._ray.exceptions.RayError:
                continue  # That node has just gone.


def _guarded_call() -> Callable[[str, bytes | None], bytes | None]:
    """A nested function travels by value, so it runs whatever the worker has installed."""

    def evoplastic_call(wanted: str, packed: bytes | None) -> bytes | None:
        import socket

        try:
            from evoplastic.common import build

            found = f"evoplastic {build.build_id()}"
        except ImportError:
            found = "no evoplastic, or one of another version"
        if found != f"evoplastic {wanted}":
            raise ImportError(
                f"The Ray node {socket.gethostname()} has {found}, but this machine has "
                f"evoplastic {wanted}. Install the same version on every node."
            )
        if packed is None:
            return None
        from evoplastic.execution.payload import call

        return call(packed)

    return evoplastic_call


def _explain(error: BaseException) -> Exception:
    cause = getattr(error, "cause", None)
    if isinstance(cause, ImportError):
        return UserError(str(cause))
    if type(error).__name__ in ("WorkerCrashedError", "OutOfMemoryError", "NodeDiedError"):
        return TaskFailure(
            f"its worker died {_RETRIES + 1} times in a row ({type(error).__name__}). "
            "The task may crash it, or need more memory."
        )
    return EvoplasticError(f"Ray failed: {str(error).strip().splitlines()[-1:] or repr(error)}")
