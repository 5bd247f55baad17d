"""A task as a plain function from a controller and a random generator to fitness."""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.networks.stepped import Network
from evoplastic.numerics.seeds import Seeds
from evoplastic.plugins.registry import TASKS
from evoplastic.settings.schema import Settings
from evoplastic.tasks.network_task import NetworkTask, Ports
from evoplastic.tasks.task import Lifetime, Task


class PortSettings(Settings):
    """For a function without a decorator, the experiment file gives the network's shape."""

    inputs: int | list[str]
    """The number of the network's inputs, or their names."""
    outputs: int | list[str] = Field(1)
    """The number of the network's outputs, or their names."""


class FunctionTask(NetworkTask[Any]):
    """Calls its function once for each lifetime."""

    function: ClassVar[Callable[..., Any]]
    takes_settings: ClassVar[bool]

    @classmethod
    def ports(cls, settings: Any) -> tuple[Ports, Ports]:
        owner: Any = settings if isinstance(settings, PortSettings) else cls
        return owner.inputs, owner.outputs

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        return self._scores(self._live, genomes, seeds)

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        network = self.recording_network(genome, seeds)
        fitness = self._live(network, int(seeds.world[0]))
        return Lifetime(float(np.asarray(fitness).item()), {}, network.traces())

    def _live(self, network: Network, world: int) -> Any:
        extra = [self.settings] * self.takes_settings
        return type(self).function(network, np.random.default_rng(world), *extra)


def function_task(
    *, inputs: Ports, outputs: Ports, settings: type[Settings] = Settings
) -> Callable[[Callable[..., Any]], type[FunctionTask]]:
    """Make a task of `function(controller, rng)`, which lives one lifetime and returns its fitness.

    The function gets a newborn `Network` and a NumPy generator.

    Args:
        inputs: The names of the network's inputs, or their number.
        outputs: The names of its outputs, or their number.
        settings: A subclass of `Settings` for the `[task]` table. The function may take them as a
            third argument.

    Example:
        >>> @evoplastic.function_task(inputs=["signal"], outputs=["copy"])
        ... def copy(controller, rng):
        ...     signal = rng.uniform(-1, 1)
        ...     return -abs(controller.step([signal])[0] - signal)
        >>> experiment = {"task": {"name": copy}, "search": {"population": 4, "generations": 2}}
        >>> evoplastic.run(experiment, workers=1)
        [<Run run-000: finished, 2 generations>]
    """

    def decorate(function: Callable[..., Any]) -> type[FunctionTask]:
        name = getattr(function, "__name__", type(function).__name__)
        members = {
            "__doc__": function.__doc__,
            "__module__": function.__module__,
            "__qualname__": getattr(function, "__qualname__", name),
            "function": staticmethod(function),
            "takes_settings": len(inspect.signature(function).parameters) > 2,
            "settings_type": settings,
            "inputs": inputs,
            "outputs": outputs,
        }
        return type(name, (FunctionTask,), members)

    return decorate


def find_task(name: str) -> type[Task[Any]]:
    """The task that a name stands for. A plain function takes its shape from its settings."""
    found = TASKS.load(name)
    if inspect.isfunction(found) and len(inspect.signature(found).parameters) >= 2:
        return function_task(inputs=0, outputs=0, settings=PortSettings)(found)
    if not (isinstance(found, type) and issubclass(found, Task)):
        raise UserError(
            f"task.name: {name} is not a task. It must be a function of (controller, rng), or a "
            "subclass of evoplastic's World, CompiledWorld or Task."
        )
    if not (found.controllers or found.controller_interface):
        raise UserError(f"task.name: {name} must list its `controllers`.")
    TASKS.checked(name, found, Task)
    return found
