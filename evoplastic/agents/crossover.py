"""Crossover for genomes whose genes each have a fixed meaning."""

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.streams import new_stream, uniform


@kernel
def cross_uniformly(first: Array, second: Array, seeds: Array, probability: float) -> None:
    """Swap each gene of each pair of rows with the given probability."""
    for row in range(len(first)):
        stream = new_stream(seeds[row])
        for gene in range(first.shape[1]):
            if uniform(stream) < probability:
                first[row, gene], second[row, gene] = second[row, gene], first[row, gene]
