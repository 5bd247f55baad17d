"""The modulatory network of Soltoggio et al. (2008), with one network in each SIMD lane.

For each neuron i, where o is the output of an input or a neuron j:

    (1)  a_i = Σ w_ij · o_j                             over inputs and standard neurons
    (2)  m_i = Σ w_ij · o_j                             over modulatory neurons
         o_i = tanh(a_i / 2) + noise
    (3)  Δw_ij = tanh(m_i / 2) · δ_ij                   for the weights in equation 1
    (4)  δ_ij = η · (A·o_j·o_i + B·o_j + C·o_i + D)

Updates are synchronous: o_j is the newest value of an input, but a neuron's output of the update
before. In equation 4, o_i is the new output. Weights are clipped to ±10, and a connection that is
absent at birth never learns.

A block numbers its *units* in this order, and its *neurons* likewise but without the inputs:

    inputs | standard neurons, the outputs first | modulatory neurons

Each range is as long as the largest network in the block needs. A smaller network leaves units
empty, and those only ever add zero to a sum. So a network's results do not depend on the others.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.modulatory.genes import (
    ABSENT,
    ETA,
    FIRST_INPUT,
    MODULATORY,
    STANDARD,
    TYPE,
    WEIGHT_RANGE,
)
from evoplastic.networks.modulatory.operators import (
    decode_rule_term,
    decode_weight,
    first_neuron_column,
    neuron_count,
)
from evoplastic.numerics.aligned import float_rows, int_rows
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.functions import clip, tanh_half
from evoplastic.numerics.lanes import LANES, Floats, Mask, floats, ints, load, reinterpret, store
from evoplastic.numerics.streams import advance_lanes, lane_noise, lane_state

# The kinds of plasticity.
FIXED = 0  # No weight changes.
PLASTIC = 1  # Weights change all the time, with m fixed at 1.
MODULATED = 2  # Weights change as equations 2 and 3 say.

# The rows of `Block.rule`.
_ETA_A, _ETA_B, _ETA_C, _ETA_D = range(4)
_RULE_TERMS = 4

_ALL_BITS = -1  # A lane's mask where a condition holds.
_NO_UNIT = -1


class ModulatoryBatch(NamedTuple):
    """Genomes, one for each lifetime, with the settings that they share."""

    rules: Array  # [genome, gene]: the genes of A, B, C, D and η.
    rows: Array  # [genome, neuron, column]: as `genes.py` describes.
    roles: Array  # [genome, neuron]: its type, or ABSENT if it need not be simulated.
    order: Array  # The genomes sorted by size, so that a block leaves few units empty.
    width: int
    seeds: Array  # [genome]
    plasticity: int
    noise: float


class Block(NamedTuple):
    """The state of up to `LANES` networks."""

    inputs: int  # Their number, and so the unit of neuron 0.
    first_modulatory: int  # Equation 1 sums the units below this one, and equation 2 the rest.
    plasticity: int
    noise: float
    rule: Array  # [term, lane]: η·A, η·B, η·C and η·D.
    weights: Array  # [neuron, unit, lane]
    connected: Array  # [neuron, unit, lane]: a mask of the connections that exist.
    learns: Array  # [neuron]: whether its weights can change in any lane.
    signals: Array  # [unit, lane]: o_j, what each unit sends.
    outputs: Array  # [neuron, lane]: o_i, the results of the last update.
    modulation: Array  # [neuron, lane]: tanh(m_i / 2) in the last update.
    generators: Array  # [unit, lane]: the state of each unit's noise generator.


@inline
def update(block: Block, inputs: Array) -> None:
    """Update every neuron and weight once, given the inputs as [input, lane].

    The results are in `block.outputs`. Each stage has a loop of its own, which keeps the chains of
    dependent operations short, so that the processor can work on several neurons at once.
    """
    neurons = len(block.outputs)
    units = len(block.signals)

    for unit in range(len(inputs)):
        store(block.signals, unit, load(inputs, unit) + _draw_noise(block, unit))

    # Equation 1.
    for neuron in range(neurons):
        activation = _weighted_sum(block, neuron, 0, block.first_modulatory)
        output = tanh_half(activation) + _draw_noise(block, block.inputs + neuron)
        store(block.outputs, neuron, output)

    # Equation 2.
    if block.plasticity == MODULATED:
        for neuron in range(neurons):
            if block.learns[neuron]:
                modulatory_activation = _weighted_sum(block, neuron, block.first_modulatory, units)
                store(block.modulation, neuron, tanh_half(modulatory_activation))

    # Equations 3 and 4.
    for neuron in range(neurons):
        if block.learns[neuron]:
            _learn(block, neuron)

    # Only now are the new outputs sent, since all of the above needs the old ones.
    for neuron in range(neurons):
        store(block.signals, block.inputs + neuron, load(block.outputs, neuron))


@inline
def diverged(block: Block) -> Mask:
    """Return an empty mask: weights that are clipped cannot blow up."""
    return ints(0)


@inline
def _weighted_sum(block: Block, neuron: int, first_unit: int, end_unit: int) -> Floats:
    """Return Σ w_ij · o_j over a range of units. Rounding makes the order of the terms matter."""
    total = floats(0.0)
    for unit in range(first_unit, end_unit):
        total += load(block.weights, (neuron, unit)) * load(block.signals, unit)
    return total


@inline
def _learn(block: Block, neuron: int) -> None:
    """Apply equations 3 and 4 to a neuron's weights.

    They are linear in o_j, so the slope and the offset are computed once for all its synapses:

        Δw_ij = gate · (η·A·o_i + η·B) · o_j  +  gate · (η·C·o_i + η·D)
    """
    gate = load(block.modulation, neuron)
    post = load(block.outputs, neuron)
    slope = gate * (load(block.rule, _ETA_A) * post + load(block.rule, _ETA_B))
    offset = gate * (load(block.rule, _ETA_C) * post + load(block.rule, _ETA_D))

    for unit in range(block.first_modulatory):
        change = slope * load(block.signals, unit) + offset

        # Lanes cannot branch, so a bitwise AND makes the change zero where there is no connection.
        is_connected = load(block.connected, (neuron, unit))
        change = reinterpret(reinterpret(change) & is_connected)

        weight = load(block.weights, (neuron, unit)) + change
        store(block.weights, (neuron, unit), clip(weight, WEIGHT_RANGE))


@inline
def _draw_noise(block: Block, unit: int) -> Floats:
    """Return the next uniform noise from a unit's own generator."""
    state = advance_lanes(load(block.generators, unit))
    store(block.generators, unit, state)
    return lane_noise(state, block.noise)


@kernel
def assign_roles(rows: Array, outputs: int, plasticity: int, prune: bool) -> tuple[Array, Array]:
    """Return the `roles` of a batch, and for each genome a key that sorts the largest first.

    With `prune`, a neuron is ABSENT unless a path of connections leads from it to an output.
    """
    max_neurons = rows.shape[1]
    all_roles = np.zeros(rows.shape[:2], np.int8)
    sort_keys = np.zeros(len(rows), np.int64)
    queue = np.empty(max_neurons, np.int64)

    for genome in range(len(rows)):
        network = rows[genome]
        roles = all_roles[genome]
        neurons = neuron_count(network)
        first_column = first_neuron_column(network)

        queued = neurons
        if prune:
            queued = outputs
        for neuron in range(queued):
            queue[neuron] = neuron
            roles[neuron] = network[neuron, TYPE]

        # A breadth-first search, backwards along the connections.
        visited = 0
        while visited < queued:
            target = queue[visited]
            visited += 1

            # The number of standard neurons decides, and that of modulatory ones breaks ties.
            if roles[target] == STANDARD:
                sort_keys[genome] -= max_neurons
            else:
                sort_keys[genome] -= 1

            for source in range(neurons):
                has_effect = network[source, TYPE] == STANDARD or plasticity == MODULATED
                is_new = roles[source] == ABSENT
                if has_effect and is_new and decode_weight(network[target, first_column + source]):
                    queue[queued] = source
                    roles[source] = network[source, TYPE]
                    queued += 1

    return all_roles, sort_keys


@kernel
def new_block(batch: ModulatoryBatch, members: Array) -> Block:
    """Return the networks of up to `LANES` genomes at birth. Further lanes hold empty networks."""
    inputs = first_neuron_column(batch.rows[0]) - FIRST_INPUT
    standard = _largest_count(batch.roles, members, STANDARD)
    neurons = standard + _largest_count(batch.roles, members, MODULATORY)
    units = inputs + neurons

    block = Block(
        inputs=inputs,
        first_modulatory=inputs + standard,
        plasticity=batch.plasticity,
        noise=batch.noise,
        rule=float_rows(_RULE_TERMS),
        weights=float_rows(neurons * units).reshape(neurons, units, LANES),
        connected=int_rows(neurons * units).reshape(neurons, units, LANES),
        learns=np.zeros(neurons, np.int32),
        signals=float_rows(units),
        outputs=float_rows(neurons),
        modulation=float_rows(neurons),
        generators=int_rows(units),
    )

    # A genome numbers its *sources* as inputs and then neurons, whatever their types.
    unit_of_source = np.empty(inputs + batch.roles.shape[1], np.int64)
    for lane in range(len(members)):
        genome = members[lane]
        _decode_rule(block, lane, batch.rules[genome])
        _assign_units(block, lane, batch, genome, unit_of_source)
        _decode_weights(block, lane, batch.rows[genome], unit_of_source)
    return block


@inline
def _largest_count(roles: Array, members: Array, wanted_role: int) -> int:
    """Return the most neurons in one role that any of the members has."""
    largest = 0
    for genome in members:
        count = 0
        for role in roles[genome]:
            if role == wanted_role:
                count += 1
        largest = max(largest, count)
    return largest


@inline
def _decode_rule(block: Block, lane: int, rule: Array) -> None:
    """Write one genome's η·A to η·D into its lane."""
    eta = decode_rule_term(rule, ETA)
    for term in range(_RULE_TERMS):
        block.rule[term, lane] = eta * decode_rule_term(rule, term)


@inline
def _assign_units(
    block: Block, lane: int, batch: ModulatoryBatch, genome: int, unit_of_source: Array
) -> None:
    """Fill `unit_of_source` for one genome, and seed the noise of those units."""
    roles = batch.roles[genome]
    next_standard = 0
    next_modulatory = block.first_modulatory

    for source in range(block.inputs + neuron_count(batch.rows[genome])):
        if source < block.inputs or roles[source - block.inputs] == STANDARD:
            unit = next_standard
            next_standard += 1
        elif roles[source - block.inputs] == MODULATORY:
            unit = next_modulatory
            next_modulatory += 1
        else:
            unit_of_source[source] = _NO_UNIT
            continue

        unit_of_source[source] = unit
        # The noise is seeded by the source, since the unit depends on the rest of the block.
        block.generators[unit, lane] = lane_state(batch.seeds[genome], source)


@inline
def _decode_weights(block: Block, lane: int, rows: Array, unit_of_source: Array) -> None:
    """Write one genome's weights into its lane, and note which neurons can learn."""
    neurons = neuron_count(rows)

    for target in range(neurons):
        target_unit = unit_of_source[block.inputs + target]
        if target_unit == _NO_UNIT:
            continue
        neuron = target_unit - block.inputs

        if block.plasticity == PLASTIC:
            block.learns[neuron] = True
            store(block.modulation, neuron, tanh_half(floats(1.0)))  # The paper fixes m at 1.

        for source in range(block.inputs + neurons):
            unit = unit_of_source[source]
            weight = decode_weight(rows[target, FIRST_INPUT + source])
            if unit == _NO_UNIT or not weight:
                continue

            block.weights[neuron, unit, lane] = weight
            block.connected[neuron, unit, lane] = _ALL_BITS

            # Without a connection from a modulatory neuron, m is 0 and nothing is learned.
            if block.plasticity == MODULATED and unit >= block.first_modulatory:
                block.learns[neuron] = True
