"""Cut from a genome what its score does not need."""

import math
import time

import numpy as np

from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.execution.workers import Workers
from evoplastic.numerics.seeds import Seeds
from evoplastic.probes.replay import condition_for, mean_scores
from evoplastic.results.genome import Genome, Origin

TOLERANCE = 0.01


def pruned(
    genome: Genome, workers: Workers, tolerance: float = TOLERANCE, seconds: float = math.inf
) -> Genome:
    """Cut part after part, for as long as all cuts together cost at most `tolerance` of the score.

    The cuts are chosen on lifetimes of their own, so the result's test score is a fair one.
    Raises `TimeoutError` after `seconds`.
    """
    if not 0 <= tolerance <= 1:
        raise UserError(f"tolerance: must be a share from 0 to 1, not {tolerance!r}.")
    condition, run = condition_for(genome, {}), genome.origin.run
    encoding, genes = condition.task.encoding, genome.genes
    parts = list(encoding.parts(genes).values())
    if not parts:
        raise UserError(f"This {encoding.name} genome has no neurons or connections to prune.")
    tests = condition.test_seeds(run)
    trials = Seeds.derive(len(tests), condition.sections.seed, run, "prune")

    def score(candidate: Array, seeds: Seeds) -> float:
        return float(mean_scores(condition, candidate[np.newaxis], seeds, workers)[0])

    whole = score(genes, trials)
    deadline, count = time.monotonic() + seconds, 1
    while parts := [part for part in parts if genes[part].any()]:
        if time.monotonic() > deadline:
            raise TimeoutError
        candidate = genes.copy()
        candidate[np.concatenate(parts[:count])] = 0
        # Ever more at a time while that works, which is quick for a large and idle network.
        if score(candidate, trials) >= whole - tolerance * abs(whole):
            genes, count = candidate, 2 * count
        elif count > 1:
            count = 1
        else:
            del parts[0]
    origin = Origin(
        run=run, test_score=score(genes, tests), unpruned_test_score=score(genome.genes, tests)
    )
    return Genome(genes, genome.experiment, origin)
