"""Keep the imports that an earlier release offered working, after their modules have moved."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from evoplastic.plugins.shipped import declared


class FormerModules:
    """The last finder that Python asks. It knows the `[former_modules]` of every `parts.toml`."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        """A former module, or an empty package on the way to one."""
        former = declared("former_modules") if name.startswith("evoplastic.") else {}
        known = any(f"{each}.".startswith(f"{name}.") for each in former)
        return ModuleSpec(name, self, is_package=True) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave that to Python."""

    def exec_module(self, module: ModuleType) -> None:
        """Put today's module in its place."""
        if today := declared("former_modules").get(module.__name__):
            sys.modules[module.__name__] = importlib.import_module(today)
