"""Genomes as DEAP sees them. These are ordinary classes, so they pickle without `creator`."""

import copy
from collections.abc import Iterator, MutableSequence, Sequence
from typing import Any, Self

import numpy as np
from deap import base
from numpy.typing import DTypeLike

from evoplastic.common.tables import Array

_FIXED_LENGTH = "A genome has a fixed length, so genes can be replaced but not added or removed."
# The attributes of an individual that its clones need no deep copy of.
_SHALLOW = frozenset({"genes", "fitness", "position", "experiment", "is_edited"})


class Fitness(base.Fitness):  # type: ignore[misc]
    """One objective, to be maximised."""

    weights = (1.0,)

    def __init__(self, values: Sequence[float] = ()) -> None:
        # DEAP's own constructor checks the weights each time, which doubles the cost of selection.
        if values:
            self.values = values


class Individual(MutableSequence[Any]):
    """A genome with its fitness, and its position in the population that it was scored in.

    To DEAP's operators it is a list of genes, whose length is fixed.
    """

    experiment: dict[str, Any] | None = None
    """The settings of the toolbox that made it, by which it can be replayed."""
    is_edited = False
    """Whether a gene has been assigned, perhaps a value that its encoding does not allow."""

    def __init__(self, genes: Array, position: int = -1) -> None:
        self.genes = genes
        self.position = position
        self.fitness = Fitness()

    def __len__(self) -> int:
        return len(self.genes)

    def __iter__(self) -> Iterator[Any]:
        genes: list[Any] = self.genes.tolist()
        return iter(genes)

    def __getitem__(self, where: int | slice) -> Any:
        # A slice must be a copy. DEAP's crossovers swap slices, and would overwrite a view.
        return self.genes[where].tolist()

    def __setitem__(self, where: int | slice, value: Any) -> None:
        if isinstance(where, slice):
            value = list(value)
            if len(value) != len(self.genes[where]):
                raise ValueError(_FIXED_LENGTH)

        self.genes[where] = value
        self.is_edited = True

    def __delitem__(self, where: int | slice) -> None:
        raise ValueError(_FIXED_LENGTH)

    def insert(self, index: int, value: Any) -> None:
        raise ValueError(_FIXED_LENGTH)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.genes, dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<Individual: {len(self):,} genes, fitness {self.fitness}>"

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        # DEAP clones with `deepcopy`, whose general method is slow.
        attributes = vars(self).copy()
        for name in attributes.keys() - _SHALLOW:
            attributes[name] = copy.deepcopy(attributes[name], memo)

        clone = object.__new__(type(self))
        clone.__dict__ = attributes
        clone.genes = self.genes.copy()
        clone.fitness = self.fitness.__deepcopy__(memo)
        return clone

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Individual) and np.array_equal(self.genes, other.genes)


def scored_population(genomes: Array, fitness: Array) -> list[Individual]:
    """Make an individual of each row of `genomes`. They share the rows' memory."""
    population = [Individual(genes, position) for position, genes in enumerate(genomes)]
    refill(population, genomes, fitness)
    return population


def refill(population: list[Individual], genomes: Array, fitness: Array) -> None:
    """Give individuals other genes and fitness. That is much faster than making new ones."""
    for individual, genes, score in zip(population, genomes, fitness.tolist(), strict=True):
        individual.genes = genes
        # The weight is one, so this equals setting `values`, which is slower.
        individual.fitness.wvalues = (score,)
