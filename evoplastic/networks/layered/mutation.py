"""Gaussian noise on a batch of real-valued genomes."""

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.normals import BLOCK, fill_normal
from evoplastic.numerics.streams import child_seed


@kernel
def perturb(genomes: Array, seeds: Array, spreads: Array, octaves: int) -> None:
    """Add noise with each gene's spread. Each row's is doubled or halved up to `octaves` times."""
    noise = np.empty(-(-genomes.shape[1] // BLOCK) * BLOCK, np.float32)
    for row in range(len(genomes)):
        fill_normal(noise, child_seed(seeds[row], 0))
        octave = np.int64(child_seed(seeds[row], 1) % np.uint64(2 * octaves + 1))
        scale = np.float32((1 << octave) / (1 << octaves))
        for gene in range(genomes.shape[1]):
            genomes[row, gene] += scale * spreads[gene] * noise[gene]
