"""Set up an experiment: list what is shipped, write its file, and check its task."""

import contextlib
import os
import tomllib
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import tomli_w

from evoplastic.common.errors import UserError
from evoplastic.common.files import user_path
from evoplastic.common.spelling import fold_case
from evoplastic.evolution.loading import load_experiment
from evoplastic.experiment.definition import Experiment, Source, read_experiment
from evoplastic.experiment.sections import Sections
from evoplastic.experiment.starting_study.text import starting_study
from evoplastic.experiment.template import template
from evoplastic.plugins.registry import KINDS, TASKS
from evoplastic.plugins.shipped import declared_table, shipped_experiments, shipped_genomes
from evoplastic.probes.task_check import Check, run_checks
from evoplastic.settings.documents import read_json, read_toml
from evoplastic.settings.overrides import apply_overrides, flatten_keys
from evoplastic.tasks.network_task import NetworkTask

TaskObject: TypeAlias = Callable[..., object]
"""A task's class or function, which `task.name` takes in place of a name."""


def catalogue() -> dict[str, dict[str, str]]:
    """List all that can be named: shipped experiments and genomes, and the parts of every kind.

    Returns:
        For `experiments`, `genomes`, `tasks`, `controllers`, `encodings`, `algorithms`, `views`,
        `readers` and `papers`, a line about each name.

    Example:
        >>> "genetic" in evoplastic.catalogue()["algorithms"]
        True
    """
    experiments = {}
    for name, path in shipped_experiments().items():
        experiments[name] = read_toml(path)["description"]

    genomes = {}
    for name, path in shipped_genomes().items():
        genomes[name] = _describe_genome(read_json(path))

    entries = {
        "experiments": _put_superseded_last(experiments),
        "genomes": _put_superseded_last(genomes),
    }
    for kind in KINDS.values():
        entries[f"{kind.noun}s"] = kind.titles()
    return entries


def new_experiment(
    experiment: Source | TaskObject,
    overrides: Mapping[str, Any] | None = None,
    *,
    study: bool = False,
) -> str:
    """Return the text of an experiment file that gives every setting with its meaning and range.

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
    if study or callable(experiment) or names_a_task(experiment):
        return _study_for(experiment, overrides)

    conditions = load_experiment(experiment, overrides).conditions
    table, changes = read_experiment(experiment, overrides)
    sections = Sections.parse(apply_overrides(table, changes))

    study_tables: dict[str, Any] = {}
    if sections.conditions:
        study_tables["conditions"] = sections.conditions
    if sections.grid:
        study_tables["grid"] = sections.grid
    if not study_tables:
        return template(conditions[""], {})

    # A study's file is the template of its base settings, followed by its conditions and grid.
    base_overrides = {**(overrides or {}), "conditions": {}, "grid": {}}
    with contextlib.suppress(UserError):
        base_condition = load_experiment(experiment, base_overrides).conditions[""]
        text = template(base_condition, study_tables)
        reloaded = load_experiment(tomllib.loads(text))
        if reloaded.manifest("") == Experiment(conditions).manifest(""):
            return text

    # The base is incomplete on its own, or its defaults do not suit every condition.
    # So the file holds only what was given, without comments.
    return tomli_w.dumps(sections.model_dump(mode="json", exclude_defaults=True))


def check_task(
    task: Source | TaskObject, overrides: Mapping[str, Any] | None = None
) -> list[Check]:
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
    source: Source = {"task": {"name": task}}
    if isinstance(task, Mapping | os.PathLike):
        source = task
    if isinstance(task, str) and _names_an_experiment(task):
        source = task

    first_condition, *_ = load_experiment(source, overrides).conditions.values()
    return run_checks(first_condition.task)


def _names_an_experiment(name: str) -> bool:
    """Whether a name is that of a TOML file or a shipped experiment."""
    return fold_case(name).endswith(".toml") or name in shipped_experiments()


def names_a_task(source: Source) -> bool:
    """Whether a source names a task. A file or a shipped experiment of that name comes first."""
    if not isinstance(source, str):
        return False
    if user_path(source).is_file() or fold_case(source) in shipped_experiments():
        return False
    return TASKS.knows(source)


def _study_for(task: Source | TaskObject, overrides: Mapping[str, Any] | None) -> str:
    """Return the text of a starting study for a task."""
    experiment = {"task": {"name": task}}
    changes = flatten_keys(overrides or {})
    task_changes = {}
    for key, value in changes.items():
        if fold_case(key).startswith("task."):
            task_changes[key] = value

    # A starting study compares kinds of network, so any other task gets a plain experiment.
    condition = load_experiment(experiment, task_changes).conditions[""]
    if not isinstance(condition.task, NetworkTask):
        return new_experiment(experiment, changes)

    text = starting_study(condition)
    if changes == task_changes:
        return text

    # Other settings change the study's own tables, which loses its comments.
    study = tomllib.loads(text)
    load_experiment(study, changes)  # Refuses wrong settings.
    return tomli_w.dumps(apply_overrides(study, changes))


def _put_superseded_last(descriptions: dict[str, str]) -> dict[str, str]:
    """Move the entries that have a better alternative to the end, and name the alternative."""
    alternatives = declared_table("superseded")

    recommended = {}
    superseded = {}
    for name, description in descriptions.items():
        if name in alternatives:
            superseded[name] = f"{description}. Better: {alternatives[name]}"
        else:
            recommended[name] = description
    return recommended | superseded


def _describe_genome(document: dict[str, Any]) -> str:
    """Return a line about a genome file: its experiment, and its test score if it has one."""
    experiment = document["experiment"]
    test_score = document["origin"].get("test_score")
    if test_score is None:
        return str(experiment["description"])
    return f"Champion of {experiment['name']}: {test_score:.4g}"
