"""The papers' genetic operators, in DEAP's conventions, for anyone's individuals.

An individual is a list, an `array.array`, a NumPy array, or one that `evoplastic.toolbox` made. It
is changed in place and returned in a tuple. Randomness comes from the global `random`. The kernels
are those that `run` calls, and the defaults are the papers' values.

A *network* is the genome of a modulatory network: the rule's five genes, and then a row for each
neuron that it may have. Operators find those rows from `inputs`, the number of its inputs.

Example:
    >>> from evoplastic import operators
    >>> box = evoplastic.toolbox("single-tmaze")
    >>> box.register("mutate", operators.mutExponential, precision=50, inputs=5)
    >>> (mutant,) = box.mutate(box.individual())
"""

import functools
import math
import numbers
import random
from collections.abc import Callable, Sequence

import numpy as np

from evoplastic.agents.crossover import cross_uniformly
from evoplastic.agents.encoding import Operator
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners import operators as mixed
from evoplastic.models.bees.learners.encoding import BeeEncoding
from evoplastic.networks.modulatory import operators as network
from evoplastic.networks.modulatory.genes import FIRST_INPUT, RULE_GENES, decode_weight
from evoplastic.search.descent import descent_of, note_mutation, note_pair
from evoplastic.search.selection import AnyIndividual, select_roulette, select_segments
from evoplastic.search.sequences import Genes, draw_seeds, read_vector, write_genes

__all__ = [
    "cxGenewise",
    "cxMatrix",
    "decodeCubic",
    "mutDeleteNeuron",
    "mutDuplicateNeuron",
    "mutExponential",
    "mutInsertNeuron",
    "mutMixed",
    "selRoulette",
    "selSegments",
]

# With this, the kernel that mutates a network does nothing. Each operator switches one thing on.
_NO_MUTATION = network.Mutation(0.0, 0.0, 0.0, 0.0, 0.0)


def selSegments(individuals: Sequence[AnyIndividual], k: int, size: int = 5) -> list[AnyIndividual]:
    """Segment selection (Soltoggio et al. 2008): the best of some neighbours replaces them all.

    The population is a ring, which is cut at a random offset. So a good genome spreads slowly.

    Args:
        individuals: The evaluated population, whose order matters.
        k: How many to select. If that is not all, they are spaced evenly round the new ring.
        size: How many neighbours compete.

    Example:
        >>> population = evoplastic.toolbox("single-tmaze").population(5)
        >>> for score, individual in enumerate(population):
        ...     individual.fitness.values = (score,)
        >>> [one.fitness.values[0] for one in evoplastic.operators.selSegments(population, 5)]
        [4.0, 4.0, 4.0, 4.0, 4.0]
    """
    _check_count("size", size, 1)
    _check_selection(individuals, k)
    return select_segments(individuals, k, size)


def selRoulette(
    individuals: Sequence[AnyIndividual], k: int, shifted: bool = False
) -> list[AnyIndividual]:
    """Roulette selection (Niv et al. 2002). Unlike DEAP's, it takes fitness of any sign.

    A negative fitness has no share of the wheel. If none is positive, the wheel is `shifted`.

    Args:
        individuals: The evaluated population.
        k: How many to draw, with replacement.
        shifted: Whether a share is the lead on the worst, and not the fitness itself.

    Example:
        >>> pair = evoplastic.toolbox("single-tmaze").population(2)
        >>> pair[0].fitness.values = (10,)
        >>> pair[1].fitness.values = (11,)
        >>> evoplastic.operators.selRoulette(pair, 3, shifted=True) == [pair[1]] * 3
        True
    """
    _check_selection(individuals, k)
    return select_roulette(individuals, k, shifted)


def decodeCubic(genes: Genes) -> Array:
    """The cubic mapping (Soltoggio et al. 2008): a weight is 10 g³, or zero if that is below 0.1.

    Args:
        genes: A sequence of genes g, each from −1 to 1.

    Returns:
        The weights, as a new array.

    Example:
        >>> evoplastic.operators.decodeCubic([-1.0, 0.2, 0.5]).tolist()
        [-10.0, 0.0, 1.25]
    """
    return np.array([decode_weight(gene) for gene in read_vector(genes).tolist()])


def mutExponential(
    individual: Genes, size: float = 2.0, precision: float = 180.0, *, inputs: int | None = None
) -> tuple[Genes]:
    """Move every gene by ±W·exp(−P·u), with u uniform in [0, 1] (Soltoggio et al. 2008).

    Most steps are tiny, and a few are large. Genes are kept within [−1, 1].

    Args:
        individual: Real genes, or a network.
        size: W, the largest step.
        precision: P. The higher it is, the rarer are large steps.
        inputs: For a network, its number of inputs. Then only the rule and the weights in use move.

    Example:
        >>> (mutant,) = evoplastic.operators.mutExponential([0.0, 0.0], size=0.5, precision=0)
        >>> [abs(gene) for gene in mutant]
        [0.5, 0.5]
    """
    _check_number("size", size)
    _check_number("precision", precision)
    mutation = _NO_MUTATION._replace(size=float(size), precision=float(precision))
    if inputs is not None:
        return _mutate_network(individual, inputs, mutation, Operator.MUTATION)

    batch = _batch_of(individual)
    network.perturb(batch, draw_seeds(1), mutation)
    return _mutated(individual, batch, Operator.MUTATION.value)


def mutInsertNeuron(individual: Genes, inputs: int, probability: float = 0.04) -> tuple[Genes]:
    """Perhaps add a standard or modulatory neuron with random weights (Soltoggio et al. 2008).

    Args:
        individual: A network. One that has no room left stays as it is.
        inputs: Its number of inputs.
        probability: The chance that it gains a neuron.

    Example:
        >>> box = evoplastic.toolbox("single-tmaze")
        >>> (mutant,) = evoplastic.operators.mutInsertNeuron(box.individual(), 5, probability=1)
        >>> len(box.genome(mutant).describe()["network"]["neurons"])
        4
    """
    mutation = _NO_MUTATION._replace(insertion_probability=1.0)
    return _perhaps(probability, individual, inputs, mutation, Operator.INSERTION)


def mutDuplicateNeuron(individual: Genes, inputs: int, probability: float = 0.02) -> tuple[Genes]:
    """Perhaps add a copy of a neuron, with all its weights (Soltoggio et al. 2008).

    Args:
        individual: A network. One that has no room left stays as it is.
        inputs: Its number of inputs.
        probability: The chance that it gains a copy.

    Example:
        >>> box = evoplastic.toolbox("single-tmaze")
        >>> (mutant,) = evoplastic.operators.mutDuplicateNeuron(box.individual(), 5, probability=1)
        >>> len(box.genome(mutant).describe()["network"]["neurons"])
        4
    """
    mutation = _NO_MUTATION._replace(duplication_probability=1.0)
    return _perhaps(probability, individual, inputs, mutation, Operator.DUPLICATION)


def mutDeleteNeuron(
    individual: Genes, inputs: int, probability: float = 0.06, *, outputs: int = 1
) -> tuple[Genes]:
    """Perhaps remove a hidden neuron, with all its weights (Soltoggio et al. 2008).

    Args:
        individual: A network.
        inputs: Its number of inputs.
        probability: The chance that it loses a neuron.
        outputs: Its number of outputs. These are its first neurons, and are never removed.

    Example:
        >>> box = evoplastic.toolbox("single-tmaze")
        >>> (mutant,) = evoplastic.operators.mutDeleteNeuron(box.individual(), 5, probability=1)
        >>> len(box.genome(mutant).describe()["network"]["neurons"])
        2
    """
    _check_count("outputs", outputs, 1)
    mutation = _NO_MUTATION._replace(deletion_probability=1.0)
    return _perhaps(probability, individual, inputs, mutation, Operator.DELETION, outputs)


def cxMatrix(ind1: Genes, ind2: Genes, inputs: int) -> tuple[Genes, Genes]:
    """One-point crossover of two networks' weight matrices (Soltoggio et al. 2008).

    The weights of the neurons that both have are read row by row, and swapped from a random point
    on. Each network keeps its rule, and the number and the types of its neurons.

    Args:
        ind1: A network.
        ind2: Another, of the same length.
        inputs: Their number of inputs.

    Example:
        >>> first, second = evoplastic.toolbox("single-tmaze").population(2)
        >>> rule = first[:5]
        >>> first, second = evoplastic.operators.cxMatrix(first, second, inputs=5)
        >>> first[:5] == rule
        True
    """
    _check_same_length(ind1, ind2)
    first, max_neurons = _network_of(ind1, inputs)
    second, _ = _network_of(ind2, inputs)
    network.cross(first, second, max_neurons, draw_seeds(1))

    write_genes(ind1, first[0])
    write_genes(ind2, second[0])
    note_pair(ind1, ind2)
    return ind1, ind2


def cxGenewise(ind1: Genes, ind2: Genes, indpb: float = 0.5) -> tuple[Genes, Genes]:
    """Swap each gene, whether bit or real, with a fixed chance (Niv et al. 2002).

    Args:
        ind1: An individual.
        ind2: Another, of the same length.
        indpb: The chance that a gene is swapped.

    Example:
        >>> evoplastic.operators.cxGenewise([True, 0.5], [False, -0.5], indpb=1)
        ([False, -0.5], [True, 0.5])
    """
    _check_number("indpb", indpb, 1)
    _check_same_length(ind1, ind2)

    # Crossing zeros with ones shows which genes to swap, so that each can keep its Python type.
    is_swapped = np.zeros((1, len(ind1)))
    cross_uniformly(is_swapped, np.ones_like(is_swapped), draw_seeds(1), float(indpb))

    for position in np.flatnonzero(is_swapped).tolist():
        gene = ind1[position]
        ind1[position] = ind2[position]
        ind2[position] = gene

    note_pair(ind1, ind2)
    return ind1, ind2


def mutMixed(
    individual: Genes,
    bits: int,
    generation: int = 0,
    *,
    size: float = 0.1,
    real_rates: tuple[float, float] = (0.16, 0.04),
    bit_rates: tuple[float, float] = (0.032, 0.004),
    decay_steps: int = 4,
    decay_interval: int = 100,
) -> tuple[Genes]:
    """Flip bits and move real genes, at rates that decay over the generations (Niv et al. 2002).

    Args:
        individual: Bits, and then real genes.
        bits: How many bits it begins with. A bee has 11.
        generation: The generation that is being bred.
        size: A real gene moves by a uniform amount within ±size.
        real_rates: The chance that a real gene moves, at first and after the decay.
        bit_rates: The chance that a bit flips, at first and after the decay.
        decay_steps: In how many equal steps the rates go from their first to their last values.
        decay_interval: Generations between two steps.

    Example:
        >>> genes = [True, False, 0.5]
        >>> evoplastic.operators.mutMixed(genes, bits=2, bit_rates=(1, 0), real_rates=(0, 0))
        ([False, True, 0.5],)
    """
    _check_count("bits", bits, 0)
    _check_count("generation", generation, 0)
    _check_number("size", size)
    decay = _decay(tuple(real_rates), tuple(bit_rates), decay_steps, decay_interval)
    real_rate, bit_rate = decay(generation)

    batch = _batch_of(individual)
    if bits > batch.shape[1] or not set(batch[0, :bits].tolist()) <= {0, 1}:
        raise UserError(f"bits: the individual must begin with {bits} genes that are 0 or 1.")
    bit_types = [type(bit) for bit in individual[:bits]]

    changed = mixed.mutate(batch, draw_seeds(1), int(bits), real_rate, bit_rate, float(size))
    _mutated(individual, batch, Operator.MUTATION.value if changed[0] else 0)

    if isinstance(individual, list):  # Its bits stay Booleans or integers.
        for position, bit_type in enumerate(bit_types):
            individual[position] = bit_type(individual[position])
    return (individual,)


@functools.lru_cache(maxsize=16)
def _decay(
    real_rates: tuple[float, ...], bit_rates: tuple[float, ...], steps: int, interval: int
) -> Callable[[int], tuple[float, float]]:
    """The function that gives a generation's two rates."""
    for name, rates in {"real_rates": real_rates, "bit_rates": bit_rates}.items():
        if len(rates) != 2:
            raise UserError(f"{name}: must be a first and a last rate, not {rates!r}.")
        for rate in rates:
            _check_number(name, rate, 1)

    settings = {
        "real_mutation_rate": float(real_rates[0]),
        "final_real_mutation_rate": float(real_rates[1]),
        "boolean_mutation_rate": float(bit_rates[0]),
        "final_boolean_mutation_rate": float(bit_rates[1]),
        "decay_steps": steps,
        "decay_interval": interval,
    }
    return BeeEncoding.parse(settings).mutation_rates


def _batch_of(individual: Genes) -> Array:
    """A batch with a copy of one individual's genes, in a type that holds any of them exactly."""
    return np.array(read_vector(individual), np.float64, ndmin=2)


def _max_neurons(individual: Genes, inputs: int, outputs: int) -> int:
    """The most neurons that a network has room for, which follows from its length."""
    _check_count("inputs", inputs, 0)

    # Each of n rows has a type, a gene for each input and n more. This solves that for n.
    row_genes = len(individual) - RULE_GENES
    before_neurons = FIRST_INPUT + int(inputs)
    max_neurons = (math.isqrt(before_neurons**2 + 4 * max(row_genes, 0)) - before_neurons) // 2

    if max_neurons < outputs or max_neurons * (before_neurons + max_neurons) != row_genes:
        raise UserError(
            f"inputs: {len(individual)} genes are no network with {inputs} inputs. With room for n "
            f"neurons, at least {outputs}, it has {RULE_GENES} + n × ({before_neurons} + n) genes."
        )
    return max_neurons


def _network_of(individual: Genes, inputs: int, outputs: int = 1) -> tuple[Array, int]:
    """A batch with a valid copy of one network, and the most neurons that it has room for."""
    max_neurons = _max_neurons(individual, inputs, outputs)
    batch = _batch_of(individual)
    network.repair_structure(batch, max_neurons, int(outputs))
    return batch, max_neurons


def _perhaps(
    probability: float,
    individual: Genes,
    inputs: int,
    mutation: network.Mutation,
    own: Operator,
    outputs: int = 1,
) -> tuple[Genes]:
    """Mutate a network with some chance. Drawing it here spares most calls a copy of the genes."""
    _check_number("probability", probability, 1)
    _max_neurons(individual, inputs, outputs)  # A mistake must show whatever is drawn.

    if random.random() < probability:
        return _mutate_network(individual, inputs, mutation, own, outputs)

    # Saying that nothing was done keeps a log from taking this for a mutation.
    note_mutation(individual, descent_of(individual), 0)
    return (individual,)


def _mutate_network(
    individual: Genes, inputs: int, mutation: network.Mutation, own: Operator, outputs: int = 1
) -> tuple[Genes]:
    batch, max_neurons = _network_of(individual, inputs, outputs)
    applied = network.mutate(batch, max_neurons, draw_seeds(1), int(outputs), mutation)
    return _mutated(individual, batch, applied.item() & own.value)


def _mutated(individual: Genes, batch: Array, operators: int) -> tuple[Genes]:
    """Give an individual its new genes, and tell its log, if it has one."""
    write_genes(individual, batch[0])
    note_mutation(individual, descent_of(individual), operators)
    return (individual,)


def _check_number(name: str, value: float, highest: float = math.inf) -> None:
    is_finite = isinstance(value, numbers.Real) and math.isfinite(value)
    if not is_finite or not 0 <= value <= highest:
        limit = "up" if highest == math.inf else f"to {highest}"
        raise UserError(f"{name}: must be a number from 0 {limit}, not {value!r}.")


def _check_count(name: str, value: int, lowest: int) -> None:
    if not isinstance(value, int | np.integer) or value < lowest:
        raise UserError(f"{name}: must be a whole number from {lowest} up, not {value!r}.")


def _check_same_length(first: Genes, second: Genes) -> None:
    if len(first) != len(second):
        raise UserError(f"Mates must be equally long, not {len(first)} and {len(second)} genes.")


def _check_selection(individuals: Sequence[AnyIndividual], k: int) -> None:
    _check_count("k", k, 0)
    if not individuals or not all(individual.fitness.valid for individual in individuals):
        raise UserError("Selection needs individuals that all have a fitness. Evaluate them first.")
