"""Tune the constants of one rule, and its network's genes, by OpenAI-ES."""

from collections.abc import Callable

import numpy as np

from evoplastic.agents.encoding import Encoding
from evoplastic.common.tables import Array
from evoplastic.search.runner import AlgorithmRunner
from evoplastic.search.settings import StrategySettings
from evoplastic.search.strategies import OpenAiEs

POPULATION = 16

# A number moves in proportion to its size, since a rule may have both 0.001 and 30.
_MIN_CONSTANT_SCALE = 1e-4
_MIN_GENE_SCALE = 0.3


class _Offsets(Encoding):
    """How far each number has moved, in units of its own scale."""

    name: str = "offsets"
    count: int

    def create(self, seeds: Array) -> Array:
        return np.zeros((len(seeds), self.count), np.float32)

    def mutate(self, genomes: Array, seeds: Array, generation: int) -> None:
        raise NotImplementedError("A strategy draws its own samples.")


def tuned(
    encoding: Encoding,
    genome: Array,
    gene_count: int,
    mean_scores: Callable[[Array], Array],
    generations: int,
    seed: int,
) -> Array:
    """Return a genome with its `tunable` numbers moved up the gradient of its score.

    Args:
        encoding: The genome's encoding.
        genome: Where to start.
        gene_count: How many of its first numbers are the network's own genes.
        mean_scores: Scores some genomes in fresh lifetimes, with −∞ for those that fail.
        generations: How many steps to take.
        seed: Decides the samples.
    """
    positions = encoding.tunable(genome)
    if not len(positions) or not generations:
        return genome

    min_scales = np.where(positions < gene_count, _MIN_GENE_SCALE, _MIN_CONSTANT_SCALE)
    scales = np.maximum(abs(genome[positions]), min_scales)

    def genomes_at(offsets: Array) -> Array:
        genomes = np.tile(genome, (len(offsets), 1))
        genomes[:, positions] += scales * offsets
        encoding.repair(genomes)
        return genomes

    # By the last step, the rate has fallen to about a tenth, and sigma to a fifth.
    decay = 1 - 2.7 / (generations + 3)
    settings = StrategySettings(
        algorithm="openai-es",
        population=POPULATION,
        sigma=0.12,
        sigma_decay=(1 + 2 * decay) / 3,
        learning_rate=0.08,
        learning_rate_decay=decay,
    )
    runner = AlgorithmRunner(OpenAiEs, _Offsets(count=len(positions)), settings, seed, run=0)

    offspring = runner.start(founders=None)
    for _ in range(generations):
        fitness = mean_scores(genomes_at(np.asarray(offspring.genomes)))
        offspring = runner.advance(fitness, behaviour={})

    mean: Array = genomes_at(np.asarray(offspring.genomes))[-1]
    return mean
