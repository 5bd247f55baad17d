"""Where an individual comes from, and how two genomes differ."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evoplastic.agents.encoding import Operator
from evoplastic.analysis import pedigree
from evoplastic.common.tables import Array, Table
from evoplastic.execution.workers import Workers
from evoplastic.numerics.seeds import Seeds
from evoplastic.probes.replay import condition_for, mean_scores
from evoplastic.results.genome import Genome, difference
from evoplastic.results.runs import Run

# Testing every ancestor again costs at most about this share of the run's own work.
_RETEST_SHARE = 0.05
_MAX_LIFETIMES = 16
_CHANGES_A_JUMP = 3


@dataclass(frozen=True, eq=False)
class Lineage:
    """An individual's line of descent by first parent.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> line = evoplastic.lineage("maze")
        >>> bool(line.table["id"][-1] == runs[0].champion.origin.id)
        True
    """

    table: Table
    """From the founder on: `id`, `generation`, `operators`, `mate`, `fitness` and `score`."""
    lifetimes: int
    """The fresh lifetimes behind each score. If 0, the score is the logged fitness."""
    jumps: list[dict[str, Any]]
    """Each with `id`, `generation`, `operators`, `before`, `after` and its largest `changes`."""
    common_ancestor: dict[str, Any] | None
    """The last ancestor of the run's whole last generation."""

    def summary(self) -> dict[str, Any]:
        """The same as plain data."""
        line = {name: column.tolist() for name, column in self.table.items()}
        return {**vars(self), "table": line}


def trace_lineage(run: Run, individual: int | None, workers: Workers | None) -> Lineage:
    """Follow the champion, or another individual, back. Without workers, no one lives again.

    Logged fitness is mostly luck from one generation to the next, so all ancestors are tested
    again in the same fresh lifetimes, if the log keeps their genomes.
    """
    champion = run.champion
    last = run.individual(individual)["id"]
    individuals, kept = run.table("individuals"), run.table("genomes")
    parents, population = individuals["parents"][:, 0], len(individuals["id"]) // run.generations
    line = pedigree.line_of_descent(parents, last)
    scores, lifetimes, genes = individuals["fitness"][line], 0, None
    if np.isin(line, kept["id"]).all():
        genes = kept["genes"][np.searchsorted(kept["id"], line)]
    if genes is not None and workers is not None:
        lifetimes = int(np.clip(_RETEST_SHARE * population, 1, _MAX_LIFETIMES))
        seeds = Seeds.derive(lifetimes, run.settings["seed"], run.number, "lineage")
        scores = mean_scores(condition_for(champion, {}), genes, seeds, workers)
    operators = ["+".join(Operator(int(bits)).names()) for bits in individuals["operators"][line]]
    table = {
        "id": line,
        "generation": line // population,
        "operators": np.array(operators),
        "mate": individuals["parents"][line, 1],
        "fitness": individuals["fitness"][line],
        "score": scores,
    }
    ancestor = pedigree.ancestor_of_all(parents, individuals["id"][-population:])
    return Lineage(
        table,
        lifetimes,
        [_jump(table, row, champion, genes) for row in pedigree.jumps(scores)],
        None if ancestor is None else run.individual(ancestor),
    )


def _jump(line: Table, row: int, example: Genome, genes: Array | None) -> dict[str, Any]:
    changes = []
    if genes is not None:
        parent, child = (Genome(genes[n], example.experiment) for n in (row - 1, row))
        # Nearly every gene moves by a trifle.
        changes = [c for c in difference(parent, child) if _is_notable(c)][:_CHANGES_A_JUMP]
    return {
        **{name: line[name][row].item() for name in ("id", "generation", "operators")},
        "before": float(line["score"][:row].max()),
        "after": float(line["score"][row]),
        "changes": changes,
    }


def _is_notable(change: dict[str, Any]) -> bool:
    return not math.isclose(change["first"] or 0, change["second"] or 0, rel_tol=0.02)
