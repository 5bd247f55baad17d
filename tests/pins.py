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
# What the manual has imported from outside the top level.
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
    return json.loads(FILE.read_text())


def pinnable(kind):
    """The shipped `experiments` or `genomes`, but for those that need a physics engine's bits."""

    def task(name):
        if kind == "genomes":
            return evoplastic.load_genome(name).experiment["task"]["name"]
        return read_experiment(name)[0]["task"]["name"]

    shipped = evoplastic.catalogue()[kind]
    return [n for n in shipped if n == "cartpole" or not task(n).startswith("gymnasium:")]


def short_settings(experiment):
    """CMA-ES promises its bits on one kind of machine only, so another search stands in.

    Validation would choose other champions, whose test scores the first pins lack.
    """
    uses_lapack = read_experiment(experiment)[0]["search"].get("algorithm") == "cma-es"
    return (
        SHORT
        | {"search.validation_share": 0}
        | ({"search.algorithm": "genetic"} if uses_lapack else {})
    )


def experiment_result(experiment, changes=None):
    """A short run's digests and test scores, or a simulation's scores and columns."""
    with tempfile.TemporaryDirectory() as folder:
        if "search" in read_experiment(experiment)[0]:
            runs = evoplastic.run(
                experiment,
                folder,
                overrides=short_settings(experiment) | (changes or {}),
                workers=1,
            )
            return {run.name: [run.digest, run.test_score] for run in runs}
        tables = evoplastic.simulate(experiment, folder, runs=1, workers=1).tables
    columns = {name: " ".join(table) for name, table in tables.items()}
    return {"fitness": tables["lifetimes"]["fitness"].tolist(), "columns": columns}


def genome_result(genome):
    """The replayed score, and a hash of each table and trace of the first lifetime."""
    replay = evoplastic.replay(genome, workers=1)
    lifetime, hashes = replay.record(), {}
    for name, table in (lifetime.tables | lifetime.traces).items():
        # Gymnasium's physics goes through the C library.
        values = [] if genome == "cartpole" else [np.ascontiguousarray(c) for c in table.values()]
        content = b"".join([" ".join(table).encode(), *(column.tobytes() for column in values)])
        hashes[name] = hashlib.sha256(content).hexdigest()[:16]
    return {"score": replay.mean, "first_lifetime": hashes}


def public_names():
    """Each public name and member, with its parameters if it is called."""
    found = {name: getattr(evoplastic, name) for name in evoplastic.__all__}
    for module, names in SUBMODULES.items():
        found |= {f"{module}.{n}": getattr(importlib.import_module(module), n) for n in names}
    surface = {}
    for name, value in found.items():
        surface[name] = _parameters(value)
        if isinstance(value, type):
            surface |= {f"{name}.{key}": _parameters(v) for key, v in _members(value).items()}
    return surface


def command_flags():
    """Each command's arguments and flags, with their defaults."""
    return {
        name: {flag: repr(option.default) for option in command.params for flag in option.opts}
        for name, command in typer.main.get_command(app).commands.items()
    }


def default_settings(task, controller):
    """Every setting of a controller in a task, with its default."""
    tables = {"task": {"name": task}, "controller": {"name": controller}, "search": {}}
    condition = load_experiment(tables).conditions[""]
    parts = {
        "task": condition.task.settings,
        "controller": condition.task.controller,
        "genome": condition.task.encoding,
        "search": condition.search,
        "test": condition.sections.test,
        "log": condition.sections.log,
    }
    return flatten_keys(
        {k: part.model_dump(mode="json", by_alias=True) for k, part in parts.items()}
    )


def _members(kind):
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("evoplastic")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    public = sorted(name for name in names if not name.startswith(("_", "model_")))
    return {name: getattr(kind, name, None) for name in public}


def _parameters(value):
    """`NAME`, `NAME=DEFAULT`, or either after a `*` if it must be given by name."""
    is_plain_class = isinstance(value, type) and not issubclass(
        value, Exception | evoplastic.Settings
    )
    if not (callable(value) and (inspect.isroutine(value) or is_plain_class)):
        return []
    return [
        "*" * (each.kind >= each.KEYWORD_ONLY)
        + each.name
        + ("" if each.default is each.empty else f"={_default_text(each.default)}")
        for each in inspect.signature(value).parameters.values()
    ]


def _default_text(default):
    return default.__name__ if isinstance(default, type) else repr(default)
