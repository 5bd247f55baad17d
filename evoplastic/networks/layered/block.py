"""Living layered networks in SIMD lanes, and their birth.

Small networks are vectorised across lifetimes: a *row* is one neuron of 16 networks. A large one
is *wide*, and vectorised across neurons: a row is 16 neurons of one network. Either way a neuron
adds up its sources in the same order, so the two give the same bits.
"""

from typing import Any, NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.aligned import float_rows
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES
from evoplastic.numerics.streams import child_seed

TANH, LINEAR, CHOICE = range(3)

# The columns of `Plan.layers`. Rows count in `Block.signals`, and places as `signal` takes them.
FIRST_ROW, END_ROW, FIRST_SOURCE, END_SOURCE, FIRST_SYNAPSE, FROZEN_FROM = range(6)

# Origins of a number at birth, beside a gene's position. Below RANDOM are further random weights.
ZERO, ONE, RANDOM = -1, -2, -3


class Plan(NamedTuple):
    """What all networks of one blueprint share while they live."""

    wide: bool
    output: int
    clip: float
    ungated_from: int
    first_column: int  # The place of the first source's copy.
    layers: Array
    sources: Array  # The places of every layer's sources.
    units: Array  # The places of the inputs and the neurons.
    gates: Array  # For each row, that of its m.
    silent_from: Array  # [input]
    sensed: Array  # The inputs that the rule names.
    cut_from: Array  # [lesioned term]


class Origins(NamedTuple):
    """Where each number of a block comes from. The last axis has one lane, or all if it is wide."""

    synapses: Array
    neurons: Array
    modulators: Array
    signal_rows: int
    window: int
    outputs: int
    birth_range: float


class Networks(NamedTuple):
    """A batch of genomes, one a lifetime."""

    plan: Plan
    origins: Origins
    genomes: Array
    seeds: Array
    order: Array
    width: int


class Block(NamedTuple):
    """The state of the networks that live side by side. The lane is every array's last axis."""

    plan: Plan
    synapses: Array  # [row and source, slot]
    neurons: Array  # [row, slot]
    modulators: Array  # [gate, unit]: the weights of m. After the units comes its bias.
    modulation: Array  # [gate]
    signals: Array  # [row]: inputs, neurons, and what each layer's sources sent.
    before: Array  # [row]: the signals as the rule sees them.
    history: Array  # [step in the window, row]
    sensed: Array  # The named inputs, and then for each lesioned term whether it is intact.
    outputs: Array
    largest: Array  # Room to find a layer's largest weight.
    diverged: Array  # A mask.
    steps: Array  # How many have been taken.


@kernel
def new_block(networks: Networks, members: Array) -> Block:
    """Newborn networks for up to `networks.width` genomes."""
    plan, origins = networks.plan, networks.origins
    return Block(
        plan,
        _newborn(origins.synapses, networks, members),
        _newborn(origins.neurons, networks, members),
        _newborn(origins.modulators, networks, members),
        float_rows(len(origins.modulators)),
        float_rows(origins.signal_rows),
        float_rows(origins.signal_rows),
        float_rows(origins.window * origins.signal_rows).reshape(origins.window, -1, LANES),
        float_rows(len(plan.sensed) + len(plan.cut_from)),
        float_rows(origins.outputs),
        np.zeros(LANES, np.float32),
        np.zeros(LANES, np.int32),
        np.zeros(1, np.int64),
    )


@kernel
def _newborn(origins: Array, networks: Networks, members: Array) -> Array:
    count, slots, lanes = origins.shape
    numbers, size = float_rows(count * slots), networks.origins.birth_range
    flat, filled = origins.reshape(-1), numbers.reshape(-1)
    for lane, member in enumerate(members):
        genome, seed, stride = networks.genomes[member], networks.seeds[member], LANES // lanes
        for index in range(len(flat)):
            filled[index * stride + lane] = _at_birth(flat[index], genome, seed, size)
    return numbers.reshape(count, slots, LANES)


@inline
def _at_birth(origin: int, genome: Array, seed: Any, birth_range: float) -> Any:
    if origin >= 0:
        return genome[origin]
    if origin > RANDOM:
        return np.float32(origin == ONE)
    bits = np.int64(child_seed(seed, RANDOM - origin) >> np.uint64(11))
    return np.float32((bits * 2.0**-52 - 1.0) * birth_range)
