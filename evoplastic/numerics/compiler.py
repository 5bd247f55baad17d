"""The ways in which this package calls numba."""

import contextlib
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary, WeakSet

import numba
from numba.extending import register_jitable

from evoplastic.numerics.fingerprint import Fingerprint
from evoplastic.numerics.numba_internals import NO_REFERENCE_COUNTS, KernelCache, only_entry

Function = TypeVar("Function", bound=Callable[..., Any])

_inlined: WeakSet[Any] = WeakSet()
_kernels: WeakSet[Any] = WeakSet()
# For each of a user's `numba.njit` functions, the fingerprint that its compiled code belongs to.
_compiled_as: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def fingerprint(*functions: Any) -> Fingerprint:
    """Tells apart any two versions of these functions that would compile differently."""
    return Fingerprint(*functions, inlined=_inlined)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: without the GIL, and cached on disk if possible."""
    name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
    if function.__closure__:
        # One factory's closures need names of their own, or the linker takes one for another.
        callees = fingerprint(function)
        name += "-" + _hash(callees.files)
        function.__qualname__ += f"_{callees.digest}"
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    _kernels.add(compiled)

    def file_name(target: str) -> str | None:
        frozen = fingerprint(compiled)
        for helper in frozen.jitted:
            _refresh(helper)
        stem = re.sub(r"[^\w-]+", "-", name)
        return f"{stem}.{frozen.digest}.{_hash(target)}.nbc" if frozen.complete else None

    with contextlib.suppress(RuntimeError):  # No folder is writable: compile each time.
        KernelCache(compiled, file_name)
    return cast(Function, compiled)


def foreign(function: Any) -> Any:
    """Compile a user's function into a kernel. It may allocate, and its indices are checked."""
    plain = getattr(function, "py_func", function)
    options = {"forceinline": True, "boundscheck": True, "error_model": "numpy"}
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(plain)


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it.

    It counts no references, which keeps atomic operations out of inner loops. So it may use
    arrays, but cannot allocate or return them. Called from Python, it stays a Python function.
    """
    _inlined.add(function)
    options = {"forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, register_jitable(**options, **NO_REFERENCE_COUNTS)(function))


class Repeated:
    """Calls of a kernel whose arguments keep their types, which only the first call looks at.

    For a small network, looking at them takes longer than the step.
    """

    def __init__(self, compiled: Callable[..., Any]) -> None:
        self._compiled = compiled
        self.call: Callable[..., Any] = self._first_call

    def __reduce__(self) -> tuple[Any, ...]:
        return Repeated, (self._compiled,)

    def _first_call(self, *arguments: Any) -> Any:
        result = self._compiled(*arguments)
        self.call = only_entry(self._compiled) or self._compiled
        return result


def _refresh(helper: Any) -> None:
    """A user's helper may hold older code, from earlier in this process or from numba's cache."""
    if helper not in _kernels and _compiled_as.get(helper) != (now := fingerprint(helper).digest):
        helper.recompile()
        _compiled_as[helper] = now


def _hash(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
