"""What the generation loop needs from a search."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from evoplastic.agents.encoding import Encoding, example_genome
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.numerics.seeds import derive_each
from evoplastic.search.offspring import Offspring
from evoplastic.search.settings import SearchSettings

MAX_POPULATION_BYTES = 2**30

Validate: TypeAlias = Callable[[Array, int], Array]
"""For some positions in a generation, their means over a number of the same, fresh lifetimes."""


class Verdict(NamedTuple):
    """A generation that has lived."""

    fitness: Array
    best: int
    favourite: int
    """The position that the search itself would make champion."""
    state: dict[str, Array]


class Breeder(ABC):
    """Makes each generation from the one before and its `state`, which the log holds."""

    settings_type: ClassVar[type[SearchSettings]] = SearchSettings
    uses_descriptors: ClassVar[bool] = False
    """Whether `judge` needs the task's behaviour descriptors."""
    samples: ClassVar[bool] = False
    """Whether a generation is mirrored pairs and then their mean, all made from `state` alone."""

    def __init__(self, encoding: Encoding, settings: Any) -> None:
        self.encoding = encoding
        self.settings = settings

    def check(self) -> None:
        """Refuse a genome or settings with which this search cannot work."""
        size, population = example_genome(self.encoding).nbytes, self.settings.population
        if size * population > MAX_POPULATION_BYTES:
            raise UserError(
                f"search.population: with genomes of {size} bytes it must be at most "
                f"{MAX_POPULATION_BYTES // size}, not {population}. The algorithms openai-es and "
                "pgpe have no such limit."
            )

    @abstractmethod
    def first(self, founders: Array | None, seed: int) -> Offspring:
        """Generation zero, from saved genomes if there are any."""

    @abstractmethod
    def breed(
        self, genomes: Array, fitness: Array, state: dict[str, Array], generation: int, seed: int
    ) -> Offspring:
        """Make `generation` from the evaluated one before it."""

    def judge(
        self,
        offspring: Offspring,
        fitness: Array,
        descriptors: Array,
        generation: int,
        validate: Validate,
    ) -> Verdict:
        """Name the best of a generation that has lived."""
        return Verdict(fitness, int(fitness.argmax()), int(fitness.argmax()), offspring.state)

    def starting_point(self, founders: Array | None, seed: int) -> Array:
        """The first saved genome, or else a random one, for a search that tunes one genome."""
        if founders is None:
            founders = self.encoding.create(derive_each(1, seed, "create"))
        return np.array(founders[0])
