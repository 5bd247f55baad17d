"""Write a first study for any task, which compares a few kinds of network."""

from collections.abc import Mapping
from typing import NamedTuple

from evoplastic.experiment.condition import Condition
from evoplastic.experiment.template import section, toml_value
from evoplastic.settings.overrides import flatten_keys
from evoplastic.tasks.network_task import NetworkTask

_HEADER = """\
# A starting study. Run it, and then ask whether its best champion learns:
#
#   evoplastic run FILE --out runs/first
#   evoplastic replay runs/first --controls
#
# Keep the condition that does best, and give it more generations. `evoplastic new FILE` prints
# every setting of a file that has no conditions.
"""
_NOTE_ON_PYTHON_TASKS = """\
# This task is stepped from Python, so the study is small. As a CompiledWorld it would run about a
# hundred times as fast, and could afford the larger search that most learning tasks need.
"""


class _Budget(NamedTuple):
    """The size of a study. The population and its lifetimes are those of the evolution strategy."""

    runs: int
    population: int
    lifetimes: int
    generations: int
    test_lifetimes: int


_COMPILED_BUDGET = _Budget(
    runs=3, population=64, lifetimes=16, generations=300, test_lifetimes=1000
)
_PYTHON_BUDGET = _Budget(runs=1, population=32, lifetimes=4, generations=150, test_lifetimes=100)


class _Candidate(NamedTuple):
    """One kind of network, which becomes one condition of the study."""

    name: str
    comment: str
    controller: Mapping[str, object]


def starting_study(base: Condition) -> str:
    """The text of an experiment file for the task of `base`, which must be one for networks."""
    task = base.task
    assert isinstance(task, NetworkTask)

    if task.compiled:
        header = _HEADER
        budget = _COMPILED_BUDGET
    else:
        header = _HEADER + _NOTE_ON_PYTHON_TASKS
        budget = _PYTHON_BUDGET

    task_name = toml_value(base.names["task"])
    paragraphs = [
        header.strip(),
        f"seed = {base.sections.seed}\nruns = {budget.runs}",
        section("task", task.settings, f"name = {task_name}"),
        f"[search]\ngenerations = {budget.generations}",
        f"[test]\nlifetimes = {budget.test_lifetimes}",
    ]
    for candidate in _candidates(output_count=len(task.encoding.outputs)):
        paragraphs.append(_condition_text(candidate, budget))

    return "\n\n".join(paragraphs) + "\n"


def _candidates(output_count: int) -> list[_Candidate]:
    """The kinds of network that the study compares."""
    plastic = {"name": "layered", "rule": "three-factor", "clip": 10.0}
    output = "choice" if output_count > 1 else "tanh"

    return [
        _Candidate(
            "three-factor-choice",
            "One rule for all synapses, which credits the action that was really taken.",
            {**plastic, "output": "choice"},
        ),
        _Candidate(
            "three-factor-tanh",
            "One rule for all synapses, with graded outputs.",
            {**plastic, "output": "tanh"},
        ),
        _Candidate(
            "rule-per-synapse",
            "Each synapse has a rule of its own: more freedom, and more genes to find.",
            {**plastic, "output": output, "sharing": "synapse", "modulation": "layer"},
        ),
        _Candidate(
            "modulatory",
            "A recurrent network whose neurons evolve too.",
            {"name": "network"},
        ),
        _Candidate(
            "static-recurrent",
            "The control: no plasticity, so it can remember only in its activity.",
            {"name": "layered", "rule": "none", "hidden": [8], "recurrent": True, "biases": True},
        ),
    ]


def _search_settings(candidate: _Candidate, budget: _Budget) -> dict[str, object]:
    """The search that suits a kind of network. Both kinds of search cost the same."""
    if candidate.controller["name"] == "layered":
        return {
            "algorithm": "openai-es",
            "population": budget.population,
            "lifetimes": budget.lifetimes,
            "sigma": 0.2,
            "learning_rate": 0.05,
            "learning_rate_decay": 0.995,
        }

    # Adding and deleting neurons takes the genome's own mutation operators.
    return {
        "algorithm": "genetic",
        "population": 2 * budget.population,
        "lifetimes": budget.lifetimes // 2,
    }


def _condition_text(candidate: _Candidate, budget: _Budget) -> str:
    """One `[conditions.NAME]` table, below its comment."""
    settings = {"controller": candidate.controller, "search": _search_settings(candidate, budget)}

    lines = [f"# {candidate.comment}", f"[conditions.{candidate.name}]"]
    for key, value in flatten_keys(settings).items():
        lines.append(f"{key} = {toml_value(value)}")
    return "\n".join(lines)
