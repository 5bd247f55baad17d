"""A generation that has not lived yet."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.agents.encoding import Operator
from evoplastic.common.tables import Array

NO_PARENT = -1


@dataclass(frozen=True)
class Offspring:
    """Whole genomes with their pedigree, which an `Algorithm` that breeds may return from `ask`.

    Example:
        >>> import numpy as np
        >>> evoplastic.Offspring.mutants(np.zeros((2, 5)), [7, 3]).parents.tolist()
        [[7, -1], [3, -1]]
    """

    genomes: Any
    """One in each row."""
    parents: Array
    """For each, two positions in the previous generation, with −1 for none."""
    operators: Array
    """For each, the bits that the log keeps under `individuals/operators`."""
    state: dict[str, Array] = field(default_factory=dict)
    """Arrays that a built-in algorithm stores with the generation."""

    @classmethod
    def without_parents(cls, genomes: Any) -> Self:
        """Individuals that were drawn, not bred.

        Args:
            genomes: One in each row.
        """
        return cls(genomes, np.full((len(genomes), 2), NO_PARENT), np.zeros(len(genomes), np.uint8))

    @classmethod
    def mutants(cls, genomes: Array, parents: ArrayLike) -> Self:
        """Individuals that each descend from one parent, by mutation.

        Args:
            genomes: One in each row.
            parents: Each one's parent, by its position in the previous generation.
        """
        pairs = np.column_stack([parents, np.full(len(genomes), NO_PARENT)])
        return cls(genomes, pairs, np.full(len(genomes), Operator.MUTATION, np.uint8))

    def keep(self, places: Array, previous: Array, sources: Array) -> None:
        """Put individuals of the previous generation back unchanged.

        Args:
            places: Their positions in this generation.
            previous: The previous generation's genomes.
            sources: Their positions there.
        """
        self.genomes[places], self.operators[places] = previous[sources], Operator.ELITE
        self.parents[places, 0], self.parents[places, 1] = sources, NO_PARENT
