"""Find something to run, and make it one's own."""

import os
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w
from deap import base

from evoplastic.common.errors import UserError
from evoplastic.common.files import read_json, read_toml
from evoplastic.common.overrides import overridden
from evoplastic.common.registry import KINDS
from evoplastic.common.shipped import shipped_experiments, shipped_genomes
from evoplastic.experiment.condition import Sections
from evoplastic.experiment.definition import Experiment, Source, load_experiment, read_experiment
from evoplastic.experiment.task_check import Check, check
from evoplastic.experiment.template import template
from evoplastic.search.settings import DeapSettings
from evoplastic.search.toolbox import build_toolbox


def catalogue() -> dict[str, dict[str, str]]:
    """All that can be named: shipped experiments and genomes, and the parts of every kind.

    Returns:
        For `experiments`, `genomes`, `tasks`, `controllers`, `encodings`, `algorithms`, `views`,
        `readers` and `papers`, a line about each name.

    Example:
        >>> "genetic" in evoplastic.catalogue()["algorithms"]
        True
    """
    return {
        "experiments": {n: read_toml(p)["description"] for n, p in shipped_experiments().items()},
        "genomes": {name: _genome_line(read_json(p)) for name, p in shipped_genomes().items()},
        **{f"{kind.noun}s": kind.titles() for kind in KINDS.values()},
    }


def new_experiment(experiment: Source, overrides: Mapping[str, Any] | None = None) -> str:
    """The text of an experiment file that gives every setting with its meaning and range.

    Args:
        experiment: A shipped experiment's name, a file, or a dictionary with a file's tables.
        overrides: Settings to change, by dotted key, such as `{"task.trials": 50}`.

    Example:
        >>> "trials = 50" in evoplastic.new_experiment("single-tmaze", {"task.trials": 50})
        True
    """
    conditions = load_experiment(experiment, overrides).conditions
    sections = Sections.parse(overridden(*read_experiment(experiment, overrides)))
    study = {
        key: getattr(sections, key) for key in ("conditions", "grid") if getattr(sections, key)
    }
    if not study:
        return template(conditions[""], {})
    without_study = {**(overrides or {}), "conditions": {}, "grid": {}}
    try:
        text = template(load_experiment(experiment, without_study).conditions[""], study)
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


def _genome_line(document: dict[str, Any]) -> str:
    score = document["origin"].get("test_score")
    line: str = document["experiment"]["description"]
    return line if score is None else f"Champion of {document['experiment']['name']}: {score:.4g}"
