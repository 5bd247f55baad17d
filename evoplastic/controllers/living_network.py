"""One modulatory network that Python drives step by step."""

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.common.tables import Array
from evoplastic.controllers.modulatory import ModulatoryNetwork
from evoplastic.controllers.network_block import Block, new_block, sense, update
from evoplastic.genomes.network import NetworkEncoding
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import floats


class Network:
    """A controller whose weights learn as it steps. It gives the same bits as the kernels."""

    def __init__(
        self, settings: ModulatoryNetwork, encoding: NetworkEncoding, genome: Array, seed: int
    ) -> None:
        self.inputs = tuple(encoding.inputs)
        """The names of what `step` takes."""
        self.outputs = tuple(encoding.outputs)
        """The names of what `step` gives."""
        seeds = np.array([seed], np.uint64)
        self._newborn = settings.networks(encoding, genome[np.newaxis], seeds)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        """Be born again, forgetting all that was learned. A `seed` gives other noise."""
        if seed is not None:
            self._newborn = self._newborn._replace(seeds=np.array([seed], np.uint64))
        self._block = new_block(self._newborn, self._newborn.order)

    def step(self, inputs: ArrayLike) -> Array:
        """Update every neuron and weight once, and return the outputs, each within about ±1."""
        values = np.array(inputs, np.float32, ndmin=1)
        if values.shape != (len(self.inputs),):
            raise ValueError(
                f"The network takes {len(self.inputs)} inputs ({', '.join(self.inputs)}), "
                f"but was given shape {values.shape}"
            )
        outputs = np.empty(len(self.outputs))
        if not _step(self._block, values, outputs):
            raise ValueError(f"The network's inputs must be finite, not {values.tolist()}")
        return outputs


@kernel
def _step(block: Block, inputs: Array, outputs: Array) -> bool:
    for value in inputs:
        if not np.isfinite(value):
            return False
    for index in range(len(inputs)):
        sense(block, index, floats(inputs[index]))
    update(block)
    for index in range(len(outputs)):
        outputs[index] = block.outputs[index, 0]
    return True
