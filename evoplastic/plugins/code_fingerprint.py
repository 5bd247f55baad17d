"""A hash of a user's part: its code, and the values and other code of theirs that it uses.

Comments, layout, the file's place and whatever else the file holds do not count. Nor do installed
libraries, or files that the code opens while it runs.
"""

import contextlib
import dataclasses
import dis
import enum
import functools
import hashlib
import importlib.util
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from evoplastic.plugins.user_code import is_users_file

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"

_PLAIN = (type(None), type(...), int, float, complex, str, bytes, range)
_WRAPPED = ("py_func", "__func__", "fget", "func", "__wrapped__")
_NOT_CODE = ("__", "model_", "_abc_", "view_type")
_MAX_DEPTH = 150
# A task may count or cache in a list of its own. So such a value counts as it was first seen.
_first_seen: dict[int, tuple[Any, str]] = {}


def code_fingerprint(part: Any) -> str:
    """`PYTHON:HASH`. Two versions of Python compile the same source differently."""
    return f"{PYTHON}:{_Walk(part, _first_seen).digest(part)}"


def call_fingerprint(function: Any, arguments: tuple[Any, ...]) -> str:
    """The same for a call."""
    return _Walk(None, {}).digest((function, arguments))


@functools.cache
def names_read(code: CodeType) -> list[list[str]]:
    """Each global or enclosed name that is read, with the attributes that are then taken of it."""
    found: list[list[str]] = []
    name: list[str] = []
    for instruction in _instructions(code):
        if instruction.opname in ("LOAD_ATTR", "LOAD_METHOD") and name:
            name.append(instruction.argval)
        elif instruction.opname != "EXTENDED_ARG":
            name = [instruction.argval] * (instruction.opname in ("LOAD_GLOBAL", "LOAD_DEREF"))
            found += [name] if name else []
    return found


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        yield from _instructions(constant) if isinstance(constant, CodeType) else ()


class _Walk:
    def __init__(self, root: Any, first_seen: dict[int, tuple[Any, str]]) -> None:
        self._root, self._first_seen = root, first_seen
        self._package = _package_of(root)
        self._seen: dict[int, tuple[Any, str]] = {}
        self._depth = 0

    def digest(self, value: Any) -> str:
        if isinstance(value, _PLAIN):
            return repr(value)
        is_code = isinstance(value, type | FunctionType | ModuleType | CodeType | tuple)
        is_data = not is_code and not callable(value) and not hasattr(value, "__get__")
        if known := self._seen.get(id(value)) or self._first_seen.get(id(value)):
            return known[1]
        if self._depth > _MAX_DEPTH:
            return ""
        self._seen[id(value)], self._depth = (value, "itself"), self._depth + 1
        facts = self._facts(value)
        self._depth -= 1
        self._seen[id(value)] = value, hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
        if is_data:
            self._first_seen[id(value)] = self._seen[id(value)]
        return self._seen[id(value)][1]

    def _facts(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return self._members(value) if self._is_users(value) else value.__name__
        if isinstance(value, type | FunctionType) and not self._is_users(value):
            # A library's decorator may hide a function of the user's.
            return value.__qualname__, self.digest(vars(value).get("__wrapped__"))
        if isinstance(value, type):
            return self._members(value), list(map(self.digest, value.__bases__))
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, self.digest(value.co_consts)
        if isinstance(value, Mapping):
            return [self.digest(pair) for pair in value.items()]
        if isinstance(value, list | tuple):
            return list(map(self.digest, value))
        if isinstance(value, set | frozenset):
            return sorted(map(self.digest, value))
        return self._instance(value)

    def _instance(self, value: Any) -> Any:
        if isinstance(value, enum.Enum):
            return self.digest(value.value)
        if isinstance(value, functools.partial):
            return self.digest((value.func, value.args, value.keywords))
        if hasattr(value, "__array__"):
            with contextlib.suppress(Exception):
                array = value.__array__()
                content = (
                    self.digest(array.tolist()).encode()
                    if array.dtype.hasobject
                    else array.tobytes()
                )
                return array.shape, str(array.dtype), hashlib.sha256(content).digest()
        if self._is_users(type(value)) or _is_record(value):
            return self.digest(type(value)), self.digest(_fields(value))
        held = (getattr(value, name) for name in _WRAPPED if name in dir(value))
        return type(value).__qualname__, [self.digest(each) for each in held if callable(each)]

    def _function(self, function: FunctionType) -> Any:
        code, scope = function.__code__, dict(function.__globals__)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # It has not been assigned yet.
                scope[name] = cell.cell_contents
        used, assigned = [], _operands(code, "STORE_GLOBAL", "STORE_DEREF")
        for name, *attributes in names_read(code):
            value = None if name in assigned or name.startswith("__") else scope.get(name)
            while attributes and isinstance(value, ModuleType) and self._is_users(value):
                value = getattr(value, attributes.pop(0), None)
            used.append(self.digest(value))
        constants = [each for each in code.co_consts if each is None or each != function.__doc__]
        values = self.digest((tuple(constants), function.__defaults__, function.__kwdefaults__))
        imported = list(map(_source_of, sorted(_operands(code, "IMPORT_NAME"))))
        return code.co_code, code.co_names, values, used, imported

    def _members(self, owner: Any) -> Any:
        members = dict(vars(owner))
        functions = [
            m.__func__ if isinstance(m, classmethod | staticmethod) else m for m in members.values()
        ]
        codes = [each.__code__ for each in functions if isinstance(each, FunctionType)]
        counters = {
            name for code in codes for name in _operands(code, "STORE_ATTR", "STORE_GLOBAL")
        }
        return [
            (name, self.digest(value))
            for name, value in sorted(members.items())
            if name not in counters
            and (
                not name.startswith(_NOT_CODE)
                or (isinstance(value, FunctionType) and self._is_users(value))
            )
        ]

    def _is_users(self, value: Any) -> bool:
        name = value.__name__ if isinstance(value, ModuleType) else value.__module__
        if value is self._root or _package_of(value) == self._package != "evoplastic":
            return True
        if (module := sys.modules.get(name)) is None or name == "__main__":
            return True
        return is_users_file(vars(module).get("__file__"))


def _package_of(value: Any) -> str:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(name).partition(".")[0]


def _operands(code: CodeType, *operations: str) -> set[str]:
    return {each.argval for each in _instructions(code) if each.opname in operations}


def _is_record(value: Any) -> bool:
    return dataclasses.is_dataclass(value) or hasattr(type(value), "model_fields")


def _fields(value: Any) -> tuple[Any, ...]:
    """Without what a record has cached."""
    declared = getattr(type(value), "model_fields", getattr(value, "__dataclass_fields__", None))
    names = getattr(value, "__dict__", ()) if declared is None else declared
    return tuple((name, getattr(value, name, None)) for name in names)


def _source_of(module: str) -> str:
    """The text of a user's module that a function imports for itself."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        spec = importlib.util.find_spec(module.partition(".")[0])
        if spec and is_users_file(spec.origin):
            return Path(str(spec.origin)).read_text(errors="replace")
    return ""
