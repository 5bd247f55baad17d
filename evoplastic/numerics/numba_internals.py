"""All that this package needs of numba's private interfaces. Check it when numba is upgraded."""

import contextlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.cpython import hashing  # noqa: F401  Cached code that hashes text needs its symbols.
from numba.extending import intrinsic

from evoplastic.common.errors import EvoplasticError
from evoplastic.common.files import write_file

NO_REFERENCE_COUNTS = {"_nrt": False}


class KernelCache(FunctionCache):  # type: ignore[misc]
    """One file for each entry, so that no race or kill can leave an index at the wrong code."""

    def __init__(self, kernel: Any, file_name: Callable[[str], str | None]) -> None:
        """Cache `kernel`. `file_name` gives `KERNEL.VERSION.TARGET.nbc` for a target, or None."""
        super().__init__(kernel.py_func)
        self._file_name = file_name
        kernel._cache = self

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would import its whole compiler here, which takes longer than a short run.
        rtsys.initialize(context)
        with contextlib.suppress(OSError, EOFError, ImportError, pickle.UnpicklingError):
            if entry := self._entry(signature, context.codegen()):
                return self._impl.rebuild(context, pickle.loads(entry.read_bytes()))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        entry = self._entry(signature, compiled.codegen)
        if entry is None or compiled.library.has_dynamic_globals:
            return
        with contextlib.suppress(OSError, EvoplasticError):  # That only costs a compilation.
            write_file(entry, dumps(self._impl.reduce(compiled)), shared=True)
            kernel, version, *_ = entry.name.rsplit(".", 3)
            for other in entry.parent.glob(f"{kernel}.*.nbc"):
                if version not in other.name:
                    other.unlink()

    def _entry(self, signature: Any, codegen: Any) -> Path | None:
        name = self._file_name(repr((signature, codegen.magic_tuple())))
        return Path(self.cache_path, name) if name else None


def compiler_options(function: Any) -> str:
    """What `numba.njit` was told about a function, its signatures included."""
    signatures = [] if function._can_compile else function.nopython_signatures
    options = {key: sorted(v) if type(v) is set else v for key, v in function.targetoptions.items()}
    return repr((sorted(options.items()), function.locals, signatures))


def array_fields(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    """The `data`, `shape` and other fields of an array, while code is being generated."""
    return context.make_array(array_type)(context, builder, array)


@intrinsic  # type: ignore[untyped-decorator]
def borrowed(typing_context: Any, array_type: Any) -> Any:
    """An array whose views count no references. Something else must keep its memory alive."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = array_fields(context, builder, array_type, values[0])
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()

    return array_type(array_type), generate


def around_compilation(before: Callable[[], None], after: Callable[[], None]) -> Any:
    """A context in which these are called whenever numba compiles, or loads from its cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            before()

        def on_end(self, _: Any) -> None:
            after()

    return event.install_listener("numba:compiler_lock", Listener())


def only_entry(kernel: Any) -> Any:
    """A kernel's machine code, which checks no types. None if there are several versions."""
    first, *others = dict.values(kernel.overloads)  # In order, it would hash every signature.
    return None if others else first.entry_point
