"""A generation of an evolution strategy: a mean, a spread and a seed, in place of its genomes."""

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
    """Position 2k is mean + σ·ε of pair k, 2k + 1 is mean − σ·ε, and the last is the mean."""

    encoding: Encoding
    mean: Array
    """A whole genome."""
    sigma: Array
    """One for all tunable genes, or one for each."""
    seed: np.uint64
    pairs: int
    positions: Array
    """Those of the generation that this batch holds."""

    @property
    def shape(self) -> tuple[int, int]:
        """That of the matrix."""
        return len(self), len(self.mean)

    @property
    def dtype(self) -> np.dtype[Any]:
        """That of the matrix."""
        return self.mean.dtype

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: Array) -> Self:
        return dataclasses.replace(self, positions=self.positions[rows])

    def __array__(self, *_: Any, **__: Any) -> Array:
        sigma, genomes = np.zeros_like(self.mean), np.empty(self.shape, self.dtype)
        sigma[self.encoding.tunable(self.mean)] = self.sigma
        _sample(self.mean, sigma, self.seed, self.pairs, self.positions, genomes)
        self.encoding.repair(genomes)
        return genomes

    def weighted_noise(self, linear: Array, quadratic: Array) -> tuple[Array, Array]:
        """For each gene, the sums over the pairs of `linear`·ε and of `quadratic`·(ε² − 1)."""
        return _weighted_noise(len(self.mean), self.seed, linear, quadratic)


@kernel
def _sample(mean: Array, sigma: Array, seed: Any, pairs: int, positions: Array, out: Array) -> None:
    noise, drawn = np.zeros(-(-len(mean) // BLOCK) * BLOCK, np.float32), -1
    for row in range(len(positions)):
        pair, genome = positions[row] // 2, out[row]
        if pair != drawn and pair < pairs:
            fill_normal(noise, child_seed(seed, pair))
            drawn = pair
        sign = np.float32(0 if pair == pairs else 1 - 2 * (positions[row] & 1))
        for gene in range(len(mean)):
            genome[gene] = mean[gene] + sigma[gene] * (sign * noise[gene])


@kernel
def _weighted_noise(genes: int, seed: Any, linear: Array, quadratic: Array) -> tuple[Array, Array]:
    noise = np.empty(-(-genes // BLOCK) * BLOCK, np.float32)
    first, second = np.zeros(genes), np.zeros(genes)
    for pair in range(len(linear)):
        fill_normal(noise, child_seed(seed, pair))
        weight = linear[pair]
        for gene in range(genes):
            first[gene] += weight * noise[gene]
        if len(quadratic):
            weight = quadratic[pair]
            for gene in range(genes):
                second[gene] += weight * (np.float64(noise[gene]) * noise[gene] - 1.0)
    return first, second
