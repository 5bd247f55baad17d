"""A task as a plain function from a controller and a random generator to fitness."""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from evoplastic.common.settings import Settings
from evoplastic.common.tables import Array
from evoplastic.controllers.living_network import Network
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.task import Lifetime
from evoplastic.tasks.worlds.network_task import NetworkTask, Ports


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
        lifetimes = zip(genomes, seeds.world.tolist(), seeds.agent.tolist(), strict=True)
        return np.array(
            [self._live(self.network(g, agent), world) for g, world, agent in lifetimes]
        )

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        network = self.recording_network(genome, seeds)
        return Lifetime(float(self._live(network, int(seeds.world[0]))), {}, network.traces())

    def _live(self, network: Network, world: int) -> Any:
        extra = [self.settings] * self.takes_settings
        return type(self).function(network, np.random.default_rng(world), *extra)


def function_task(
    *, inputs: Ports, outputs: Ports, settings: type[Settings] = Settings
) -> Callable[[Callable[..., Any]], type[FunctionTask]]:
    """Make a task of `function(controller, rng)`, or of `function(controller, rng, settings)`."""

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
