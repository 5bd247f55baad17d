"""Read one modulatory network out of its block, with the neurons in the genome's order.

The block must hold that network alone, in its first lane, with no neuron pruned.
"""

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.networks.modulatory.block import Block, update
from evoplastic.networks.stepped import MAX_TRACE_BYTES, TRACE_NUMBER_BYTES
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import LANES, store


def current_weights(block: Block, types: Array) -> Array:
    """Return the weights as [neuron, input or neuron], given each neuron's type."""
    neurons, units = _indices_in_block(block, types)
    return block.weights[neurons][:, units, 0]


def trace(block: Block, types: Array, inputs: Array) -> Table:
    """Update the network once for each row of `inputs`, and return a row for each update.

    The `inputs` column holds them as the network received them, with their noise.
    """
    neurons, units = _indices_in_block(block, types)
    numbers_per_update = len(units) + len(neurons) + len(neurons) * len(units)
    max_updates = MAX_TRACE_BYTES // (TRACE_NUMBER_BYTES * numbers_per_update)

    signals, modulation, weights = _record_updates(
        block, np.ascontiguousarray(inputs[:max_updates])
    )
    return {
        "inputs": signals[:, : block.inputs],
        "outputs": signals[:, block.inputs + neurons],
        "modulation": modulation[:, neurons],
        "weights": weights[:, neurons][:, :, units],
    }


def _indices_in_block(block: Block, types: Array) -> tuple[Array, Array]:
    """Return the block's neuron for each of the genome's, and its unit for each source."""
    # The block sorts neurons by type. Sorting that permutation gives its inverse.
    sorted_by_type = np.argsort(types, kind="stable")
    neurons = np.argsort(sorted_by_type)

    units = np.concatenate([np.arange(block.inputs), block.inputs + neurons])
    return neurons, units


@kernel
def _record_updates(block: Block, inputs: Array) -> tuple[Array, Array, Array]:
    """Return the first lane's signals, modulation and weights after each update."""
    updates = len(inputs)
    neurons, units = block.weights.shape[:2]
    signals = np.empty((updates, units), np.float32)
    modulation = np.empty((updates, neurons), np.float32)
    weights = np.empty((updates, neurons, units), np.float32)
    lane_inputs = np.empty((inputs.shape[1], LANES), np.float32)

    for row in range(updates):
        for index in range(len(lane_inputs)):
            store(lane_inputs, index, inputs[row, index])
        update(block, lane_inputs)

        for unit in range(units):
            signals[row, unit] = block.signals[unit, 0]
        for neuron in range(neurons):
            modulation[row, neuron] = block.modulation[neuron, 0]
            for unit in range(units):
                weights[row, neuron, unit] = block.weights[neuron, unit, 0]

    return signals, modulation, weights
