"""Match the units and layers of a layered network with those of a champion of another shape.

Inputs and outputs are matched by name, and hidden neurons by their layer and their place in it.
The output layers always match. Further hidden layers are therefore *relays*: they come just before
the outputs, and each of their first neurons stands for one source of the champion's output layer.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.layered.blueprint import Blueprint, Layer

NEW = -1
"""In place of an index: the champion has no such thing."""


class LayerMatch(NamedTuple):
    """A layer of the new network, and where the champion has its neurons and synapses."""

    layer: Layer
    old: Layer
    """The champion's layer. For a relay it is the output layer, of which nothing matches."""
    rows: Array
    """For each neuron, its row in the old layer's weights, or NEW."""
    columns: Array
    """For each source, its column in the old layer's weights, or NEW."""
    relayed: list[int] | None = None
    """In a relay: for each of its first neurons, the column of the source that it passes on."""


def match_units(old: Blueprint, new: Blueprint) -> Array:
    """Return the champion's unit for each unit of the new network, or NEW."""
    units = np.full(new.units, NEW)
    units[: len(new.inputs)] = _indices(new.inputs, old.inputs)

    for layer, old_layer in zip(new.layers[:-1], old.layers[:-1], strict=False):
        shared = min(len(layer.neurons), len(old_layer.neurons))
        units[layer.neurons[:shared]] = old_layer.neurons[:shared]

    old_outputs = dict(zip(old.outputs, old.layers[-1].neurons, strict=True))
    units[new.layers[-1].neurons] = [old_outputs.get(name, NEW) for name in new.outputs]
    return units


def match_layers(old: Blueprint, new: Blueprint) -> list[LayerMatch]:
    """Return a match for each layer of the new network."""
    units = match_units(old, new)
    stands_for = units.copy()  # This also has the champion's unit that each relay neuron passes on.

    matches = []
    for index, layer in enumerate(new.layers):
        is_output = layer is new.layers[-1]
        is_relay = not is_output and index >= len(old.layers) - 1
        old_layer = old.layers[-1] if is_output or is_relay else old.layers[index]

        rows = _indices(units[layer.neurons].tolist(), list(old_layer.neurons))
        columns = _indices(stands_for[layer.sources].tolist(), old_layer.sources)
        if not is_relay:
            matches.append(LayerMatch(layer, old_layer, rows, columns))
            continue

        relayed = np.flatnonzero(columns != NEW)[: len(layer.neurons)].tolist()
        for neuron, column in zip(layer.neurons, relayed, strict=False):
            stands_for[neuron] = stands_for[layer.sources[column]]
        matches.append(LayerMatch(layer, old_layer, rows, np.full_like(columns, NEW), relayed))

    return matches


def take(values: Array, indices: Array, axis: int = 0) -> Array:
    """Return the champion's values at some indices, with NaN for those that are NEW."""
    taken = np.take(values, indices, axis).astype(float)
    np.moveaxis(taken, axis, 0)[indices == NEW] = np.nan
    return taken


def _indices(items: list[str] | list[int], among: list[str] | list[int]) -> Array:
    index_of = {item: index for index, item in enumerate(among)}
    return np.array([index_of.get(item, NEW) for item in items])
