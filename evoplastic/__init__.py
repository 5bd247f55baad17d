"""Evolve plastic network controllers: agents that learn within their lifetime.

The names below are the public API. They load on first use, so that importing this is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evoplastic.api.looking import export as export
    from evoplastic.api.looking import inspect as inspect
    from evoplastic.api.looking import replay as replay
    from evoplastic.api.looking import summarise as summarise
    from evoplastic.api.papers import Reproduction as Reproduction
    from evoplastic.api.papers import reproduce as reproduce
    from evoplastic.api.running import Simulation as Simulation
    from evoplastic.api.running import resume as resume
    from evoplastic.api.running import run as run
    from evoplastic.api.running import simulate as simulate
    from evoplastic.api.starting import catalogue as catalogue
    from evoplastic.api.starting import new_experiment as new_experiment
    from evoplastic.api.starting import toolbox as toolbox
    from evoplastic.common.errors import EvoplasticError as EvoplasticError
    from evoplastic.common.errors import UserError as UserError
    from evoplastic.experiment.genome_file import Genome as Genome
    from evoplastic.experiment.progress import Progress as Progress
    from evoplastic.experiment.replay import Replay as Replay
    from evoplastic.experiment.stored import Run as Run
    from evoplastic.experiment.stored import load_genome as load_genome
    from evoplastic.experiment.stored import load_runs as load_runs

__version__ = "0.1.0"

_PUBLIC = {
    "api.looking": ("export", "inspect", "replay", "summarise"),
    "api.papers": ("Reproduction", "reproduce"),
    "api.running": ("Simulation", "resume", "run", "simulate"),
    "api.starting": ("catalogue", "new_experiment", "toolbox"),
    "common.errors": ("EvoplasticError", "UserError"),
    "experiment.genome_file": ("Genome",),
    "experiment.progress": ("Progress",),
    "experiment.replay": ("Replay",),
    "experiment.stored": ("Run", "load_genome", "load_runs"),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'evoplastic' has no attribute {name!r}")
    return getattr(importlib.import_module(f"evoplastic.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
