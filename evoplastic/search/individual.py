"""Genomes as DEAP sees them. These are ordinary classes, so they pickle without `creator`."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from deap import base

from evoplastic.common.tables import Array


class Fitness(base.Fitness):  # type: ignore[misc]
    """One objective, to be maximised."""

    weights = (1.0,)

    def __init__(self, values: Sequence[float] = ()) -> None:
        # DEAP's own constructor checks the weights each time, which doubles the cost of selection.
        if values:
            self.values = values


class Individual:
    """A genome with its fitness, and its position in the population that it was scored in."""

    __slots__ = ("fitness", "genes", "position")

    def __init__(self, genes: Array, position: int = -1) -> None:
        self.genes = genes
        self.position = position
        self.fitness = Fitness()

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        # DEAP clones with `deepcopy`, whose general method is slow.
        clone = type(self)(self.genes.copy(), self.position)
        clone.fitness.wvalues = self.fitness.wvalues
        return clone

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Individual) and np.array_equal(self.genes, other.genes)


def scored_population(genomes: Array, fitness: Array) -> list[Individual]:
    """Make an individual of each row of `genomes`. They share the rows' memory."""
    population = [Individual(genes, position) for position, genes in enumerate(genomes)]
    for individual, score in zip(population, fitness.tolist(), strict=True):
        # The weight is one, so this equals setting `values`, which is slower.
        individual.fitness.wvalues = (score,)
    return population
