"""Tasks written as a plain function, from a network and a random generator to fitness."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.networks.stepped import Network
from evoplastic.numerics.seeds import Seeds
from evoplastic.plugins.registry import TASKS
from evoplastic.settings.schema import Settings
from evoplastic.tasks.network_task import NetworkTask, Ports
from evoplastic.tasks.task import Lifetime, Task

LifetimeFunction: TypeAlias = Callable[..., Any]
"""From `(controller, rng)` or `(controller, rng, settings)` to the fitness of one lifetime, or to
the pair of its fitness and its measures."""

_REQUIRED_ARGUMENTS = 2  # `controller` and `rng`.


class PortSettings(Settings):
    """For a function without a decorator, the experiment file gives the network's shape."""

    inputs: int | list[str]
    """The number of the network's inputs, or their names."""
    outputs: int | list[str] = Field(1)
    """The number of the network's outputs, or their names."""


class FunctionTask(NetworkTask[Settings]):
    """Calls its function once for each lifetime."""

    function: ClassVar[LifetimeFunction]
    takes_settings: ClassVar[bool]

    @classmethod
    def ports(cls, settings: Settings) -> tuple[Ports, Ports]:
        if isinstance(settings, PortSettings):
            return settings.inputs, settings.outputs
        return cls.inputs, cls.outputs

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        return self._evaluate_in_turn(self._run_lifetime, genomes, seeds)

    def evaluate_measures(self, genomes: Array, seeds: Seeds) -> tuple[Array, Array]:
        return self._measure_in_turn(self._measure_lifetime, genomes, seeds)

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        network = self.recording_network(genome, seeds)
        score = self._run_lifetime(network, int(seeds.world[0]))
        fitness = float(np.asarray(score).item())
        return Lifetime(fitness, traces=network.traces())

    def _run_lifetime(self, network: Network, world_seed: int) -> ArrayLike:
        score, _ = self._measure_lifetime(network, world_seed)
        return score

    def _measure_lifetime(self, network: Network, world_seed: int) -> tuple[ArrayLike, ArrayLike]:
        function = type(self).function
        rng = np.random.default_rng(world_seed)
        if self.takes_settings:
            result = function(network, rng, self.settings)
        else:
            result = function(network, rng)

        if not self.measured:
            return result, ()
        score, measures = result
        return score, measures


def function_task(
    *,
    inputs: Ports,
    outputs: Ports,
    settings: type[Settings] = Settings,
    measured: Sequence[str] = (),
) -> Callable[[LifetimeFunction], type[FunctionTask]]:
    """Make a task of `function(controller, rng)`, which runs one lifetime and returns its fitness.

    The function gets a `Network` in its state at birth, and a NumPy generator.

    Args:
        inputs: The names of the network's inputs, or their number.
        outputs: The names of its outputs, or their number.
        settings: A subclass of `Settings` for the `[task]` table. The function may take them as a
            third argument.
        measured: The names of the task's measures, for algorithms such as MAP-Elites. With these,
            the function returns a pair: the fitness, and a list with a number for each name.

    Example:
        >>> @evoplastic.function_task(inputs=["signal"], outputs=["copy"])
        ... def copy(controller, rng):
        ...     signal = rng.uniform(-1, 1)
        ...     return -abs(controller.step([signal])[0] - signal)
        >>> experiment = {"task": {"name": copy}, "search": {"population": 4, "generations": 2}}
        >>> evoplastic.run(experiment, workers=1)
        [<Run run-000: finished, 2 generations>]
    """

    def decorate(function: LifetimeFunction) -> type[FunctionTask]:
        name = getattr(function, "__name__", type(function).__name__)

        # The class takes the function's place in its module, and so it takes its names too.
        identity = {
            "__doc__": function.__doc__,
            "__module__": function.__module__,
            "__qualname__": getattr(function, "__qualname__", name),
        }
        # These names are hashed into the fingerprint that runs store, so they must not change.
        members = {
            "function": staticmethod(function),
            "takes_settings": _count_parameters(function) > _REQUIRED_ARGUMENTS,
            "settings_type": settings,
            "inputs": inputs,
            "outputs": outputs,
        }
        if measured:
            members["measured"] = tuple(measured)
        return type(name, (FunctionTask,), identity | members)

    return decorate


def find_task(name: str) -> type[Task[Any]]:
    """Return the task class that a name refers to. A plain function is wrapped in one."""
    task = TASKS.load(name)

    if inspect.isfunction(task) and _count_parameters(task) >= _REQUIRED_ARGUMENTS:
        # No decorator has declared its ports, so they come from the `[task]` table.
        decorate = function_task(inputs=0, outputs=0, settings=PortSettings)
        return decorate(task)

    if not (isinstance(task, type) and issubclass(task, Task)):
        raise UserError(
            f"task.name: {name} is not a task. It must be a function of (controller, rng), or a "
            "subclass of evoplastic's World, CompiledWorld or Task."
        )
    if not (task.controllers or task.controller_interface):
        raise UserError(f"task.name: {name} must list its `controllers`.")

    TASKS.checked(name, task, Task)  # Refuses a class that leaves abstract methods undefined.
    return task


def _count_parameters(function: LifetimeFunction) -> int:
    return len(inspect.signature(function).parameters)
