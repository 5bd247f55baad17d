"""A task as a world that a network controls step by step."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.common.tables import Array
from evoplastic.networks.stepped import Network
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.network_task import NetworkTask
from evoplastic.tasks.task import Lifetime, TaskSettings

Step: TypeAlias = Callable[[Array], tuple[ArrayLike, float, bool]]
"""From the network's outputs to its next inputs, a reward, and whether the lifetime is over."""


class SteppedTask(NetworkTask[TaskSettings]):
    """One network update for each step of a world. Fitness is the sum of the rewards."""

    max_steps: ClassVar[int] = 10_000_000
    """A lifetime that is still not over after this many steps has failed."""

    @abstractmethod
    def begin(self, seed: int) -> tuple[ArrayLike, Step]:
        """Start a lifetime: its first inputs, and the function that takes it further.

        Args:
            seed: The world seed.
        """

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        return self._scores(self._live, genomes, seeds)

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        rows: list[list[float]] = []
        network = self.recording_network(genome, seeds)
        fitness = self._live(network, int(seeds.world[0]), rows)
        names = [
            *(f"input_{name}" for name in self.encoding.inputs),
            *(f"output_{name}" for name in self.encoding.outputs),
            "reward",
        ]
        steps = dict(zip(names, np.array(rows).T, strict=True))
        tables = {"steps": {"step": np.arange(len(rows)), **steps}}
        return Lifetime(fitness, tables, network.traces())

    def never_ends(self) -> RuntimeError:
        """The error for a lifetime that passes `max_steps`."""
        return RuntimeError(f"The lifetime is not over after max_steps ({self.max_steps}) steps")

    def _live(self, network: Network, world: int, rows: list[list[float]] | None = None) -> float:
        total = 0.0
        inputs, step = self.begin(world)
        for _ in range(self.max_steps):
            outputs = network.step(inputs)
            if rows is not None:
                rows.append([*np.ravel(inputs), *outputs])
            inputs, reward, over = step(outputs)
            total += float(reward)
            if rows is not None:
                rows[-1].append(reward)
            if over:
                return total
        raise self.never_ends()


class World(SteppedTask[TaskSettings]):
    """A task that a network controls step by step. Fitness is the sum of the rewards.

    Declare `inputs` and `outputs`, and write `reset` and `step`. Each lifetime runs on its own
    shallow copy, so `reset` may keep its state on `self`.

    Args:
        settings: The validated `[task]` table, of the class `settings_type`.
        controller: The controller that lives in it.
        encoding: The encoding of the controller's genomes.

    Example:
        >>> class Copy(evoplastic.World):
        ...     inputs, outputs = ["signal"], ["copy"]
        ...
        ...     def reset(self, rng):
        ...         self.signal = rng.uniform(-1, 1)
        ...         return [self.signal]
        ...
        ...     def step(self, outputs):
        ...         return [0.0], -abs(outputs[0] - self.signal), True
        >>> experiment = {"task": {"name": Copy}, "search": {"population": 4, "generations": 2}}
        >>> evoplastic.run(experiment, workers=1)
        [<Run run-000: finished, 2 generations>]
    """

    @abstractmethod
    def reset(self, rng: np.random.Generator) -> ArrayLike:
        """Start a lifetime, and return the network's first inputs.

        Args:
            rng: The lifetime's NumPy generator. Draw every random number from it.
        """

    @abstractmethod
    def step(self, outputs: Array) -> tuple[ArrayLike, float, bool]:
        """Return the next inputs, the reward, and whether the lifetime is over.

        Args:
            outputs: The network's outputs.
        """

    def begin(self, seed: int) -> tuple[ArrayLike, Step]:
        world = copy.copy(self)
        return world.reset(np.random.default_rng(seed)), world.step
