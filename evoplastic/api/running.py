"""Start and resume work."""

import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evoplastic.api.papers import REPRODUCTION, Reproduction, reproduce
from evoplastic.common.errors import UserError
from evoplastic.common.overrides import flattened, overridden
from evoplastic.common.tables import Tables
from evoplastic.execution.pools import Resources
from evoplastic.experiment import simulation, study
from evoplastic.experiment.definition import Experiment, Source, load_experiment
from evoplastic.experiment.genome_file import Genome
from evoplastic.experiment.layout import file_stem
from evoplastic.experiment.progress import Callback
from evoplastic.experiment.stored import EVOLUTION, Run, Target, load_runs
from evoplastic.store.folder import Folder
from evoplastic.tasks.registry import lasting_name, same_task

# These leave the committed generations as they are.
_CHANGEABLE = ("search.generations", "search.on_failure", "log.commit_seconds", "runs")


@dataclass(frozen=True)
class Simulation:
    """What `simulate` found."""

    tables: Tables
    """Each CSV file's content, as arrays by column."""
    files: list[Path]
    summary: str


def run(
    experiment: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    seed: int | None = None,
    runs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    start_from: Iterable[Genome | Target] = (),
    callbacks: Sequence[Callback] = (),
    workers: int | None = None,
    ray: str | None = None,
) -> list[Run]:
    """Evolve, and return the finished runs.

    `experiment` is a shipped name, a file, or a file's tables. `out` must not hold a run yet; it
    defaults to a new folder under `runs/`. `overrides` maps dotted keys to values. Each callback
    gets a `Progress` after every generation; if one raises, what is done is committed first.
    """
    resources = Resources(workers, ray)
    loaded = _load(experiment, seed, runs, overrides, start_from)
    for condition in loaded.conditions.values():
        condition.checked_search()
    folder = Folder(Path(out) if out is not None else _new_folder(loaded.name))
    _work(loaded, EVOLUTION, folder, resources, callbacks, new=True)
    return load_runs(folder.path)


def simulate(
    experiment: Source,
    out: str | os.PathLike[str],
    *,
    seed: int | None = None,
    runs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    start_from: Iterable[Genome | Target] = (),
    callbacks: Sequence[Callback] = (),
    workers: int | None = None,
    ray: str | None = None,
) -> Simulation:
    """Let learners live in a task with no evolution: `runs` lifetimes for each condition."""
    resources = Resources(workers, ray)
    loaded = simulation.as_simulation(_load(experiment, seed, runs, overrides, start_from))
    result = _work(loaded, simulation.SIMULATION, Folder(Path(out)), resources, callbacks, new=True)
    assert result is not None
    return result


def resume(
    folder: str | os.PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    callbacks: Sequence[Callback] = (),
    workers: int | None = None,
    ray: str | None = None,
) -> list[Run] | Simulation | Reproduction:
    """Finish what is missing in an output folder, and return what starting it would have.

    `overrides` may raise `search.generations` or `runs`, with the same results as if they had
    been so from the start, and may change `search.on_failure` and `log.commit_seconds`. If a
    task's file has moved, `task.name` says where to.
    """
    resources, stored = Resources(workers, ray), Folder(Path(folder))
    manifest = stored.manifest()
    if manifest["kind"] == REPRODUCTION:
        if overrides:
            raise UserError("A reproduction's settings are the paper's, and cannot be changed.")
        options = {key: manifest[key] for key in ("quick", "seed")}
        return reproduce(
            manifest["paper"], folder, **options, callbacks=callbacks, workers=workers, ray=ray
        )
    tables = {n: _extended(t, overrides or {}) for n, t in manifest["conditions"].items()}
    loaded = Experiment.from_manifest({"conditions": tables})
    result = _work(loaded, manifest["kind"], stored, resources, callbacks, new=False)
    return result or load_runs(stored.path)


def _load(
    source: Source,
    seed: int | None,
    runs: int | None,
    overrides: Mapping[str, Any] | None,
    start_from: Iterable[Genome | Target],
) -> Experiment:
    if isinstance(start_from, Genome | str | os.PathLike):
        start_from = [start_from]
    founders = [
        entry.encoding.to_json(entry.genes) if isinstance(entry, Genome) else os.fspath(entry)
        for entry in start_from
    ]
    given = {"seed": seed, "runs": runs, "start_from": founders or None}
    changes = {key: value for key, value in given.items() if value is not None}
    return load_experiment(source, {**(overrides or {}), **changes})


def _new_folder(name: str) -> Path:
    stem = file_stem(name) or "experiment"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(path for name in names if not (path := Path("runs", name)).exists())


def _extended(table: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    before, overrides = flattened(table), flattened(overrides)
    for key, value in overrides.items():
        old = before.get(key.lower())
        if key.lower() == "task.name" and same_task(old, moved := lasting_name(value, Path())):
            overrides[key] = moved
            continue
        if key.lower() not in _CHANGEABLE or old is None:
            changeable = ", ".join(key for key in _CHANGEABLE if key in before)
            raise UserError(f"{key}: cannot change once work has started. These can: {changeable}.")
        if isinstance(old, int) and isinstance(value, int | float) and value < old:
            raise UserError(f"{key}: must be at least {old}, as it is now, not {value}.")
    return overridden(table, overrides)


def _work(
    experiment: Experiment,
    kind: str,
    folder: Folder,
    resources: Resources,
    callbacks: Sequence[Callback],
    *,
    new: bool,
) -> Simulation | None:
    if new:
        folder.check_unused()
    with resources.open(compiled=experiment.compiled) as workers, folder.writing():
        if new:
            folder.check_unused()  # Another process may have been quicker.
        folder.write_manifest(experiment.manifest(kind))
        if kind == EVOLUTION:
            study.evolve(experiment, folder.path, workers, callbacks)
            return None
        tables = simulation.simulate(experiment, folder.path, workers, callbacks)
        from evoplastic.report.view import present  # Evolution need not wait for matplotlib.

        names = {condition.task_name for condition in experiment.conditions.values()}
        findings, files = present(names.pop() if len(names) == 1 else "", tables, folder.path)
        return Simulation(findings.tables, files, findings.summary)
