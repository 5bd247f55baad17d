"""What all tasks with inputs and outputs share."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np

from evoplastic.agents.controller import Controller
from evoplastic.agents.encoding import Encoding
from evoplastic.common.errors import Diverged, UserError
from evoplastic.common.tables import Array
from evoplastic.networks.encoding import NetworkEncoding
from evoplastic.networks.network import NetworkController
from evoplastic.networks.stepped import DeafNetwork, Network, RecordingNetwork
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.task import Task, TaskSettings

Ports: TypeAlias = int | Sequence[str]
"""The names of a network's inputs or outputs, or just how many there are."""


class NetworkTask(Task[TaskSettings]):
    """A task in which any network can live."""

    controller_interface, default_controller = NetworkController, "network"
    inputs: ClassVar[Ports] = 0
    """The names of the network's inputs, or their number."""
    outputs: ClassVar[Ports] = 0
    """The names of its outputs, or their number."""

    controller: NetworkController
    encoding: NetworkEncoding
    silenced_input: int | None = None
    """For a control: an input that a network which is stepped from Python reads as zero."""

    def __init__(self, settings: TaskSettings, controller: Controller, encoding: Encoding) -> None:
        super().__init__(settings, controller, encoding)
        self.compiled = self.compiled and self.controller.lane_kernel(encoding) is not None
        self.batch_size = min(self.batch_size, self.controller.lanes_used(encoding))

    @classmethod
    def ports(cls, settings: TaskSettings) -> tuple[Ports, Ports]:
        """The inputs and outputs. Override this if they depend on the settings.

        Args:
            settings: The validated `[task]` table, of the class `settings_type`.
        """
        return cls.inputs, cls.outputs

    @classmethod
    def genome_shape(cls, settings: TaskSettings, controller: Controller) -> dict[str, Any]:
        inputs, outputs = cls.ports(settings)
        if not inputs or not outputs:
            raise UserError(
                f"task: {cls.__name__} must declare its `inputs` and `outputs`, "
                "each as a number or as a list of names."
            )
        return {"inputs": _names(inputs, "in"), "outputs": _names(outputs, "out")}

    def network(self, genome: Array, seed: int) -> Network:
        """A newborn network.

        Args:
            genome: One individual's genes.
            seed: The agent seed, which decides the network's noise.
        """
        if self.silenced_input is not None:
            return DeafNetwork(self.controller, self.encoding, genome, seed, self.silenced_input)
        return self.controller.stepped(self.encoding, genome, seed)

    def recording_network(self, genome: Array, seeds: Seeds) -> RecordingNetwork:
        """A newborn network for `record`.

        Args:
            genome: One individual's genes.
            seeds: The lifetime's `Seeds`.
        """
        return RecordingNetwork(self.controller, self.encoding, genome, int(seeds.agent[0]))

    def _newborn(self, genomes: Array, seeds: Seeds) -> Iterator[tuple[Network, int]]:
        """Each lifetime's network and world seed."""
        return zip(
            map(self.network, genomes, seeds.agent.tolist()), seeds.world.tolist(), strict=True
        )

    def _scores(self, live: Callable[[Network, int], Any], genomes: Array, seeds: Seeds) -> Array:
        """One lifetime after another, each from its network and its world seed."""
        scores = []
        for network, world in self._newborn(genomes, seeds):
            try:
                scores.append(np.squeeze(live(network, world)))
            except Diverged:
                scores.append(np.array(Diverged.SCORE))
        return np.array(scores)

    def batch_order(self, genomes: Array) -> Array:
        return self.controller.batch_order(self.encoding, genomes)


def _names(ports: Ports, stem: str) -> list[str]:
    if isinstance(ports, int):
        return [f"{stem}{number}" for number in range(min(ports, 10_000))]
    return [ports] if isinstance(ports, str) else list(ports)
