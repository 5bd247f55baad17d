"""Let stored genomes live again: to score them, prune them, or test their ancestors."""

from collections.abc import Mapping, Sequence
from typing import Any

from evoplastic.common.errors import UserError
from evoplastic.execution.pools import Resources
from evoplastic.experiment.genome_file import Genome
from evoplastic.experiment.lineage import Lineage, trace_lineage
from evoplastic.experiment.pruning import TOLERANCE, pruned
from evoplastic.experiment.replay import Replay, condition_for, stage
from evoplastic.experiment.stored import Run, Target, as_runs, choose_run, load_genome


def replay(
    target: Target | Run | Genome,
    *,
    lifetimes: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    clamp: Mapping[str, Any] | None = None,
    lesions: Sequence[str] = (),
    run: str | None = None,
    individual: int | None = None,
    last_generation: bool = False,
    workers: int | None = None,
) -> Replay:
    """Score a genome, or a run's whole last generation, in fresh lifetimes.

    By default these are the lifetimes that gave a champion its test score. `overrides` changes
    the task or the controller, and `clamp` fixes genes by name. `lesions` switches off
    `modulation`, `plasticity`, a neuron or input by its name, or a connection `FROM:TO`.
    """
    resources = Resources(workers)
    if not last_generation:
        genomes = [load_genome(target, run=run, individual=individual)]
    elif isinstance(target, Genome) or individual is not None:
        raise UserError("A last generation needs a folder or log, and no single individual.")
    else:
        genomes = choose_run(as_runs(target), run).last_generation()
    given = {"test.lifetimes": lifetimes, "seed": seed}
    changes = {key: value for key, value in given.items() if value is not None}
    cuts = [lesions] if isinstance(lesions, str) else lesions
    staged = stage(genomes, {**(overrides or {}), **changes}, clamp, cuts)
    with resources.open(compiled=staged.condition.task.compiled) as pool:
        return staged.play(pool)


def prune(
    target: Target | Run | Genome,
    *,
    tolerance: float = TOLERANCE,
    run: str | None = None,
    individual: int | None = None,
    workers: int | None = None,
) -> Genome:
    """A network or bee without the neurons, connections and rule terms that it does not need.

    All cuts together cost at most the share `tolerance` of its score, in the lifetimes on which
    they are chosen. Its `origin` has the `test_score` and `unpruned_test_score` in other ones.
    """
    resources, genome = Resources(workers), load_genome(target, run=run, individual=individual)
    with resources.open(compiled=condition_for(genome, {}).task.compiled) as pool:
        return pruned(genome, pool, tolerance)


def lineage(
    target: Target | Run,
    *,
    run: str | None = None,
    individual: int | None = None,
    retest: bool = True,
    workers: int | None = None,
) -> Lineage:
    """The line of descent of the best champion, or of the chosen `run` and `individual`.

    With `retest`, its ancestors live again in the same fresh lifetimes, so that a jump is no luck.
    """
    resources, chosen = Resources(workers), choose_run(as_runs(target), run)
    if not retest:
        return trace_lineage(chosen, individual, None)
    with resources.open(compiled=condition_for(chosen.champion, {}).task.compiled) as pool:
        return trace_lineage(chosen, individual, pool)
