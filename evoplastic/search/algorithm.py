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
    """A generation that has not been evaluated yet.

    Example:
        >>> import numpy as np
        >>> evoplastic.Offspring.mutants(np.zeros((2, 5)), [7, 3]).parents.tolist()
        [[7, -1], [3, -1]]
    """

    genomes: Array
    """One in each row."""
    parents: Array
    """Two positions in the previous generation for each individual, or `NO_PARENT`."""
    operators: Array
    """For each, the bits that the log keeps under `individuals/operators`."""
    state: dict[str, Array] = field(default_factory=dict)
    """All else that the algorithm needs to breed the generation after this one."""

    @classmethod
    def without_parents(cls, genomes: Array, state: dict[str, Array]) -> Self:
        """Individuals that were drawn, not bred.

        Args:
            genomes: A batch, with one genome in each row.
            state: Arrays that the algorithm gets back with this generation.
        """
        count = len(genomes)
        return cls(genomes, np.full((count, 2), NO_PARENT), np.zeros(count, np.uint8), state)

    @classmethod
    def mutants(cls, genomes: Array, parents: Array, state: dict[str, Array] | None = None) -> Self:
        """Individuals that each descend by mutation from one position in the last generation.

        Args:
            genomes: A batch, with one genome in each row.
            parents: Each one's parent.
            state: Arrays that the algorithm gets back with this generation.
        """
        pairs = np.column_stack([parents, np.full(len(parents), NO_PARENT)])
        return cls(genomes, pairs, np.full(len(parents), Operator.MUTATION, np.uint8), state or {})

    def keep(self, places: Array, previous: Array, sources: Array) -> None:
        """Put individuals of the previous generation back unchanged.

        Args:
            places: Their positions in this generation.
            previous: The previous generation's genomes.
            sources: Their positions there.
        """
        self.genomes[places], self.operators[places] = previous[sources], Operator.ELITE
        self.parents[places, 0], self.parents[places, 1] = sources, NO_PARENT


class Verdict(NamedTuple):
    """An evaluated generation."""

    fitness: Array
    champion: int
    state: dict[str, Array]


class Algorithm(ABC):
    """Breeds each generation from the one before. It keeps nothing between calls.

    Args:
        task: The task, whose `encoding` creates and varies genomes.
        settings: The validated `[search]` table, of the class `settings_type`.

    Example:
        >>> class HillClimber(evoplastic.Algorithm):
        ...     def first(self, founders, seed):
        ...         seeds = evoplastic.Seeds.derive(self.settings.population, seed, "create").agent
        ...         return evoplastic.Offspring.without_parents(self.encoding.create(seeds), {})
        ...
        ...     def breed(self, genomes, fitness, state, generation, seed):
        ...         parents = [fitness.argmax()] * len(genomes)
        ...         children = genomes[parents]
        ...         seeds = evoplastic.Seeds.derive(len(genomes), seed, "mutate").agent
        ...         self.encoding.mutate(children, seeds, generation)
        ...         return evoplastic.Offspring.mutants(children, parents)
        >>> experiment = {"task": {"name": "tmaze"}, "search": {"population": 4, "generations": 2}}
        >>> experiment["search"]["algorithm"] = HillClimber
        >>> evoplastic.run(experiment, workers=1)
        [<Run run-000: finished, 2 generations>]
    """

    settings_type: ClassVar[type[SearchSettings]] = SearchSettings
    """The `[search]` table."""
    uses_descriptors: ClassVar[bool] = False
    """Whether `judge` needs the task's behaviour descriptors."""

    def __init__(self, task: Task[Any], settings: Any) -> None:
        self.encoding = task.encoding
        self.settings = settings

    @abstractmethod
    def first(self, founders: Array | None, seed: int) -> Offspring:
        """Generation zero, from saved genomes if there are any.

        Args:
            founders: The genomes of `start_from`, or None.
            seed: The generation's only source of random numbers.
        """

    @abstractmethod
    def breed(
        self, genomes: Array, fitness: Array, state: dict[str, Array], generation: int, seed: int
    ) -> Offspring:
        """Make `generation` from the evaluated one before it.

        Args:
            genomes: A batch, with one genome in each row.
            fitness: One score for each individual.
            state: The arrays that came with that generation.
            generation: Its number, from zero.
            seed: The generation's only source of random numbers.
        """

    def judge(
        self,
        offspring: Offspring,
        fitness: Array,
        descriptors: Array,
        generation: int,
        validate: Validate,
    ) -> Verdict:
        """Name the champion of a generation that has lived.

        Args:
            offspring: What `first` or `breed` made.
            fitness: One score for each individual.
            descriptors: Their behaviour descriptors, if `uses_descriptors` is set.
            generation: Its number, from zero.
            validate: Gives the mean scores of some positions in a number of fresh lifetimes.
        """
        return Verdict(fitness, int(fitness.argmax()), offspring.state)
