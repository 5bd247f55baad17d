"""An individual's line of descent, and the steps along it at which the score jumped."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evoplastic.agents.encoding import Operator
from evoplastic.analysis import pedigree
from evoplastic.common.tables import Array, Table
from evoplastic.execution.workers import Workers
from evoplastic.numerics.seeds import Seeds
from evoplastic.probes.replay import condition_for, mean_scores
from evoplastic.probes.rule_history import trace_rule
from evoplastic.results.genome import Genome, difference
from evoplastic.results.run import Run

# Each ancestor is re-evaluated in this share of a population's worth of lifetimes. A line has at
# most one ancestor a generation, so that costs at most about this share of the run's own work.
_RETEST_SHARE = 0.05
_MAX_RETEST_LIFETIMES = 16

_MAX_CHANGES_PER_JUMP = 3
# Mutation moves nearly every gene a little, so a smaller relative change is not reported.
_MIN_RELATIVE_CHANGE = 0.02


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
    """One row an ancestor, from the founder on.

    The columns are `id`, `generation`, `operators`, `mate`, `fitness` and `score`.
    """
    lifetimes: int
    """How many fresh lifetimes each score is the mean of. If 0, the score is the logged fitness."""
    jumps: list[dict[str, Any]]
    """The ancestors that scored clearly more than all before them.

    Each has an `id`, a `generation`, its `operators`, the best score `before` it, its own score
    (`after`), and its largest `changes` from its parent.
    """
    common_ancestor: dict[str, Any] | None
    """The last ancestor of the run's whole last generation, if there is one."""
    rule_changes: list[dict[str, Any]] = field(default_factory=list)
    """In a discovery: the founder, each ancestor with a new formula, and then the polished rule.

    Each has an `id`, a `generation`, its `rule`, `size` and `score`, its `gain` over its parent
    with the standard error `gain_error`, and whether it is `polished`. New constants alone do not
    make a new formula.
    """

    def summary(self) -> dict[str, Any]:
        """The lineage as plain data, which can be written as JSON."""
        columns = {name: column.tolist() for name, column in self.table.items()}
        return {**vars(self), "table": columns}


def trace_lineage(
    run: Run, individual: int | None, workers: Workers | None, size: int | None = None
) -> Lineage:
    """Follow an individual back to its founder.

    From one generation to the next, the logged fitness changes mostly by luck. So all ancestors are
    re-evaluated in the same fresh lifetimes, provided that the log keeps their genomes.

    Args:
        run: The run that the individual belongs to.
        individual: Its id, or None for the champion.
        workers: Where the ancestors are re-evaluated. With None, the logged fitness is used.
        size: The size of the discovered rule to follow, in place of an individual.
    """
    champion = run.champion

    polished = None
    if size is not None or (individual is None and run.rules):
        rule = champion if size is None else run.rule(size)
        individual = rule.origin.id
        front = run._require_front()
        (polished,) = front["genes"][front["size"] == rule.origin.size]

    last_id = run.individual(individual)["id"]

    # An individual's id is its row in this table.
    individuals = run.table("individuals")
    population = len(individuals["id"]) // run.generations
    first_parents = individuals["parents"][:, 0]

    ancestor_ids = pedigree.line_of_descent(first_parents, last_id)
    genes = _kept_genes(run, ancestor_ids)

    lifetimes = 0
    scores = individuals["fitness"][ancestor_ids]
    rule_changes = []
    # A discovery's log holds its genes in the search's own encoding, not in the champion's.
    experiment = run.settings if run._is_discovery else champion.experiment

    if genes is not None and run._is_discovery:
        history = trace_rule(run, ancestor_ids, genes, polished, workers)
        lifetimes = history.lifetimes
        scores = np.where(np.isnan(history.scores), scores, history.scores)
        rule_changes = history.changes
    elif genes is not None and workers is not None:
        lifetimes = int(np.clip(_RETEST_SHARE * population, 1, _MAX_RETEST_LIFETIMES))
        seeds = Seeds.derive(lifetimes, run.settings["seed"], run.number, "lineage")
        scores = mean_scores(condition_for(champion, {}), genes, seeds, workers)

    table = {
        "id": ancestor_ids,
        "generation": ancestor_ids // population,
        "operators": _operator_names(individuals["operators"][ancestor_ids]),
        "mate": individuals["parents"][ancestor_ids, 1],
        "fitness": individuals["fitness"][ancestor_ids],
        "score": scores,
    }
    jumps = [_describe_jump(table, row, experiment, genes) for row in pedigree.jumps(scores)]

    last_generation = individuals["id"][-population:]
    common_id = pedigree.ancestor_of_all(first_parents, last_generation)
    common_ancestor = None if common_id is None else run.individual(common_id)

    return Lineage(table, lifetimes, jumps, common_ancestor, rule_changes)


def _kept_genes(run: Run, ids: Array) -> Array | None:
    """The genes of some individuals, one a row, or None unless the log keeps them all."""
    kept = run.table("genomes")
    if not np.isin(ids, kept["id"]).all():
        return None

    rows = np.searchsorted(kept["id"], ids)
    return kept["genes"][rows]


def _operator_names(operator_bits: Array) -> Array:
    """For each individual, the names of the operators that made it, joined by `+`."""
    names = []
    for bits in operator_bits:
        operators = Operator(int(bits))
        names.append("+".join(operators.names()))
    return np.array(names)


def _describe_jump(
    table: Table, row: int, experiment: dict[str, Any], genes: Array | None
) -> dict[str, Any]:
    """One entry of `Lineage.jumps`. The settings in `experiment` decode the genes."""
    changes = []
    if genes is not None:
        parent = Genome(genes[row - 1], experiment)
        child = Genome(genes[row], experiment)
        for change in difference(parent, child):
            if _is_notable(change["first"], change["second"]):
                changes.append(change)

    return {
        "id": table["id"][row].item(),
        "generation": table["generation"][row].item(),
        "operators": table["operators"][row].item(),
        "before": float(table["score"][:row].max()),
        "after": float(table["score"][row]),
        "changes": changes[:_MAX_CHANGES_PER_JUMP],
    }


def _is_notable(before: float | None, after: float | None) -> bool:
    """Whether a value changed by more than a trifle. A missing connection (None) counts as zero."""
    return not math.isclose(before or 0, after or 0, rel_tol=_MIN_RELATIVE_CHANGE)
