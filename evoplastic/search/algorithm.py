"""The ask-and-tell protocol, which the built-in algorithms and users' own all follow."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.agents.encoding import Batch, Encoding
from evoplastic.common.tables import Array, Table
from evoplastic.numerics.seeds import Seeds, derive_each
from evoplastic.search.offspring import Offspring
from evoplastic.search.settings import SearchSettings

State: TypeAlias = dict[str, Array]
"""What an algorithm saves: arrays by name."""

Reevaluate: TypeAlias = Callable[[Array, int], Array]
"""From positions in a generation and a number of fresh lifetimes to each one's mean score."""

ScoreLifetimes: TypeAlias = Callable[[Array, Array, Seeds], Array]
"""For genomes and their ids, their scores as [genome, lifetime], with NaN where one has failed."""


@dataclass(frozen=True, eq=False)
class GenerationInfo:
    """Facts about one generation, which an `Algorithm` finds in its `generation_info`.

    Example:
        >>> import numpy as np
        >>> class RandomSearch(evoplastic.Algorithm):
        ...     def start(self, genes, seed):
        ...         self.shape = (self.settings.population, len(genes))
        ...
        ...     def ask(self):
        ...         rng = np.random.default_rng(self.generation_info.seed)
        ...         return rng.uniform(-1, 1, self.shape)
        ...
        ...     def tell(self, asked, fitness):
        ...         print(self.generation_info.number, self.generation_info.ids)
        >>> search = {"algorithm": RandomSearch, "population": 4, "generations": 3}
        >>> runs = evoplastic.run({"task": {"name": "tmaze"}, "search": search})
        0 [0 1 2 3]
        1 [4 5 6 7]
    """

    number: int
    """The generation's number, from zero."""
    seed: int
    """A 64-bit seed that depends only on the experiment's seed, the run and the generation."""
    ids: Array
    """Each individual's id in the log."""
    descriptors: Array | None = None
    """With `uses_descriptors`, once evaluated: a uint64 for each individual, with a bit for each
    subgoal that it reached in all of its training lifetimes."""
    measures: Array | None = None
    """With `uses_measures`, once evaluated: a row for each individual, with the mean of each of the
    task's measures over its training lifetimes. The row is NaN if one of those lifetimes failed."""


@dataclass(frozen=True, eq=False)
class Selection:
    """The best individuals of a generation, as `Algorithm.select_best` names them.

    Example:
        >>> import numpy as np
        >>> evoplastic.Selection(np.array([0.2, 0.9, 0.7]), best=1, favourite=2).best
        1
    """

    fitness: Array
    """The fitness to log and to pass to `tell`. Some values may come from a re-evaluation."""
    best: int
    """The position of the individual that the log records as the generation's best."""
    favourite: int
    """The position of the algorithm's own candidate for champion, such as a distribution's mean.
    It enters every validation, and is the champion if the run has no validation."""


class Algorithm(ABC):
    """A search algorithm. Write `start`, `ask` and `tell`, and keep any state on `self`.

    All else is optional. By default an algorithm needs no checkpoints: to resume, a new instance
    is asked and told all that the log holds. So it must draw its random numbers from the seeds
    that it is given, or from the global generators, which are seeded.

    Args:
        encoding: The genome's encoding, which can `create`, `mutate` and `cross` whole genomes.
        settings: The validated `[search]` table, of the class `settings_type`.
        founders: The whole genomes of `start_from`, one in each row, or None.

    Example:
        >>> import numpy as np
        >>> class HillClimber(evoplastic.Algorithm):
        ...     def start(self, genes, seed):
        ...         self.best = genes
        ...         self.rng = np.random.default_rng(seed)
        ...
        ...     def ask(self):
        ...         shape = (self.settings.population, len(self.best))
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

    uses_descriptors: ClassVar[bool] = False
    """Whether `generation_info` should hold the task's behaviour descriptors."""
    uses_measures: ClassVar[bool] = False
    """Whether `generation_info` should hold the task's real-valued measures instead."""

    # Methods with common names are called only if one of the next two flags is set, so that they
    # cannot clash with the helper methods of an algorithm that knows nothing of them.
    saves_state: ClassVar[bool] = False
    """Whether to call `get_state`, `set_state` and `select_best`. A run then resumes without a
    replay of its history, and can move from worker to worker."""
    samples_on_demand: ClassVar[bool] = False
    """Whether a generation is generated from the saved state by `get_samples`. It then has one more
    individual, for the mean, and the log keeps states instead of genomes. Needs `saves_state`."""

    needs_safeguards: ClassVar[bool] = True
    """Whether to seed the global generators and keep BLAS to one thread during `ask` and `tell`,
    and to copy, check and repair what the algorithm returns. Without that, which is faster, `ask`
    must return an `Offspring` of valid genomes, and no array may change once it is handed over."""

    generation_info: GenerationInfo
    """The generation that the current call is about: the new one in `start` and `ask`, and the
    evaluated one in `select_best` and `tell`."""

    # `settings` is `Any` because each subclass has its own `settings_type`.
    def __init__(self, encoding: Encoding, settings: Any, founders: Array | None) -> None:
        self.encoding = encoding
        self.settings = settings
        self.founders = founders

    @classmethod  # noqa: B027
    def check_before_evolving(cls, encoding: Encoding, settings: Any) -> None:
        """Raise a `UserError` if the algorithm cannot work with this genome or these settings.

        Args:
            encoding: The genome's encoding.
            settings: The validated `[search]` table.
        """

    @abstractmethod
    def start(self, genes: Array, seed: int) -> None:
        """Begin a run.

        Args:
            genes: The real-valued genes of the first founder, or of a random genome.
            seed: The run's seed, below 2**32.
        """

    @abstractmethod
    def ask(self) -> ArrayLike | Offspring:
        """Return the next generation: `settings.population` vectors like `genes`, or `Offspring`.

        Genes that lie outside their encoding's bounds are repaired before they are evaluated.
        """

    @abstractmethod
    def tell(self, asked: Array, fitness: Array) -> None:
        """Learn from the last generation. This is called just before the next `ask`.

        Args:
            asked: The vectors as `ask` gave them, or the genomes of its `Offspring`.
            fitness: The training fitness of each. Higher is better.
        """

    def get_state(self) -> State:
        """With `saves_state`: return all that the next `tell` and `ask` need, as arrays by name.

        This is called after each generation has been evaluated, and before `tell` hears of it.
        """
        return {}

    def set_state(self, state: State) -> None:  # noqa: B027
        """With `saves_state`: continue a run. A new instance gets this call instead of `start`.

        Args:
            state: What `get_state` returned.
        """

    def select_best(self, fitness: Array, reevaluate: Reevaluate) -> Selection:
        """With `saves_state`: name the best of the generation that has just been evaluated.

        By default that is the individual with the highest fitness.

        Args:
            fitness: The training fitness of each individual.
            reevaluate: `reevaluate(positions, lifetimes)` returns the mean score of those
                individuals in that many fresh lifetimes, which are the same for each of them. So
                are those of two calls in one generation with equal numbers of both.
        """
        return select_fittest(fitness)

    def _front(self, score_lifetimes: ScoreLifetimes) -> Table:
        """After the last generation, return a run's results at each size, if it has several.

        The columns are `id`, `size`, `genes` and `score`. The last row is the champion. Each `id`
        is that of the individual from which the genes were made, which must be in the last
        generation or in the last `archive`.
        """
        return {}

    def get_samples(self) -> Batch:
        """With `samples_on_demand`: return the last generation asked for, from the state alone.

        The result need not hold any genes. It needs `shape`, `dtype`, `len`, indexing by an array
        of rows, and `__array__`, which generates the genomes on the worker that evaluates them.
        """
        raise NotImplementedError("An algorithm with samples_on_demand must define get_samples.")


def select_fittest(fitness: Array) -> Selection:
    """Name the individual with the highest fitness as both the best and the favourite."""
    best = int(fitness.argmax())
    return Selection(fitness, best, favourite=best)


def starting_genome(encoding: Encoding, founders: Array | None, seed: int) -> Array:
    """The first founder, or else a random genome, for an algorithm that tunes a single genome."""
    if founders is None:
        founders = encoding.create(derive_each(1, seed, "create"))
    return np.array(founders[0])
