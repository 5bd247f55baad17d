"""Gaussian mutation of a batch of real-valued genomes."""

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.normals import BLOCK, fill_normal
from evoplastic.numerics.streams import child_seed

# The numbers of the two random streams under a genome's seed.
_NOISE_STREAM = 0
_SCALE_STREAM = 1


@kernel
def perturb(genomes: Array, seeds: Array, spreads: Array, octaves: int) -> None:
    """Add Gaussian noise in place, with a standard deviation in `spreads` for each gene.

    Each genome's noise is also scaled by 2^k, with k drawn evenly from −octaves to octaves.
    """
    genes = genomes.shape[1]
    noise_blocks = (genes + BLOCK - 1) // BLOCK  # `fill_normal` fills whole blocks.
    noise = np.empty(noise_blocks * BLOCK, np.float32)

    for row in range(len(genomes)):
        fill_normal(noise, child_seed(seeds[row], _NOISE_STREAM))

        random_bits = child_seed(seeds[row], _SCALE_STREAM)
        doublings = np.int64(random_bits % np.uint64(2 * octaves + 1))
        scale = np.float32((1 << doublings) / (1 << octaves))

        for gene in range(genes):
            genomes[row, gene] += scale * spreads[gene] * noise[gene]
