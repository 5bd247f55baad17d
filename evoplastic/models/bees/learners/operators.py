"""Compiled creation and mutation of bees' genomes (section 2 of Niv et al. 2002).

Each genome draws from the stream of its own seed, so it does not depend on the rest of its batch.
"""

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import FIRST_REAL
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.streams import new_stream, signed_uniform, uniform


@kernel
def create(seeds: Array, ranges: Array) -> Array:
    """Draw one genome for each seed: Boolean genes by a fair coin, and real genes uniformly.

    Args:
        seeds: One seed for each genome.
        ranges: The lowest and the highest value of each real gene, as [real gene, 2].
    """
    genomes = np.empty((len(seeds), FIRST_REAL + len(ranges)))

    for row in range(len(seeds)):
        stream = new_stream(seeds[row])

        for gene in range(FIRST_REAL):
            genomes[row, gene] = uniform(stream) < 0.5

        for real_gene in range(len(ranges)):
            low = ranges[real_gene, 0]
            high = ranges[real_gene, 1]
            genomes[row, FIRST_REAL + real_gene] = low + (high - low) * uniform(stream)

    return genomes


@kernel
def mutate(
    genomes: Array, seeds: Array, booleans: int, real_rate: float, boolean_rate: float, size: float
) -> Array:
    """Mutate genomes in place, and return 1 for each row that has mutated and 0 for the others.

    Args:
        genomes: A batch, with one genome in each row.
        seeds: One seed for each row.
        booleans: How many Boolean genes a genome begins with. The others are real.
        real_rate: The probability that a real gene moves.
        boolean_rate: The probability that a Boolean gene flips.
        size: A real gene moves by a uniform amount within ±size.
    """
    changed = np.zeros(len(genomes), np.uint8)

    for row in range(len(genomes)):
        stream = new_stream(seeds[row])

        for gene in range(booleans):
            if uniform(stream) < boolean_rate:
                genomes[row, gene] = 1.0 - genomes[row, gene]
                changed[row] = 1

        for gene in range(booleans, genomes.shape[1]):
            if uniform(stream) < real_rate:
                genomes[row, gene] += size * signed_uniform(stream)
                changed[row] = 1

    return changed
