"""A generation that has not been evaluated yet."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.agents.encoding import Batch, Operator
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

    genomes: Batch
    """One in each row."""
    parents: Array
    """Two for each individual, with −1 for none. They are positions in the previous generation, or
    ids if there is an `archive`."""
    operators: Array
    """For each individual, the bits that the log keeps under `individuals/operators`."""
    state: dict[str, Array] = field(default_factory=dict)
    """Arrays for the algorithm's own use. Only those of `Algorithm.get_state` are stored."""
    archive: Array | None = None
    """The ids of all earlier individuals that may yet become parents, such as the elites of
    MAP-Elites. The log keeps their genomes. One that is left out cannot come back."""
    seed_groups: Array | None = None
    """For each individual, a number below the generation's size. Those with equal numbers get the
    same seeds for their training lifetimes, as mirrored samples should."""

    @classmethod
    def without_parents(cls, genomes: Batch) -> Self:
        """Make individuals that were drawn at random, and not bred.

        Args:
            genomes: One in each row.
        """
        parents = np.full((len(genomes), 2), NO_PARENT)
        operators = np.zeros(len(genomes), np.uint8)
        return cls(genomes, parents, operators)

    @classmethod
    def mutants(
        cls, genomes: Array, parents: ArrayLike, *, archive: ArrayLike | None = None
    ) -> Self:
        """Make individuals that each descend from one parent, by mutation.

        Args:
            genomes: One in each row.
            parents: Each one's parent, by its position in the previous generation. With an
                `archive`, by its id instead.
            archive: The ids of all earlier individuals that may yet become parents.
        """
        no_mates = np.full(len(genomes), NO_PARENT)
        pairs = np.column_stack([parents, no_mates])
        operators = np.full(len(genomes), Operator.MUTATION, np.uint8)

        if archive is None:
            return cls(genomes, pairs, operators)
        return cls(genomes, pairs, operators, archive=np.asarray(archive))

    def keep(self, places: Array, previous: Array, sources: Array) -> None:
        """Put individuals of the previous generation back unchanged.

        Args:
            places: Their positions in this generation.
            previous: The previous generation's genomes.
            sources: Their positions there.
        """
        if self.archive is not None:
            raise ValueError("`keep` names parents by position, and an archive needs their ids")

        # Only a matrix has rows to overwrite. Samples that are generated on demand have none.
        self.genomes[places] = previous[sources]  # type: ignore[index]
        self.operators[places] = Operator.ELITE
        self.parents[places, 0] = sources
        self.parents[places, 1] = NO_PARENT
