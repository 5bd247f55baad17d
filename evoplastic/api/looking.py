"""Inspect, export and replay what has been stored."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evoplastic.analysis.comparison import quartiles, rank_tests
from evoplastic.common import discovery
from evoplastic.common.errors import UserError
from evoplastic.common.files import write_file
from evoplastic.common.tables import from_rows, write_csv
from evoplastic.execution.pools import Resources
from evoplastic.experiment.genome_file import Genome
from evoplastic.experiment.replay import Replay, stage
from evoplastic.experiment.simulation import labelled, lifetime_tables
from evoplastic.experiment.stored import (
    Run,
    Target,
    choose_run,
    genome_path,
    load_genome,
    load_runs,
)
from evoplastic.store.folder import Folder
from evoplastic.store.results import result_image


def inspect(
    target: Target,
    *,
    run: str | None = None,
    individual: int | None = None,
    csv: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """Describe a folder, log or genome as plain data, after testing every checksum.

    For runs it holds `runs`, `conditions` and `comparisons`; `csv` names a file for the table by
    condition. `origin`, `explanation` and the decoded genome describe a genome file, the best
    champion, or the chosen `run` and `individual`.
    """
    if genome_path(target):
        if csv is not None:
            raise UserError(f"{target} is one genome, so there is no table to write as CSV.")
        return _describe(load_genome(target, run=run, individual=individual))
    runs = load_runs(target)
    for each in runs:
        each.verify()
    document = summarise(runs)
    chosen = choose_run(runs, run)
    if chosen.generations or individual is not None:
        genome = chosen.champion if individual is None else chosen.genome(individual)
        document |= {"shown_run": chosen.name, **_describe(genome)}
    if csv is not None:
        write_csv(_output(csv, ".csv"), from_rows(_condition_rows(document)))
    return document


def summarise(runs: list[Run]) -> dict[str, Any]:
    """Each run's state, and the test scores of the finished ones by condition."""
    scores: dict[str, list[float]] = {run.condition: [] for run in runs}
    for run in runs:
        if run.status == "finished" and run.test_score is not None:
            scores[run.condition].append(run.test_score)
    return {
        "experiment": runs[0].settings["name"],
        "runs": [run.summary() for run in runs],
        "conditions": quartiles(scores),
        "comparisons": rank_tests(scores),
    }


def export(
    target: Target,
    out: str | os.PathLike[str],
    *,
    run: str | None = None,
    individual: int | None = None,
) -> Genome:
    """Write the best champion, or the chosen `run` and `individual`, as a genome file."""
    path = _output(out, ".json")
    genome = load_genome(target, run=run, individual=individual)
    if path.exists():
        try:
            Genome.read(path)
        except UserError:
            raise UserError(f"{path} exists and is no genome file. Choose another name.") from None
    genome.save(path)
    return genome


def replay(
    target: Target | Genome,
    *,
    lifetimes: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    clamp: Mapping[str, Any] | None = None,
    run: str | None = None,
    individual: int | None = None,
    last_generation: bool = False,
    workers: int | None = None,
) -> Replay:
    """Score a genome, or a run's whole last generation, in fresh lifetimes.

    By default these are the lifetimes that gave a champion its test score. `overrides` changes
    the task or the controller, and `clamp` fixes genes by name.
    """
    resources = Resources(workers)
    if last_generation:
        if isinstance(target, Genome) or genome_path(target) or individual is not None:
            raise UserError("A last generation needs a folder or log, and no single individual.")
        genomes = choose_run(load_runs(target), run).last_generation()
    elif isinstance(target, Genome):
        genomes = [target]
    else:
        genomes = [load_genome(target, run=run, individual=individual)]
    given = {"test.lifetimes": lifetimes, "seed": seed}
    changes = {key: value for key, value in given.items() if value is not None}
    staged = stage(genomes, {**(overrides or {}), **changes}, clamp)
    with resources.open(compiled=staged.condition.task.compiled) as pool:
        return staged.play(pool)


def show_lifetime(result: Replay, out: str | os.PathLike[str] | None = None) -> str:
    """A few lines on a replay's first lifetime. Its tables and figures go to the folder `out`."""
    has_view = discovery.exists("evoplastic.report.tasks", result.task_name)
    if out is None and not has_view:
        return ""
    from evoplastic.report.view import present  # Other commands need not wait for matplotlib.

    if out is not None:
        Folder(Path(out)).check_unused()
    lifetime = result.record()
    tables = lifetime_tables(lifetime)
    joined = {name: labelled(table, "replay", 0) for name, table in tables.items()}
    findings, _ = present(result.task_name, joined, None if out is None else Path(out))
    if out is not None:
        write_file(Path(out, "lifetime.h5"), result_image({}, tables, lifetime.traces))
    return findings.summary if has_view else ""


def _describe(genome: Genome) -> dict[str, Any]:
    return {**genome.describe(), "explanation": genome.explain()}


def _output(name: str | os.PathLike[str], suffix: str) -> Path:
    path = Path(name)
    if path.is_dir() or path.suffix.lower() == ".h5" or path.name == "experiment.json":
        raise UserError(f"Cannot write to {path}: choose the name of a new {suffix} file.")
    return path


def _condition_rows(document: dict[str, Any]) -> list[dict[str, Any]]:
    """The table by condition, with one column of corrected p-values for each rival."""
    tests = {(test["first"], test["second"]): test["p_holm"] for test in document["comparisons"]}
    rivals = list(dict.fromkeys(first for first, _ in tests))
    rows = []
    for row in document["conditions"]:
        p_values = {f"p_holm vs {rival}": tests.get((rival, row["condition"])) for rival in rivals}
        rows.append({key: math.nan if v is None else v for key, v in (row | p_values).items()})
    return rows
