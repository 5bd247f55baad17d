"""Find something to run, and make it one's own."""

import os
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w
from deap import base

from evoplastic.common.errors import UserError
from evoplastic.common.files import user_path
from evoplastic.evolution.loading import load_experiment
from evoplastic.experiment.condition import Sections
from evoplastic.experiment.definition import Experiment, Source, read_experiment
from evoplastic.experiment.starting_study import starting_study
from evoplastic.experiment.template import template
from evoplastic.plugins.registry import KINDS, TASKS
from evoplastic.plugins.shipped import declared, shipped_experiments, shipped_genomes
from evoplastic.probes.task_check import Check, check
from evoplastic.search.settings import DeapSettings
from evoplastic.search.toolbox import build_toolbox
from evoplastic.settings.documents import read_json, read_toml
from evoplastic.settings.overrides import flattened, overridden
from evoplastic.tasks.network_task import NetworkTask


def catalogue() -> dict[str, dict[str, str]]:
    """All that can be named: shipped experiments and genomes, and the parts of every kind.

    Returns:
        For `experiments`, `genomes`, `tasks`, `controllers`, `encodings`, `algorithms`, `views`,
        `readers` and `papers`, a line about each name.

    Example:
        >>> "genetic" in evoplastic.catalogue()["algorithms"]
        True
    """
    experiments = {n: read_toml(p)["description"] for n, p in shipped_experiments().items()}
    genomes = {name: _genome_line(read_json(p)) for name, p in shipped_genomes().items()}
    return {
        "experiments": _better_first(experiments),
        "genomes": _better_first(genomes),
        **{f"{kind.noun}s": kind.titles() for kind in KINDS.values()},
    }


def new_experiment(
    experiment: Any, overrides: Mapping[str, Any] | None = None, *, study: bool = False
) -> str:
    """The text of an experiment file that gives every setting with its meaning and range.

    For a task, it is a starting study that compares a few kinds of learner.

    Args:
        experiment: A shipped experiment's name, a file, a dictionary with a file's tables, or
            anything that `task.name` takes.
        overrides: Settings to change, by dotted key, such as `{"task.trials": 50}`.
        study: Take the name as a task's, even if a shipped experiment has it too.

    Example:
        >>> "trials = 50" in evoplastic.new_experiment("single-tmaze", {"task.trials": 50})
        True
    """
    if study or _names_a_task(experiment):
        return _study_for(experiment, overrides)
    conditions = load_experiment(experiment, overrides).conditions
    sections = Sections.parse(overridden(*read_experiment(experiment, overrides)))
    variants = {
        key: getattr(sections, key) for key in ("conditions", "grid") if getattr(sections, key)
    }
    if not variants:
        return template(conditions[""], {})
    without_study = {**(overrides or {}), "conditions": {}, "grid": {}}
    try:
        text = template(load_experiment(experiment, without_study).conditions[""], variants)
        if load_experiment(tomllib.loads(text)).manifest("") == Experiment(conditions).manifest(""):
            return text
    except UserError:
        pass
    # The base is incomplete on its own, or its defaults do not suit every condition.
    return tomli_w.dumps(sections.model_dump(mode="json", exclude_defaults=True))


def toolbox(experiment: Source, overrides: Mapping[str, Any] | None = None) -> base.Toolbox:
    """An experiment's operators for DEAP's own algorithms, such as `eaSimple`.

    It has `individual`, `population`, `mate`, `mutate`, `select` and `evaluate`, which draw from
    the global `random` as DEAP's do.

    Args:
        experiment: A shipped experiment's name, a file, or a dictionary with a file's tables.
        overrides: Settings to change, by dotted key, such as `{"task.trials": 50}`.

    Example:
        >>> toolbox = evoplastic.toolbox("single-tmaze")
        >>> (fitness,) = toolbox.evaluate(toolbox.individual())
    """
    condition, *others = load_experiment(experiment, overrides).conditions.values()
    if others:
        raise UserError("A toolbox is for one condition, and this experiment has several.")
    if not isinstance(search := condition.checked_search(), DeapSettings):
        raise UserError(f"search.algorithm: {search.algorithm} has no DEAP operators.")
    return build_toolbox(condition.task, search)


def check_task(task: Any, overrides: Mapping[str, Any] | None = None) -> list[Check]:
    """Test that a task gives finite scores which depend on genome and seeds alone.

    Args:
        task: Anything that `task.name` takes, or an experiment, whose first condition is used.
        overrides: Settings to change, by dotted key, such as `{"task.trials": 50}`.

    Returns:
        The checks, each with `name`, `passed` and `problem`.

    Example:
        >>> all(check.passed for check in evoplastic.check_task("tmaze", {"task.trials": 5}))
        True
    """
    is_experiment = isinstance(task, Mapping | os.PathLike) or (
        isinstance(task, str) and (task.lower().endswith(".toml") or task in shipped_experiments())
    )
    source = task if is_experiment else {"task": {"name": task}}
    return check(next(iter(load_experiment(source, overrides).conditions.values())).task)


def _names_a_task(source: Any) -> bool:
    """A file or a shipped experiment comes first."""
    if not isinstance(source, str):
        return callable(source)
    is_experiment = user_path(source).is_file() or source.lower() in shipped_experiments()
    return not is_experiment and (TASKS.knows(source) or ":" in source[2:])


def _study_for(task: Any, overrides: Mapping[str, Any] | None) -> str:
    changes = flattened(overrides or {})
    own = {key: value for key, value in changes.items() if key.lower().startswith("task.")}
    base = load_experiment({"task": {"name": task}}, own).conditions[""]
    if not isinstance(base.task, NetworkTask):
        return new_experiment({"task": {"name": task}}, changes)
    text = starting_study(base)
    if changes == own:
        return text
    load_experiment(tomllib.loads(text), changes)
    return tomli_w.dumps(overridden(tomllib.loads(text), changes))


def _better_first(lines: dict[str, str]) -> dict[str, str]:
    better = declared("superseded")
    older = {name: f"{lines[name]}. Better: {better[name]}" for name in lines if name in better}
    return {name: line for name, line in lines.items() if name not in older} | older


def _genome_line(document: dict[str, Any]) -> str:
    score = document["origin"].get("test_score")
    line: str = document["experiment"]["description"]
    return line if score is None else f"Champion of {document['experiment']['name']}: {score:.4g}"
