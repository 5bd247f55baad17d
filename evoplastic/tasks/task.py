"""The protocol of a task: a world, seen as a fitness function."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from evoplastic.agents.controller import Controller
from evoplastic.agents.encoding import Encoding
from evoplastic.common.tables import Array, Tables
from evoplastic.numerics.seeds import Seeds
from evoplastic.settings.schema import Settings
from evoplastic.tasks.rewards import RewardCurve

TaskSettings = TypeVar("TaskSettings", bound=Settings)


@dataclass(frozen=True)
class Lifetime:
    """One recorded lifetime.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1)
        >>> list(replay.record().tables["trials"])
        ['trial', 'high_end', 'end', 'outcome', 'score']
    """

    fitness: float
    """Exactly what `evaluate` gives for the same genome and seeds."""
    tables: Tables = field(default_factory=dict)
    """What happened. `simulate` joins the tables of all lifetimes and writes each as CSV."""
    traces: Tables = field(default_factory=dict)
    """Step-by-step records that are too long to join. They go to HDF5 only."""


class Task(ABC, Generic[TaskSettings]):
    """A world bound to the controller that lives in it. Its docstring's first line is its title.

    A lifetime must depend on its genome and seeds alone. Several threads call one task at a time,
    and it is pickled to reach other machines. A constructor that finds settings which do not fit
    together raises `UserError`, and does no slow work.

    Args:
        settings: The validated `[task]` table, of the class `settings_type`.
        controller: The controller that lives in it.
        encoding: The encoding of the controller's genomes.

    Example:
        >>> import numpy as np
        >>> class Guess(evoplastic.Controller):
        ...     value: float = 0.0
        >>> class NearOne(evoplastic.Task):
        ...     controllers = (Guess,)
        ...
        ...     def evaluate(self, genomes, seeds):
        ...         guesses = [self.controller.evolved(self.encoding, each) for each in genomes]
        ...         return np.array([-abs(guess.value - 1) for guess in guesses])
        >>> experiment = {"task": {"name": NearOne}, "search": {"population": 4, "generations": 2}}
        >>> experiment["genome"] = {"parameters": {"value": {"low": -2, "high": 2}}}
        >>> evoplastic.run(experiment, workers=1)
        [<Run run-000: finished, 2 generations>]
    """

    settings_type: ClassVar[type[Settings]] = Settings
    """The `[task]` table, without `name`."""
    controller_interface: ClassVar[type[Controller] | None] = None
    """Any controller that is a subclass of this can live here."""
    default_controller: ClassVar[str] = ""
    """The name of the one that does, unless the experiment names another."""
    controllers: ClassVar[Sequence[type[Controller]]] = ()
    """The task's own controllers, which need no registration. The first is then the default."""
    view_type: ClassVar[Any] = None
    """The `View` that shows its lifetimes. By default, the one registered under the task's name."""
    reward_input: ClassVar[str] = "reward"
    """The input through which its controller senses reward. `replay --controls` silences it."""
    compiled: bool = False
    """Whether `evaluate` releases the GIL, so that threads can share the work."""
    batch_size: int = 1
    """How many lifetimes cost as much as one. Work is split in multiples of this."""

    def __init__(self, settings: TaskSettings, controller: Controller, encoding: Encoding) -> None:
        self.settings = settings
        self.controller = controller
        self.encoding = encoding

    @classmethod
    def genome_shape(cls, settings: TaskSettings, controller: Controller) -> dict[str, Any]:
        """The `[genome]` settings that this task dictates, such as a network's inputs.

        Args:
            settings: The validated `[task]` table, of the class `settings_type`.
            controller: The controller that lives in it.
        """
        return {}

    @abstractmethod
    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        """The float64 fitness, higher being better, of one lifetime for each row of `genomes`.

        Args:
            genomes: A batch, with one genome in each row.
            seeds: A world seed and an agent seed for each row.
        """

    def evaluate_descriptors(self, genomes: Array, seeds: Seeds) -> tuple[Array, Array]:
        """The same fitness, and each lifetime's behaviour descriptor.

        A descriptor is a uint64 with a bit for each subgoal that was reached. The search by niches
        keeps the best of each descriptor alive.

        Args:
            genomes: A batch, with one genome in each row.
            seeds: A world seed and an agent seed for each row.
        """
        if type(self).evaluate_feats is not Task.evaluate_feats:
            return self.evaluate_feats(genomes, seeds)
        return self.evaluate(genomes, seeds), np.zeros(len(genomes), np.uint64)

    def evaluate_feats(self, genomes: Array, seeds: Seeds) -> tuple[Array, Array]:
        """Another name for `evaluate_descriptors`. A task may define either.

        Args:
            genomes: A batch, with one genome in each row.
            seeds: A world seed and an agent seed for each row.
        """
        if type(self).evaluate_descriptors is not Task.evaluate_descriptors:
            return self.evaluate_descriptors(genomes, seeds)
        return self.evaluate(genomes, seeds), np.zeros(len(genomes), np.uint64)

    def fairest_world(self, world_seeds: Array) -> int:
        """The position of the world in which luck counts least.

        Args:
            world_seeds: The seeds of the worlds to choose from.
        """
        return 0

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        """One lifetime, with what happened in it.

        Args:
            genome: One individual's genes.
            seeds: Its world seed and agent seed, as `Seeds` of length one.
        """
        return Lifetime(float(np.asarray(self.evaluate(genome[np.newaxis], seeds)).item()))

    def reward_curve(self, genome: Array, seeds: Seeds) -> RewardCurve | None:
        """The learning curve, if a lifetime has rewards. A slow task may use only the first seeds.

        Args:
            genome: One individual's genes.
            seeds: A world seed and an agent seed for each lifetime.
        """
        return None

    def rivals(self, seeds: Seeds) -> dict[str, RewardCurve]:
        """What written policies, such as `chance`, earn. Figures draw them as reference lines.

        Args:
            seeds: A world seed and an agent seed for each lifetime.
        """
        return {}

    def variants(self) -> dict[str, dict[str, Any]]:
        """Other worlds in which to test a champion: by name, the settings that differ."""
        return {}

    def act(self, network: Any, observation: Any, reward: float) -> Any:
        """What `Network.act` does. By default, observations are inputs and actions are outputs.

        Args:
            network: The `Network`.
            observation: What the world shows.
            reward: What the last action earned.
        """
        return network.step(observation)

    def check_before_evolving(self) -> None:
        """Raise a `UserError` for what would spoil a run, and is too slow to check every time."""

    def _users_code(self) -> Any:
        """What the task's fingerprint is taken of."""
        return type(self)

    def batch_order(self, genomes: Array) -> Array:
        """Row indices with genomes of like cost together, the most expensive first.

        Args:
            genomes: A batch, with one genome in each row.
        """
        return np.arange(len(genomes))
