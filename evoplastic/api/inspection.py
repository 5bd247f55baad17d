"""Inspect and export what has been stored."""

import contextlib
import math
from typing import Any

import numpy as np

from evoplastic.analysis.comparison import quartiles, rank_tests
from evoplastic.analysis.pedigree import common_ancestor
from evoplastic.common.errors import UserError
from evoplastic.common.files import FileName, output_path
from evoplastic.common.tables import from_rows, write_csv
from evoplastic.experiment.genome_file import Genome, difference
from evoplastic.experiment.stored import (
    GenomeNotKept,
    Run,
    Target,
    as_runs,
    choose_run,
    genome_path,
    load_genome,
    scores_by_condition,
)


def inspect(
    target: Target,
    *,
    run: str | None = None,
    individual: int | None = None,
    csv: FileName | None = None,
    decode: bool = False,
) -> dict[str, Any]:
    """Describe a folder, log or genome as plain data, after testing every checksum.

    For runs it holds `runs`, `conditions` and `comparisons`; `csv` names a file for the table by
    condition. `origin`, `explanation` and the decoded genome describe a genome file, the best
    champion, or the chosen `run` and `individual`, and `individual` gives its pedigree. Of an
    individual whose genome the log does not keep, there is only that.
    """
    table = None if csv is None else output_path(csv, ".csv")
    if genome_path(target):
        if table:
            raise UserError(f"{target} is one genome, so there is no table to write as CSV.")
        return load_genome(target, run=run, individual=individual).summary(decode=decode)
    runs = as_runs(target)
    for each in runs:
        each.verify()
    document = summarise(runs)
    chosen = choose_run(runs, run)
    if chosen.generations or individual is not None:
        document |= {"shown_run": chosen.name, "individual": chosen.individual(individual)}
        with contextlib.suppress(GenomeNotKept):
            document |= load_genome(chosen, individual=individual).summary(decode=decode)
    if table:
        write_csv(table, from_rows(_condition_rows(document)))
    return document


def summarise(runs: list[Run]) -> dict[str, Any]:
    """Each run's state, and the test scores of the finished ones by condition."""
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
    """How a champion, or the chosen `run` and `individual`, differs from another genome.

    `differences` lists the decoded values that differ, the largest change first, each with `name`,
    `first` and `second`. If `other` is an id in the same run, there is also their last
    `common_ancestor`, and `differences` is None unless the log keeps both genomes.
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
    """Write the best champion, or the chosen `run` and `individual`, as a genome file."""
    path = output_path(out, ".json")
    genome = load_genome(target, run=run, individual=individual)
    if path.exists():
        try:
            Genome.read(path)
        except UserError:
            raise UserError(f"{path} exists and is no genome file. Choose another name.") from None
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
