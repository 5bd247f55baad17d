"""Evolve plastic network controllers: agents that learn within their lifetime.

The names below are the public API. They load on first use, so that importing this is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evoplastic.api.controllers import load_controller as load_controller
    from evoplastic.api.looking import compare as compare
    from evoplastic.api.looking import export as export
    from evoplastic.api.looking import inspect as inspect
    from evoplastic.api.looking import summarise as summarise
    from evoplastic.api.papers import Reproduction as Reproduction
    from evoplastic.api.papers import reproduce as reproduce
    from evoplastic.api.replaying import lineage as lineage
    from evoplastic.api.replaying import prune as prune
    from evoplastic.api.replaying import replay as replay
    from evoplastic.api.reporting import write_report as write_report
    from evoplastic.api.running import Simulation as Simulation
    from evoplastic.api.running import resume as resume
    from evoplastic.api.running import run as run
    from evoplastic.api.running import simulate as simulate
    from evoplastic.api.showing import animate as animate
    from evoplastic.api.showing import save_trace as save_trace
    from evoplastic.api.showing import show_lifetime as show_lifetime
    from evoplastic.api.starting import catalogue as catalogue
    from evoplastic.api.starting import check_task as check_task
    from evoplastic.api.starting import new_experiment as new_experiment
    from evoplastic.api.starting import toolbox as toolbox
    from evoplastic.common.errors import EvoplasticError as EvoplasticError
    from evoplastic.common.errors import UserError as UserError
    from evoplastic.common.settings import Settings as Settings
    from evoplastic.controllers.controller import Controller as Controller
    from evoplastic.controllers.living_network import Network as Network
    from evoplastic.experiment.genome_file import Genome as Genome
    from evoplastic.experiment.lineage import Lineage as Lineage
    from evoplastic.experiment.progress import Progress as Progress
    from evoplastic.experiment.replay import Replay as Replay
    from evoplastic.experiment.stored import Run as Run
    from evoplastic.experiment.stored import load_genome as load_genome
    from evoplastic.experiment.stored import load_runs as load_runs
    from evoplastic.numerics.seeds import Seeds as Seeds
    from evoplastic.numerics.streams import below as below
    from evoplastic.numerics.streams import uniform as uniform
    from evoplastic.report.evolution import plot_fitness as plot_fitness
    from evoplastic.report.evolution import plot_neurons as plot_neurons
    from evoplastic.report.evolution import plot_test_scores as plot_test_scores
    from evoplastic.report.lifetime import lifetime_figures as lifetime_figures
    from evoplastic.report.lifetime import plot_choices as plot_choices
    from evoplastic.report.lifetime import plot_modulation as plot_modulation
    from evoplastic.report.lifetime import plot_weights as plot_weights
    from evoplastic.report.lineage import plot_descent as plot_descent
    from evoplastic.report.lineage import plot_family_tree as plot_family_tree
    from evoplastic.report.network import plot_network as plot_network
    from evoplastic.report.style import save_figure as save_figure
    from evoplastic.tasks.task import Lifetime as Lifetime
    from evoplastic.tasks.task import Task as Task
    from evoplastic.tasks.worlds.compiled import CompiledWorld as CompiledWorld
    from evoplastic.tasks.worlds.function import function_task as function_task
    from evoplastic.tasks.worlds.world import World as World

__version__ = "0.1.0"

_PUBLIC = {
    "api.controllers": ("load_controller",),
    "api.looking": ("compare", "export", "inspect", "summarise"),
    "api.papers": ("Reproduction", "reproduce"),
    "api.replaying": ("lineage", "prune", "replay"),
    "api.reporting": ("write_report",),
    "api.running": ("Simulation", "resume", "run", "simulate"),
    "api.showing": ("animate", "save_trace", "show_lifetime"),
    "api.starting": ("catalogue", "check_task", "new_experiment", "toolbox"),
    "common.errors": ("EvoplasticError", "UserError"),
    "common.settings": ("Settings",),
    "controllers.controller": ("Controller",),
    "controllers.living_network": ("Network",),
    "experiment.genome_file": ("Genome",),
    "experiment.lineage": ("Lineage",),
    "experiment.progress": ("Progress",),
    "experiment.replay": ("Replay",),
    "experiment.stored": ("Run", "load_genome", "load_runs"),
    "numerics.seeds": ("Seeds",),
    "numerics.streams": ("below", "uniform"),
    "report.evolution": ("plot_fitness", "plot_neurons", "plot_test_scores"),
    "report.lifetime": ("lifetime_figures", "plot_choices", "plot_modulation", "plot_weights"),
    "report.lineage": ("plot_descent", "plot_family_tree"),
    "report.network": ("plot_network",),
    "report.style": ("save_figure",),
    "tasks.task": ("Lifetime", "Task"),
    "tasks.worlds.compiled": ("CompiledWorld",),
    "tasks.worlds.function": ("function_task",),
    "tasks.worlds.world": ("World",),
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
