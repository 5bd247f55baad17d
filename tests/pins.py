"""Measure what a release promises: its results, and its names, arguments, flags and settings.

`scripts/tools/pin_release.py` stores these measurements, and `test_pins.py` repeats them.
"""

import dataclasses
import hashlib
import importlib
import inspect
import json
import tempfile
from pathlib import Path

import numpy as np
import typer

import evoplastic
from evoplastic.cli.commands import app
from evoplastic.evolution.loading import load_experiment
from evoplastic.experiment.definition import read_experiment
from evoplastic.settings.overrides import flatten_keys

FILE = Path(__file__).parent / "fixtures" / "pins.json"
SHORT = {"search.population": 12, "search.generations": 4, "test.lifetimes": 3, "runs": 1}
HASH_DIGITS = 16

# Names outside the top level that are public too.
SUBMODULES = {
    "evoplastic.controllers.predictive_hebbian": ["PredictiveHebbian"],
    "evoplastic.tasks.flower_choice.indifference": ["Titration", "indifference_points"],
    "evoplastic.tasks.blackjack.odds": [
        "bank_payoff",
        "final_hands",
        "minimax_stops",
        "payoff_table",
        "stopping_rule",
    ],
}


def stored():
    """Return the pins as they are stored."""
    return json.loads(FILE.read_text())


def pinnable(kind):
    """List the shipped `experiments` or `genomes` whose results do not depend on the machine.

    That leaves out Gymnasium's environments, apart from CartPole, whose score only counts steps.
    """
    names = []
    for name in evoplastic.catalogue()[kind]:
        if name == "cartpole" or not _task_name(kind, name).startswith("gymnasium:"):
            names.append(name)
    return names


def short_settings(experiment):
    """Return the overrides that make a shipped experiment's run short and repeatable."""
    # The pinned test scores are those of champions that were chosen without validation.
    settings = SHORT | {"search.validation_share": 0}

    # CMA-ES promises the same bits on one kind of machine only, so another search replaces it.
    if _tables_of(experiment)["search"].get("algorithm") == "cma-es":
        settings["search.algorithm"] = "genetic"
    return settings


def experiment_result(experiment, changes=None):
    """Return a short run's digests and test scores, or a simulation's scores and columns."""
    with tempfile.TemporaryDirectory() as folder:
        if "search" in _tables_of(experiment):
            overrides = short_settings(experiment) | (changes or {})
            runs = evoplastic.run(experiment, folder, overrides=overrides, workers=1)
            return {run.name: [run.digest, run.test_score] for run in runs}

        tables = evoplastic.simulate(experiment, folder, runs=1, workers=1).tables

    columns = {name: " ".join(table) for name, table in tables.items()}
    return {"fitness": tables["lifetimes"]["fitness"].tolist(), "columns": columns}


def genome_result(genome):
    """Return the replayed score, and a hash of each table and trace of the first lifetime."""
    replay = evoplastic.replay(genome, workers=1)
    lifetime = replay.record()

    hashes = {}
    for name, table in (lifetime.tables | lifetime.traces).items():
        column_names = " ".join(table)
        digest = hashlib.sha256(column_names.encode())

        # CartPole's physics goes through the C library, so its values depend on the machine.
        if genome != "cartpole":
            for column in table.values():
                digest.update(np.ascontiguousarray(column).tobytes())

        hashes[name] = digest.hexdigest()[:HASH_DIGITS]

    return {"score": replay.mean, "first_lifetime": hashes}


def public_names():
    """Return each public name and member, with its parameters if it can be called."""
    objects = {name: getattr(evoplastic, name) for name in evoplastic.__all__}
    for module_name, names in SUBMODULES.items():
        module = importlib.import_module(module_name)
        for name in names:
            objects[f"{module_name}.{name}"] = getattr(module, name)

    parameters = {}
    for name, value in objects.items():
        parameters[name] = _parameters(value)
        if isinstance(value, type):
            for member_name, member in _public_members(value).items():
                parameters[f"{name}.{member_name}"] = _parameters(member)
    return parameters


def command_flags():
    """Return each command's arguments and flags, with their defaults."""
    flags = {}
    for name, command in typer.main.get_command(app).commands.items():
        flags[name] = {}
        for option in command.params:
            for flag in option.opts:
                flags[name][flag] = repr(option.default)
    return flags


def default_settings(task, controller):
    """Return every setting of a controller in a task, with its default."""
    tables = {"task": {"name": task}, "controller": {"name": controller}, "search": {}}
    condition = load_experiment(tables).conditions[""]

    sections = {
        "task": condition.task.settings,
        "controller": condition.task.controller,
        "genome": condition.task.encoding,
        "search": condition.search,
        "test": condition.sections.test,
        "log": condition.sections.log,
    }
    defaults = {
        name: settings.model_dump(mode="json", by_alias=True) for name, settings in sections.items()
    }
    return flatten_keys(defaults)


def _tables_of(experiment):
    return read_experiment(experiment)[0]


def _task_name(kind, name):
    if kind == "genomes":
        return evoplastic.load_genome(name).experiment["task"]["name"]
    return _tables_of(name)["task"]["name"]


def _public_members(cls):
    """Return the public members that a class has, or inherits from our own base classes."""
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith("evoplastic"):
            names.update(vars(base))
            names.update(inspect.get_annotations(base))

    if dataclasses.is_dataclass(cls):
        names.update(field.name for field in dataclasses.fields(cls))

    # Names that start with `model_` are pydantic's.
    public = sorted(name for name in names if not name.startswith(("_", "model_")))
    return {name: getattr(cls, name, None) for name in public}


def _has_pinned_signature(value):
    if isinstance(value, type):
        return not issubclass(value, Exception | evoplastic.Settings)
    return callable(value) and inspect.isroutine(value)


def _parameters(value):
    """List parameters as `NAME` or `NAME=DEFAULT`, after a `*` if they must be given by name."""
    if not _has_pinned_signature(value):
        return []

    texts = []
    for parameter in inspect.signature(value).parameters.values():
        text = parameter.name
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD):
            text = f"*{text}"
        if parameter.default is not parameter.empty:
            text += f"={_default_text(parameter.default)}"
        texts.append(text)
    return texts


def _default_text(default):
    # A class's `repr` holds its module, which is free to change.
    if isinstance(default, type):
        return default.__name__
    return repr(default)
