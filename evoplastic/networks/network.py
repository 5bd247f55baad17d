"""The interface that makes any network compatible with any task that has inputs and outputs."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from evoplastic.agents.controller import Controller
from evoplastic.agents.encoding import Encoding
from evoplastic.agents.wiring import Edge, Node, Wiring
from evoplastic.common.tables import Array, Table, row_count
from evoplastic.networks.encoding import NetworkEncoding, unit_names
from evoplastic.networks.stepped import MAX_TRACE_BYTES, TRACE_NUMBER_BYTES, Network

NEURON_STATE_PREFIX = "state_"
"""A trace has a column of this and a name for each value that neurons keep, such as `state_v`."""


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
    """A network's compiled form, which updates a *block* of networks, one in each SIMD lane.

    Each kind of network has its own types of batch and block. Other code reads only a batch's
    `order` and `width`, and a block's `outputs`.
    """

    new_block: Callable[[Any, Array], Any]
    """From a batch and up to `batch.width` of its rows, a block of their networks at birth."""
    update: Callable[[Any, Array], None]
    """Takes a block and its inputs as [input, lane], and fills `block.outputs[output, lane]`.

    Further rows may follow the outputs there.
    """
    diverged: Callable[[Any], Any]
    """From a block, a mask of the lanes whose weights have blown up."""


class NetworkController(Controller):
    """A kind of network, which is compatible with any task that has inputs and outputs.

    Write `newborn` and `update`, and set `encoding` to a subclass of `NetworkEncoding`. With
    `observe`, traces and diagrams also show its inside. Its fields are the `[controller]` table.

    Example:
        >>> import numpy as np
        >>> class Weights(evoplastic.NetworkEncoding):
        ...     def create(self, seeds):
        ...         size = len(self.outputs) * len(self.inputs)
        ...         generators = [np.random.default_rng(seed) for seed in seeds]
        ...         return np.array([rng.normal(size=size) for rng in generators])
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

    # Abstract on purpose: a network that names no encoding of its own needs a `genome.name`.
    encoding: ClassVar[type[Encoding]] = NetworkEncoding  # type: ignore[type-abstract]

    # Below, `encoding` and `state` are `Any`, so that a subclass may narrow them to its own types.

    @abstractmethod
    def newborn(self, encoding: Any, genome: Array, seed: int) -> object:
        """Return a network's state at birth: any object, which `update` then changes in place.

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
        """Return the names of the neurons that a `Snapshot` shows, the outputs among them.

        Args:
            encoding: The genome's encoding.
            genome: One individual's genes.
        """
        return list(encoding.outputs)

    def observe(self, state: Any) -> Snapshot | None:
        """Return what traces, diagrams and films show. With None, only inputs and outputs appear.

        Args:
            state: What `newborn` returned.
        """
        return None

    def _observe_neuron_state(self, state: Any) -> dict[str, Array]:
        """Return what else the neurons keep, by name. It is NaN for a neuron that lacks it."""
        return {}

    def weights(self, state: Any) -> list[Array]:
        """Return copies of the current weights, one array [post, pre] a layer.

        By default there is one layer, with the weights that `observe` gives.

        Args:
            state: What `newborn` returned.
        """
        snapshot = self.observe(state)
        if snapshot is None or snapshot.weights is None:
            return []
        return [np.array(snapshot.weights)]

    def weight_samples(self, encoding: Any, genome: Array, seed: int, inputs: Array) -> Table:
        """Return the numbers of some updates, and each layer's weights after them, for heat maps.

        Args:
            encoding: The genome's encoding.
            genome: One individual's genes.
            seed: As for `newborn`.
            inputs: One row for each update.
        """
        return {}

    def arrays(self, encoding: Any, genome: Array) -> dict[str, Array]:
        arrays = super().arrays(encoding, genome)
        arrays["inputs"] = np.array(encoding.inputs)
        arrays["outputs"] = np.array(encoding.outputs)

        state = self.newborn(encoding, genome.copy(), 0)
        for number, weights in enumerate(self.weights(state), start=1):
            arrays[f"layer{number}.weights"] = weights
        return arrays

    def stepped(self, encoding: Any, genome: Array, seed: int) -> Network:
        return Network(self, encoding, genome, seed)

    def trace(self, encoding: Any, genome: Array, seed: int, inputs: Array) -> Table:
        """Run a network from birth on the given inputs, and return a row for each update.

        A trace that would be too large to keep in memory ends early.

        Args:
            encoding: The genome's encoding.
            genome: One individual's genes.
            seed: As for `newborn`.
            inputs: One row for each update.
        """
        state = self.newborn(encoding, genome, seed)
        trace: Table = {}

        for update, values in enumerate(inputs):
            outputs = self.update(state, values)
            snapshot = self.observe(state) or Snapshot(activity=outputs)
            row = {
                "inputs": values,
                "outputs": snapshot.activity,
                "weights": snapshot.weights,
                "modulation": snapshot.modulation,
            }
            for name, state_values in self._observe_neuron_state(state).items():
                row[f"{NEURON_STATE_PREFIX}{name}"] = state_values

            if update == 0:  # Only now are the columns and their shapes known.
                trace = _allocate_trace(row, len(inputs))
                capacity = row_count(trace)
            if update == capacity:
                break

            for name, column in trace.items():
                column[update] = row[name]

        return trace

    def wiring(self, encoding: Any, genome: Array) -> Wiring | None:
        snapshot = self.observe(self.newborn(encoding, genome, 0))
        if snapshot is None or snapshot.weights is None:
            return None

        neuron_names = self.neurons(encoding, genome)
        neurons = []
        for name in neuron_names:
            if name in encoding.outputs:
                neurons.append(Node(name, "output"))
            else:
                neurons.append(Node(name, "standard"))

        input_names = unit_names(encoding.inputs, neuron_names)[: len(encoding.inputs)]
        nodes = [Node(name, "input") for name in input_names] + neurons

        edges = []
        for (post, pre), weight in np.ndenumerate(snapshot.weights):
            if weight:
                edges.append(Edge(nodes[pre], neurons[post], float(weight)))

        largest_weight = max((abs(edge.weight) for edge in edges), default=1.0)
        return Wiring(nodes, edges, largest_weight, rule="")

    def lane_kernel(self, encoding: Any) -> LaneKernel | None:
        """Return the network's compiled form, if it has one.

        With this and `batch`, compiled worlds run the network without Python.

        Args:
            encoding: The genome's encoding.
        """
        return None

    def lanes_used(self, encoding: Any) -> int:
        """Return how many lifetimes the `lane_kernel` runs in the time of one.

        Args:
            encoding: The genome's encoding.
        """
        return 1

    def batch(self, encoding: Any, genomes: Array, seeds: Array) -> Batch:
        """Return genomes in the form that the `lane_kernel` takes.

        That is a named tuple, whose rows are dealt into blocks `width` at a time, in `order`.

        Args:
            encoding: The genome's encoding.
            genomes: A batch, with one genome in each row.
            seeds: One agent seed for each row.
        """
        raise NotImplementedError

    def batch_order(self, encoding: Any, genomes: Array) -> Array:
        """Return row indices that put networks of similar cost together, the most expensive first.

        Args:
            encoding: The genome's encoding.
            genomes: A batch, with one genome in each row.
        """
        return np.arange(len(genomes))


def _allocate_trace(first_row: dict[str, Array | None], updates: int) -> Table:
    """Return empty columns for as many updates as fit in a trace, and for at least one."""
    present = {name: value for name, value in first_row.items() if value is not None}
    row_bytes = TRACE_NUMBER_BYTES * sum(np.size(value) for value in present.values())
    rows = min(updates, max(1, MAX_TRACE_BYTES // row_bytes))

    return {name: np.empty((rows, *np.shape(value)), np.float32) for name, value in present.items()}
