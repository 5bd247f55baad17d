"""Running networks as numba's kernels see them: a block's birth, and the call of its step.

These functions are the same for every layered network. So a world is compiled with them only once,
and a new formula or size costs only the tracing of its step.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.layered.compiler.step import DIVERGED, FIRST_KEY, SECOND_KEY, WORD_ROWS
from evoplastic.networks.network import LaneKernel
from evoplastic.numerics.aligned import float_rows, int_rows, padded
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES, Mask, load, store, transpose
from evoplastic.numerics.numba_internals import call_address
from evoplastic.numerics.streams import child_seed

# Under a lifetime's seed, the random weights have the streams from 0 on.
_NOISE_STREAM = -2


class Birth(NamedTuple):
    """What a block is built from. A *target* is a position in its memory, for its first network."""

    wide: bool
    size: int  # Of the memory, in numbers.
    output_count: int

    gene_targets: Array
    genes: Array  # For each of those targets, a position in the genome.

    random_targets: Array
    draws: Array  # For each of those, the number of its random draw.
    ranges: Array  # And the ± within which it lies.

    address: int  # Of the code that computes the terms of genes.


class LayeredBatch(NamedTuple):
    """Genomes, one for each lifetime, with the program that they share."""

    birth: Birth
    step_address: int
    genomes: Array  # [genome, gene]
    seeds: Array  # [genome]
    order: Array
    width: int


class Block(NamedTuple):
    """The state of up to 16 networks in the narrow layout, or of one in the wide layout."""

    memory: Array  # [row, lane]
    outputs: Array  # [output, lane]
    words: Array  # [row, lane], with the rows that `step.py` names.
    steps: Array  # [1]: how many steps were taken. In an array, since a tuple cannot change.
    step_address: int


@kernel
def new_block(batch: LayeredBatch, members: Array) -> Block:
    """Return the networks of up to `batch.width` genomes at birth."""
    birth = batch.birth
    memory = float_rows(birth.size // LANES)
    words = int_rows(WORD_ROWS)

    if birth.wide:
        _copy_genome(birth, batch.genomes[members[0]], memory.reshape(-1))
    else:
        _copy_genomes(birth, batch.genomes, members, memory)

    for lane, member in enumerate(members):
        _draw_weights(birth, batch.seeds[member], memory.reshape(-1)[lane:])

    for lane in range(LANES):
        # All lanes of a wide block get its one network's key.
        member = members[min(lane, len(members) - 1)]
        key = child_seed(batch.seeds[member], _NOISE_STREAM)
        words[FIRST_KEY, lane] = np.int32(key)
        words[SECOND_KEY, lane] = np.int32(key >> np.uint64(32))

    call_address(birth.address, (memory,), 0)
    outputs = float_rows(birth.output_count)
    return Block(memory, outputs, words, np.zeros(1, np.int64), batch.step_address)


@inline
def update(block: Block, inputs: Array) -> None:
    """Take one step, given the inputs as [input, lane]. The results are in `block.outputs`."""
    arrays = (block.memory, inputs, block.outputs, block.words)
    call_address(block.step_address, arrays, block.steps[0])
    block.steps[0] += 1


@inline
def diverged(block: Block) -> Mask:
    """Return a mask of the lanes whose networks have blown up."""
    return load(block.words, DIVERGED)


LANE_KERNEL = LaneKernel(new_block, update, diverged)


@inline
def _copy_genome(birth: Birth, genome: Array, memory: Array) -> None:
    for index in range(len(birth.genes)):
        memory[birth.gene_targets[index]] = genome[birth.genes[index]]


@kernel
def _copy_genomes(birth: Birth, genomes: Array, members: Array, memory: Array) -> None:
    """Give each lane its genome. Transposed first, each gene is copied for all lanes at once."""
    gene_count = genomes.shape[1]

    by_lane = np.zeros((LANES, padded(gene_count)), np.float32)
    for lane, member in enumerate(members):
        for gene in range(gene_count):
            by_lane[lane, gene] = genomes[member, gene]

    by_gene = float_rows(padded(gene_count))
    transpose(by_lane, by_gene)

    for index in range(len(birth.genes)):
        store(memory, birth.gene_targets[index] // LANES, load(by_gene, birth.genes[index]))


@inline
def _draw_weights(birth: Birth, seed: int, memory: Array) -> None:
    for index in range(len(birth.draws)):
        # Each random weight is a hash of its own number, so the order of filling does not matter.
        # The top 53 bits, times 2^−52, are uniform in [0, 2).
        bits = np.int64(child_seed(seed, birth.draws[index]) >> np.uint64(11))
        memory[birth.random_targets[index]] = (bits * 2.0**-52 - 1.0) * birth.ranges[index]
