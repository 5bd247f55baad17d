"""The base class of tasks that have inputs and outputs, and so can evaluate any network."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.agents.controller import Controller
from evoplastic.agents.divergence import Diverged
from evoplastic.agents.encoding import Encoding
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.networks.encoding import NetworkEncoding
from evoplastic.networks.network import NetworkController
from evoplastic.networks.stepped import MaskedInputNetwork, Network, RecordingNetwork
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.chance import chance_as_rival
from evoplastic.tasks.rewards import RewardCurve
from evoplastic.tasks.task import Task, TaskSettings

Ports: TypeAlias = int | Sequence[str]
"""The names of a network's inputs or outputs, or just how many there are."""

# Far more than an encoding accepts. So an absurd number of ports is still refused there, without
# filling the memory with names first.
_MAX_NUMBERED_PORTS = 10_000


class NetworkTask(Task[TaskSettings]):
    """A task that is compatible with every kind of network."""

    controller_interface = NetworkController
    default_controller = "network"

    inputs: ClassVar[Ports] = 0
    """The names of the network's inputs, or their number."""
    outputs: ClassVar[Ports] = 0
    """The names of its outputs, or their number."""

    controller: NetworkController
    encoding: NetworkEncoding
    silenced_input: int | None = None
    """For a control experiment: an input that networks stepped from Python read as zero."""

    def __init__(self, settings: TaskSettings, controller: Controller, encoding: Encoding) -> None:
        super().__init__(settings, controller, encoding)

        # The class says what the task can do at best. The network has to be able to do it too.
        self.compiled = self.compiled and self.controller.lane_kernel(encoding) is not None
        self.batch_size = min(self.batch_size, self.controller.lanes_used(encoding))

    @classmethod
    def ports(cls, settings: TaskSettings) -> tuple[Ports, Ports]:
        """Return the inputs and the outputs. Override this if they depend on the settings.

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

        return {
            "inputs": _port_names(inputs, "in"),
            "outputs": _port_names(outputs, "out"),
        }

    def network(self, genome: Array, seed: int) -> Network:
        """Return a network in its state at birth.

        Args:
            genome: One individual's genes.
            seed: The agent seed, which decides the network's noise.
        """
        if self.silenced_input is None:
            return self.controller.stepped(self.encoding, genome, seed)
        return MaskedInputNetwork(self.controller, self.encoding, genome, seed, self.silenced_input)

    def recording_network(self, genome: Array, seeds: Seeds) -> RecordingNetwork:
        """Return a network in its state at birth that can give its traces afterwards.

        Args:
            genome: One individual's genes.
            seeds: The lifetime's `Seeds`.
        """
        agent_seed = int(seeds.agent[0])
        return RecordingNetwork(self.controller, self.encoding, genome, agent_seed)

    def rivals(self, seeds: Seeds) -> dict[str, RewardCurve]:
        return chance_as_rival(self, seeds)

    def batch_order(self, genomes: Array) -> Array:
        return self.controller.batch_order(self.encoding, genomes)

    def _new_networks(self, genomes: Array, seeds: Seeds) -> Iterator[tuple[Network, int]]:
        """Yield each lifetime's new network and its world seed."""
        lifetimes = zip(genomes, seeds.agent.tolist(), seeds.world.tolist(), strict=True)
        for genome, agent_seed, world_seed in lifetimes:
            yield self.network(genome, agent_seed), world_seed

    def _evaluate_in_turn(
        self, run_lifetime: Callable[[Network, int], ArrayLike], genomes: Array, seeds: Seeds
    ) -> Array:
        """Score the genomes one after another, each by `run_lifetime(network, world_seed)`."""
        scores = []
        for network, world_seed in self._new_networks(genomes, seeds):
            try:
                score = run_lifetime(network, world_seed)
            except Diverged:
                score = Diverged.SCORE

            # A user's function may well return its score as an array of one number.
            scores.append(np.squeeze(score))

        return np.array(scores)

    def _measure_in_turn(
        self,
        run_lifetime: Callable[[Network, int], tuple[ArrayLike, ArrayLike]],
        genomes: Array,
        seeds: Seeds,
    ) -> tuple[Array, Array]:
        """Like `_evaluate_in_turn`, for a `run_lifetime` that returns a score and measures."""
        scores = []
        rows = []
        for network, world_seed in self._new_networks(genomes, seeds):
            try:
                score, measures = run_lifetime(network, world_seed)
            except Diverged:
                score = Diverged.SCORE
                measures = np.full(len(self.measured), np.nan)

            scores.append(np.squeeze(score))
            rows.append(np.ravel(measures))

        return np.array(scores), np.array(rows)


def _port_names(ports: Ports, prefix: str) -> list[str]:
    """Return the ports' names. Ports that are only counted become `in0`, `in1` and so on."""
    if isinstance(ports, int):
        count = min(ports, _MAX_NUMBERED_PORTS)
        return [f"{prefix}{number}" for number in range(count)]
    if isinstance(ports, str):
        return [ports]
    return list(ports)
