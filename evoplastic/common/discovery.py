"""Find tasks, encodings and papers by name, so that adding one edits no list."""

import importlib
import importlib.util
import pkgutil
import re
from typing import Any


def exists(package: str, name: str) -> bool:
    """Whether `package` has a module named after `name`, without importing that."""
    is_plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name) is not None
    return is_plain and importlib.util.find_spec(_module(package, name)) is not None


def find(package: str, name: str, attribute: str) -> Any | None:
    """`attribute` of the module in `package` named after `name` (`bee-field` is `bee_field`)."""
    if not exists(package, name):
        return None
    return getattr(importlib.import_module(_module(package, name)), attribute, None)


def find_all(package: str, attribute: str) -> dict[str, Any]:
    """`attribute` of each module in `package` that has it, by name."""
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
    names = sorted(module.name.replace("_", "-") for module in modules)
    return {name: found for name in names if (found := find(package, name, attribute)) is not None}


def _module(package: str, name: str) -> str:
    return f"{package}.{name.lower().replace('-', '_')}"
