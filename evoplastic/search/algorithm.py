"""What the generation loop needs from a search algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from evoplastic.agents.encoding import Operator
from evoplastic.common.tables import Array
from evoplastic.search.settings import SearchSettings
from evoplastic.tasks.task import Task

NO_PARENT = -1

Validate: TypeAlias = Callable[[Array, int], Array]
"""For some positions in a generation, their means over a number of the same, fresh lifetimes."""


@dataclass(frozen=True)
class Offspring:
    """A generation that has not been evaluated yet."""

    genomes: Array
    parents: Array
    """Two positions in the previous generation for each individual, or `NO_PARENT`."""
    operators: Array
    state: dict[str, Array] = field(default_factory=dict)
    """All else that the algorithm needs to breed the generation after this one."""

    @classmethod
    def without_parents(cls, genomes: Array, state: dict[str, Array]) -> Self:
        """Individuals that were drawn, not bred."""
        count = len(genomes)
        return cls(genomes, np.full((count, 2), NO_PARENT), np.zeros(count, np.uint8), state)

    @classmethod
    def mutants(cls, genomes: Array, parents: Array, state: dict[str, Array] | None = None) -> Self:
        """Individuals that each descend by mutation from one position in the last generation."""
        pairs = np.column_stack([parents, np.full(len(parents), NO_PARENT)])
        return cls(genomes, pairs, np.full(len(parents), Operator.MUTATION, np.uint8), state or {})

    def keep(self, places: Array, previous: Array, sources: Array) -> None:
        """Put individuals of the previous generation back unchanged."""
        self.genomes[places], self.operators[places] = previous[sources], Operator.ELITE
        self.parents[places, 0], self.parents[places, 1] = sources, NO_PARENT


class Verdict(NamedTuple):
    """An evaluated generation."""

    fitness: Array
    champion: int
    state: dict[str, Array]


class Algorithm(ABC):
    """Breeds each generation from the one before. It keeps nothing between calls."""

    settings_type: ClassVar[type[SearchSettings]] = SearchSettings
    """The `[search]` table."""
    uses_descriptors: ClassVar[bool] = False
    """Whether `judge` needs the task's behaviour descriptors."""

    def __init__(self, task: Task[Any], settings: Any) -> None:
        self.encoding = task.encoding
        self.settings = settings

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
        """Name the champion of a generation that has lived."""
        return Verdict(fitness, int(fitness.argmax()), offspring.state)
