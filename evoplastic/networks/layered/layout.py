"""Lay a blueprint out in SIMD lanes, across lifetimes or across neurons."""

import functools
import math
from typing import Any

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.layered import block
from evoplastic.networks.layered.block import ONE, RANDOM, ZERO, Block, Origins, Plan
from evoplastic.networks.layered.blueprint import Blueprint, Layer
from evoplastic.networks.layered.lesions import lesions_of
from evoplastic.networks.layered.translation import WEIGHT, Slots
from evoplastic.numerics.lanes import LANES

_CACHE_ROWS = 6000  # About what a core's second-level cache holds.
_MAX_ROWS = 2**19


def is_wide(blueprint: Blueprint, lifetimes: int) -> bool:
    """Whether to vectorise across neurons. That changes the speed, and no result."""
    slots = len(Slots.of(blueprint).synapse)
    wide = sum(-(-post // LANES) * pre for post, pre in (layer.shape for layer in blueprint.layers))
    rows = max(
        slots * blueprint.synapses, blueprint.size, blueprint.settings.window * blueprint.units
    )

    def cost(synapse_rows: int) -> int:
        return synapse_rows * (1 + (synapse_rows * slots > _CACHE_ROWS)) + 2 * blueprint.units

    return rows > _MAX_ROWS or lifetimes * cost(wide) <= -(-lifetimes // LANES) * cost(
        blueprint.synapses
    )


class Layout:
    """Use `layout_of`, which makes each only once."""

    def __init__(self, blueprint: Blueprint, wide: bool) -> None:
        self._blueprint, self._lanes = blueprint, LANES if wide else 1
        self._slots, settings = Slots.of(blueprint), blueprint.settings
        layers, lesions = blueprint.layers, lesions_of(blueprint)
        sizes = [len(blueprint.inputs), *(len(layer.neurons) for layer in layers)]
        rows = np.cumsum([0, *(-(-size // self._lanes) for size in sizes)])
        places = np.concatenate(
            [row * self._lanes + np.arange(size) for row, size in zip(rows, sizes, strict=False)]
        )
        sources = np.cumsum([0, *(len(layer.sources) for layer in layers)])
        synapses = np.cumsum([0, *(np.diff(rows[1:]) * np.diff(sources))])
        modulators, gates = self._modulators(np.diff(rows))
        table: list[Any] = [
            rows[1:-1],
            rows[2:],
            sources[:-1],
            sources[1:],
            synapses[:-1],
            lesions.frozen,
        ]
        self.plan = Plan(
            wide,
            {"tanh": block.TANH, "linear": block.LINEAR, "choice": block.CHOICE}[settings.output],
            settings.clip or math.inf,
            lesions.ungated,
            int(rows[-1]) * self._lanes,
            np.column_stack(table),
            places[np.concatenate([layer.sources for layer in layers])],
            places,
            gates,
            np.array(lesions.silent),
            np.array(list(map(blueprint.inputs.index, blueprint.sensed)), np.int64),
            np.array(list(lesions.terms.values()), np.int64),
        )
        of_inputs = np.full((rows[1], len(self._slots.neuron), self._lanes), ZERO, np.int32)
        self.origins = Origins(
            np.concatenate(list(map(self._synapses, layers))),
            np.concatenate([of_inputs, *map(self._neurons, layers)]),
            modulators,
            int(rows[-1] - (-sources[-1] // self._lanes)),
            settings.window,
            len(blueprint.outputs),
            settings.birth_range,
        )

    def weights(self, alone: Block) -> list[Array]:
        """A wide block's, as one new array [post, pre] a layer."""
        found = []
        for layer, row in zip(self._blueprint.layers, self.plan.layers, strict=True):
            (post, pre), first = layer.shape, row[block.FIRST_SYNAPSE]
            rows = alone.synapses[first : first - (-post // LANES) * pre, WEIGHT]
            found.append(rows.reshape(-1, pre, LANES).swapaxes(1, 2).reshape(-1, pre)[:post].copy())
        return found

    def of_neurons(self, rows: Array) -> Array:
        """From a wide block's rows, one number for each neuron."""
        return rows.ravel()[self.plan.units[len(self._blueprint.inputs) :]]

    def _in_rows(self, origins: Array) -> Array:
        """From [neuron, ...] to [row, ..., lane]."""
        padding = np.full((-len(origins) % self._lanes, *origins.shape[1:]), ZERO)
        rows = np.concatenate([origins, padding]).reshape(-1, self._lanes, *origins.shape[1:])
        return np.ascontiguousarray(np.moveaxis(rows, 1, -1), np.int32)

    def _genes(self, path: str) -> Array | int:
        group = self._blueprint.groups.get(path)
        return group.positions() if group else ZERO

    def _synapses(self, layer: Layer) -> Array:
        blueprint = self._blueprint
        at_birth = self._genes(f"{layer.name}.weights")
        if blueprint.settings.birth == "random":
            first = sum(
                math.prod(e.shape) for e in blueprint.layers[: blueprint.layers.index(layer)]
            )
            at_birth = RANDOM - first - np.arange(math.prod(layer.shape)).reshape(layer.shape)
        own = dict.fromkeys(blueprint.formula.state, ZERO) | {"w": at_birth, "w_birth": at_birth}
        origins = np.empty((*layer.shape, len(self._slots.synapse)), np.int32)
        for slot, name in enumerate(self._slots.synapse):
            origins[..., slot] = own[name] if name in own else blueprint.positions(name, layer)
        return self._in_rows(origins).reshape(-1, origins.shape[-1], self._lanes)

    def _neurons(self, layer: Layer) -> Array:
        genes = (self._blueprint.positions(name, layer).ravel() for name in self._slots.neuron[2:])
        origins = np.empty((len(layer.neurons), len(self._slots.neuron)), np.int32)
        for slot, values in enumerate([ONE, self._genes(f"{layer.name}.biases"), *genes]):
            origins[:, slot] = values
        return self._in_rows(origins)

    def _modulators(self, rows: Array) -> tuple[Array, Array]:
        """The origins of the weights of each m, and the m of each row."""
        groups = self._blueprint.groups
        found = [group.positions() for path, group in groups.items() if _is_modulation(path)]
        if not found:
            return np.full((1, 0, self._lanes), ZERO, np.int32), np.zeros(rows.sum(), np.int64)
        sharing = self._blueprint.modulation
        owners = [each if sharing == "neuron" else [each] * self._lanes for each in found]
        gates = {
            "network": np.zeros(rows[1:].sum(), np.int64),
            "layer": np.repeat(np.arange(len(rows) - 1), rows[1:]),
            "neuron": np.arange(rows[1:].sum()),
        }[sharing]
        origins = np.concatenate([self._in_rows(np.array(each)) for each in owners])
        return origins, np.concatenate([np.zeros(rows[0], np.int64), gates])


def _is_modulation(path: str) -> bool:
    return path.endswith("modulation") and "rule." not in path


layout_of = functools.lru_cache(16)(Layout)
