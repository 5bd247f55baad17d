"""The layout and meaning of a network genome (Soltoggio et al. 2008).

A genome is float32: five rule genes, then one row for each possible neuron. A row holds the
neuron's type and the genes of its incoming connections, from each input and then from each
neuron. Neurons in use come first, the outputs leading, and all that is not in use is zero.

This module does without numba, whose import would double the time that `inspect` takes.
"""

import numpy as np

from evoplastic.common.tables import Array

RULE = ("A", "B", "C", "D", "eta")
RULE_GENES = len(RULE)
TYPE, FIRST_INPUT = 0, 1  # Columns of a neuron's row.
ABSENT, STANDARD, MODULATORY = 0, 1, 2

WEIGHT_RANGE = 10.0
SMALLEST_WEIGHT = 0.1
RATE_RANGE = 100.0


def split(genomes: Array, neurons: int) -> tuple[Array, Array]:
    """Views of the rule genes and of the neurons' rows, for one genome or a batch."""
    rows = genomes[..., RULE_GENES:]
    shape = (*genomes.shape[:-1], neurons, rows.shape[-1] // neurons)
    return genomes[..., :RULE_GENES], rows.reshape(shape)


def weight_of(gene: float) -> float:
    """The cubic mapping. A weight below the threshold is no connection at all."""
    value = np.float64(gene)
    weight = WEIGHT_RANGE * (value * value * value)
    return float(weight) if abs(weight) >= SMALLEST_WEIGHT else 0.0


def rule_value(rule: Array, term: int) -> float:
    """A to D by the cubic mapping, and η linearly."""
    value = np.float64(rule[term])
    return float(RATE_RANGE * value if term == RULE_GENES - 1 else value * value * value)


def neuron_count(rows: Array) -> int:
    """How many neurons are in use."""
    count = 0
    while count < len(rows) and rows[count, TYPE] != ABSENT:
        count += 1
    return count


def first_neuron_column(rows: Array) -> int:
    """The column of connections that come from neuron zero."""
    return int(rows.shape[1] - rows.shape[0])


def decode(rule: Array, rows: Array) -> tuple[Array, Array]:
    """One genome's rule, and its weights indexed by target neuron and by source."""
    count = neuron_count(rows)
    terms = np.empty(RULE_GENES)
    weights = np.empty((count, first_neuron_column(rows) + count - FIRST_INPUT))
    for term in range(RULE_GENES):
        terms[term] = rule_value(rule, term)
    for target in range(count):
        for source in range(weights.shape[1]):
            weights[target, source] = weight_of(rows[target, FIRST_INPUT + source])
    return terms, weights
