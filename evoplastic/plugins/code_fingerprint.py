"""Hash a user's part: its code, and the values and other code of theirs that it uses.

Comments, layout, the file's location and whatever else the file holds do not count. Nor do
installed libraries, or files that the code opens while it runs.

This module is a policy for the traversal in `code_walk.py`. Its fingerprints are stored with
results, so the facts that it gathers must stay exactly as they are.
"""

import contextlib
import dataclasses
import enum
import functools
import hashlib
import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

from evoplastic.plugins.bytecode import names_read, operands
from evoplastic.plugins.code_walk import CodeWalk, Facts, Visit
from evoplastic.plugins.user_code import is_users_file

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"

_LITERAL_TYPES = (type(None), type(...), int, float, complex, str, bytes, range)

# Where a wrapper keeps its function: `numba.njit`, methods, `property`, `cached_property`, and
# whatever uses `functools.wraps`.
_WRAPPER_ATTRIBUTES = ("py_func", "__func__", "fget", "func", "__wrapped__")

# The bookkeeping of Python, pydantic and `abc`, and a task's view, which changes no score.
_IGNORED_MEMBER_PREFIXES = ("__", "model_", "_abc_", "view_type")

# A task may count or cache in a list of its own, which must not change its fingerprint while it
# runs. So data keeps the digest that it had when this process first reached it.
_first_visits: dict[int, Visit] = {}


def code_fingerprint(part: object) -> str:
    """Return a part's fingerprint, in the form `PYTHON:HASH`.

    It names the version of Python, because two versions compile the same source differently.
    """
    walk = _UserCodeWalk(part)
    walk.visits.update(_first_visits)
    digest = walk.digest(part)

    for identity, visit in walk.visits.items():
        if identity not in _first_visits and _is_data(visit.value):
            _first_visits[identity] = visit

    return f"{PYTHON}:{digest}"


def call_fingerprint(function: Callable[..., object], arguments: tuple[object, ...]) -> str:
    """Return a hash of a function and of the present values of its arguments."""
    return _UserCodeWalk(None).digest((function, arguments))


class _UserCodeWalk(CodeWalk):
    """Goes into all data and into the user's own code. A library's code counts by name only."""

    max_depth = 150  # This keeps a long chain of objects within Python's recursion limit.

    def __init__(self, part: object) -> None:
        super().__init__()
        self._part = part
        self._package = _package_of(part)

    def is_literal(self, value: object) -> bool:
        return isinstance(value, _LITERAL_TYPES)

    def looks_inside(self, value: object) -> bool:
        if isinstance(value, FunctionType | ModuleType):
            return self._is_users(value)
        return True

    def cycle_mark(self) -> str:
        return "itself"

    def ignored_names(self, code: CodeType) -> set[str]:
        # A variable that the function assigns holds state, such as a counter.
        ignored = operands(code, "STORE_GLOBAL", "STORE_DEREF")

        # `__file__` and `__name__` change when the file is moved.
        for name, *_ in names_read(code):
            if name.startswith("__"):
                ignored.add(name)
        return ignored

    def constants(self, function: FunctionType) -> tuple[object, ...]:
        without_docstring = []
        for constant in function.__code__.co_consts:
            if constant is None or constant != function.__doc__:
                without_docstring.append(constant)

        return tuple(without_docstring), function.__defaults__, function.__kwdefaults__

    def add_details(self, value: object, facts: Facts) -> Facts:
        if not isinstance(value, FunctionType):
            return facts

        # A module that is imported inside the function is not among its globals.
        imported = sorted(operands(value.__code__, "IMPORT_NAME"))
        sources = [_users_source(module) for module in imported]
        return (*facts, sources)

    def describe(self, value: object) -> object:
        if isinstance(value, ModuleType):
            if self._is_users(value):
                return self._member_digests(value)
            return value.__name__

        if isinstance(value, type) and self._is_users(value):
            return self._member_digests(value), self.digests(value.__bases__)

        if isinstance(value, type | FunctionType):
            # This is a library's, but its decorator may hide a function of the user's.
            wrapped = vars(value).get("__wrapped__")
            return value.__qualname__, self.digest(wrapped)

        return self._describe_instance(value)

    def _describe_instance(self, value: object) -> object:
        if isinstance(value, enum.Enum):
            return self.digest(value.value)

        if isinstance(value, functools.partial):
            return self.digest((value.func, value.args, value.keywords))

        if hasattr(value, "__array__"):
            # The conversion may fail in any way, as it does for a tensor on a GPU.
            with contextlib.suppress(Exception):
                array = value.__array__()
                if array.dtype.hasobject:
                    # The bytes of such an array are addresses.
                    content = self.digest(array.tolist()).encode()
                else:
                    content = array.tobytes()
                return array.shape, str(array.dtype), hashlib.sha256(content).digest()

        if self._is_users(type(value)) or _is_record(value):
            return self.digest(type(value)), self.digest(_fields(value))

        # Any other object of a library counts by its type, and by the functions that it wraps.
        return type(value).__qualname__, self.digests(_wrapped_functions(value))

    def _member_digests(self, owner: type | ModuleType) -> list[tuple[str, str]]:
        """Return the name and digest of each member that counts, for a class or a module."""
        members = dict(vars(owner))
        state_names = _names_assigned_by(members)

        digests = []
        for name, member in sorted(members.items()):
            if name in state_names:
                continue

            if name.startswith(_IGNORED_MEMBER_PREFIXES):
                # The user's own `__init__` or `model_post_init` does count.
                is_users_function = isinstance(member, FunctionType) and self._is_users(member)
                if not is_users_function:
                    continue

            digests.append((name, self.digest(member)))
        return digests

    def _is_users(self, value: type | FunctionType | ModuleType) -> bool:
        """Return whether a class, function or module is the user's and not a library's."""
        if value is self._part:
            return True

        # The part's own package counts even if it is installed, as a plug-in is.
        if _package_of(value) == self._package and self._package != "evoplastic":
            return True

        module_name = value.__name__ if isinstance(value, ModuleType) else value.__module__
        module = sys.modules.get(module_name)
        if module is None or module_name == "__main__":
            # The code comes from a script, a notebook or `exec`.
            return True

        return is_users_file(vars(module).get("__file__"))


def _package_of(value: object) -> str:
    """Return the name of the top-level package that defines a value."""
    if isinstance(value, ModuleType):
        module_name = value.__name__
    else:
        module_name = getattr(value, "__module__", "")
    return str(module_name).partition(".")[0]


def _is_data(value: object) -> bool:
    """Return whether a value is neither code nor a tuple, which may hold code."""
    if isinstance(value, type | FunctionType | ModuleType | CodeType | tuple):
        return False

    is_descriptor = hasattr(value, "__get__")  # Such as a property.
    return not callable(value) and not is_descriptor


def _is_record(value: object) -> bool:
    """Return whether a value is an instance of a dataclass or of a pydantic model."""
    return dataclasses.is_dataclass(value) or hasattr(type(value), "model_fields")


def _fields(value: object) -> tuple[tuple[str, object], ...]:
    """Return an object's attributes. A record gives only its fields, and not what it has cached."""
    dataclass_fields = getattr(value, "__dataclass_fields__", None)
    names = getattr(type(value), "model_fields", dataclass_fields)
    if names is None:
        names = getattr(value, "__dict__", ())

    return tuple((name, getattr(value, name, None)) for name in names)


def _wrapped_functions(wrapper: object) -> list[object]:
    functions: list[object] = []
    for attribute in _WRAPPER_ATTRIBUTES:
        # `hasattr` would believe an object that makes up any attribute that it is asked for.
        if attribute in dir(wrapper):
            function = getattr(wrapper, attribute)
            if callable(function):
                functions.append(function)
    return functions


def _names_assigned_by(members: dict[str, object]) -> set[str]:
    """Return the attributes and globals that the functions among some members assign."""
    names: set[str] = set()
    for member in members.values():
        if isinstance(member, classmethod | staticmethod):
            member = member.__func__
        if isinstance(member, FunctionType):
            names |= operands(member.__code__, "STORE_ATTR", "STORE_GLOBAL")
    return names


def _users_source(module_name: str) -> str:
    """Return the text of a top-level module if it is the user's, without importing it."""
    top_level_name = module_name.partition(".")[0]

    with contextlib.suppress(ImportError, ValueError, OSError):
        spec = importlib.util.find_spec(top_level_name)
        if spec and is_users_file(spec.origin):
            return Path(str(spec.origin)).read_text(errors="replace")
    return ""
