"""The compiled operators on network genomes (Soltoggio et al. 2008)."""

from typing import NamedTuple

import numpy as np

from evoplastic.agents.encoding import Operator
from evoplastic.common.tables import Array
from evoplastic.networks.modulatory import genes
from evoplastic.networks.modulatory.genes import FIRST_INPUT, RULE_GENES, STANDARD, TYPE
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.functions import exp
from evoplastic.numerics.streams import below, new_stream, signed_uniform, uniform

# Kernels take these from here, where they are made known to numba.
weight_of = inline(genes.weight_of)
rule_value = inline(genes.rule_value)
neuron_count = inline(genes.neuron_count)
first_neuron_column = inline(genes.first_neuron_column)

_MUTATION = Operator.MUTATION.value
_INSERTION = Operator.INSERTION.value
_DUPLICATION = Operator.DUPLICATION.value
_DELETION = Operator.DELETION.value


class Mutation(NamedTuple):
    """The settings of `mutate`."""

    size: float
    precision: float
    insertion: float
    duplication: float
    deletion: float


@kernel
def _rows(genome: Array, neurons: int) -> Array:
    """Splitting here, and not before the call, gives batches of all sizes one compiled type."""
    return genome[RULE_GENES:].reshape(neurons, -1)


@kernel
def create(genomes: Array, neurons: int, seeds: Array, types: Array) -> None:
    """Fill zeroed genomes with neurons of the given types and uniform genes."""
    for genome in range(len(seeds)):
        stream = new_stream(seeds[genome])
        for term in range(RULE_GENES):
            genomes[genome, term] = signed_uniform(stream)
        for kind in types:
            _insert(_rows(genomes[genome], neurons), kind, stream)


@kernel
def mutate(genomes: Array, neurons: int, seeds: Array, outputs: int, mutation: Mutation) -> Array:
    """Perturb every gene, then perhaps delete, insert and duplicate a neuron."""
    operators = np.full(len(seeds), _MUTATION, np.uint8)
    stream = new_stream(0)
    for genome in range(len(seeds)):
        stream[0] = seeds[genome]
        network = _rows(genomes[genome], neurons)
        count = neuron_count(network)
        for term in range(RULE_GENES):
            genomes[genome, term] = _perturbed(genomes[genome, term], mutation, stream)
        for target in range(count):
            for column in range(FIRST_INPUT, first_neuron_column(network) + count):
                network[target, column] = _perturbed(network[target, column], mutation, stream)
        if uniform(stream) < mutation.deletion and count > outputs:
            _delete(network, outputs + below(stream, count - outputs))
            operators[genome] |= _DELETION
        if uniform(stream) < mutation.insertion and neuron_count(network) < len(network):
            _insert(network, STANDARD + below(stream, 2), stream)
            operators[genome] |= _INSERTION
        if uniform(stream) < mutation.duplication and neuron_count(network) < len(network):
            _duplicate(network, below(stream, neuron_count(network)))
            operators[genome] |= _DUPLICATION
    return operators


@kernel
def cross(first: Array, second: Array, neurons: int, seeds: Array) -> None:
    """Swap the weight genes after one random point, within the size that both networks share."""
    for pair in range(len(seeds)):
        one, other = _rows(first[pair], neurons), _rows(second[pair], neurons)
        shared = min(neuron_count(one), neuron_count(other))
        width = first_neuron_column(one) + shared - FIRST_INPUT
        cut = 1 + below(new_stream(seeds[pair]), shared * width - 1)
        for position in range(cut, shared * width):
            gene = (position // width, FIRST_INPUT + position % width)
            one[gene], other[gene] = other[gene], one[gene]


@inline
def _perturbed(gene: float, mutation: Mutation, stream: Array) -> float:
    """Add ±W·exp(−P·u)."""
    draw = signed_uniform(stream)
    decay = mutation.precision * abs(draw)
    if decay > 30.0:  # Most draws: a step below 1e-12, which float32 genes cannot hold.
        return gene
    step = mutation.size * exp(-decay)
    return min(max(gene + step if draw >= 0 else gene - step, -1.0), 1.0)


@inline
def _insert(rows: Array, kind: int, stream: Array) -> None:
    new = neuron_count(rows)
    own_column = first_neuron_column(rows) + new
    rows[new, TYPE] = kind
    for column in range(FIRST_INPUT, own_column + 1):
        rows[new, column] = signed_uniform(stream)
    for target in range(new):
        rows[target, own_column] = signed_uniform(stream)


@inline
def _duplicate(rows: Array, original: int) -> None:
    new, first = neuron_count(rows), first_neuron_column(rows)
    for column in range(first + new):
        rows[new, column] = rows[original, column]
    for target in range(new + 1):
        rows[target, first + new] = rows[target, first + original]


@inline
def _delete(rows: Array, neuron: int) -> None:
    last, first = neuron_count(rows) - 1, first_neuron_column(rows)
    for target in range(neuron, last + 1):
        for column in range(rows.shape[1]):
            rows[target, column] = rows[target + 1, column] if target < last else 0.0
    for target in range(last):
        for column in range(first + neuron, first + last):
            rows[target, column] = rows[target, column + 1]
        rows[target, first + last] = 0.0
