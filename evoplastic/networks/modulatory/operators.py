"""The compiled genetic operators on modulatory networks (Soltoggio et al. 2008).

`genes.py` describes the genome. Each genome or pair has a random stream of its own, and results
depend on the order in which the operators draw from it.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.agents.encoding import Operator
from evoplastic.common.tables import Array
from evoplastic.networks.modulatory import genes
from evoplastic.networks.modulatory.genes import FIRST_INPUT, MODULATORY, RULE_GENES, STANDARD, TYPE
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.functions import exp
from evoplastic.numerics.streams import below, new_stream, signed_uniform, uniform

# `genes.py` does not import numba. So kernels take its functions from here, where numba learns
# of them.
decode_weight = inline(genes.decode_weight)
decode_rule_term = inline(genes.decode_rule_term)
neuron_count = inline(genes.neuron_count)
first_neuron_column = inline(genes.first_neuron_column)

# The operators' flags as plain integers, for the kernels.
_MUTATION = Operator.MUTATION.value
_INSERTION = Operator.INSERTION.value
_DUPLICATION = Operator.DUPLICATION.value
_DELETION = Operator.DELETION.value

_NEURON_TYPES = 2  # STANDARD, and MODULATORY after it.
_NEGLIGIBLE_DECAY = 30.0  # Beyond this, W·exp(−decay) is below 1e-12 for any W that is allowed.


class Mutation(NamedTuple):
    """The settings of `mutate`."""

    size: float  # The paper's W.
    precision: float  # The paper's P.
    insertion_probability: float
    duplication_probability: float
    deletion_probability: float


@kernel
def create(genomes: Array, max_neurons: int, seeds: Array, types: Array) -> None:
    """Fill zeroed genomes with neurons of the given types, and with uniform genes."""
    for index in range(len(seeds)):
        stream = new_stream(seeds[index])
        for term in range(RULE_GENES):
            genomes[index, term] = signed_uniform(stream)

        rows = _neuron_rows(genomes[index], max_neurons)
        for neuron_type in types:
            _insert_neuron(rows, neuron_type, stream)


@kernel
def mutate(
    genomes: Array, max_neurons: int, seeds: Array, outputs: int, mutation: Mutation
) -> Array:
    """Perturb every gene in use, and then perhaps delete, insert and duplicate a neuron.

    Returns the flags of the operators that were applied to each genome.
    """
    operators = np.full(len(seeds), _MUTATION, np.uint8)
    stream = new_stream(0)  # One array, which is seeded again for each genome.

    for index in range(len(seeds)):
        stream[0] = seeds[index]
        rows = _neuron_rows(genomes[index], max_neurons)
        count = neuron_count(rows)

        for term in range(RULE_GENES):
            genomes[index, term] = _perturb(genomes[index, term], mutation, stream)
        for target in range(count):
            for column in range(FIRST_INPUT, first_neuron_column(rows) + count):
                rows[target, column] = _perturb(rows[target, column], mutation, stream)

        # Each operator's chance is drawn even where the operator cannot apply.
        if uniform(stream) < mutation.deletion_probability and count > outputs:
            hidden_neuron = outputs + below(stream, count - outputs)
            _delete_neuron(rows, hidden_neuron)
            operators[index] |= _DELETION
            count -= 1

        if uniform(stream) < mutation.insertion_probability and count < max_neurons:
            neuron_type = STANDARD + below(stream, _NEURON_TYPES)
            _insert_neuron(rows, neuron_type, stream)
            operators[index] |= _INSERTION
            count += 1

        if uniform(stream) < mutation.duplication_probability and count < max_neurons:
            _duplicate_neuron(rows, below(stream, count))
            operators[index] |= _DUPLICATION

    return operators


@kernel
def perturb(genomes: Array, seeds: Array, mutation: Mutation) -> None:
    """Perturb every gene as `mutate` does, in genomes that are plain vectors and no networks."""
    for index in range(len(seeds)):
        stream = new_stream(seeds[index])
        for gene in range(genomes.shape[1]):
            genomes[index, gene] = _perturb(genomes[index, gene], mutation, stream)


@kernel
def cross(first: Array, second: Array, max_neurons: int, seeds: Array) -> None:
    """One-point crossover, in place, of the weight genes of the neurons that both parents have."""
    for pair in range(len(seeds)):
        first_rows = _neuron_rows(first[pair], max_neurons)
        second_rows = _neuron_rows(second[pair], max_neurons)

        # The matrix of weights that both have is read row by row, and cut somewhere within.
        height = min(neuron_count(first_rows), neuron_count(second_rows))
        width = first_neuron_column(first_rows) + height - FIRST_INPUT
        cut = 1 + below(new_stream(seeds[pair]), height * width - 1)

        for position in range(cut, height * width):
            row = position // width
            column = FIRST_INPUT + position % width

            gene = first_rows[row, column]
            first_rows[row, column] = second_rows[row, column]
            second_rows[row, column] = gene


@kernel
def repair_structure(genomes: Array, max_neurons: int, outputs: int) -> None:
    """Round each type to the nearest, and clear all that is not in use.

    That undoes the harm of an operator that takes a genome for a plain vector of real numbers.
    """
    for index in range(len(genomes)):
        rows = _neuron_rows(genomes[index], max_neurons)

        for neuron in range(max_neurons):
            nearest_type = np.rint(min(max(rows[neuron, TYPE], 0.0), MODULATORY))
            rows[neuron, TYPE] = STANDARD if neuron < outputs else nearest_type

        # The network ends at the first neuron that is absent.
        count = neuron_count(rows)
        for target in range(max_neurons):
            first_unused = first_neuron_column(rows) + count if target < count else 0
            for column in range(first_unused, rows.shape[1]):
                rows[target, column] = 0.0


@kernel
def _neuron_rows(genome: Array, max_neurons: int) -> Array:
    """Return a view of one genome's rows.

    Views that were made in Python would have one numba type for a batch of one genome and another
    for a larger batch, and so the operators would be compiled twice.
    """
    return genome[RULE_GENES:].reshape(max_neurons, -1)


@inline
def _perturb(gene: float, mutation: Mutation, stream: Array) -> float:
    """Return gene ± W·exp(−P·u), with u uniform in [0, 1], clipped to [−1, 1]."""
    draw = signed_uniform(stream)  # Its sign is the step's, and its magnitude is u.
    decay = mutation.precision * abs(draw)
    if decay > _NEGLIGIBLE_DECAY:  # With the paper's P, this spares most calls of exp.
        return gene

    step = mutation.size * exp(-decay)
    if draw < 0:
        step = -step
    return min(max(gene + step, -1.0), 1.0)


@inline
def _insert_neuron(rows: Array, neuron_type: int, stream: Array) -> None:
    """Append a neuron, with uniform genes for its incoming and its outgoing connections."""
    new = neuron_count(rows)
    new_column = first_neuron_column(rows) + new

    rows[new, TYPE] = neuron_type
    for column in range(FIRST_INPUT, new_column + 1):
        rows[new, column] = signed_uniform(stream)
    for target in range(new):
        rows[target, new_column] = signed_uniform(stream)


@inline
def _duplicate_neuron(rows: Array, original: int) -> None:
    """Append a copy of a neuron: first of its row, with its type, and then of its column."""
    new = neuron_count(rows)
    new_column = first_neuron_column(rows) + new
    original_column = first_neuron_column(rows) + original

    for column in range(new_column):
        rows[new, column] = rows[original, column]
    for target in range(new + 1):
        rows[target, new_column] = rows[target, original_column]


@inline
def _delete_neuron(rows: Array, neuron: int) -> None:
    """Remove a neuron's row and column, and close the gaps that they leave."""
    last = neuron_count(rows) - 1
    first_column = first_neuron_column(rows)

    for target in range(neuron, last):
        for column in range(rows.shape[1]):
            rows[target, column] = rows[target + 1, column]
    for column in range(rows.shape[1]):
        rows[last, column] = 0.0

    for target in range(last):
        for column in range(first_column + neuron, first_column + last):
            rows[target, column] = rows[target, column + 1]
        rows[target, first_column + last] = 0.0
