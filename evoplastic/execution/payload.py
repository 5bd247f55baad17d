"""A call packed for another process, together with the user code that it needs."""

import functools
import hashlib
import io
import marshal
import pickle
import threading
from collections import ChainMap, OrderedDict
from collections.abc import Callable
from types import CodeType
from typing import Any, ClassVar, NamedTuple

import cloudpickle

from evoplastic.common.errors import EvoplasticError, caused, failure_text
from evoplastic.plugins import user_code

_MAX_KEPT = 8
_kept: OrderedDict[str, Any] = OrderedDict()
_pickling = threading.Lock()


class Shared:
    """A value that is pickled once, and that a worker fetches only if it lacks it."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.stored: dict[str, Any] = {}
        """Where each pool has put it."""

    @functools.cached_property
    def pickled(self) -> bytes:
        """The value, as bytes."""
        return _pickled(self.value)

    @functools.cached_property
    def key(self) -> str:
        """A hash of those."""
        return hashlib.sha256(self.pickled).hexdigest()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Code that travels by value keeps its file's name, for tracebacks."""

    dispatch_table: ClassVar[Any] = ChainMap(
        {CodeType: lambda code: (marshal.loads, (marshal.dumps(code),))},
        cloudpickle.Pickler.dispatch_table,
    )


class _Key(str):
    __slots__ = ()


class Payload(NamedTuple):
    """What goes to a worker, and what it may then ask for."""

    call: bytes
    shared: dict[str, Shared]


def pack(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Payload:
    """A call, of whose arguments any may be `Shared`."""
    code = _code(len(user_code.bundles()))
    with _pickling:
        shared = {each.key: each for each in (code, *arguments) if isinstance(each, Shared)}
    sent = [_Key(each.key) if isinstance(each, Shared) else each for each in arguments]
    return Payload(_pickled(code.key, (function, sent)), shared)


def can_travel(value: Any) -> bool:
    """Whether a value can be sent to another process."""
    try:
        return bool(_pickled(value))
    except EvoplasticError:
        return False


def call(packed: bytes, fetch: Callable[[str], bytes]) -> bytes:
    """On a worker: make the call. An exception travels back as a result, so nothing retries it."""
    try:
        stream = io.BytesIO(packed)
        for bundle in _shared(pickle.load(stream), fetch):
            user_code.install(bundle)
        function, sent = pickle.load(stream)
        arguments = [_shared(each, fetch) if isinstance(each, _Key) else each for each in sent]
        return pickle.dumps((function(*arguments), None))
    except EvoplasticError as error:
        return pickle.dumps((None, error))
    except Exception as error:
        reason = failure_text(error)
        failure = EvoplasticError(f"A worker could not do its work: {reason}")
        return pickle.dumps((None, caused(failure, reason)))


def unpack(answer: bytes) -> Any:
    """What `call` returned, or raised."""
    result, error = pickle.loads(answer)
    if error is not None:
        raise error
    return result


@functools.lru_cache(1)
def _code(count: int) -> Shared:
    return Shared(user_code.bundles())


def _shared(key: str, fetch: Callable[[str], bytes]) -> Any:
    if key not in _kept:
        _kept[key] = pickle.loads(fetch(str(key)))
    _kept.move_to_end(key)
    if len(_kept) > _MAX_KEPT:
        _kept.popitem(last=False)
    return _kept[key]


def _pickled(*values: Any) -> bytes:
    try:
        buffer = io.BytesIO()
        for value in values:
            _Pickler(buffer).dump(value)
        return buffer.getvalue()
    except Exception as error:
        raise EvoplasticError(
            f"The task cannot be sent to a worker process ({error}). "
            "Make it picklable, or use --workers 1 and no search.timeout."
        ) from None
