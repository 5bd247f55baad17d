"""One modulatory network that Python drives step by step."""

import functools
import sys

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.common.tables import Array, Tables
from evoplastic.controllers.modulatory import ModulatoryNetwork
from evoplastic.controllers.network_block import Block, new_block, sense, update
from evoplastic.controllers.network_trace import NO_TRACE, new_trace, trace_table, trace_update
from evoplastic.genomes.network import NetworkEncoding
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import floats


class Network:
    """A controller whose weights learn as it steps. It gives the same bits as the kernels."""

    _skips_idle_neurons = True

    def __init__(
        self, settings: ModulatoryNetwork, encoding: NetworkEncoding, genome: Array, seed: int
    ) -> None:
        self.inputs = tuple(encoding.inputs)
        """The names of what `step` takes."""
        self.outputs = tuple(encoding.outputs)
        """The names of what `step` gives."""
        seeds = np.array([seed], np.uint64)
        self._newborn = settings.networks(
            encoding, genome[np.newaxis], seeds, prune=self._skips_idle_neurons
        )
        self._row = NO_TRACE.ravel()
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
        if not _step(self._block, values, outputs, self._row):
            raise ValueError(f"The network's inputs must be finite, not {values.tolist()}")
        return outputs


class RecordingNetwork(Network):
    """A network that keeps a trace of its updates."""

    _skips_idle_neurons = False

    def __init__(
        self, settings: ModulatoryNetwork, encoding: NetworkEncoding, genome: Array, seed: int
    ) -> None:
        super().__init__(settings, encoding, genome, seed)
        self._as_table = functools.partial(trace_table, encoding, genome)
        self._trace, self._updates = new_trace(encoding, genome, sys.maxsize), 0

    def step(self, inputs: ArrayLike) -> Array:
        self._row = self._trace[self._updates : self._updates + 1].ravel()
        outputs = super().step(inputs)
        self._updates += 1
        return outputs

    def traces(self) -> Tables:
        """The updates so far, as a lifetime's traces."""
        return {"updates": self._as_table(self._trace[: self._updates].copy())}


@kernel
def _step(block: Block, inputs: Array, outputs: Array, trace_row: Array) -> bool:
    for value in inputs:
        if not np.isfinite(value):
            return False
    for index in range(len(inputs)):
        sense(block, index, floats(inputs[index]))
    update(block)
    if len(trace_row):
        trace_update(block, trace_row)
    for index in range(len(outputs)):
        outputs[index] = block.outputs[index, 0]
    return True
