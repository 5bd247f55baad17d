"""Inspect and export what has been stored."""

import contextlib
import math
from typing import Any

import numpy as np

from evoplastic.analysis.comparison import quartiles, rank_tests
from evoplastic.analysis.pedigree import common_ancestor
from evoplastic.common.errors import UserError
from evoplastic.common.files import FileName, replacing
from evoplastic.common.outputs import output_path
from evoplastic.common.tables import from_rows, write_csv
from evoplastic.results.genome import Genome, difference
from evoplastic.results.runs import (
    GenomeNotKept,
    Run,
    Target,
    as_runs,
    choose_run,
    genome_path,
    load_genome,
    scores_by_condition,
)
from evoplastic.store import presence


def inspect(
    target: Target,
    *,
    run: str | None = None,
    individual: int | None = None,
    csv: FileName | None = None,
    decode: bool = False,
) -> dict[str, Any]:
    """Describe a folder, log or genome as plain data, after testing every checksum.

    Unless it is told to `decode`, this runs no code that the target names.

    Args:
        target: An output folder, a log, a genome file or a shipped genome's name.
        run: The name of one run of a study. By default, the one whose champion tests best.
        individual: The id of an individual of that run. By default, its champion.
        csv: A file for the table of test scores by condition.
        decode: Whether to import an encoding that is not built in, so that it can explain the
            genes.

    Returns:
        What `inspect --json` prints. For runs it holds `runs`, `conditions` and `comparisons`, and
        the chosen `individual` with its pedigree. If there is a genome, it holds `origin`,
        `explanation` and the decoded genes. While a process writes to the folder, `live` has its
        `host`, `pid`, `done`, `total`, `workers` and `seconds_left`.

    Example:
        >>> evoplastic.inspect("single-tmaze")["network"]["outputs"]
        ['out']
    """
    table = None if csv is None else output_path(csv, ".csv")
    if genome_path(target):
        if table:
            raise UserError(f"{target} is one genome, so there is no table to write as CSV.")
        return load_genome(target, run=run, individual=individual).summary(decode=decode)
    runs = as_runs(target)
    for each in runs:
        each.verify()
    document = summarise(runs) | {"live": presence.writer(runs[0].path.parent) or None}
    chosen = choose_run(runs, run)
    if chosen.generations or individual is not None:
        shown = chosen.individual(individual)
        document |= {"shown_run": chosen.name, "individual": shown}
        with contextlib.suppress(GenomeNotKept):
            genome = chosen.genome(shown["id"], decode=decode)
            document |= genome.summary(decode=decode)
    if table:
        write_csv(table, from_rows(_condition_rows(document)))
    return document


def summarise(runs: list[Run]) -> dict[str, Any]:
    """Each run's state, and the test scores of the finished ones by condition.

    Args:
        runs: What `run` or `load_runs` returned.

    Returns:
        `experiment`, `runs`, the quartiles of the `conditions`, and their `comparisons` by rank
        tests.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.summarise(runs)["conditions"][0]["runs"]
        1
    """
    scores = scores_by_condition(runs)
    return {
        "experiment": runs[0].settings["name"],
        "runs": [run.summary() for run in runs],
        "conditions": quartiles(scores),
        "comparisons": rank_tests(scores),
    }


def compare(
    target: Target | Run | Genome,
    other: int | Target | Genome,
    *,
    run: str | None = None,
    individual: int | None = None,
) -> dict[str, Any]:
    """How a champion, or another individual, differs from a second genome.

    Args:
        target: An output folder, a log, a genome file, a shipped genome's name, a `Run` or a
            `Genome`.
        other: The id of an individual of the same run, or another target.
        run: The name of one run of a study. By default, the one whose champion tests best.
        individual: The id of an individual of that run. By default, its champion.

    Returns:
        `differences` lists the decoded values that differ, the largest change first, each with
        `name`, `first` and `second`. For an id there is also the last `common_ancestor` of the two,
        and `differences` is None unless the log keeps both genomes.

    Example:
        >>> found = evoplastic.compare("single-tmaze", "double-tmaze")
        >>> list(found["differences"][0])
        ['name', 'first', 'second']
    """
    if not isinstance(other, int | np.integer):
        first = load_genome(target, run=run, individual=individual)
        return {"differences": difference(first, load_genome(other))}
    if isinstance(target, Genome):
        raise UserError("To compare with an individual by its id, name a folder, log or run.")
    chosen = choose_run(as_runs(target), run)
    ids = [chosen.individual(each)["id"] for each in (individual, other)]
    ancestor = common_ancestor(chosen.table("individuals")["parents"][:, 0], *ids)
    differences = None
    with contextlib.suppress(GenomeNotKept):
        differences = difference(*map(chosen.genome, ids))
    return {
        "differences": differences,
        "common_ancestor": None if ancestor is None else chosen.individual(ancestor),
    }


def export(
    target: Target | Run | Genome,
    out: FileName,
    *,
    run: str | None = None,
    individual: int | None = None,
) -> Genome:
    """Write a champion, or another individual, as a genome file or as NumPy arrays.

    Args:
        target: An output folder, a log, a genome file, a shipped genome's name, a `Run` or a
            `Genome`.
        out: A `.json` genome file, for which no code that the target names is run, and which
            overwrites only another genome file. Or an `.npz` file of decoded arrays.
        run: The name of one run of a study. By default, the one whose champion tests best.
        individual: The id of an individual of that run. By default, its champion.

    Returns:
        The genome that was written.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.export("maze", "champion.json").origin.generation
        4
    """
    path = output_path(out, ".json", ".npz")
    if (
        individual is None
        or isinstance(target, Genome)
        or (not isinstance(target, Run) and genome_path(target))
    ):
        genome = load_genome(target, run=run, individual=individual)
    else:
        genome = choose_run(as_runs(target), run).genome(individual, decode=False)
    if path.suffix.lower() == ".npz":
        with replacing(path) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **genome.arrays())
        return genome
    genome.save(path)
    return genome


def _condition_rows(document: dict[str, Any]) -> list[dict[str, Any]]:
    """The table by condition, with one column of corrected p-values for each rival."""
    tests = {(test["first"], test["second"]): test["p_holm"] for test in document["comparisons"]}
    rivals = list(dict.fromkeys(first for first, _ in tests))
    rows = []
    for row in document["conditions"]:
        p_values = {f"p_holm vs {rival}": tests.get((rival, row["condition"])) for rival in rivals}
        rows.append({key: math.nan if v is None else v for key, v in (row | p_values).items()})
    return rows
