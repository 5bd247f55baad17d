"""One modulatory network alone, in a block's first lane: for stepping and for traces."""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.networks.modulatory.block import Block, update
from evoplastic.networks.stepped import MAX_TRACE_BYTES
from evoplastic.numerics.compiler import Repeated, kernel
from evoplastic.numerics.lanes import LANES, store


class Alone(NamedTuple):
    """A block that skips no neuron."""

    block: Block
    types: Array
    outputs: int
    step: Repeated

    def places(self) -> tuple[Array, Array]:
        """Where the block keeps the genome's neurons, and its inputs and neurons."""
        slots, inputs = np.argsort(np.argsort(self.types, kind="stable")), self.block.inputs
        return slots, np.concatenate([np.arange(inputs), inputs + slots])


@kernel
def step(block: Block, inputs: Array, outputs: Array) -> None:
    """One update. `outputs` gets the first neurons' activity."""
    senses = np.empty((len(inputs), LANES), np.float32)
    for index in range(len(inputs)):
        store(senses, index, inputs[index])
    update(block, senses)
    for index in range(len(outputs)):
        outputs[index] = block.outputs[index, 0]


def trace(alone: Alone, inputs: Array) -> Table:
    """A row for each update, with neurons in the genome's order."""
    block, (slots, units) = alone.block, alone.places()
    count = min(len(inputs), MAX_TRACE_BYTES // (4 * (len(units) + len(slots) * (1 + len(units)))))
    signals, modulation, weights = _trace(block, np.ascontiguousarray(inputs[:count]))
    return {
        "inputs": signals[:, : block.inputs],
        "outputs": signals[:, block.inputs + slots],
        "modulation": modulation[:, slots],
        "weights": weights[:, slots][:, :, units],
    }


@kernel
def _trace(block: Block, inputs: Array) -> tuple[Array, Array, Array]:
    neurons, units = block.weights.shape[:2]
    signals = np.empty((len(inputs), units), np.float32)
    modulation = np.empty((len(inputs), neurons), np.float32)
    weights = np.empty((len(inputs), neurons, units), np.float32)
    no_outputs = np.empty(0)
    for row in range(len(inputs)):
        step(block, inputs[row], no_outputs)
        for unit in range(units):
            signals[row, unit] = block.signals[unit, 0]
            for neuron in range(neurons):
                modulation[row, neuron] = block.modulation[neuron, 0]
                weights[row, neuron, unit] = block.weights[neuron, unit, 0]
    return signals, modulation, weights
