"""Experiment files, and the runs that they ask for."""

import itertools
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from evoplastic.agents.encoding import example_genome
from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.files import user_path
from evoplastic.experiment.condition import Condition, Sections
from evoplastic.experiment.reader import Reader
from evoplastic.plugins.registry import READERS, TASKS, located
from evoplastic.plugins.shipped import shipped_experiments
from evoplastic.settings.overrides import flattened, flattened_once, overridden, without
from evoplastic.settings.syntax import check_depth

MAX_CONDITIONS = 2000
MAX_RUNS = 100_000

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
"""A shipped experiment's name, a file, or the tables of such a file."""
GenesLoader: TypeAlias = Callable[[Path], dict[str, Any]]
"""From a place that `start_from` names to the genes that are stored there."""


@dataclass(frozen=True)
class Experiment:
    """Named conditions, each with its number of runs. A plain experiment has one, named ''."""

    conditions: dict[str, Condition]

    @property
    def name(self) -> str:
        """The experiment's name."""
        return next(iter(self.conditions.values())).sections.name

    def manifest(self, kind: str) -> dict[str, Any]:
        """What an output folder records, so that it needs no other file to be resumed."""
        return {"kind": kind, "conditions": {n: c.table() for n, c in self.conditions.items()}}

    @classmethod
    def from_manifest(cls, manifest: Mapping[str, Any]) -> "Experiment":
        """The experiment that an output folder was made for."""
        return cls({n: Condition.resolve(_upgraded(t)) for n, t in manifest["conditions"].items()})


def _upgraded(table: Mapping[str, Any]) -> Mapping[str, Any]:
    """A stored run goes on as it began, so a setting that it predates takes the old behaviour."""
    if "search" not in table:
        return table
    return {**table, "search": {"validation_share": 0.0, **table["search"]}}


def resolve_experiment(
    source: Source, overrides: Mapping[str, Any] | None, load_genes: GenesLoader, *, evolving: bool
) -> Experiment:
    """Read and validate an experiment. `overrides` maps dotted keys to values.

    If it is `evolving`, a condition whose file has no search gets its controller's default.
    """
    table, overrides = read_experiment(source, overrides)
    if isinstance(source, Mapping):
        return _resolve(table, overrides, Path(), load_genes, evolving)
    try:
        return _resolve(table, overrides, experiment_path(source).parent, load_genes, evolving)
    except UserError as error:
        raise UserError(f"{source}: {error}") from None


def experiment_path(source: str | os.PathLike[str]) -> Path:
    """The file of an experiment. A file of that name comes before a shipped one."""
    path, shipped = user_path(source), shipped_experiments()
    if path.exists() and not path.is_dir():
        return path
    if str(source).lower() in shipped:
        return shipped[str(source).lower()]
    raise UserError(
        f"{str(source)!r} is neither a file nor a shipped experiment. "
        + suggestion(str(source), shipped)
    )


def read_experiment(
    source: Source, overrides: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """An experiment's tables, not yet validated, and the overrides that are not its reader's."""
    check_depth([overrides, source], "The experiment")
    changes = flattened(overrides or {})
    if isinstance(source, Mapping):
        return dict(source), changes
    keys = [key for key in changes if key.lower().startswith("reader.")]
    name, settings = without(overridden({}, {k[7:]: changes.pop(k) for k in keys}), "name")
    path = experiment_path(source)
    ending = path.suffix.lower().removeprefix(".")
    reader = READERS.find(name or (ending if READERS.knows(ending) else "toml"), Reader)
    table = dict(reader.parse(settings, "reader").read(path))
    return (table if "name" in map(str.lower, table) else {"name": path.stem, **table}), changes


def _resolve(
    table: Mapping[str, Any],
    overrides: Mapping[str, Any],
    home: Path,
    load_genes: GenesLoader,
    evolving: bool,
) -> Experiment:
    sections = Sections.parse(overridden(table, overrides))
    base = {name: value for name, value in sections if name not in ("conditions", "grid")}
    base |= {"test": sections.test.table(), "log": sections.log.table()}
    base = {name: value for name, value in base.items() if value is not None}
    conditions = {}
    for name, changes in _variants(sections, overrides).items():
        try:
            own = _located(overridden(base, changes), home, load_genes)
            conditions[name] = Condition.resolve(own)
            keys = (key.partition(".")[0].lower() for key in (*table, *changes))
            if evolving and "search" not in keys:
                conditions[name] = _with_default_search(conditions[name], own)
        except UserError as error:
            raise UserError(f"condition {name!r}: {error}" if name else str(error)) from None
    if (runs := sum(condition.sections.runs for condition in conditions.values())) > MAX_RUNS:
        raise UserError(f"runs: all conditions together may have {MAX_RUNS} runs, not {runs}.")
    return Experiment(conditions)


def _with_default_search(condition: Condition, table: dict[str, Any]) -> Condition:
    task, given = condition.task, table.get("search", {})
    default = task.controller.default_search
    # Overrides have always changed the plain genetic algorithm, and a seed keeps its result.
    if not len(example_genome(task.encoding)) or (given and "algorithm" not in default):
        return condition
    return Condition.resolve(table | {"search": overridden(default, given)})


def _variants(sections: Sections, overrides: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each condition's changes to the base settings: named conditions times the grid."""
    grid = flattened_once(sections.grid, "grid")
    for key, values in grid.items():
        if not isinstance(values, list) or not values:
            raise UserError(f"grid.{key}: must be a list of at least one value.")
    named = {n: flattened_once(c, f"conditions.{n}") for n, c in sections.conditions.items()}
    named = named or {"": {}}
    if (count := len(named) * math.prod(map(len, grid.values()))) > MAX_CONDITIONS:
        raise UserError(f"grid: there may be at most {MAX_CONDITIONS} conditions, not {count}.")
    varied = {key.lower() for changes in named.values() for key in changes}
    for key in varied & {key.lower() for key in grid}:
        raise UserError(f"grid.{key}: a named condition sets this key too. Keep one of them.")
    varied |= {key.lower() for key in grid}
    for key in varied:
        if key.partition(".")[0] in ("conditions", "grid"):
            raise UserError(f"{key}: a condition cannot hold conditions of its own.")
    # One value for all conditions is what a user means by --runs or --seed, and by nothing else.
    forced = {key: value for key, value in overrides.items() if key in ("runs", "seed")}
    for key in varied & {key.lower() for key in flattened(overrides)} - forced.keys():
        raise UserError(f"{key}: the conditions vary this key, so it cannot be set for all.")

    labels = [key.rpartition(".")[2] for key in grid]
    labels = labels if len(set(labels)) == len(labels) else list(grid)
    variants = {}
    for (name, changes), *values in itertools.product(named.items(), *grid.values()):
        points = [f"{label}={_label(value)}" for label, value in zip(labels, values, strict=True)]
        full_name = ", ".join(filter(None, [name, *points]))
        if full_name in variants:
            raise UserError(f"grid: the condition {full_name!r} comes twice.")
        variants[full_name] = changes | dict(zip(grid, values, strict=True)) | forced
    return variants


def _label(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else re.sub(r"\s+", " ", str(value))


def _located(table: dict[str, Any], home: Path, load_genes: GenesLoader) -> dict[str, Any]:
    """Free the settings from their file's folder: absolute paths to code, and genes for files."""
    founders = [
        load_genes(user_path(entry, home)) if isinstance(entry, str) else entry
        for entry in Sections.parse(table).start_from
    ]
    table = located(table, home)
    return overridden(table | {"task": _files_found(table["task"], home)}, {"start_from": founders})


def _files_found(value: Any, home: Path) -> Any:
    """A task's own settings may name code too, as `file.py:Object`."""
    if isinstance(value, dict):
        return {key: _files_found(item, home) for key, item in value.items()}
    if isinstance(value, list):
        return [_files_found(item, home) for item in value]
    names_a_file = isinstance(value, str) and re.fullmatch(r".+\.py:\w+", value)
    is_there = names_a_file and (home / value.rpartition(":")[0]).is_file()
    return TASKS.lasting_name(value, home) if is_there else value
