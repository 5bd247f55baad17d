"""A call packed for another process, together with the user code that it needs."""

import pickle
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import cloudpickle

from evoplastic.common import user_code
from evoplastic.common.errors import EvoplasticError


def pack(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    """The call, as bytes."""
    try:
        return pickle.dumps((user_code.bundles(), cloudpickle.dumps((function, arguments))))
    except Exception as error:
        raise EvoplasticError(
            f"The task cannot be sent to a worker process ({error}). "
            "Make it picklable, or use --workers 1."
        ) from None


def call(payload: bytes) -> bytes:
    """On a worker: make the call. An exception travels back as a result, so nothing retries it."""
    try:
        bundles, inner = pickle.loads(payload)
        for bundle in bundles:
            user_code.install(bundle)
        function, arguments = pickle.loads(inner)
        return pickle.dumps((function(*arguments), None))
    except EvoplasticError as error:
        return pickle.dumps((None, error))
    except Exception as error:
        summary = "".join(traceback.format_exception_only(error)).strip()
        return pickle.dumps((None, EvoplasticError(f"A worker could not do its work: {summary}")))


def unpacked(sent: Future[bytes], explain: Callable[[BaseException], Exception]) -> Future[Any]:
    """The future of a call's own result. `explain` words the failures of the transport."""
    future: Future[Any] = Future()
    future.set_running_or_notify_cancel()

    def deliver(sent: Future[bytes]) -> None:
        try:
            result, error = pickle.loads(sent.result())
        except BaseException as failure:
            result, error = None, explain(failure)
        if error is None:
            future.set_result(result)
        else:
            future.set_exception(error)

    sent.add_done_callback(deliver)
    return future
