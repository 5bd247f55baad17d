"""Record what happens inside the network in a block's first lane."""

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.controllers.network_block import Block
from evoplastic.genomes.network import NetworkEncoding
from evoplastic.genomes.network_genes import TYPE
from evoplastic.numerics.compiler import inline

NO_TRACE = np.empty((0, 0), np.float32)

_MAX_TRACE_BYTES = 256 * 2**20


def new_trace(encoding: NetworkEncoding, genome: Array, updates: int) -> Array:
    """Room for the updates of an unpruned network, or for as many of the first as fit."""
    neurons = len(encoding.neuron_names(genome))
    units = len(encoding.inputs) + neurons
    width = units + neurons + neurons * units
    return np.zeros((min(updates, _MAX_TRACE_BYTES // (4 * width)), width), np.float32)


@inline
def trace_update(block: Block, row: Array) -> None:
    """Copy the state after an update into a row of the trace."""
    neurons, units = block.weights.shape[:2]
    for unit in range(units):
        row[unit] = block.signals[unit, 0]
    for neuron in range(neurons):
        row[units + neuron] = block.modulation[neuron, 0]
        for unit in range(units):
            row[units + neurons + neuron * units + unit] = block.weights[neuron, unit, 0]


def trace_table(encoding: NetworkEncoding, genome: Array, trace: Array) -> Table:
    """The trace with one row an update, and neurons in the genome's order."""
    inputs, neurons = len(encoding.inputs), len(encoding.neuron_names(genome))
    types = encoding.split(genome)[1][:neurons, TYPE]
    slot = np.argsort(np.argsort(types, kind="stable"))
    unit = np.concatenate([np.arange(inputs), inputs + slot])
    signals, modulation, weights = np.split(trace, [len(unit), len(unit) + neurons], axis=1)
    return {
        "inputs": signals[:, :inputs],
        "outputs": signals[:, inputs + slot],
        "modulation": modulation[:, slot],
        "weights": weights.reshape(len(trace), neurons, len(unit))[:, slot][:, :, unit],
    }
