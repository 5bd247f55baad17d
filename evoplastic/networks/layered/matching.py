"""Match the units and layers of a layered network with those of a champion of another shape.

Inputs and outputs are matched by name, and hidden neurons by their layer and their place in it.
The output layers always match. Further hidden layers are therefore *relays*: they come just before
the outputs, and each of their first neurons stands for one source of the champion's output layer.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.layers import Layer, Projection

NEW = -1
"""In place of an index: the champion has no such thing."""


class LayerMatch(NamedTuple):
    """A layer of the new network, and where the champion has its neurons and synapses."""

    layer: Projection
    old: Projection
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


def match_others(old: Blueprint, new: Blueprint, layers: list[LayerMatch]) -> list[LayerMatch]:
    """Match the recurrent synapses that have tables, and a critic if both networks have one."""
    units = match_units(old, new)

    matches = []
    for layer, match in zip(new.layers, layers, strict=True):
        if layer.recurrent is not None:
            old_synapses = recurrent_synapses(match.old) or match.old
            columns = _indices(units[layer.neurons].tolist(), old_synapses.sources)
            relayed: list[int] | None = None if match.relayed is None else []
            matches.append(LayerMatch(layer.recurrent, old_synapses, match.rows, columns, relayed))

    if new.critic is not None and old.critic is not None:
        columns = _indices(units[new.critic.sources].tolist(), old.critic.sources)
        matches.append(LayerMatch(new.critic, old.critic, np.zeros(1, int), columns))
    return matches


def match_merged_recurrence(old: Blueprint, new: Blueprint, match: LayerMatch) -> LayerMatch | None:
    """Match a layer with the champion's recurrent synapses, if only those had a table."""
    old_synapses = recurrent_synapses(match.old)
    if old_synapses is None or match.layer.neurons.start not in match.layer.sources:
        return None

    sources = match_units(old, new)[match.layer.sources].tolist()
    return match._replace(old=old_synapses, columns=_indices(sources, old_synapses.sources))


def recurrent_synapses(projection: Projection) -> Projection | None:
    """Return a layer's recurrent synapses, if they have a table of their own."""
    return projection.recurrent if isinstance(projection, Layer) else None


def take(values: Array, indices: Array, axis: int = 0) -> Array:
    """Return the champion's values at some indices, with NaN for those that are NEW."""
    taken = np.take(values, indices, axis).astype(float)
    np.moveaxis(taken, axis, 0)[indices == NEW] = np.nan
    return taken


def _indices(items: list[str] | list[int], among: list[str] | list[int]) -> Array:
    index_of = {item: index for index, item in enumerate(among)}
    return np.array([index_of.get(item, NEW) for item in items])
