"""One modulatory network alone, in a block's first lane: for stepping and for traces."""

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.networks.modulatory.block import Block, update
from evoplastic.networks.stepped import MAX_TRACE_BYTES
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import LANES, store


@kernel
def step(block: Block, inputs: Array, outputs: Array) -> None:
    """One update. `outputs` gets the first neurons' activity."""
    senses = np.empty((len(inputs), LANES), np.float32)
    for index in range(len(inputs)):
        store(senses, index, inputs[index])
    update(block, senses)
    for index in range(len(outputs)):
        outputs[index] = block.outputs[index, 0]


def trace(block: Block, types: Array, inputs: Array) -> Table:
    """The updates of a block that skips no neuron, with neurons in the order of their `types`."""
    slots = np.argsort(np.argsort(types, kind="stable"))
    units = np.concatenate([np.arange(block.inputs), block.inputs + slots])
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
