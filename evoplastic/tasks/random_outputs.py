"""A stand-in for a network, which ignores its inputs and gives random outputs."""

from typing import Any, NamedTuple

import numpy as np
from pydantic import PrivateAttr

from evoplastic.common.tables import Array
from evoplastic.networks.network import LaneKernel, NetworkController
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES, Ints, ints
from evoplastic.numerics.seeds import derive, mix
from evoplastic.numerics.streams import signed_uniform

# A task may draw from the agent seed too. This makes the outputs independent of those draws.
_SALT = np.uint64(derive("random outputs"))

# A world that ends only when it is solved may never end under random outputs.
_MAX_PYTHON_STEPS = 1_000_000


class _Batch(NamedTuple):
    order: Array
    width: int
    output_count: int
    streams: Array  # [row, 1]
    steps: Array  # [1]: a count over all lifetimes.


class _Block(NamedTuple):
    outputs: Array  # [output, lane]
    members: Array  # The batch's row for each lane.
    streams: Array
    steps: Array


class RandomOutputs(NetworkController):
    """Draws each output from U(−1, 1) in each step, and counts the steps.

    A lifetime's random numbers go on when its task resets the network, so that episodes do not
    repeat one another. To run the same lifetimes again, make a new instance.
    """

    name: str = "random-outputs"

    _generators: dict[int, np.random.Generator] = PrivateAttr(default_factory=dict)
    _python_steps: Array = PrivateAttr(default_factory=lambda: np.zeros(1, np.int64))
    _lane_steps: Array = PrivateAttr(default_factory=lambda: np.zeros(1, np.int64))

    @property
    def python_steps(self) -> int:
        """The steps so far of all lifetimes that were stepped from Python."""
        return int(self._python_steps[0])

    @property
    def lane_steps(self) -> int:
        """The steps so far of all lifetimes that ran in the `lane_kernel`."""
        return int(self._lane_steps[0])

    def newborn(self, encoding: Any, genome: Array, seed: int) -> tuple[Any, ...]:
        if seed not in self._generators:
            self._generators[seed] = np.random.default_rng([seed, int(_SALT)])

        # The count is part of the state, because pydantic is slow to find a private attribute.
        return self._generators[seed], len(encoding.outputs), self._python_steps

    def update(self, state: Any, inputs: Array) -> Array:
        rng, output_count, steps = state

        steps[0] += 1
        if steps[0] > _MAX_PYTHON_STEPS:
            raise RuntimeError(f"The lifetimes are not over after {_MAX_PYTHON_STEPS:,} steps")

        outputs: Array = rng.uniform(-1.0, 1.0, output_count)
        return outputs

    def lane_kernel(self, encoding: Any) -> LaneKernel:
        return LaneKernel(_new_block, _update, _diverged)

    def lanes_used(self, encoding: Any) -> int:
        return LANES

    def batch(self, encoding: Any, genomes: Array, seeds: Array) -> _Batch:
        streams = mix(np.asarray(seeds, np.uint64) ^ _SALT)
        return _Batch(
            order=np.arange(len(genomes)),
            width=LANES,
            output_count=len(encoding.outputs),
            streams=streams.reshape(-1, 1),
            steps=self._lane_steps,
        )


@kernel
def _new_block(batch: _Batch, members: Array) -> _Block:
    outputs = np.zeros((batch.output_count, LANES), np.float32)
    return _Block(outputs, members, batch.streams, batch.steps)


@inline
def _update(block: _Block, inputs: Array) -> None:
    block.steps[0] += len(block.members)

    for lane in range(len(block.members)):
        stream = block.streams[block.members[lane]]
        for index in range(len(block.outputs)):
            block.outputs[index, lane] = signed_uniform(stream)


@inline
def _diverged(block: _Block) -> Ints:
    return ints(0)
