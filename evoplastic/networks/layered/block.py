"""The state of layered networks in SIMD lanes, and their birth.

A *row* is one SIMD value: 16 float32 numbers, the last axis of a block's arrays. There are two
layouts, and one kernel serves both:

    narrow    A block is 16 networks, and a row is the same neuron in each. For small networks.
    wide      A block is one network, and a row is 16 neurons of one layer. For large networks.

Either way a neuron adds up its sources in the same order, so the two give the same bits.

`Block.signals` holds, in this order:

    inputs | neurons of layer 1 | of layer 2 | ... | copies of layer 1's sources | of layer 2's ...

The inputs, each layer's neurons and the first copy start a new row. The copies give a layer all its
sources side by side, and keep what a recurrent layer's neurons sent while they are overwritten.

An *address* finds one unit or copy in that array. In the narrow layout it is a row. In the wide
layout it is an index into the flattened array, and the number there is read into all 16 lanes.

A *slot* is one of the numbers that each synapse or neuron keeps, as `translation.Slots` lists them.
A *gate* is one row of values of m, which one or more rows of neurons read.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.aligned import float_rows
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES
from evoplastic.numerics.streams import child_seed

# The kinds of output.
TANH = 0
LINEAR = 1
CHOICE = 2

# The columns of `Plan.layers`. Each range includes its FIRST and excludes its END.
FIRST_ROW = 0  # The layer's rows in `Block.signals` and `Block.neurons`.
END_ROW = 1
FIRST_SOURCE = 2  # Its entries in `Plan.source_addresses`, and so its copies.
END_SOURCE = 3
FIRST_SYNAPSE = 4  # Where it starts in `Block.synapses`.
FROZEN_FROM = 5  # The step from which a lesion stops its learning.
LAYER_COLUMNS = 6

# A number's *origin* says what it is at birth. An origin of 0 or more is a position in the genome.
ZERO = -1
ONE = -2
RANDOM = -3  # RANDOM − n is the network's random weight number n.


class Plan(NamedTuple):
    """The structure that the kernel reads on every step. All blocks of one layout share it."""

    wide: bool
    output: int  # TANH, LINEAR or CHOICE.
    clip: float  # The limit of the weights.
    layers: Array  # [layer, column], with the columns above.
    unit_addresses: Array  # [unit]
    source_addresses: Array  # [source]: the units that feed each layer, layer after layer.
    first_copy: int  # The address of the copy of source 0.
    gate_of_row: Array  # [row]
    rule_inputs: Array  # The inputs that the rule reads by name.

    # The step from which each lesion applies.
    ungated_from: int
    silent_from: Array  # [input]
    term_cut_from: Array  # [lesioned term]


class Origins(NamedTuple):
    """What a block is built from at birth.

    The three arrays give the origin of each number in the block's array of the same name. Their
    last axis has 16 lanes in the wide layout. In the narrow layout it has one, for all networks.
    """

    synapses: Array
    neurons: Array
    modulation_weights: Array
    signal_rows: int
    window: int
    outputs: int
    birth_range: float


class LayeredBatch(NamedTuple):
    """Genomes, one for each lifetime, with the layout that they share."""

    plan: Plan
    origins: Origins
    genomes: Array  # [genome, gene]
    seeds: Array  # [genome]
    order: Array
    width: int


class Block(NamedTuple):
    """The state of up to 16 networks in the narrow layout, or of one in the wide layout."""

    plan: Plan
    synapses: Array  # [synapse, slot, lane]: by layer, then by row of neurons, then by source.
    neurons: Array  # [row, slot, lane]
    modulation_weights: Array  # [gate, unit, lane]: after the units comes the bias, if any.
    modulation: Array  # [gate, lane]: m in this step.
    signals: Array  # [row, lane]: see above.
    previous: Array  # [row, lane]: the signals of the step before, or their means over the window.
    history: Array  # [step in the window, row, lane]: a ring buffer of signals.
    rule_values: Array  # [value, lane]: the rule's inputs, then a switch for each lesioned term.
    outputs: Array  # [output, lane]
    scratch: Array  # [lane]: for comparing the lanes of one row with each other.
    diverged: Array  # [lane]: a mask of the networks whose weights have blown up.
    steps: Array  # [1]: how many steps were taken. In an array, since a tuple cannot change.


@kernel
def new_block(batch: LayeredBatch, members: Array) -> Block:
    """Return the networks of up to `batch.width` genomes at birth."""
    plan = batch.plan
    origins = batch.origins
    signal_rows = origins.signal_rows

    return Block(
        plan=plan,
        synapses=_initial_values(origins.synapses, batch, members),
        neurons=_initial_values(origins.neurons, batch, members),
        modulation_weights=_initial_values(origins.modulation_weights, batch, members),
        modulation=float_rows(len(origins.modulation_weights)),
        signals=float_rows(signal_rows),
        previous=float_rows(signal_rows),
        history=float_rows(origins.window * signal_rows).reshape(origins.window, -1, LANES),
        rule_values=float_rows(len(plan.rule_inputs) + len(plan.term_cut_from)),
        outputs=float_rows(origins.outputs),
        scratch=np.zeros(LANES, np.float32),
        diverged=np.zeros(LANES, np.int32),
        steps=np.zeros(1, np.int64),
    )


@kernel
def _initial_values(origins: Array, batch: LayeredBatch, members: Array) -> Array:
    """Return one array of a block at birth, from the origins of its numbers."""
    count, slots, lanes_per_network = origins.shape
    birth_range = batch.origins.birth_range
    values = float_rows(count * slots)

    # A wide network fills every number, and a narrow one every 16th, starting from its lane.
    stride = LANES // lanes_per_network
    flat_origins = origins.reshape(-1)
    flat_values = values.reshape(-1)

    for lane, member in enumerate(members):
        genome = batch.genomes[member]
        seed = batch.seeds[member]
        for index in range(len(flat_origins)):
            value = _initial_value(flat_origins[index], genome, seed, birth_range)
            flat_values[index * stride + lane] = value

    return values.reshape(count, slots, LANES)


@inline
def _initial_value(origin: int, genome: Array, seed: int, birth_range: float) -> np.float32:
    if origin >= 0:
        return np.float32(genome[origin])
    if origin == ZERO:
        return np.float32(0.0)
    if origin == ONE:
        return np.float32(1.0)

    # Each random weight is a hash of its own number, so the order of filling does not matter.
    # The top 53 bits, times 2^−52, are uniform in [0, 2).
    bits = np.int64(child_seed(seed, RANDOM - origin) >> np.uint64(11))
    return np.float32((bits * 2.0**-52 - 1.0) * birth_range)
