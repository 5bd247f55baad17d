"""Import a user's file or module, and carry it to workers that do not have it."""

import contextlib
import hashlib
import importlib
import importlib.util
import os
import sys
import sysconfig
import tempfile
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from evoplastic.common.errors import EvoplasticError
from evoplastic.common.files import read_text, write_file

_NOT_USERS = tuple(
    os.path.realpath(folder) + os.sep
    for folder in (Path(__file__).resolve().parents[1], sysconfig.get_path("stdlib"))
)
_LOCK = threading.RLock()


@dataclass(frozen=True)
class Bundle:
    """A module that is not installed, with the files beside it that it imports."""

    module: str
    root: Path
    main_file: str
    sources: dict[str, str]
    """Text by relative path."""


_bundles: dict[str, Bundle] = {}


def bundles() -> list[Bundle]:
    """All user code that this process has imported."""
    with _LOCK:
        return list(_bundles.values())


def import_file(file: str) -> ModuleType:
    """Import a Python file under a name of our own, which cannot clash with another module's."""
    path = Path(file).resolve()
    source = read_text(path)
    name = "evoplastic_task_" + hashlib.sha256(f"{path}\0{source}".encode()).hexdigest()[:16]
    return _bundled(name, path.parent, lambda: _execute(name, path, source))


def import_module(name: str) -> ModuleType:
    """Import a module that is installed, or that is in the working folder."""
    with _searching(Path.cwd()):
        module = importlib.import_module(name)
    file = _own_file(module)
    if file is None or name == "__main__":  # cloudpickle carries what `__main__` defines.
        return module
    depth = name.count(".") + (file.name == "__init__.py")
    return _bundled(name, file.parents[depth], lambda: module)


def install(bundle: Bundle) -> None:
    """On a worker: make the bundle's module importable.

    It uses the files where they lie, beside any data that they read, if they are there and
    unchanged. Else it uses a cached copy.
    """
    with _LOCK:
        if bundle.module in sys.modules:
            return
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        try:
            root = _unpacked(bundle, cache / "evoplastic")
        except (OSError, EvoplasticError):
            root = _unpacked(bundle, Path(tempfile.mkdtemp(prefix="evoplastic-")))
        home = bundle.root if _is_in_place(bundle) else root
        sys.path += map(str, dict.fromkeys([home, root]))
        importlib.invalidate_caches()
        if bundle.module.startswith("evoplastic_task_"):
            _execute(bundle.module, home / bundle.main_file, bundle.sources[bundle.main_file])


def _is_in_place(bundle: Bundle) -> bool:
    try:
        return all(_source(bundle.root / name) == text for name, text in bundle.sources.items())
    except (OSError, EvoplasticError):
        return False


def _unpacked(bundle: Bundle, parent: Path) -> Path:
    """A folder named after its content, so that workers share it and its compiled kernels."""
    content = repr(sorted(bundle.sources.items())).encode()
    root = parent / f"evoplastic-task-{hashlib.sha256(content).hexdigest()[:16]}"
    # A process that the task spawns imports the module by its name.
    alias = {f"{bundle.module}.py": bundle.sources[bundle.main_file]}
    is_renamed = bundle.module.startswith("evoplastic_task_")
    for relative, text in (bundle.sources | (alias if is_renamed else {})).items():
        if not (root / relative).exists():
            write_file(root / relative, text, shared=True)
    return root


def _bundled(name: str, root: Path, load: Callable[[], ModuleType]) -> ModuleType:
    with _LOCK:
        if name not in _bundles:
            with _searching(root):
                main_file = Path(str(load().__file__)).resolve()
            root = root.resolve()
            files = {_own_file(m) for key, m in list(sys.modules.items()) if key != "__main__"}
            sources = {
                file.relative_to(root).as_posix(): _source(file)
                for file in files | {main_file}
                if file is not None and file.is_relative_to(root)
            }
            _bundles[name] = Bundle(name, root, main_file.relative_to(root).as_posix(), sources)
        return sys.modules[name]


def _execute(name: str, path: Path, source: str) -> ModuleType:
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


@contextlib.contextmanager
def _searching(folder: Path) -> Iterator[None]:
    # Last, so that a user's random.py cannot stand in for Python's.
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(str(folder))]


def is_users_file(name: object) -> bool:
    """Whether a source file belongs neither to Python, nor to an installed package or this one."""
    if not isinstance(name, str) or not name.endswith(".py"):
        return False
    if "site-packages" in name or "dist-packages" in name or name.startswith(_NOT_USERS):
        return False
    return not os.path.realpath(name).startswith(_NOT_USERS)


def _own_file(module: ModuleType) -> Path | None:
    name = getattr(module, "__dict__", {}).get("__file__") or ""
    return Path(name).resolve() if is_users_file(name) and Path(name).is_file() else None


def _source(file: Path) -> str:
    return read_text(file) if file.read_bytes().strip() else ""
