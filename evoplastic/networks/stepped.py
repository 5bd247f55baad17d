"""One network that Python drives step by step."""

import array
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.common.tables import Array, Table, Tables, row_count, stacked

MAX_TRACE_BYTES = 256 * 2**20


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

    def __init__(self, settings: Any, encoding: Any, genome: Array, seed: int) -> None:
        self.inputs = tuple(encoding.inputs)
        """The names of what `step` takes."""
        self.outputs = tuple(encoding.outputs)
        """The names of what `step` gives."""
        self._shapes, self._update = ((len(self.inputs),), (len(self.outputs),)), settings.update
        self._controller, self._encoding, self._genome = settings, encoding, genome
        self._seed = seed
        self._task: Callable[[], Any] | None = None
        self.reset()

    @property
    def weights(self) -> list[Array]:
        """Copies of the living weights, one array [post, pre] a layer."""
        return list(self._controller.weights(self._state))

    def reset(self, seed: int | None = None) -> None:
        """Be born again, forgetting all that was learned.

        Args:
            seed: Another seed for its noise. By default, the last one.
        """
        self._seed = self._seed if seed is None else seed
        # A copy, so that a network which learns in its genes starts afresh.
        self._state = self._controller.newborn(self._encoding, self._genome.copy(), self._seed)

    def step(self, inputs: ArrayLike) -> Array:
        """Update every neuron and weight once, and return the outputs.

        Args:
            inputs: One finite number for each of `inputs`.
        """
        values = np.array(inputs, np.float32, ndmin=1)
        if values.shape != self._shapes[0]:
            raise ValueError(
                f"The network takes {len(self.inputs)} inputs ({', '.join(self.inputs)}), "
                f"but was given shape {values.shape}"
            )
        if not math.isfinite(sum(values.tolist())):
            raise ValueError(f"The network's inputs must be finite, not {values.tolist()}")
        outputs = np.array(self._update(self._state, values), np.float64)
        if outputs.shape != self._shapes[1] or not math.isfinite(sum(outputs.tolist())):
            raise ValueError(
                f"The network must give {len(self.outputs)} finite outputs, not {outputs.tolist()}"
            )
        return outputs

    def act(self, observation: Any, reward: float = 0.0) -> Any:
        """Take a step in the environment that it evolved in, and return a ready action.

        Observations are flattened, normalised and scaled as they were in evolution. The first call
        imports the task.

        Args:
            observation: What the environment's `reset` or `step` gave, after any `task.wrappers`.
            reward: What the last action earned.
        """
        return self._task().act(self, observation, reward) if self._task else self.step(observation)


class MaskedInputNetwork(Network):
    """Reads one of its inputs as zero."""

    def __init__(self, settings: Any, encoding: Any, genome: Array, seed: int, deaf: int) -> None:
        super().__init__(settings, encoding, genome, seed)
        heard = np.arange(len(self.inputs)) != deaf
        self._update = lambda state, inputs: settings.update(state, inputs * heard)


class RecordingNetwork(Network):
    """Keeps its inputs. A network depends on nothing else, so its trace can be made afterwards."""

    def __init__(self, settings: Any, encoding: Any, genome: Array, seed: int) -> None:
        self._lives: list[tuple[int, array.array[float]]] = []
        self._room = MAX_TRACE_BYTES // (4 * len(encoding.inputs))
        super().__init__(settings, encoding, genome, seed)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._lives.append((self._seed, array.array("f")))

    def step(self, inputs: ArrayLike) -> Array:
        outputs = super().step(inputs)
        if (room := self._room - 1) >= 0:
            self._room = room
            self._lives[-1][1].frombytes(np.array(inputs, np.float32).tobytes())
        return outputs

    def traces(self) -> Tables:
        """The updates so far, as a lifetime's traces."""
        parts, samples, size = list[Table](), list[Table](), 0
        for seed, values in self._lives:
            if size < MAX_TRACE_BYTES:
                inputs = np.array(values, np.float32).reshape(-1, len(self.inputs))
                life = (self._encoding, self._genome.copy(), seed, inputs)
                if sample := self._controller.weight_samples(*life):
                    samples.append(
                        sample | {"update": sample["update"] + sum(map(row_count, parts))}
                    )
                parts.append(self._controller.trace(*life))
                size += sum(c.nbytes for table in (parts[-1], sample) for c in table.values())
        return {"updates": stacked(parts)} | ({"weights": stacked(samples)} if samples else {})
