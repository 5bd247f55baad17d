"""The CPUs of a Ray cluster, as workers."""

import contextlib
import functools
import logging
import math
import os
import queue
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from evoplastic.common.build import build_id
from evoplastic.common.errors import EvoplasticError, UserError
from evoplastic.common.machine import usable_cores
from evoplastic.execution import payload, ray_internals
from evoplastic.execution.ray_connection import connection
from evoplastic.execution.workers import RemoteWorkers, Result, Unfetched, WorkerLost

# A call whose node has gone is made again this often: enough for much pre-emption.
_NODE_LOSSES = 20
_RECOUNT_SECONDS = 2.0
_GREETING_SECONDS = 15.0
_GRACE_SECONDS = 10.0
# A larger answer stays on its node until the driver has room for it.
LARGEST_SENT_BYTES = 2**18
_FETCH_SECONDS, _SLOWEST_BYTES_PER_SECOND = 30.0, 1e6
_LOSSES = {
    "WorkerCrashedError": "crashed its Ray worker, or took longer than search.timeout",
    "OutOfMemoryError": "was killed by Ray for taking too much memory",
}


class _Call(NamedTuple):
    packed: payload.Payload
    future: Future[Any]
    losses_left: int = _NODE_LOSSES


class _Kept(NamedTuple):
    """An answer in the object store of the node that made it."""

    reference: Any
    size: int


class RayWorkers(RemoteWorkers):
    """Nodes may come and go. Ray itself retries nothing, since it would not stop for memory."""

    least_seconds = 0.02
    attempts = 4  # The death of a node can look like a crash.

    def __init__(self, address: str, limit: int | None) -> None:
        self._cleanup = contextlib.ExitStack()
        self._limit, self._name = limit, f"evoplastic-{uuid.uuid4().hex}"
        self._permits = threading.Semaphore(limit or 2**30)
        self._waiting: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._sent: dict[Any, tuple[_Call, float]] = {}
        self._longest_seconds = 0.0
        self._counted, self._asked_for = (-_RECOUNT_SECONDS, 0), 0
        self._can_grow, self._closed = address != "local", threading.Event()
        self._ray = self._cleanup.enter_context(connection(address, limit or usable_cores()))
        try:
            self._call = self._ray.remote(num_cpus=1, max_retries=0)(_guarded_call())
            if address != "local":
                self._greet_nodes()
        except BaseException:
            self._cleanup.close()
            raise
        duties = self._keep_sending, self._keep_watch
        self._threads = [threading.Thread(target=duty, daemon=True) for duty in duties]
        for thread in self._threads:
            thread.start()

    @property
    def count(self) -> int:
        if time.monotonic() - self._counted[0] > _RECOUNT_SECONDS and not self._closed.is_set():
            self._counted = (time.monotonic(), self._counted[1])  # One thread asks.
            self._counted = (time.monotonic(), int(self._ray.cluster_resources().get("CPU", 0)))
        return max(1, min(self._counted[1], self._limit or self._counted[1]))

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        self._waiting.put(_Call(payload.pack(function, arguments), future := Unfetched()))
        return future

    def prefers_whole_runs(self, generation_seconds: float) -> bool:
        return True

    def ask_to_stop(self) -> None:
        ray_internals.set_flag(self._name)

    def ask_for(self, count: int) -> None:
        """An autoscaler sees only the calls that wait, and we send few more than can run."""
        count = min(count, self._limit or count)
        if self._can_grow and not 0.8 * self._asked_for <= count <= 1.2 * self._asked_for:
            self._asked_for = count
            _request_cpus(count)

    def close(self) -> None:
        self._closed.set()
        self._waiting.put(None)
        self._permits.release()
        for thread in self._threads:
            thread.join(_RECOUNT_SECONDS)
        for call in self._sent.copy():  # The caller's own connection outlives this pool.
            self._ray.cancel(call, force=True)
        self.ask_for(0)
        self._cleanup.close()

    def _keep_sending(self) -> None:
        while (call := self._waiting.get()) and self._permits.acquire():
            if self._closed.is_set():
                return
            try:
                self._send(call)
            except Exception as error:
                call.future.set_exception(_explain(error))

    def _keep_watch(self) -> None:
        """Ray waits many minutes for a call on a node that has been cut off, and we need not.

        It does not tell where a call runs. So after a node's loss, any overdue one is made again.
        """
        dead, lost_at = math.inf, -math.inf
        while not self._closed.wait(_RECOUNT_SECONDS):
            with contextlib.suppress(Exception):  # Without the head, the calls fail by themselves.
                before, dead = dead, sum(not node["Alive"] for node in self._ray.nodes())
                lost_at = time.monotonic() if dead > before else lost_at
                overdue = time.monotonic() - 2 * self._longest_seconds - _GRACE_SECONDS
                if self._closed.is_set():  # Once Ray is shut down, a call would start another.
                    return
                for reference, (call, sent_at) in self._sent.copy().items():
                    if sent_at < min(lost_at, overdue) and self._withdraw(reference):
                        self._waiting.put(call)
                        self._ray.cancel(reference, force=True)

    def _withdraw(self, reference: Any) -> bool:
        """Stop waiting for a call. False if another thread has done so first."""
        if self._sent.pop(reference, None) is None:
            return False
        self._permits.release()
        return True

    def _send(self, call: _Call) -> None:
        packed, future, losses_left = call
        for shared in packed.shared.values():
            if self._name not in shared.stored:
                shared.stored[self._name] = self._ray.put(shared.pickled)
        stored = {key: shared.stored[self._name] for key, shared in packed.shared.items()}
        reference = self._call.remote(build_id(), self._name, packed.call, stored)
        self._sent[reference] = call, (sent_at := time.monotonic())

        def deliver(sent: Future[bytes | _Kept]) -> None:
            if not self._withdraw(reference):
                return  # It has been made again.
            if (lost := sent.exception()) and losses_left and _is_a_node_s_fault(lost):
                self._waiting.put(_Call(packed, future, losses_left - 1))
            elif lost:
                future.set_exception(_explain(lost))
            else:
                self._longest_seconds = max(self._longest_seconds, time.monotonic() - sent_at)
                future.set_result(functools.partial(self._fetch, sent.result()))

        reference.future().add_done_callback(deliver)

    def _fetch(self, answer: bytes | _Kept) -> Any:
        if isinstance(answer, bytes):
            return payload.unpack(answer)
        if self._closed.is_set():
            raise EvoplasticError("The workers have been closed.")
        seconds = _FETCH_SECONDS + answer.size / _SLOWEST_BYTES_PER_SECOND
        try:
            return payload.unpack(self._ray.get(answer.reference, timeout=seconds))
        except self._ray.exceptions.RayError:
            raise WorkerLost("lost its result with a Ray worker") from None

    def _greet_nodes(self) -> None:
        """Refuse a cluster with the wrong code before any work. Later nodes fail their calls."""
        strategy = self._ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy
        nodes = [n for n in self._ray.nodes() if n["Alive"] and n["Resources"].get("CPU")]
        if not nodes:
            logging.getLogger("evoplastic").warning("The cluster has no CPUs yet. Waiting.")
        greetings = [
            self._call.options(num_cpus=0, scheduling_strategy=strategy(node["NodeID"], soft=True))
            .remote(build_id(), self._name, None, {})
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


def work(pool: str, packed: bytes, stored: dict[str, Any]) -> bytes | _Kept:
    """On a worker: make a call."""
    import ray

    from evoplastic.execution import worker_side

    # Ray was started with a scratch home, and a task needs the user's.
    os.environ["HOME"] = os.environ.get("EVOPLASTIC_HOME") or os.environ.get("HOME", "/")
    next_look = time.monotonic() + _RECOUNT_SECONDS
    is_set = False

    def is_asked_to_stop() -> bool:
        nonlocal next_look, is_set
        if time.monotonic() > next_look:
            next_look, is_set = time.monotonic() + _RECOUNT_SECONDS, ray_internals.has_flag(pool)
        return is_set

    worker_side.is_asked_to_stop = is_asked_to_stop
    answer = payload.call(packed, lambda key: ray.get(stored[key]))
    return answer if len(answer) <= LARGEST_SENT_BYTES else _Kept(ray.put(answer), len(answer))


def _guarded_call() -> Callable[..., Any]:
    """A nested function travels by value, so it runs whatever the worker has installed."""

    def evoplastic_call(wanted: str, pool: str, packed: bytes | None, stored: Any) -> Any:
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
        from evoplastic.execution.ray_workers import work

        return work(pool, packed, stored)

    return evoplastic_call


def _request_cpus(count: int) -> None:
    from ray.autoscaler.sdk import request_resources

    with contextlib.suppress(Exception):  # Only a hint, which a cluster need not understand.
        request_resources(num_cpus=count)


def _is_a_node_s_fault(error: BaseException) -> bool:
    return type(error).__name__ not in _LOSSES and not hasattr(error, "cause")


def _explain(error: BaseException) -> Exception:
    cause = getattr(error, "cause", None)
    if isinstance(cause, ImportError):
        return UserError(str(cause))
    if loss := _LOSSES.get(type(error).__name__):
        return WorkerLost(loss)
    lines = str(error).strip().splitlines() or [repr(error)]
    return EvoplasticError(f"Ray failed: {lines[-1]}")
