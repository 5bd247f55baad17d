"""The ways in which this package calls numba."""

import contextlib
import functools
import hashlib
import pickle
import re
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE_PARENT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^(?:from|import) ([\w.]+)(?: import (\w+))?", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: without the GIL, and cached on disk if possible."""
    return kernel_around(function)


def kernel_around(function: Function, *callees: Any) -> Function:
    """A kernel for a closure over `callees`, which gets its own cache and notices their edits."""
    plain = [getattr(callee, "py_func", callee) for callee in callees]
    files = [Path(each.__code__.co_filename) for each in (function, *plain)]
    if callees:
        function.__qualname__ += "_" + _hash(repr([(f.__module__, f.__qualname__) for f in plain]))
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    # Code from a notebook or from inside a function is more than its file says.
    if all(file.is_file() for file in files) and not any(each.__closure__ for each in plain):
        with contextlib.suppress(RuntimeError):  # No folder is writable: compile each time.
            compiled._cache = _KernelCache(function, files)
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
    register = register_jitable(
        forceinline=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True
    )
    return cast(Function, register(function))


@intrinsic  # type: ignore[untyped-decorator]
def borrowed(typing_context: Any, array_type: Any) -> Any:
    """An array whose views count no references. Something else must keep its memory alive."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(array_type)(context, builder, values[0])
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()

    return array_type(array_type), generate


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """A cache that notices edits to imported files, and that processes can fill at one time.

    numba's own watches only the kernel's file, and keeps an index that a race or a kill can
    leave pointing at the wrong code. Here each entry is one file, named after all it depends on.
    """

    def __init__(self, function: Any, files: list[Path]) -> None:
        super().__init__(function)
        self._files = files

    @functools.cached_property
    def _sources(self) -> str:
        return _hash("".join(map(_sources_hash, self._files)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            payload = pickle.loads(self._entry(signature, context.codegen()).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return self._impl.rebuild(context, payload)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        with contextlib.suppress(OSError):  # A full disk only costs the next run a compilation.
            entry = self._entry(signature, compiled.codegen)
            entry.parent.mkdir(parents=True, exist_ok=True)
            temporary = entry.with_name(f"{uuid.uuid4().hex}.tmp")
            temporary.write_bytes(dumps(self._impl.reduce(compiled)))
            temporary.replace(entry)
            current = entry.name.rsplit(".", 2)[0]
            for other in entry.parent.glob(f"{self._impl.filename_base}.*.nbc"):
                if not other.name.startswith(current):
                    other.unlink()

    def _entry(self, signature: Any, codegen: Any) -> Path:
        key = _hash(repr((numba.__version__, signature, codegen.magic_tuple())))
        return Path(self.cache_path, f"{self._impl.filename_base}.{self._sources}.{key}.nbc")


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _sources_hash(path: Path) -> str:
    """A hash of a source file and of all that it imports from this package or its own folder."""
    sources: dict[Path, str] = {}
    waiting = [path]
    while waiting:
        file = waiting.pop()
        if file not in sources and file.is_file():
            sources[file] = file.read_text(encoding="utf-8", errors="replace")
            for module, name in _IMPORT.findall(sources[file]):
                root = _PACKAGE_PARENT if module.startswith("evoplastic") else path.parent
                stem = root.joinpath(*module.split("."))
                waiting += [stem.with_suffix(".py"), stem / f"{name}.py"]
    return _hash("".join(sources.values()))
