"""The layer of synapses that nets one and two share (Riley 2022, Appendix A).

Hidden neurons are fully connected to output neurons, and there are no inputs. In each tick two
random hidden neurons fire. The outputs that then fire are the bits of the behaviour. Each output
neuron is computed in one SIMD lane.

In both nets, mutation multiplies all weights by one factor in every tick. So that factor is
collected in `scale` and is not applied to each weight. A tick then costs the same however many
hidden neurons there are.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lane_streams import new_lane_stream
from evoplastic.numerics.lanes import LANES, Floats, Mask, load, store, where
from evoplastic.numerics.streams import below, new_stream

# Unscaled weights grow as 1/scale. Below this scale they are multiplied out, to stay finite.
_SMALLEST_SCALE = 1e-9
_NEGLIGIBLE_WEIGHT = 1e-12


class Layer(NamedTuple):
    """The state of one net. A weight is `shared + scale * unscaled`."""

    bits: int
    unscaled: Array
    """[hidden neuron, output]."""
    scale: Array
    """One number, for all weights."""
    shared: Array
    """By output: a term that is the same for all hidden neurons. Only net one uses it."""
    active: Array
    """The indices of the two hidden neurons that fired last."""
    fired: Array
    """By output: a mask of those that fired last."""
    stream: Array
    """Draws single random numbers."""
    lane_stream: Array
    """Draws one random number for each output."""


def new_layer(hidden_neurons: int, bits: int, seed: int) -> Layer:
    """Allocate the arrays of one net."""
    return Layer(
        bits=bits,
        unscaled=np.zeros((hidden_neurons, LANES), np.float32),
        scale=np.ones(1),
        shared=np.zeros(LANES, np.float32),
        active=np.zeros(2, int),
        fired=np.zeros(LANES, np.int32),
        stream=new_stream(seed),
        lane_stream=new_lane_stream(seed),
    )


@inline
def reset(layer: Layer) -> None:
    """Set all weights to zero, which makes every output as likely to fire as not."""
    for neuron in range(len(layer.unscaled)):
        store(layer.unscaled, neuron, 0.0)
    store(layer.shared, (), 0.0)
    layer.scale[0] = 1.0


@inline
def fire_hidden(layer: Layer) -> tuple[int, int]:
    """Draw the two different hidden neurons that fire in this tick."""
    neurons = len(layer.unscaled)
    first = below(layer.stream, neurons)
    second = below(layer.stream, neurons - 1)
    second += second >= first  # Skips the first neuron, without a branch.

    layer.active[0] = first
    layer.active[1] = second
    return first, second


@inline
def fire_outputs(layer: Layer, fired: Mask) -> int:
    """Remember which outputs fired, and return the behaviour that has those bits."""
    store(layer.fired, (), fired)

    behaviour = 0
    for bit in range(layer.bits):
        # A mask has all of its bits set where an output fired.
        behaviour |= layer.fired[bit] & (1 << bit)
    return behaviour


@inline
def output_signs(layer: Layer) -> Floats:
    """+1 for each output that fired last, and −1 for the others."""
    return where(load(layer.fired, ()), 1.0, -1.0)


@inline
def decay(layer: Layer, factor: float) -> None:
    """Multiply all weights, apart from their `shared` term, by a factor from 0 to 1."""
    layer.scale[0] *= factor

    if layer.scale[0] < _SMALLEST_SCALE:
        for neuron in range(len(layer.unscaled)):
            weights = load(layer.unscaled, neuron) * layer.scale[0]
            store(layer.unscaled, neuron, flush_to_zero(weights))
        layer.scale[0] = 1.0


@inline
def flush_to_zero(weights: Floats) -> Floats:
    """Replace tiny weights by zero, before they decay into denormal numbers, which are slow."""
    is_tiny = (weights < _NEGLIGIBLE_WEIGHT) & (weights > -_NEGLIGIBLE_WEIGHT)
    return where(is_tiny, 0.0, weights)
