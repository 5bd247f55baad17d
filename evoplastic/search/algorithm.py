"""The ask-and-tell protocol for a user's own search, and its adapter to the generation loop."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.agents.encoding import Encoding
from evoplastic.common.errors import EvoplasticError, failure_text
from evoplastic.common.tables import Array
from evoplastic.numerics.global_random import one_thread, seeded_globals
from evoplastic.search.breeder import Breeder
from evoplastic.search.offspring import NO_PARENT, Offspring
from evoplastic.search.settings import SearchSettings


class Algorithm(ABC):
    """A search of your own. Write `start`, `ask` and `tell`, and keep any state on `self`.

    It needs no checkpoints: to resume, a new one is asked and told all that the log holds. So it
    must draw its random numbers from `seed`, or from the global generators, which are seeded.

    Args:
        encoding: The genome's encoding, which can `create`, `mutate` and `cross` whole genomes.
        settings: The validated `[search]` table, of the class `settings_type`.
        founders: The whole genomes of `start_from`, one in each row, or None.

    Example:
        >>> import numpy as np
        >>> class HillClimber(evoplastic.Algorithm):
        ...     def start(self, genes, seed):
        ...         self.best, self.rng = genes, np.random.default_rng(seed)
        ...
        ...     def ask(self):
        ...         shape = self.settings.population, len(self.best)
        ...         return self.best + self.rng.normal(0, 0.1, shape)
        ...
        ...     def tell(self, asked, fitness):
        ...         self.best = asked[fitness.argmax()]
        >>> search = {"algorithm": HillClimber, "population": 4, "generations": 2}
        >>> evoplastic.run({"task": {"name": "tmaze"}, "search": search})
        [<Run run-000: finished, 2 generations>]
    """

    settings_type: ClassVar[type[SearchSettings]] = SearchSettings
    """The `[search]` table: a subclass of `SearchSettings` with the algorithm's own keys."""

    def __init__(self, encoding: Encoding, settings: Any, founders: Array | None) -> None:
        self.encoding, self.settings, self.founders = encoding, settings, founders

    @abstractmethod
    def start(self, genes: Array, seed: int) -> None:
        """Begin a run.

        Args:
            genes: The real-valued genes of the first founder, or of a random genome.
            seed: The run's seed, below 2**32.
        """

    @abstractmethod
    def ask(self) -> ArrayLike | Offspring:
        """The next generation: `settings.population` vectors like `genes`, or an `Offspring`.

        Genes that lie outside their encoding's bounds are repaired before they live.
        """

    @abstractmethod
    def tell(self, asked: Array, fitness: Array) -> None:
        """Learn from that generation.

        Args:
            asked: The vectors as `ask` gave them, or the genomes of its `Offspring`.
            fitness: The training fitness of each. Higher is better.
        """


class AskAndTell(Breeder):
    """Drives an `Algorithm`. That holds its own state, so it stays in the driver's process."""

    def __init__(self, encoding: Encoding, settings: Any, algorithm: type[Algorithm]) -> None:
        super().__init__(encoding, settings)
        self._algorithm_type = algorithm
        self.generations = 0
        """How many have been asked for."""

    def first(self, founders: Array | None, seed: int) -> Offspring:
        self._template, self.generations = self.starting_point(founders, seed), 0
        self._tunable = self.encoding.tunable(self._template)
        with self._calling(seed):
            self._algorithm = self._algorithm_type(self.encoding, self.settings, founders)
            self._algorithm.start(self._template[self._tunable].astype(np.float64), seed >> 32)
            return self._ask()

    def breed(
        self, genomes: Array, fitness: Array, state: dict[str, Array], generation: int, seed: int
    ) -> Offspring:
        with self._calling(seed):
            self._algorithm.tell(self._asked, fitness.copy())
            return self._ask()

    def _ask(self) -> Offspring:
        answer, count = self._algorithm.ask(), self.settings.population
        bred = isinstance(answer, Offspring)
        self._asked = np.array(answer.genomes if isinstance(answer, Offspring) else answer)
        places = np.arange(len(self._template)) if bred else self._tunable
        if self._asked.shape != (count, len(places)) or not np.isfinite(self._asked).all():
            raise EvoplasticError(
                f"`ask` must give {count} rows (search.population) of {len(places)} finite "
                f"numbers. It gave shape {self._asked.shape}."
            )
        genomes = np.tile(self._template, (count, 1))
        genomes[:, places] = self._asked
        self.encoding.repair(genomes)
        offspring = Offspring.without_parents(genomes)
        if isinstance(answer, Offspring):
            offspring.parents[:], offspring.operators[:] = answer.parents, answer.operators
        last = count - 1 if self.generations else NO_PARENT
        if offspring.parents.min() < NO_PARENT or offspring.parents.max() > last:
            raise EvoplasticError("`ask` names a parent that the previous generation lacks.")
        self.generations += 1
        return offspring

    @contextlib.contextmanager
    def _calling(self, seed: int) -> Iterator[None]:
        try:
            with seeded_globals(seed), one_thread():
                yield
        except Exception as error:
            reason = error if isinstance(error, EvoplasticError) else failure_text(error)
            raise EvoplasticError(
                f"{self.settings.algorithm} failed in generation {self.generations}: {reason}"
            ) from None
