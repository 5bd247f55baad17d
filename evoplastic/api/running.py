"""Start and resume work."""

import contextlib
import itertools
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evoplastic.api.papers import REPRODUCTION, Reproduction, reproduce
from evoplastic.common.errors import EvoplasticError, UserError
from evoplastic.common.files import FileName, user_path
from evoplastic.common.outputs import figure_kind
from evoplastic.common.tables import Tables
from evoplastic.evolution import simulation, study
from evoplastic.evolution.loading import load_experiment
from evoplastic.evolution.progress import Callback
from evoplastic.execution.jobs import TaskFailure
from evoplastic.execution.pools import Resources
from evoplastic.execution.workers import Workers
from evoplastic.experiment.condition import Condition, workers_for
from evoplastic.experiment.definition import Experiment, Source
from evoplastic.plugins.registry import KINDS, same_part
from evoplastic.results.genome import Genome
from evoplastic.results.identity import CHANGEABLE, code_change, renewed
from evoplastic.results.runs import EVOLUTION, Run, Target, load_runs
from evoplastic.results.slots import file_stem
from evoplastic.settings.overrides import flattened, overridden
from evoplastic.store.folder import Folder


@dataclass(frozen=True)
class Simulation:
    """What `simulate` found.

    Example:
        >>> result = evoplastic.simulate("single-tmaze", "lives", start_from=["single-tmaze"])
        >>> [file.name for file in result.files]
        ['lifetimes.csv', 'trials.csv']
    """

    tables: Tables
    """Each CSV file's content, as arrays by column."""
    files: list[Path]
    """The tables and figures that were written."""
    summary: str
    """What the command prints."""


def run(
    experiment: Source,
    out: FileName | None = None,
    *,
    seed: int | None = None,
    runs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    start_from: Iterable[Genome | Target] = (),
    callbacks: Sequence[Callback] = (),
    workers: int | None = None,
    ray: str | None = None,
) -> list[Run]:
    """Evolve: one run, or a study of many.

    If a callback raises, or on Ctrl-C, what is done is committed first, and `resume` goes on from
    there.

    Args:
        experiment: A shipped experiment's name, a file, or a dictionary with a file's tables.
        out: The output folder, which must not hold a run yet. By default, a new one in `runs/`.
        seed: Every random number derives from this. By default, the experiment's own.
        runs: Independent runs of each condition.
        overrides: Settings to change, by dotted key, such as `{"task.trials": 50}`.
        start_from: Genomes, or targets whose champions are taken, to start from instead of random
            ones.
        callbacks: Functions that get a `Progress` after each generation or simulated lifetime.
        workers: How many threads or processes to use. By default, one for each core.
        ray: Work on Ray: `local`, `auto` or a cluster's `host:port`.

    Returns:
        The finished runs, condition by condition.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> runs[0].status, runs[0].generations
        ('finished', 5)
    """
    resources = Resources(workers, ray)
    loaded = _load(experiment, seed, runs, overrides, start_from, evolving=True)
    for condition in loaded.conditions.values():
        condition.checked_search()
    folder = Folder(user_path(out) if out is not None else _new_folder(loaded.name))
    with _working(loaded, EVOLUTION, folder, resources, new=True) as pool:
        study.evolve(loaded.conditions, folder.path, pool, callbacks)
    return load_runs(folder.path)


def simulate(
    experiment: Source,
    out: FileName,
    *,
    seed: int | None = None,
    runs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    start_from: Iterable[Genome | Target] = (),
    figure_format: str = "png",
    callbacks: Sequence[Callback] = (),
    workers: int | None = None,
    ray: str | None = None,
) -> Simulation:
    """Let learners live in a task with no evolution, and record what they do.

    Args:
        experiment: A shipped experiment's name, a file, or a dictionary with a file's tables.
        out: The output folder, for the tables and figures.
        seed: Every random number derives from this. By default, the experiment's own.
        runs: Lifetimes for each condition.
        overrides: Settings to change, by dotted key, such as `{"task.trials": 50}`.
        start_from: The genomes that live, in turn. Networks need one; other learners keep their
            settings without.
        figure_format: `png`, `svg` or `pdf`.
        callbacks: Functions that get a `Progress` after each generation or simulated lifetime.
        workers: How many threads or processes to use. By default, one for each core.
        ray: Work on Ray: `local`, `auto` or a cluster's `host:port`.

    Example:
        >>> result = evoplastic.simulate("single-tmaze", "out", runs=2, start_from=["single-tmaze"])
        >>> len(result.tables["trials"]["trial"])
        200
    """
    resources, kind, folder = (
        Resources(workers, ray),
        figure_kind(figure_format),
        Folder(user_path(out)),
    )
    loaded = simulation.as_simulation(_load(experiment, seed, runs, overrides, start_from))
    with _working(loaded, simulation.SIMULATION, folder, resources, new=True) as pool:
        return _simulated(loaded, folder.path, pool, callbacks, kind)


def resume(
    folder: FileName,
    *,
    overrides: Mapping[str, Any] | None = None,
    accept_changes: bool = False,
    figure_format: str = "png",
    callbacks: Sequence[Callback] = (),
    workers: int | None = None,
    ray: str | None = None,
) -> list[Run] | Simulation | Reproduction:
    """Finish what is missing in an output folder, or extend it.

    Args:
        folder: The output folder of `run`, `simulate` or `reproduce`.
        overrides: May raise `search.generations` or `runs`, with the same results as if they had
            been so from the start, and may change `search.on_failure`, `search.timeout` and
            `log.commit_seconds`. If a part's file has moved, its name, such as `task.name`, says
            where to.
        accept_changes: Go on although the code of your task, or of another part, has changed. The
            change is recorded. This is not needed to mend a task whose failure stopped the work.
        figure_format: `png`, `svg` or `pdf`.
        callbacks: Functions that get a `Progress` after each generation or simulated lifetime.
        workers: How many threads or processes to use. By default, one for each core.
        ray: Work on Ray: `local`, `auto` or a cluster's `host:port`.

    Returns:
        What the function that began the folder returns.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.resume("maze", overrides={"search.generations": 8})
        [<Run run-000: finished, 8 generations>]
    """
    resources, stored = Resources(workers, ray), Folder(user_path(folder))
    manifest, kind = stored.manifest(), figure_kind(figure_format)
    if manifest["kind"] == REPRODUCTION:
        options: dict[str, Any] = {key: manifest[key] for key in ("quick", "seed")} | {
            "figure_format": kind
        }
        options["overrides"] = overridden(manifest.get("sizes", {}), overrides or {})
        return reproduce(
            manifest["paper"], folder, **options, callbacks=callbacks, workers=workers, ray=ray
        )
    tables = {n: _extended(t, overrides or {}) for n, t in manifest["conditions"].items()}
    loaded = Experiment.from_manifest({"conditions": tables})
    loaded = _with_changes_recorded(loaded, stored, accept_changes or "failed" in manifest)
    with _working(loaded, manifest["kind"], stored, resources, new=False) as pool:
        if manifest["kind"] != EVOLUTION:
            return _simulated(loaded, stored.path, pool, callbacks, kind)
        study.evolve(loaded.conditions, stored.path, pool, callbacks)
    return load_runs(stored.path)


def _load(
    source: Source,
    seed: int | None,
    runs: int | None,
    overrides: Mapping[str, Any] | None,
    start_from: Iterable[Genome | Target],
    evolving: bool = False,
) -> Experiment:
    if isinstance(start_from, Genome | str | os.PathLike):
        start_from = [start_from]
    founders = [
        entry.stored_genes() if isinstance(entry, Genome) else os.fspath(entry)
        for entry in start_from
    ]
    given = {"seed": seed, "runs": runs, "start_from": founders or None}
    changes = {key: value for key, value in given.items() if value is not None}
    experiment = load_experiment(source, {**(overrides or {}), **changes}, evolving=evolving)
    for condition in experiment.conditions.values():
        if condition.sections.view is not None:
            from evoplastic.report.view import view_of  # Evolution need not wait for matplotlib.

            view_of(condition)
    return experiment


def _new_folder(name: str) -> Path:
    stem = file_stem(name) or "experiment"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(path for name in names if not (path := Path("runs", name)).exists())


def _extended(table: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    before, overrides = flattened(table), flattened(overrides)
    for key, value in overrides.items():
        old = before.get(key.lower())
        if (kind := KINDS.get(key.lower())) and same_part(old, moved := kind.lasting_name(value)):
            overrides[key] = moved
            continue
        changeable = [each for each in CHANGEABLE if each.partition(".")[0] in table]
        if key.lower() not in changeable:
            raise UserError(
                f"{key}: cannot change once work has started. These can: {', '.join(changeable)}."
            )
        if isinstance(old, int) and isinstance(value, int | float) and value < old:
            raise UserError(f"{key}: must be at least {old}, as it is now, not {value}.")
    return overridden(table, overrides)


def _with_changes_recorded(experiment: Experiment, folder: Folder, accepted: bool) -> Experiment:
    """Refuse code that is not the folder's, or else note how far each run had come."""
    manifest, conditions = folder.manifest(), dict(experiment.conditions)
    for name, condition in experiment.conditions.items():
        recorded = manifest["conditions"][name].get("code", {})
        if not (change := code_change(recorded, condition)):
            continue
        if not accepted:
            raise UserError(
                f"{change} since {folder.path} was begun, so its results would be a mixture. "
                "Undo that, start a new run, or go on with `resume --accept-changes`."
            )
        warnings.warn(f"{change}. The folder records that, and the work goes on.", stacklevel=1)
        runs = load_runs(folder.path) if manifest["kind"] == EVOLUTION else []
        reached = {r.name: r.generations for r in runs if r.condition == name and r.generations}
        earlier = [
            *(condition.sections.earlier_code or []),
            {"code": recorded, "generations": reached},
        ]
        conditions[name] = Condition.resolve(condition.table() | {"earlier_code": earlier})
    return Experiment(conditions)


@contextlib.contextmanager
def _working(
    experiment: Experiment, kind: str, folder: Folder, resources: Resources, *, new: bool
) -> Iterator[Workers]:
    """The workers, with the folder locked and its manifest written."""
    if new:
        folder.check_unused()
    with workers_for(resources, *experiment.conditions.values()) as workers, folder.writing():
        if new:
            folder.check_unused()  # Another process may have been quicker.
        manifest = experiment.manifest(kind)
        folder.write_manifest(manifest := manifest if new else renewed(folder.manifest(), manifest))
        try:
            yield workers
        except TaskFailure:
            with contextlib.suppress(EvoplasticError):
                folder.write_manifest(manifest | {"failed": True})  # So a mended task may go on.
            raise


def _simulated(
    experiment: Experiment,
    folder: Path,
    workers: Workers,
    callbacks: Sequence[Callback],
    figure_format: str,
) -> Simulation:
    from evoplastic.report.view import (  # Evolution need not wait for matplotlib.
        View,
        findings_of,
        view_of,
    )

    tables = simulation.simulate(experiment, folder, workers, callbacks)
    first, *others = map(view_of, experiment.conditions.values())
    findings = findings_of(first if all(view == first for view in others) else View(), tables)
    return Simulation(findings.tables, findings.write(folder, figure_format), findings.summary)
