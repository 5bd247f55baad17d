"""Evolve plastic network controllers: agents that learn within their lifetime.

`__init__.pyi` lists the public names. Each is imported when it is first used, so that
`import evoplastic` does not wait for numba, matplotlib or Ray.
"""

import sys

import lazy_loader

from evoplastic.plugins.former_modules import FormerModules

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# Users' code may import a module by a name that it had in an earlier version.
sys.meta_path.append(FormerModules())
