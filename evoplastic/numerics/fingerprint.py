"""A hash of all that numba freezes into compiled code.

That is each function's bytecode and the value of every name that it reads, wherever the value came
from: another module, a data file, or a line in a notebook.
"""

import enum
import functools
import hashlib
import sys
from collections.abc import Container
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from evoplastic.numerics.numba_internals import compiler_options
from evoplastic.plugins.code_fingerprint import names_read

# What these hold is settled by their versions, and by the text of the files that generate code.
_LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "operator", "_operator", "random")
_GENERATORS = ("compiler", "lanes", "numba_internals")
_FIXED_MODULES = tuple(f"{name}." for name in _LIBRARIES) + tuple(
    f"{__package__}.{name}." for name in _GENERATORS
)
_PLAIN = (type(None), type(...), int, float, complex, str, bytes, np.dtype, numba.types.Type)


class Fingerprint:
    """Of some functions, and of all that they call."""

    def __init__(self, *functions: Any, inlined: Container[Any]) -> None:
        """`inlined` holds the plain functions that numba compiles from their own bodies."""
        self.complete = True
        """False if the code reads something whose content cannot be told, such as a jitclass."""
        self.jitted: list[Any] = []
        """The `numba.njit` functions among them, each after those that it calls."""
        self._inlined, self._roots = inlined, functions
        self._hash = hashlib.sha256(_toolchain())
        self._seen: dict[Any, int] = {}
        self._add(functions)
        self.digest = self._hash.hexdigest()[:16]
        self.files = [(f.__code__.co_filename, f.__code__.co_qualname) for f in self._seen]
        """Where each function is defined, which stays the same when a value changes."""

    def _note(self, *facts: Any) -> None:
        self._hash.update(repr(facts).encode())

    def _add(self, value: Any) -> None:
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            self._note(value.dtype, value.shape, value.strides)
            self._hash.update(value.tobytes())
        elif isinstance(value, _PLAIN) or _is_fixed(value):
            self._note(type(value), getattr(value, "__name__", value), _home(value))
        elif isinstance(value, tuple | frozenset):
            self._note(len(value))
            for item in (type(value), *(value if isinstance(value, tuple) else sorted(value))):
                self._add(item)
        elif isinstance(value, enum.Enum | enum.EnumType):
            members = value if isinstance(value, enum.EnumType) else [value]
            self._add(tuple((_home(each), str(each), each.value) for each in members))
        elif isinstance(value, type) and hasattr(value, "_field_defaults"):
            kind: Any = value
            self._add((_home(kind), kind.__qualname__, kind._fields, *kind._field_defaults.items()))
        elif isinstance(value, CodeType):
            self._note(value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable)
            self._add(value.co_consts)
        elif is_jitted(value):
            self._note(compiler_options(value))
            self._add_function(value.py_func)
            self.jitted += [] if value in self.jitted else [value]
        elif isinstance(value, FunctionType) and (value in self._inlined or value in self._roots):
            self._add_function(value)
        else:
            self.complete = False
            self._note(id(value))

    def _add_function(self, function: FunctionType) -> None:
        known = function in self._seen
        self._note(self._seen.setdefault(function, len(self._seen)))
        if known:
            return
        code, cells = function.__code__, function.__closure__ or ()
        self._add((function.__module__, code.co_qualname, code, function.__defaults__))
        closure = dict(zip(code.co_freevars, (cell.cell_contents for cell in cells), strict=True))
        for name, *attributes in names_read(code):
            value = closure[name] if name in closure else function.__globals__.get(name)
            while attributes and isinstance(value, ModuleType) and not _is_fixed(value):
                value = getattr(value, attributes.pop(0), None)
            self._add(value)


def _home(value: Any) -> str:
    return str(getattr(value, "__name__" if isinstance(value, ModuleType) else "__module__", ""))


def _is_fixed(value: Any) -> bool:
    """Whether a value is one of `_FIXED_MODULES`, or a function or class that one of them holds."""
    module = sys.modules.get(_home(value))
    is_own = value is module or getattr(module, str(getattr(value, "__name__", "")), 0) is value
    return is_own and f"{_home(value)}.".startswith(_FIXED_MODULES)


@functools.cache
def _toolchain() -> bytes:
    sources = (Path(__file__).with_name(f"{name}.py").read_bytes() for name in _GENERATORS)
    return f"{sys.version} {numba.__version__} {np.__version__}".encode() + b"".join(sources)
