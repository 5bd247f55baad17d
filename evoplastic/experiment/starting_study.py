"""A first study for any task: a few kinds of learner, side by side."""

from collections.abc import Mapping
from typing import Any

from evoplastic.experiment.condition import Condition
from evoplastic.experiment.template import section, toml_value
from evoplastic.settings.overrides import flattened

_HEADER = """\
# A starting study. Run it, and then ask whether its best champion learns:
#
#   evoplastic run FILE --out runs/first
#   evoplastic replay runs/first --controls
#
# Keep the condition that does best, and give it more generations. `evoplastic new FILE` prints
# every setting of a file that has no conditions.
"""
_SLOW = """\
# This task is stepped from Python, so the study is small. As a CompiledWorld it would run about a
# hundred times as fast, and could afford the larger search that most learning tasks need.
"""


def starting_study(base: Condition) -> str:
    """The text of an experiment file, for a task in which networks live."""
    task, name = base.task, base.names["task"]
    runs, population, lifetimes, generations = (
        (3, 64, 16, 300) if task.compiled else (1, 32, 4, 150)
    )
    strategy = {"algorithm": "openai-es", "population": population, "lifetimes": lifetimes}
    strategy |= {"sigma": 0.2, "learning_rate": 0.05, "learning_rate_decay": 0.995}
    genetic = {"algorithm": "genetic", "population": 2 * population, "lifetimes": lifetimes // 2}
    plastic = {"name": "layered", "rule": "three-factor", "clip": 10.0}
    several = len(task.encoding.outputs) > 1  # type: ignore[attr-defined]
    conditions: dict[str, tuple[str, Mapping[str, Any]]] = {
        "three-factor-choice": (
            "One rule for all synapses, which credits the action that was really taken.",
            plastic | {"output": "choice"},
        ),
        "three-factor-tanh": ("The same, with graded outputs.", plastic | {"output": "tanh"}),
        "rule-per-synapse": (
            "Each synapse has a rule of its own: more freedom, and more genes to find.",
            plastic
            | {"output": "choice" if several else "tanh"}
            | {"sharing": "synapse", "modulation": "layer"},
        ),
        "modulatory": ("A recurrent network whose neurons evolve too.", {"name": "network"}),
        "static-recurrent": (
            "The control: no plasticity, so it can remember only in its activity.",
            {"name": "layered", "rule": "none", "hidden": [8], "recurrent": True, "biases": True},
        ),
    }
    blocks = [
        (_HEADER + _SLOW * (not task.compiled)).strip(),
        f"seed = {base.sections.seed}\nruns = {runs}",
        section("task", task.settings, f"name = {toml_value(name)}"),
        f"[search]\ngenerations = {generations}",
        f"[test]\nlifetimes = {1000 if task.compiled else 100}",
    ]
    for title, (comment, controller) in conditions.items():
        search = strategy if controller["name"] == "layered" else genetic
        changes = flattened({"controller": controller, "search": search}).items()
        lines = (f"{key} = {toml_value(value)}" for key, value in changes)
        blocks.append("\n".join([f"# {comment}", f"[conditions.{title}]", *lines]))
    return "\n\n".join(blocks) + "\n"
