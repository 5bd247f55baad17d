"""The layout and the meaning of a modulatory network's genome (Soltoggio et al. 2008).

A genome is a float32 vector: the five genes of the rule, and then one row for each neuron that the
network may have. A row holds the neuron's type and the genes of its incoming connections:

    A B C D eta
    type | from input 0, 1, ... | from neuron 0, 1, ...     (neuron 0)
    type | from input 0, 1, ... | from neuron 0, 1, ...     (neuron 1)
    ...

The neurons in use come first, starting with the outputs. All that is not in use is zero. Apart
from the types, every gene lies in [−1, 1].

This module does without numba, whose import would double the time that `inspect` takes.
"""

import numpy as np

from evoplastic.common.tables import Array

RULE = ("A", "B", "C", "D", "eta")
RULE_GENES = len(RULE)
ETA = RULE.index("eta")

# The columns of a neuron's row.
TYPE = 0
FIRST_INPUT = 1

# The types of neuron.
ABSENT = 0
STANDARD = 1
MODULATORY = 2
TYPE_NAMES = {STANDARD: "standard", MODULATORY: "modulatory"}

WEIGHT_RANGE = 10.0
SMALLEST_WEIGHT = 0.1
RATE_RANGE = 100.0


def split(genomes: Array, max_neurons: int) -> tuple[Array, Array]:
    """Return views of the rule's genes and of the neurons' rows, for one genome or a batch."""
    rule = genomes[..., :RULE_GENES]
    rows = genomes[..., RULE_GENES:]

    row_length = rows.shape[-1] // max_neurons
    return rule, rows.reshape(*genomes.shape[:-1], max_neurons, row_length)


def decode_weight(gene: float) -> float:
    """Return 10 · gene³, or zero for a weight so small that it counts as no connection."""
    value = np.float64(gene)
    weight = WEIGHT_RANGE * (value * value * value)
    if abs(weight) >= SMALLEST_WEIGHT:
        return float(weight)
    return 0.0


def decode_rule_term(rule: Array, term: int) -> float:
    """Return one of A to D, which is its gene cubed, or η, which is 100 times its gene."""
    value = np.float64(rule[term])
    if term == ETA:
        return float(RATE_RANGE * value)
    return float(value * value * value)


def neuron_count(rows: Array) -> int:
    """Return how many neurons are in use."""
    count = 0
    while count < len(rows) and rows[count, TYPE] != ABSENT:
        count += 1
    return count


def first_neuron_column(rows: Array) -> int:
    """Return the column of the connections that come from neuron 0."""
    # A row ends with one column for each possible neuron, and there are as many rows.
    return int(rows.shape[1] - rows.shape[0])


def decode(rule: Array, rows: Array) -> tuple[Array, Array]:
    """Return one genome's A, B, C, D and η, and its weights as [neuron, input or neuron]."""
    terms = np.array([decode_rule_term(rule, term) for term in range(RULE_GENES)])

    neurons = neuron_count(rows)
    inputs = first_neuron_column(rows) - FIRST_INPUT
    weights = np.empty((neurons, inputs + neurons))
    for target in range(neurons):
        for source in range(inputs + neurons):
            weights[target, source] = decode_weight(rows[target, FIRST_INPUT + source])

    return terms, weights
