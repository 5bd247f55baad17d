"""Evolve plastic network controllers: agents that learn within their lifetime.

`__init__.pyi` lists the public API. Its names load on first use, so that importing this is instant.
"""

import sys

import lazy_loader

from evoplastic.plugins.former_modules import FormerModules

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.append(FormerModules())
