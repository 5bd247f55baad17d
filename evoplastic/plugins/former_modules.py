"""Keep a module's former name importable, for users' code that was written against it.

A `parts.toml` lists such names in its table `[former_modules]`, each with the present name.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

from evoplastic.plugins.shipped import declared_table


class FormerModules:
    """An import finder and loader. It is last in `sys.meta_path`, so it hides no real module."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Claim a former module, or a package that the import passes on its way to one."""
        if not name.startswith("evoplastic."):
            return None

        for former_name in declared_table("former_modules"):
            if former_name == name or former_name.startswith(f"{name}."):
                # Deriving from `importlib.abc.Loader` would slow down `import evoplastic`.
                return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Return None, which makes Python create an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the present module in the place of the empty one. A package stays empty."""
        present_name = declared_table("former_modules").get(module.__name__)
        if present_name:
            sys.modules[module.__name__] = importlib.import_module(present_name)
