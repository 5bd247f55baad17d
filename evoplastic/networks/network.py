"""The interface through which any network lives in any task that has inputs and outputs."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from evoplastic.agents.controller import Controller
from evoplastic.agents.wiring import Edge, Node, Wiring
from evoplastic.common.tables import Array, Table
from evoplastic.networks.encoding import NetworkEncoding, unit_names
from evoplastic.networks.stepped import MAX_TRACE_BYTES, Network


class Snapshot(NamedTuple):
    """What is inside a network after an update.

    Example:
        >>> snapshot = evoplastic.Snapshot(activity=[0.3], weights=[[1.0, -0.5, 0.0]])
        >>> snapshot.modulation is None
        True
    """

    activity: Array
    """One number for each of the controller's `neurons`."""
    weights: Array | None = None
    """A row for each neuron, with a column for each input and then for each neuron."""
    modulation: Array | None = None
    """For each neuron, the factor that gates its learning."""


class Batch(Protocol):
    """Genomes in the form that a network's `LaneKernel` takes: a named tuple with these fields."""

    @property
    def order(self) -> Array:
        """The batch's rows, in the order in which they are dealt into blocks."""

    @property
    def width(self) -> int:
        """How many networks one block holds."""


class LaneKernel(NamedTuple):
    """A network's compiled form, which runs one lifetime in each SIMD lane."""

    new_block: Callable[[Any, Array], Any]
    """From a batch and the rows of up to `batch.width` members, their newborn networks."""
    update: Callable[[Any, Array], None]
    """Takes a block and its inputs as [input, lane], and fills `block.outputs[output, lane]`."""
    diverged: Callable[[Any], Any]
    """A mask of a block's lanes whose weights have blown up."""


class NetworkController(Controller):
    """A kind of network, which can live in any task that has inputs and outputs.

    Write `newborn` and `update`, and set `encoding` to a subclass of `NetworkEncoding`. With
    `observe`, traces and diagrams also show its inside. Its fields are the `[controller]` table.

    Example:
        >>> import numpy as np
        >>> class Weights(evoplastic.NetworkEncoding):
        ...     def create(self, seeds):
        ...         size = len(self.outputs) * len(self.inputs)
        ...         return np.array([np.random.default_rng(s).normal(size=size) for s in seeds])
        ...
        ...     def mutate(self, genomes, seeds, generation):
        ...         genomes += 0.1 * self.create(seeds)
        >>> class Hebbian(evoplastic.NetworkController):
        ...     encoding = Weights
        ...     rate: float = 0.1
        ...
        ...     def newborn(self, encoding, genome, seed):
        ...         return genome.reshape(len(encoding.outputs), -1)
        ...
        ...     def update(self, state, inputs):
        ...         outputs = np.tanh(state @ inputs)
        ...         state += self.rate * np.outer(outputs, inputs)
        ...         return outputs
        >>> experiment = {"task": {"name": "tmaze"}, "search": {"population": 4, "generations": 2}}
        >>> experiment["controller"] = {"name": Hebbian}
        >>> evoplastic.run(experiment, workers=1)
        [<Run run-000: finished, 2 generations>]
    """

    encoding: ClassVar[Any] = NetworkEncoding

    @abstractmethod
    def newborn(self, encoding: Any, genome: Array, seed: int) -> Any:
        """The state of a newborn network: any object, which `update` then changes in place.

        Args:
            encoding: The genome's encoding.
            genome: A copy of one individual's genes.
            seed: The only source of its random numbers.
        """

    @abstractmethod
    def update(self, state: Any, inputs: Array) -> Array:
        """Take one step, learn from it, and return the outputs.

        Args:
            state: What `newborn` returned.
            inputs: One float32 for each of the encoding's `inputs`.
        """

    def neurons(self, encoding: Any, genome: Array) -> list[str]:
        """The names of the neurons that a `Snapshot` shows, the outputs among them.

        Args:
            encoding: The genome's encoding.
            genome: One individual's genes.
        """
        return list(encoding.outputs)

    def observe(self, state: Any) -> Snapshot | None:
        """What traces, diagrams and films show. Without it they have only inputs and outputs.

        Args:
            state: What `newborn` returned.
        """
        return None

    def weights(self, state: Any) -> list[Array]:
        """Copies of the living weights, one array [post, pre] a layer. By default, `observe`'s.

        Args:
            state: What `newborn` returned.
        """
        snapshot = self.observe(state)
        return [] if snapshot is None or snapshot.weights is None else [np.array(snapshot.weights)]

    def weight_samples(self, encoding: Any, genome: Array, seed: int, inputs: Array) -> Table:
        """For heat maps: the numbers of some updates, and each layer's weights after them.

        Args:
            encoding: The genome's encoding.
            genome: One individual's genes.
            seed: As for `newborn`.
            inputs: One row for each update.
        """
        return {}

    def arrays(self, encoding: Any, genome: Array) -> dict[str, Array]:
        layers = self.weights(self.newborn(encoding, genome.copy(), 0))
        names = {"inputs": np.array(encoding.inputs), "outputs": np.array(encoding.outputs)}
        weights = {f"layer{number}.weights": each for number, each in enumerate(layers, 1)}
        return super().arrays(encoding, genome) | names | weights

    def stepped(self, encoding: Any, genome: Array, seed: int) -> Network:
        return Network(self, encoding, genome, seed)

    def trace(self, encoding: Any, genome: Array, seed: int, inputs: Array) -> Table:
        """One row for each update of a network that meets `inputs`, for as many as fit.

        Args:
            encoding: The genome's encoding.
            genome: One individual's genes.
            seed: As for `newborn`.
            inputs: One row for each update.
        """
        state, trace = self.newborn(encoding, genome, seed), {}
        for update, values in enumerate(inputs):
            outputs = self.update(state, values)
            inside = (self.observe(state) or Snapshot(outputs))._asdict()
            row = {"inputs": values, "outputs": inside.pop("activity")} | inside
            if update == 0:
                shapes = {name: np.shape(value) for name, value in row.items() if value is not None}
                width = sum(int(np.prod(shape)) for shape in shapes.values())
                rows = min(len(inputs), max(1, MAX_TRACE_BYTES // (4 * width)))
                trace = {n: np.empty((rows, *shape), np.float32) for n, shape in shapes.items()}
            if update == rows:
                break
            for name, column in trace.items():
                column[update] = row[name]
        return trace

    def wiring(self, encoding: Any, genome: Array) -> Wiring | None:
        snapshot = self.observe(self.newborn(encoding, genome, 0))
        if snapshot is None or snapshot.weights is None:
            return None
        neurons = [
            Node(name, "output" if name in encoding.outputs else "standard")
            for name in self.neurons(encoding, genome)
        ]
        units = unit_names(encoding.inputs, [neuron.name for neuron in neurons])
        nodes = [*(Node(name, "input") for name in units[: len(encoding.inputs)]), *neurons]
        weights = np.ndenumerate(snapshot.weights)
        edges = [Edge(nodes[pre], neurons[post], float(w)) for (post, pre), w in weights if w]
        return Wiring(nodes, edges, max((abs(edge.weight) for edge in edges), default=1.0), "")

    def lane_kernel(self, encoding: Any) -> LaneKernel | None:
        """With this and `batch`, compiled worlds run the network without Python.

        Args:
            encoding: The genome's encoding.
        """
        return None

    def lanes_used(self, encoding: Any) -> int:
        """How many lifetimes the `lane_kernel` lives at the cost of one.

        Args:
            encoding: The genome's encoding.
        """
        return 1

    def batch(self, encoding: Any, genomes: Array, seeds: Array) -> Any:
        """Genomes as the `lane_kernel` takes them. Blocks are filled `width` at a time, in `order`.

        Args:
            encoding: The genome's encoding.
            genomes: A batch, with one genome in each row.
            seeds: One agent seed for each row.
        """
        raise NotImplementedError

    def batch_order(self, encoding: Any, genomes: Array) -> Array:
        """Row indices with networks of like cost together, the most expensive first.

        Args:
            encoding: The genome's encoding.
            genomes: A batch, with one genome in each row.
        """
        return np.arange(len(genomes))
