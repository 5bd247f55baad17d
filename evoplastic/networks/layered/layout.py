"""Lay a blueprint out in SIMD lanes. `block.py` describes the two layouts and their terms."""

import functools
import math

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.layered import block
from evoplastic.networks.layered.block import ONE, RANDOM, ZERO, Block, Origins, Plan
from evoplastic.networks.layered.blueprint import Blueprint, Layer
from evoplastic.networks.layered.lesions import lesions_of
from evoplastic.networks.layered.translation import BIAS, FIRST_GENE, IS_REAL, WEIGHT, Slots
from evoplastic.numerics.lanes import LANES

_CACHE_ROWS = 6000  # About what a core's second-level cache holds.
_MAX_NARROW_ROWS = 2**19  # 32 MB. A narrow block needs 16 times the memory of one network.

_OUTPUT_KINDS = {"tanh": block.TANH, "linear": block.LINEAR, "choice": block.CHOICE}


def is_wide(blueprint: Blueprint, lifetimes: int) -> bool:
    """Whether the wide layout suits this many lifetimes better. No result depends on it."""
    slots = len(Slots.of(blueprint).synapse)

    narrow_rows = max(
        slots * blueprint.synapses,
        blueprint.size,
        blueprint.settings.window * blueprint.units,
    )
    if narrow_rows > _MAX_NARROW_ROWS:
        return True

    def cost_of_step(synapse_rows: int) -> int:
        """Estimate a block's time for one step, counted in rows of synapses."""
        cost = synapse_rows
        if synapse_rows * slots > _CACHE_ROWS:
            cost *= 2
        return cost + 2 * blueprint.units

    wide_synapse_rows = 0
    for layer in blueprint.layers:
        wide_synapse_rows += _count_rows(len(layer.neurons), LANES) * len(layer.sources)

    wide_cost = lifetimes * cost_of_step(wide_synapse_rows)
    narrow_cost = _count_rows(lifetimes, LANES) * cost_of_step(blueprint.synapses)
    return wide_cost <= narrow_cost


class Layout:
    """Where a block keeps each number of a blueprint's networks. Get one from `layout_of`."""

    def __init__(self, blueprint: Blueprint, wide: bool) -> None:
        self.blueprint = blueprint
        self._slots = Slots.of(blueprint)
        self._units_per_row = LANES if wide else 1

        self._input_rows = _count_rows(len(blueprint.inputs), self._units_per_row)
        self._layer_rows = [
            _count_rows(len(layer.neurons), self._units_per_row) for layer in blueprint.layers
        ]

        self.plan = self._build_plan(wide)
        self.origins = self._build_origins()

    def weights(self, wide_block: Block) -> list[Array]:
        """Return copies of a wide block's weights, one array [post, pre] a layer."""
        matrices = []
        for index, layer in enumerate(self.blueprint.layers):
            neurons, sources = layer.shape
            first = self.plan.layers[index, block.FIRST_SYNAPSE]
            end = first + self._layer_rows[index] * sources

            # From [row, source, lane] to [row, lane, source], which is [neuron, source].
            by_row = wide_block.synapses[first:end, WEIGHT].reshape(-1, sources, LANES)
            padded = by_row.swapaxes(1, 2).reshape(-1, sources)
            matrices.append(padded[:neurons].copy())
        return matrices

    def neuron_values(self, rows: Array) -> Array:
        """Return one number for each neuron, from wide rows that are ordered like the signals."""
        neuron_addresses = self.plan.unit_addresses[len(self.blueprint.inputs) :]
        return rows.ravel()[neuron_addresses]

    def _build_plan(self, wide: bool) -> Plan:
        blueprint = self.blueprint
        lesions = lesions_of(blueprint)
        layers = self._layer_table(lesions.frozen_from)

        addresses = [np.arange(len(blueprint.inputs))]
        for layer, first_row in zip(blueprint.layers, layers[:, block.FIRST_ROW], strict=True):
            addresses.append(first_row * self._units_per_row + np.arange(len(layer.neurons)))
        unit_addresses = np.concatenate(addresses)

        source_units = np.concatenate([layer.sources for layer in blueprint.layers])
        rule_inputs = [blueprint.inputs.index(name) for name in blueprint.rule_inputs]

        return Plan(
            wide=wide,
            output=_OUTPUT_KINDS[blueprint.settings.output],
            clip=blueprint.settings.clip or math.inf,
            layers=layers,
            unit_addresses=unit_addresses,
            source_addresses=unit_addresses[source_units],
            first_copy=self._unit_rows() * self._units_per_row,
            gate_of_row=self._gate_of_each_row(),
            rule_inputs=np.array(rule_inputs, np.int64),
            ungated_from=lesions.ungated_from,
            silent_from=np.array(lesions.silent_from, np.int64),
            term_cut_from=np.array(list(lesions.terms.values()), np.int64),
        )

    def _unit_rows(self) -> int:
        """Return how many rows the inputs and the neurons take together."""
        return self._input_rows + sum(self._layer_rows)

    def _layer_table(self, frozen_from: list[int]) -> Array:
        """Return `Plan.layers`. Each layer's ranges start where those of the layer before end."""
        table = np.empty((len(self.blueprint.layers), block.LAYER_COLUMNS), np.int64)
        first_row = self._input_rows
        first_source = 0
        first_synapse = 0

        for index, layer in enumerate(self.blueprint.layers):
            rows = self._layer_rows[index]
            sources = len(layer.sources)

            table[index, block.FIRST_ROW] = first_row
            table[index, block.END_ROW] = first_row + rows
            table[index, block.FIRST_SOURCE] = first_source
            table[index, block.END_SOURCE] = first_source + sources
            table[index, block.FIRST_SYNAPSE] = first_synapse
            table[index, block.FROZEN_FROM] = frozen_from[index]

            first_row += rows
            first_source += sources
            first_synapse += rows * sources

        return table

    def _gate_of_each_row(self) -> Array:
        """Return `Plan.gate_of_row`. Rows that have no m, such as the inputs', get gate 0."""
        gates = np.zeros(self._unit_rows(), np.int64)
        if not self.blueprint.uses_modulation:
            return gates

        if self.blueprint.modulation == "layer":
            layer_numbers = np.arange(len(self._layer_rows))
            gates[self._input_rows :] = np.repeat(layer_numbers, self._layer_rows)
        elif self.blueprint.modulation == "neuron":
            gates[self._input_rows :] = np.arange(sum(self._layer_rows))
        return gates

    def _build_origins(self) -> Origins:
        blueprint = self.blueprint

        # The inputs get unused rows, so that one index serves for both signals and neurons.
        input_shape = (self._input_rows, len(self._slots.neuron), self._units_per_row)
        neurons = [np.full(input_shape, ZERO, np.int32)]
        synapses = []
        earlier_synapses = 0
        for layer in blueprint.layers:
            neurons.append(self._neuron_origins(layer))
            synapses.append(self._synapse_origins(layer, earlier_synapses))
            earlier_synapses += math.prod(layer.shape)

        copy_rows = _count_rows(len(self.plan.source_addresses), self._units_per_row)
        return Origins(
            synapses=np.concatenate(synapses),
            neurons=np.concatenate(neurons),
            modulation_weights=self._modulation_origins(),
            signal_rows=self._unit_rows() + copy_rows,
            window=blueprint.settings.window,
            outputs=len(blueprint.outputs),
            birth_range=blueprint.settings.birth_range,
        )

    def _synapse_origins(self, layer: Layer, earlier_synapses: int) -> Array:
        """Return the origins of a layer's synapses, as [synapse, slot, lane]."""
        blueprint = self.blueprint
        slots = self._slots.synapse

        weights = self._group_origins(f"{layer.name}.weights")
        if blueprint.settings.birth == "random":
            # Numbered through the whole network, and alike in both layouts.
            numbers = earlier_synapses + np.arange(math.prod(layer.shape))
            weights = RANDOM - numbers.reshape(layer.shape)

        origins = np.empty((*layer.shape, len(slots)), np.int32)
        for slot, name in enumerate(slots):
            if name in ("w", "w_birth"):
                origins[..., slot] = weights
            elif name in blueprint.formula.state:
                origins[..., slot] = ZERO
            else:
                origins[..., slot] = blueprint.positions(name, layer)

        return self._pack_into_rows(origins).reshape(-1, len(slots), self._units_per_row)

    def _neuron_origins(self, layer: Layer) -> Array:
        """Return the origins of a layer's neurons, as [row, slot, lane]."""
        slots = self._slots.neuron

        origins = np.empty((len(layer.neurons), len(slots)), np.int32)
        origins[:, IS_REAL] = ONE
        origins[:, BIAS] = self._group_origins(f"{layer.name}.biases")
        for slot in range(FIRST_GENE, len(slots)):
            origins[:, slot] = self.blueprint.positions(slots[slot], layer).ravel()

        return self._pack_into_rows(origins)

    def _modulation_origins(self) -> Array:
        """Return the origins of the weights of m, as [gate, unit, lane]."""
        blueprint = self.blueprint
        if not blueprint.uses_modulation:
            # The kernel always loads an m, so there is one gate, which has no weights.
            return np.full((1, 0, self._units_per_row), ZERO, np.int32)

        # If the whole network shares its m, all layers have the same path.
        paths = dict.fromkeys(blueprint.modulation_path(layer) for layer in blueprint.layers)

        gates = []
        for path in paths:
            positions = blueprint.groups[path].positions()
            if blueprint.modulation != "neuron":
                # One row, with the same m for each of its neurons.
                positions = np.tile(positions, (self._units_per_row, 1))
            gates.append(self._pack_into_rows(positions))
        return np.concatenate(gates)

    def _group_origins(self, path: str) -> Array | int:
        """Return the positions of a group of genes, or ZERO if the genome has no such group."""
        if path in self.blueprint.groups:
            return self.blueprint.groups[path].positions()
        return ZERO

    def _pack_into_rows(self, origins: Array) -> Array:
        """Turn [neuron, ...] into [row, ..., lane], with ZERO in the last row's spare lanes."""
        neurons, *other_axes = origins.shape
        rows = _count_rows(neurons, self._units_per_row)

        padded = np.full((rows * self._units_per_row, *other_axes), ZERO, np.int32)
        padded[:neurons] = origins

        by_row = padded.reshape(rows, self._units_per_row, *other_axes)
        return np.ascontiguousarray(np.moveaxis(by_row, 1, -1))


@functools.lru_cache(maxsize=16)
def layout_of(blueprint: Blueprint, wide: bool) -> Layout:
    """Return a blueprint's wide or narrow layout, from a cache if it was made recently."""
    return Layout(blueprint, wide)


def _count_rows(count: int, per_row: int) -> int:
    """Return how many rows `count` things need, of which the last may not be full."""
    return (count + per_row - 1) // per_row
