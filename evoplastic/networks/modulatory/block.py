"""A block of modulatory networks, one in each SIMD lane: its birth, and the call of its step.

`step.py` has the equations. A block numbers its *units* in this order, and its *neurons* likewise
but without the inputs:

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
)
from evoplastic.networks.modulatory.operators import (
    decode_rule_term,
    decode_weight,
    first_neuron_column,
    neuron_count,
)
from evoplastic.networks.modulatory.step import (
    CONSTANT_ROWS,
    ETA_A,
    ETA_D,
    MODULATED,
    NOISE,
    PLASTIC,
    SIZE_RADIX,
    step_address,
)
from evoplastic.numerics.aligned import float_rows, int_rows
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.functions import tanh_half
from evoplastic.numerics.lanes import LANES, Mask, floats, ints, store
from evoplastic.numerics.numba_internals import call_address
from evoplastic.numerics.streams import lane_state

# A block with at most this many neurons gets a step of its own size. Larger ones would gain little,
# and come in too many sizes.
_MAX_FITTED_NEURONS = 12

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
    step_addresses: Array  # [standard neurons, modulatory neurons]: see `step_addresses`.


class Block(NamedTuple):
    """The state of up to `LANES` networks."""

    inputs: int  # Their number, and so the unit of neuron 0.
    first_modulatory: int  # Equation 1 sums the units below this one, and equation 2 the rest.
    plasticity: int
    step_address: int
    constants: Array  # [row, lane]: η·A, η·B, η·C, η·D and the noise's amplitude.
    weights: Array  # [neuron, unit, lane]
    connected: Array  # [neuron, unit, lane]: a mask of the connections that exist.
    signals: Array  # [unit, lane]: o_j, what each unit sends.
    outputs: Array  # [neuron, lane]: o_i, the results of the last update.
    modulation: Array  # [neuron, lane]: tanh(m_i / 2) in the last update.
    generators: Array  # [unit, lane]: the state of each unit's noise generator.


@inline
def update(block: Block, inputs: Array) -> None:
    """Update every neuron and weight once, given the inputs as [input, lane].

    The results are in `block.outputs`.
    """
    standard = block.first_modulatory - block.inputs
    modulatory = len(block.outputs) - standard

    arrays = (
        inputs,
        block.constants,
        block.weights,
        block.signals,
        block.outputs,
        block.modulation,
        block.connected,
        block.generators,
    )
    call_address(block.step_address, arrays, standard * SIZE_RADIX + modulatory)


@inline
def diverged(block: Block) -> Mask:
    """Return an empty mask: weights that are clipped cannot blow up."""
    return ints(0)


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


def step_addresses(inputs: int, plasticity: int, roles: Array, order: Array) -> Array:
    """Compile the steps for a batch's blocks. Return them by standard and modulatory neurons.

    All other places hold the step for any size, and so do the last row and the last column.
    """
    side = _MAX_FITTED_NEURONS + 2
    addresses = np.full((side, side), step_address(inputs, plasticity))

    # A few lifetimes are not worth a compilation.
    if len(order) < LANES:
        return addresses

    for size in set(_block_sizes(roles, order).tolist()):
        standard, modulatory = divmod(size, SIZE_RADIX)
        if standard + modulatory <= _MAX_FITTED_NEURONS:
            addresses[standard, modulatory] = step_address(inputs, plasticity, size)
    return addresses


@kernel
def _block_sizes(roles: Array, order: Array) -> Array:
    """Return the size of each block, if the genomes are dealt into blocks in this order."""
    sizes = np.zeros((len(order) + LANES - 1) // LANES, np.int64)
    for number in range(len(sizes)):
        members = order[number * LANES : (number + 1) * LANES]
        standard = _largest_count(roles, members, STANDARD)
        sizes[number] = standard * SIZE_RADIX + _largest_count(roles, members, MODULATORY)
    return sizes


@kernel
def new_block(batch: ModulatoryBatch, members: Array) -> Block:
    """Return the networks of up to `LANES` genomes at birth. Further lanes hold empty networks."""
    inputs = first_neuron_column(batch.rows[0]) - FIRST_INPUT
    standard = _largest_count(batch.roles, members, STANDARD)
    modulatory = _largest_count(batch.roles, members, MODULATORY)
    neurons = standard + modulatory
    units = inputs + neurons

    last = len(batch.step_addresses) - 1
    address = batch.step_addresses[min(standard, last), min(modulatory, last)]

    block = Block(
        inputs=inputs,
        first_modulatory=inputs + standard,
        plasticity=batch.plasticity,
        step_address=address,
        constants=float_rows(CONSTANT_ROWS),
        weights=float_rows(neurons * units).reshape(neurons, units, LANES),
        connected=int_rows(neurons * units).reshape(neurons, units, LANES),
        signals=float_rows(units),
        outputs=float_rows(neurons),
        modulation=float_rows(neurons),
        generators=int_rows(units),
    )

    store(block.constants, NOISE, batch.noise)
    if batch.plasticity == PLASTIC:
        for neuron in range(neurons):
            store(block.modulation, neuron, tanh_half(floats(1.0)))  # The paper fixes m at 1.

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
    for term in range(ETA_A, ETA_D + 1):
        block.constants[term, lane] = eta * decode_rule_term(rule, term)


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
    """Write one genome's weights into its lane."""
    neurons = neuron_count(rows)

    for target in range(neurons):
        target_unit = unit_of_source[block.inputs + target]
        if target_unit == _NO_UNIT:
            continue
        neuron = target_unit - block.inputs

        for source in range(block.inputs + neurons):
            unit = unit_of_source[source]
            weight = decode_weight(rows[target, FIRST_INPUT + source])
            if unit == _NO_UNIT or not weight:
                continue

            block.weights[neuron, unit, lane] = weight
            block.connected[neuron, unit, lane] = _ALL_BITS
