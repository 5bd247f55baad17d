"""An evolution strategy's generation, whose samples are generated on demand from a seed."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from evoplastic.agents.encoding import Encoding
from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.normals import BLOCK, fill_normal
from evoplastic.numerics.streams import child_seed


@dataclass(frozen=True, eq=False)
class Samples:
    """Mirrored samples around a mean. `np.asarray` turns them into a matrix of genomes.

    Position 2k is mean + σ·ε of pair k, position 2k + 1 is mean − σ·ε, and the last position is
    the mean itself. Each pair's noise ε has a seed of its own, so any row can be made by itself.
    """

    encoding: Encoding
    mean: Array
    """A whole genome."""
    sigma: Array
    """One for all tunable genes, or one for each."""
    seed: np.uint64
    pairs: int
    """How many the whole generation has."""
    positions: Array
    """The positions in the generation that this batch holds."""

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix."""
        return len(self), len(self.mean)

    @property
    def dtype(self) -> np.dtype[np.generic]:
        """The type of the genes."""
        return self.mean.dtype

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: Array) -> Self:
        return dataclasses.replace(self, positions=self.positions[rows])

    def __array__(self, dtype: object = None, copy: bool | None = None) -> Array:
        # Genes that are not tunable get a sigma of zero.
        sigma = np.zeros_like(self.mean)
        sigma[self.encoding.tunable(self.mean)] = self.sigma

        genomes = np.empty(self.shape, self.dtype)
        _fill_samples(self.mean, sigma, self.seed, self.pairs, self.positions, genomes)
        self.encoding.repair(genomes)
        return genomes

    def weighted_noise(self, linear: Array, quadratic: Array) -> tuple[Array, Array]:
        """For each gene, the sums over the pairs of `linear`·ε and of `quadratic`·(ε² − 1).

        Both arguments hold a weight for each pair. An empty `quadratic` skips the second sum.
        """
        return _weighted_noise(len(self.mean), self.seed, linear, quadratic)


@kernel
def _fill_samples(
    mean: Array, sigma: Array, seed: Any, pairs: int, positions: Array, genomes: Array
) -> None:
    """Write mean ± σ·ε into `genomes` [position, gene]. `mean` and `sigma` are [gene]."""
    blocks = (len(mean) + BLOCK - 1) // BLOCK  # `fill_normal` fills whole blocks only.
    noise = np.zeros(blocks * BLOCK, np.float32)
    pair_in_noise = -1

    for row in range(len(positions)):
        position = positions[row]
        pair = position // 2

        # The second of a pair usually follows the first, and then finds its noise ready.
        if pair != pair_in_noise and pair < pairs:
            fill_normal(noise, child_seed(seed, pair))
            pair_in_noise = pair

        if pair == pairs:  # The mean itself.
            sign = np.float32(0)
        elif position % 2 == 0:
            sign = np.float32(1)
        else:
            sign = np.float32(-1)

        genome = genomes[row]
        for gene in range(len(mean)):
            genome[gene] = mean[gene] + sigma[gene] * (sign * noise[gene])


@kernel
def _weighted_noise(genes: int, seed: Any, linear: Array, quadratic: Array) -> tuple[Array, Array]:
    """Σₖ linear[k]·εₖ and Σₖ quadratic[k]·(εₖ² − 1), each as float64 [gene].

    Each pair's noise is drawn again from its seed. The pairs are added in order, which a matrix
    product would not promise, so that every machine rounds alike.
    """
    blocks = (genes + BLOCK - 1) // BLOCK
    noise = np.empty(blocks * BLOCK, np.float32)
    linear_sums = np.zeros(genes)
    quadratic_sums = np.zeros(genes)

    for pair in range(len(linear)):
        fill_normal(noise, child_seed(seed, pair))

        weight = linear[pair]
        for gene in range(genes):
            linear_sums[gene] += weight * noise[gene]

        if len(quadratic):
            weight = quadratic[pair]
            for gene in range(genes):
                square = np.float64(noise[gene]) * noise[gene]
                quadratic_sums[gene] += weight * (square - 1.0)

    return linear_sums, quadratic_sums
