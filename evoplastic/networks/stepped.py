"""One network of any kind, which Python steps one update at a time."""

import array
import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.common.tables import Array, Table, Tables, row_count, stack_tables
from evoplastic.networks.encoding import NetworkEncoding

MAX_TRACE_BYTES = 256 * 2**20
"""A trace ends when it reaches this size, even if the lifetime goes on."""
TRACE_NUMBER_BYTES = np.dtype(np.float32).itemsize


class _Controller(Protocol):
    """What this module uses of `NetworkController`, whose own module imports this one."""

    def newborn(self, encoding: NetworkEncoding, genome: Array, seed: int) -> object: ...

    def update(self, state: object, inputs: Array) -> Array: ...

    def weights(self, state: object) -> list[Array]: ...

    def trace(
        self, encoding: NetworkEncoding, genome: Array, seed: int, inputs: Array
    ) -> Table: ...

    def weight_samples(
        self, encoding: NetworkEncoding, genome: Array, seed: int, inputs: Array
    ) -> Table: ...


class _Task(Protocol):
    """What this module uses of `Task`, which is a layer above the networks."""

    def act(self, network: "Network", observation: object, reward: float) -> object: ...


class Network:
    """Any network, stepped from Python. Its weights learn as they do in evolution, bit for bit.

    `load_controller` returns one, and a function task is given one.

    Args:
        settings: Its `NetworkController`.
        encoding: The genome's encoding.
        genome: One individual's genes.
        seed: Decides its noise.

    Example:
        >>> network = evoplastic.load_controller("single-tmaze")
        >>> network.inputs
        ('bias', 'turn', 'home', 'maze_end', 'reward')
        >>> outputs = network.step([1, 0, 1, 0, 0])
        >>> network.reset()
    """

    def __init__(
        self, settings: _Controller, encoding: NetworkEncoding, genome: Array, seed: int
    ) -> None:
        self.inputs = tuple(encoding.inputs)
        """The names of the inputs that `step` takes."""
        self.outputs = tuple(encoding.outputs)
        """The names of the outputs that `step` returns."""

        self._controller = settings
        self._encoding = encoding
        self._genome = genome
        self._seed = seed

        self.last_action: Any = None
        """What `act` last returned, or None at birth. Set it if you took another action."""
        self.at_episode_start = True
        """Whether the observation that `act` is to answer is the first of an episode."""

        # `load_controller` sets this to a function that loads the task, for `act`.
        self._task: Callable[[], _Task] | None = None

        # Looked up once, since a small network's step takes only microseconds.
        self._input_shape = (len(self.inputs),)
        self._output_shape = (len(self.outputs),)
        self._update: Callable[[object, Array], Array] = settings.update

        self.reset()

    @property
    def weights(self) -> list[Array]:
        """Copies of the current weights, one array [post, pre] a layer."""
        return list(self._controller.weights(self._state))

    def reset(self, seed: int | None = None) -> None:
        """Reset the network to its state at birth, so that all it has learned is forgotten.

        Args:
            seed: Another seed for its noise. By default, the last one.
        """
        if seed is not None:
            self._seed = seed

        self.last_action = None
        self.at_episode_start = True

        # The genes are copied, because a network may use them as its weights and change them.
        self._state = self._controller.newborn(self._encoding, self._genome.copy(), self._seed)

    def step(self, inputs: ArrayLike) -> Array:
        """Update every neuron and weight once, and return the outputs.

        Args:
            inputs: One finite number for each of `inputs`.
        """
        values = np.array(inputs, np.float32, ndmin=1)
        if values.shape != self._input_shape:
            raise ValueError(
                f"The network takes {len(self.inputs)} inputs ({', '.join(self.inputs)}), "
                f"but was given shape {values.shape}"
            )

        # Any NaN or infinity shows in the sum, which for a few numbers is quicker than NumPy.
        if not math.isfinite(sum(values.tolist())):
            raise ValueError(f"The network's inputs must be finite, not {values.tolist()}")

        outputs = np.array(self._update(self._state, values), np.float64)
        if outputs.shape != self._output_shape or not math.isfinite(sum(outputs.tolist())):
            raise ValueError(
                f"The network must give {len(self.outputs)} finite outputs, not {outputs.tolist()}"
            )
        return outputs

    def act(self, observation: Any, reward: float = 0.0, *, episode_start: bool = False) -> Any:
        """Return the next action for the environment in which the network evolved.

        Observations are flattened, normalised and scaled as they were in evolution. The first call
        imports the task.

        Args:
            observation: What the environment's `reset` or `step` gave, after any `task.wrappers`.
            reward: What the last action earned, even if that was in the episode before.
            episode_start: Whether the observation came from the environment's `reset`. The first
                one after birth always counts as such. The network keeps what it has learned.
        """
        if episode_start:
            self.at_episode_start = True

        if self._task is None:
            action: Any = self.step(observation)
        else:
            action = self._task().act(self, observation, reward)

        # An environment may change the action that it is given.
        self.last_action = copy.deepcopy(action)
        self.at_episode_start = False
        return action


class MaskedInputNetwork(Network):
    """A network that reads one of its inputs as zero."""

    def __init__(
        self,
        settings: _Controller,
        encoding: NetworkEncoding,
        genome: Array,
        seed: int,
        masked_input: int,
    ) -> None:
        super().__init__(settings, encoding, genome, seed)
        self._mask = np.ones(len(self.inputs), np.float32)
        self._mask[masked_input] = 0.0
        self._update = self._update_with_mask

    def _update_with_mask(self, state: object, inputs: Array) -> Array:
        return self._controller.update(state, inputs * self._mask)


class _Episode(NamedTuple):
    """The steps from one `reset` to the next."""

    seed: int
    inputs: "array.array[float]"  # Those of each step, one after another.


class RecordingNetwork(Network):
    """A network that records its inputs, so that its traces can be made afterwards.

    Its genome, seed and inputs are all that a network depends on, so a second run repeats it.
    """

    def __init__(
        self, settings: _Controller, encoding: NetworkEncoding, genome: Array, seed: int
    ) -> None:
        # These come first, because the base class calls `reset`.
        self._episodes: list[_Episode] = []
        self._steps_left = MAX_TRACE_BYTES // (TRACE_NUMBER_BYTES * len(encoding.inputs))
        super().__init__(settings, encoding, genome, seed)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._episodes.append(_Episode(self._seed, array.array("f")))

    def step(self, inputs: ArrayLike) -> Array:
        outputs = super().step(inputs)
        if self._steps_left > 0:
            self._steps_left -= 1
            self._episodes[-1].inputs.frombytes(np.array(inputs, np.float32).tobytes())
        return outputs

    def traces(self) -> Tables:
        """Return the traces of all steps so far: `updates`, and `weights` if they are sampled."""
        updates: list[Table] = []
        weights: list[Table] = []
        earlier_updates = 0
        total_bytes = 0

        for episode in self._episodes:
            trace, samples = self._trace_episode(episode)
            updates.append(trace)
            if samples:
                # Each episode numbers its updates from zero.
                weights.append(samples | {"update": samples["update"] + earlier_updates})
            earlier_updates += row_count(trace)

            columns = [*trace.values(), *samples.values()]
            total_bytes += sum(column.nbytes for column in columns)
            if total_bytes >= MAX_TRACE_BYTES:
                break

        traces = {"updates": stack_tables(updates)}
        if weights:
            traces["weights"] = stack_tables(weights)
        return traces

    def _trace_episode(self, episode: _Episode) -> tuple[Table, Table]:
        """Run an episode again. Return its trace, and its samples of the weights."""
        controller = self._controller
        seed = episode.seed
        inputs = np.array(episode.inputs, np.float32).reshape(-1, len(self.inputs))

        samples = controller.weight_samples(self._encoding, self._genome.copy(), seed, inputs)
        trace = controller.trace(self._encoding, self._genome.copy(), seed, inputs)
        return trace, samples
