"""Equations 1 to 4 of Soltoggio et al. (2008), for one network in each SIMD lane.

A block numbers its units as inputs, then standard neurons (the outputs first), then modulatory
neurons. A smaller network leaves slots empty, and those only ever add zero to a sum, so a
network's results do not depend on the others in its block.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.modulatory.genes import (
    ABSENT,
    FIRST_INPUT,
    MODULATORY,
    RULE_GENES,
    STANDARD,
    TYPE,
    WEIGHT_RANGE,
)
from evoplastic.networks.modulatory.operators import (
    first_neuron_column,
    neuron_count,
    rule_value,
    weight_of,
)
from evoplastic.numerics.aligned import float_rows, int_rows
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.functions import clip, tanh_half
from evoplastic.numerics.lanes import LANES, Floats, Mask, floats, ints, load, reinterpret, store
from evoplastic.numerics.streams import advance_lanes, lane_noise, lane_state

FIXED, PLASTIC, MODULATED = 0, 1, 2


class Networks(NamedTuple):
    """A batch of genomes, one a lifetime."""

    rules: Array
    rows: Array
    roles: Array  # [genome, neuron]: its type, or ABSENT if it need not be simulated.
    order: Array  # Genomes sorted by shape, so that a block wastes few slots.
    width: int
    seeds: Array
    plasticity: int
    noise: float


class Block(NamedTuple):
    """The state of `LANES` living networks. The lane is every array's last axis."""

    inputs: int
    drivers: int  # Inputs and standard neurons: the units in equation 1's sum.
    plasticity: int
    noise: float
    rule: Array  # η·A, η·B, η·C, η·D.
    weights: Array  # [neuron, unit]
    connected: Array  # [neuron, unit] masks.
    learns: Array  # [neuron]: whether its weights can change in any lane.
    signals: Array  # [unit]: what each unit sends in the coming update.
    outputs: Array  # [neuron]: the results of the last update.
    modulation: Array  # [neuron]: tanh(m/2) in the last update.
    generators: Array  # [unit]: noise states.


@kernel
def survey(rows: Array, outputs: int, plasticity: int, prune: bool) -> tuple[Array, Array]:
    """The `roles` of a batch, and a key for each genome that sorts them into `order`."""
    roles = np.zeros(rows.shape[:2], np.int8)
    shapes = np.zeros(len(rows), np.int64)
    reached = np.empty(rows.shape[1], np.int64)
    for genome in range(len(rows)):
        network, role = rows[genome], roles[genome]
        count, first = neuron_count(network), first_neuron_column(network)
        found = outputs if prune else count
        for neuron in range(found):
            reached[neuron], role[neuron] = neuron, network[neuron, TYPE]
        visited = 0
        while visited < found:  # Walk the connections backwards from the outputs.
            target = reached[visited]
            visited += 1
            shapes[genome] -= rows.shape[1] if role[target] == STANDARD else 1
            for source in range(count):
                acts = network[source, TYPE] == STANDARD or plasticity == MODULATED
                if acts and role[source] == ABSENT and weight_of(network[target, first + source]):
                    reached[found], role[source] = source, network[source, TYPE]
                    found += 1
    return roles, shapes


@kernel
def new_block(networks: Networks, members: Array) -> Block:
    """Newborn networks for up to `LANES` genomes. Lanes beyond them hold empty networks."""
    inputs = first_neuron_column(networks.rows[0]) - FIRST_INPUT
    standard = _most(networks.roles, members, STANDARD)
    neurons = standard + _most(networks.roles, members, MODULATORY)
    units = inputs + neurons
    block = Block(
        inputs,
        inputs + standard,
        networks.plasticity,
        networks.noise,
        float_rows(RULE_GENES - 1),
        float_rows(neurons * units).reshape(neurons, units, LANES),
        int_rows(neurons * units).reshape(neurons, units, LANES),
        np.zeros(neurons, np.int32),
        float_rows(units),
        float_rows(neurons),
        float_rows(neurons),
        int_rows(units),
    )
    unit_of = np.empty(inputs + networks.roles.shape[1], np.int64)
    for lane in range(len(members)):
        _place(block, lane, networks, members[lane], unit_of)
    return block


@inline
def update(block: Block, senses: Array) -> None:
    """One synchronous update of every neuron and weight. The results are in `block.outputs`."""
    for index in range(len(senses)):
        store(block.signals, index, load(senses, index) + _noise(block, index))
    neurons = len(block.outputs)
    for neuron in range(neurons):
        activation = _weighted_sum(block, neuron, 0, block.drivers)  # Equation 1.
        output = tanh_half(activation) + _noise(block, block.inputs + neuron)
        store(block.outputs, neuron, output)
    # Separate loops keep dependent chains short, so that the processor overlaps the neurons.
    if block.plasticity == MODULATED:
        for neuron in range(neurons):
            if block.learns[neuron]:
                modulatory_activation = _weighted_sum(  # Equation 2.
                    block, neuron, block.drivers, len(block.signals)
                )
                store(block.modulation, neuron, tanh_half(modulatory_activation))
    for neuron in range(neurons):
        if block.learns[neuron]:
            _learn(block, neuron)
    for neuron in range(neurons):
        store(block.signals, block.inputs + neuron, load(block.outputs, neuron))


@inline
def diverged(block: Block) -> Mask:
    """Never, since the weights are clipped."""
    return ints(0)


@inline
def _weighted_sum(block: Block, neuron: int, first: int, end: int) -> Floats:
    total = floats(0.0)
    for unit in range(first, end):
        total += load(block.weights, (neuron, unit)) * load(block.signals, unit)
    return total


@inline
def _learn(block: Block, neuron: int) -> None:
    """Equations 3 and 4, with what all of a neuron's synapses share taken out of the loop."""
    gate, post = load(block.modulation, neuron), load(block.outputs, neuron)
    slope = gate * (load(block.rule, 0) * post + load(block.rule, 1))
    offset = gate * (load(block.rule, 2) * post + load(block.rule, 3))
    for unit in range(block.drivers):
        change = slope * load(block.signals, unit) + offset
        change = reinterpret(reinterpret(change) & load(block.connected, (neuron, unit)))
        weight = load(block.weights, (neuron, unit)) + change
        store(block.weights, (neuron, unit), clip(weight, WEIGHT_RANGE))


@inline
def _noise(block: Block, unit: int) -> Floats:
    state = advance_lanes(load(block.generators, unit))
    store(block.generators, unit, state)
    return lane_noise(state, block.noise)


@inline
def _most(roles: Array, members: Array, kind: int) -> int:
    most = 0
    for genome in members:
        count = 0
        for role in roles[genome]:
            count += role == kind
        most = max(most, count)
    return most


@inline
def _place(block: Block, lane: int, networks: Networks, genome: int, unit_of: Array) -> None:
    """Decode one genome into one lane."""
    rule, rows, roles = networks.rules[genome], networks.rows[genome], networks.roles[genome]
    for term in range(RULE_GENES - 1):
        block.rule[term, lane] = rule_value(rule, RULE_GENES - 1) * rule_value(rule, term)
    sources = block.inputs + neuron_count(rows)
    next_standard, next_modulatory = 0, block.drivers
    for source in range(sources):
        role = STANDARD if source < block.inputs else roles[source - block.inputs]
        unit_of[source] = -1
        if role == STANDARD:
            unit_of[source], next_standard = next_standard, next_standard + 1
        elif role == MODULATORY:
            unit_of[source], next_modulatory = next_modulatory, next_modulatory + 1
        if role != ABSENT:
            # Noise follows the place in the genome, not the slot, which depends on the block.
            block.generators[unit_of[source], lane] = lane_state(networks.seeds[genome], source)
    for target in range(sources - block.inputs):
        neuron = unit_of[block.inputs + target] - block.inputs
        if neuron < 0:
            continue
        if block.plasticity == PLASTIC:
            block.learns[neuron] = True
            store(block.modulation, neuron, tanh_half(floats(1.0)))  # The paper fixes m at 1.
        for source in range(sources):
            unit, weight = unit_of[source], weight_of(rows[target, FIRST_INPUT + source])
            if unit >= 0 and weight:
                block.weights[neuron, unit, lane] = weight
                block.connected[neuron, unit, lane] = -1
                if block.plasticity == MODULATED and unit >= block.drivers:
                    block.learns[neuron] = True
