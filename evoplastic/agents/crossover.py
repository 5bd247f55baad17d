"""Crossover for genomes whose genes each have a fixed meaning."""

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.streams import new_stream, uniform


@kernel
def cross_uniformly(first: Array, second: Array, seeds: Array, probability: float) -> None:
    """Apply uniform crossover in place, as DEAP's `cxUniform` does to one pair.

    Args:
        first: One parent of each pair, as [pair, gene].
        second: The other parent of each pair.
        seeds: One uint64 seed for each pair.
        probability: The chance that a gene is swapped.
    """
    for pair in range(len(first)):
        stream = new_stream(seeds[pair])

        for gene in range(first.shape[1]):
            if uniform(stream) < probability:
                first_value = first[pair, gene]
                first[pair, gene] = second[pair, gene]
                second[pair, gene] = first_value
