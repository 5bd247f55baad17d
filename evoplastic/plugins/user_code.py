"""Import a user's file or module, and carry it to workers that do not have it.

Importing such code also packs its source into a `Bundle`. The driver sends its `bundles` along
with its work, and a worker calls `install` on each before it unpickles the user's objects.
"""

import contextlib
import hashlib
import importlib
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

# A file that is imported by its path becomes a module of this name, followed by a hash.
_FILE_MODULE_PREFIX = "evoplastic_task_"
_HASH_LENGTH = 16

# The folders of this package and of Python's standard library.
_LIBRARY_FOLDERS = (
    os.path.realpath(Path(__file__).resolve().parents[1]) + os.sep,
    os.path.realpath(sysconfig.get_path("stdlib")) + os.sep,
)

# This is re-entrant, because a user's module may load another part while it is being imported.
_LOCK = threading.RLock()


@dataclass(frozen=True)
class Bundle:
    """The source of a module that is not installed, with the files beside it that it imports."""

    module: str
    """The module's name in `sys.modules`."""
    root: Path
    """The folder from which the driver imported it."""
    main_file: str
    """The module's own file, relative to `root`."""
    sources: dict[str, str]
    """The text of each file, by its path relative to `root`."""


_bundles: dict[str, Bundle] = {}


def is_users_file(name: object) -> bool:
    """Return whether a source file belongs neither to Python, an installed package, nor to us."""
    if not isinstance(name, str) or not name.endswith(".py"):
        return False
    if "site-packages" in name or "dist-packages" in name:
        return False

    # Following links is slow, and most files are settled without it.
    if name.startswith(_LIBRARY_FOLDERS):
        return False
    return not os.path.realpath(name).startswith(_LIBRARY_FOLDERS)


# On the driver.


def bundles() -> list[Bundle]:
    """Return all of the user's code that this process has imported."""
    with _LOCK:
        return list(_bundles.values())


def import_file(file: str) -> ModuleType:
    """Import a Python file under a name of our own, which cannot clash with another module's."""
    path = Path(file).resolve()
    source = read_text(path)

    # The name depends on the text too, so that an edited file is imported afresh.
    name = _FILE_MODULE_PREFIX + _short_hash(f"{path}\0{source}")
    return _import_and_bundle(name, path.parent, lambda: _execute(name, path, source))


def import_module(name: str) -> ModuleType:
    """Import a module that is installed, or that is in the working folder."""
    with _on_import_path(Path.cwd()):
        module = importlib.import_module(name)

    # Workers have the installed modules themselves, and cloudpickle carries what `__main__` has.
    file = _users_file_of(module)
    if file is None or name == "__main__":
        return module

    # The root is the folder that holds the top-level package: for `a.b`, that above `a/b.py`.
    depth = name.count(".")
    if file.name == "__init__.py":
        depth += 1
    return _import_and_bundle(name, file.parents[depth], lambda: module)


def _import_and_bundle(name: str, root: Path, load: Callable[[], ModuleType]) -> ModuleType:
    """Return a module. The first time, `load` it with `root` on the import path, and pack it."""
    with _LOCK:
        if name not in _bundles:
            with _on_import_path(root):
                module = load()

            main_file = Path(str(module.__file__)).resolve()
            _bundles[name] = _pack(name, root.resolve(), main_file)

        return sys.modules[name]


def _pack(name: str, root: Path, main_file: Path) -> Bundle:
    """Bundle a module with every imported file of the user's under `root`, which it may need."""
    files = {main_file}

    # The list is a copy, because another thread may import something meanwhile.
    for module_name, module in list(sys.modules.items()):
        file = _users_file_of(module)
        if file is not None and module_name != "__main__":
            files.add(file)

    sources = {}
    for file in files:
        if file.is_relative_to(root):
            sources[file.relative_to(root).as_posix()] = _read_source(file)

    return Bundle(name, root, main_file.relative_to(root).as_posix(), sources)


def _users_file_of(module: ModuleType) -> Path | None:
    # `module.__file__` could make a lazy module import all that it offers.
    name = getattr(module, "__dict__", {}).get("__file__", "")

    if is_users_file(name) and Path(name).is_file():
        return Path(name).resolve()
    return None


@contextlib.contextmanager
def _on_import_path(folder: Path) -> Iterator[None]:
    # The folder goes last, so that a user's random.py cannot take the place of Python's.
    sys.path.append(str(folder))
    importlib.invalidate_caches()

    try:
        yield
    finally:
        # The folder may have been on the path already, so remove only its last entry.
        positions = [index for index, entry in enumerate(sys.path) if entry == str(folder)]
        del sys.path[positions[-1]]


# On a worker.


def install(bundle: Bundle) -> None:
    """Make a bundle's module importable in this process.

    The original files are used if they are there and unchanged, because they lie beside any data
    that they read. Otherwise a cached copy is used.
    """
    with _LOCK:
        if bundle.module in sys.modules:
            return

        copy_folder = _unpack_into_cache(bundle)
        source_folder = copy_folder
        if _originals_are_unchanged(bundle):
            source_folder = bundle.root
            sys.path.append(str(bundle.root))

        # The copy is on the path in either case, for the alias that `_unpack` writes.
        sys.path.append(str(copy_folder))
        importlib.invalidate_caches()

        if bundle.module.startswith(_FILE_MODULE_PREFIX):
            path = source_folder / bundle.main_file
            _execute(bundle.module, path, bundle.sources[bundle.main_file])


def _originals_are_unchanged(bundle: Bundle) -> bool:
    try:
        for relative_path, text in bundle.sources.items():
            if _read_source(bundle.root / relative_path) != text:
                return False
    except (OSError, EvoplasticError):
        return False
    return True


def _unpack_into_cache(bundle: Bundle) -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    try:
        return _unpack(bundle, cache / "evoplastic")
    except (OSError, EvoplasticError):
        # The home folder of a cluster's node may be read-only.
        return _unpack(bundle, Path(tempfile.mkdtemp(prefix="evoplastic-")))


def _unpack(bundle: Bundle, parent: Path) -> Path:
    """Write a bundle's files to a folder in `parent`, and return that folder."""
    # The folder is named after its content, so that workers share it and its compiled kernels.
    content = repr(sorted(bundle.sources.items()))
    folder = parent / f"evoplastic-task-{_short_hash(content)}"

    sources = dict(bundle.sources)
    if bundle.module.startswith(_FILE_MODULE_PREFIX):
        # A process that the task spawns imports the module by name, so it needs an alias.
        sources[f"{bundle.module}.py"] = bundle.sources[bundle.main_file]

    for relative_path, text in sources.items():
        if not (folder / relative_path).exists():
            write_file(folder / relative_path, text, shared=True)
    return folder


# On both.


def _execute(name: str, path: Path, source: str) -> ModuleType:
    """Run some source as the module `name`."""
    module = ModuleType(name)
    module.__file__ = str(path)

    # As in a real import, it is listed first: dataclasses and pydantic look it up as it runs.
    sys.modules[name] = module
    try:
        code = compile(source, path, "exec", dont_inherit=True)
        exec(code, vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _read_source(file: Path) -> str:
    # `read_text` refuses an empty file, but an `__init__.py` often is one.
    if not file.read_bytes().strip():
        return ""
    return read_text(file)


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:_HASH_LENGTH]
