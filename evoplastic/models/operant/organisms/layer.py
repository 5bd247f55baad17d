"""What nets one and two share: hidden neurons that fire in pairs, and one output in each lane.

In both nets, every tick shrinks all synapses' values by one factor. So a synapse's value is kept as
`scale` times its stored number, and a tick costs the same however many hidden neurons there are.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lane_streams import new_lane_stream
from evoplastic.numerics.lanes import LANES, Floats, Mask, load, store, where
from evoplastic.numerics.streams import below, new_stream

_SMALLEST_SCALE = 1e-9
_NEGLIGIBLE = 1e-12


class Layer(NamedTuple):
    """Hidden neurons, fully connected to the output neurons."""

    bits: int
    stored: Array
    """One row a hidden neuron."""
    scale: Array
    common: Array
    """Net one's part of each output's synapses that is the same for all hidden neurons."""
    active: Array
    """The two hidden neurons that fired last."""
    fired: Array
    """A mask of the output neurons that fired last."""
    stream: Array
    lane_stream: Array


def new_layer(hidden_neurons: int, bits: int, seed: int) -> Layer:
    """The arrays of one net."""
    return Layer(
        bits,
        np.zeros((hidden_neurons, LANES), np.float32),
        np.ones(1),
        np.zeros(LANES, np.float32),
        np.zeros(2, int),
        np.zeros(LANES, np.int32),
        new_stream(seed),
        new_lane_stream(seed),
    )


@inline
def reset(layer: Layer) -> None:
    """Make every output as likely to fire as not."""
    for neuron in range(len(layer.stored)):
        store(layer.stored, neuron, 0.0)
    store(layer.common, (), 0.0)
    layer.scale[0] = 1.0


@inline
def fire_hidden(layer: Layer) -> tuple[int, int]:
    """Two different hidden neurons, at random."""
    first = below(layer.stream, len(layer.stored))
    second = below(layer.stream, len(layer.stored) - 1)
    second += second >= first
    layer.active[0], layer.active[1] = first, second
    return first, second


@inline
def fire_outputs(layer: Layer, fired: Mask) -> int:
    """The behaviour that a pattern of outputs spells."""
    store(layer.fired, (), fired)
    behaviour = 0
    for bit in range(layer.bits):
        behaviour |= layer.fired[bit] & (1 << bit)
    return behaviour


@inline
def output_signs(layer: Layer) -> Floats:
    """+1 for each output that fired last, and −1 for the others."""
    return where(load(layer.fired, ()), 1.0, -1.0)


@inline
def shrink(layer: Layer, factor: float) -> None:
    """Multiply all stored values by a factor from 0 to 1."""
    layer.scale[0] *= factor
    if layer.scale[0] < _SMALLEST_SCALE:
        for neuron in range(len(layer.stored)):
            store(layer.stored, neuron, flushed(load(layer.stored, neuron) * layer.scale[0]))
        layer.scale[0] = 1.0


@inline
def flushed(values: Floats) -> Floats:
    """Zero in place of tiny values, which would decay into slow denormal numbers."""
    return where((values < _NEGLIGIBLE) & (values > -_NEGLIGIBLE), 0.0, values)
