"""A task as a world that a network controls step by step."""

import array
import copy
import math
import warnings
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.agents.controller import Controller
from evoplastic.agents.encoding import Encoding
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array, Table
from evoplastic.networks.stepped import MAX_TRACE_BYTES, Network
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.network_task import NetworkTask
from evoplastic.tasks.rewards import RewardCurve, mean_curve
from evoplastic.tasks.task import Lifetime, TaskSettings

Step: TypeAlias = Callable[[Array], tuple[ArrayLike, float, bool]]
"""From the network's outputs to its next inputs, a reward, and whether the lifetime is over."""

_MAX_RECORDED = MAX_TRACE_BYTES // 8
_MARKS = ("trial", "choice", "best")
_CURVE_LIFETIMES, _CURVE_STEPS = 20, 100_000  # From Python, a curve ends once it has both.


class SteppedTask(NetworkTask[TaskSettings]):
    """One network update for each step of a world. Fitness is the sum of the rewards."""

    max_steps: ClassVar[int] = 10_000_000
    """A lifetime that is still not over after this many steps has failed."""

    marked: ClassVar[Mapping[str, Any]] = {}
    """Where the world keeps `trial`, its count of finished trials, and perhaps `choice` and `best`,
    the options that were chosen and rewarding. A `World` gives the names of its attributes, and a
    `CompiledWorld` places in its `state`. Records and figures then go by trials."""

    def __init__(self, settings: TaskSettings, controller: Controller, encoding: Encoding) -> None:
        super().__init__(settings, controller, encoding)
        if self.marked and not {"trial"} <= set(self.marked) <= set(_MARKS):
            raise UserError(
                f"task: `marked` of {type(self).__name__} must have the key 'trial', and may have "
                f"'choice' and 'best'. It has {list(self.marked)}."
            )

    @abstractmethod
    def begin(self, seed: int) -> tuple[ArrayLike, Step]:
        """Start a lifetime: its first inputs, and the function that takes it further.

        Args:
            seed: The world seed.
        """

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        return self._scores(self._live, genomes, seeds)

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        network = self.recording_network(genome, seeds)
        fitness, steps = self._recorded(network, int(seeds.world[0]))
        tables = {"steps": steps} | ({"trials": _trials(steps)} if self.marked else {})
        return Lifetime(fitness, tables, network.traces())

    def reward_curve(self, genome: Array, seeds: Seeds) -> RewardCurve | None:
        lived, count, unit = list[Array](), 0, "trial" if self.marked else "step"
        for agent, world in zip(seeds.agent.tolist(), seeds.world.tolist(), strict=True):
            if len(lived) < _CURVE_LIFETIMES or count < _CURVE_STEPS:
                steps = self._recorded(self.network(genome, agent), world)[1]
                lived.append(np.bincount(steps[unit], steps["reward"]))
                count += len(steps[unit])
        return mean_curve(lived, unit)

    def never_ends(self) -> RuntimeError:
        """The error for a lifetime that passes `max_steps`."""
        return RuntimeError(f"The lifetime is not over after max_steps ({self.max_steps}) steps")

    def _marks(self, step: Any) -> list[float]:
        """The values of `marked` in the lifetime that a function from `begin` takes further."""
        return []

    def _recorded(self, network: Network, world: int) -> tuple[float, Table]:
        rows = array.array("d")
        fitness = self._live(network, world, rows)
        names = [
            *(f"input_{name}" for name in self.encoding.inputs),
            *(f"output_{name}" for name in self.encoding.outputs),
            "reward",
            *self.marked,
        ]
        columns = np.array(rows).reshape(-1, len(names)).T
        steps = {"step": np.arange(columns.shape[1])} | dict(zip(names, columns, strict=True))
        if self.marked:  # A step belongs to the trial that was under way before it.
            steps["trial"] = np.append(0, steps["trial"][:-1]).astype(int)
            if (np.diff(steps["trial"]) >> 1).any():
                raise ValueError("The mark `trial` must count finished trials, one at a time")
        return fitness, steps

    def _live(
        self, network: Network, world: int, rows: "array.array[float] | None" = None
    ) -> float:
        total = 0.0
        inputs, step = self.begin(world)
        for count in range(self.max_steps):
            outputs = network.step(inputs)
            if rows is not None and len(rows) > _MAX_RECORDED:
                warnings.warn(f"The record is full after {count:,} steps.", stacklevel=1)
                rows = None
            if rows is not None:
                rows.extend([*np.ravel(inputs), *outputs])
            inputs, reward, over = step(outputs)
            total += float(reward)
            if rows is not None:
                rows.extend([reward, *self._marks(step)])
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

    def _marks(self, step: Any) -> list[float]:
        return [float(getattr(step.__self__, name, math.nan)) for name in self.marked.values()]


def _trials(steps: Table) -> Table:
    """A row for each trial, with the marks of its last step."""
    last = np.flatnonzero(np.diff(steps["trial"], append=-1))
    marks = {n: np.nan_to_num(steps[n][last], nan=-1).astype(int) for n in _MARKS if n in steps}
    return marks | {"reward": np.bincount(steps["trial"], steps["reward"])}
