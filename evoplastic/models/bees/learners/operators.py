"""The compiled operators on bees' genomes."""

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import FIRST_REAL
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.streams import new_stream, signed_uniform, uniform


@kernel
def create(seeds: Array, ranges: Array) -> Array:
    """Fair coins for the Boolean genes, and real genes within their ranges."""
    genomes = np.empty((len(seeds), FIRST_REAL + len(ranges)))
    for row in range(len(seeds)):
        stream = new_stream(seeds[row])
        for gene in range(FIRST_REAL):
            genomes[row, gene] = uniform(stream) < 0.5
        for real in range(len(ranges)):
            low, high = ranges[real, 0], ranges[real, 1]
            genomes[row, FIRST_REAL + real] = low + (high - low) * uniform(stream)
    return genomes


@kernel
def mutate(
    genomes: Array, seeds: Array, real_rate: float, boolean_rate: float, size: float
) -> Array:
    """Mutate in place, and say which rows have changed."""
    changed = np.zeros(len(genomes), np.uint8)
    for row in range(len(genomes)):
        stream = new_stream(seeds[row])
        for gene in range(FIRST_REAL):
            if uniform(stream) < boolean_rate:
                genomes[row, gene], changed[row] = 1.0 - genomes[row, gene], 1
        for gene in range(FIRST_REAL, genomes.shape[1]):
            if uniform(stream) < real_rate:
                genomes[row, gene] += size * signed_uniform(stream)
                changed[row] = 1
    return changed
