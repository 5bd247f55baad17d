"""Move genes between anyone's individuals, which are sequences, and the matrices of our kernels."""

import array
import random
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from evoplastic.agents.encoding import Encoding
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.search.individual import Individual

Genes: TypeAlias = Any
"""One of our individuals, or a list, an `array.array` or a NumPy array, as `creator` makes."""


def draw_seeds(count: int) -> Array:
    """Draw seeds for kernels from the global `random`, which is what DEAP's users seed."""
    return np.array([random.getrandbits(64) for _ in range(count)], np.uint64)


def read_vector(individual: Genes) -> Array:
    """An individual's genes as a vector of finite numbers, which may share its memory."""
    vector = _as_vector(individual)
    _check_finite(vector)
    return vector


def read_genomes(individuals: Sequence[Genes], example: Array) -> Array:
    """A new matrix of some individuals' genes, with the length and the type of `example`."""
    vectors = [_as_vector(individual) for individual in individuals]
    for vector in vectors:
        if len(vector) != len(example):
            raise UserError(
                f"An individual of this experiment has {len(example)} genes, not {len(vector)}. "
                "`toolbox.individual()` makes one that fits."
            )

    genomes = np.array(vectors)
    _check_finite(genomes)
    return _convert(genomes, example.dtype)


def make_valid(encoding: Encoding, genomes: Array) -> Array:
    """Turn each row into the nearest genome that its encoding allows, in place, and return all.

    DEAP's operators know nothing of bounds, of bits, or of genes that are not in use.
    """
    encoding._repair_structure(genomes)
    encoding.repair(genomes)
    return genomes


def write_genes(individual: Genes, genes: Array) -> None:
    """Replace an individual's genes in place."""
    if isinstance(individual, Individual | np.ndarray | array.array):
        target = np.asarray(individual)
        converted = genes.astype(target.dtype)
        if target.dtype.kind != "f" and not np.array_equal(converted, genes):
            raise UserError(f"An array of {target.dtype} cannot hold real genes. Use floats.")
        target[:] = converted
    else:
        individual[:] = genes.tolist()


def _as_vector(individual: Genes) -> Array:
    # Our individuals and `Genome` hold their vector in `genes`.
    genes = getattr(individual, "genes", individual)
    try:
        vector = np.asarray(genes)
    except ValueError:  # Its items are of unequal shapes.
        vector = np.asarray(None)

    if vector.ndim != 1 or vector.dtype.kind not in "biuf":
        raise UserError(
            f"An individual must be a flat sequence of numbers, and this {type(genes).__name__} "
            "is not. To score a whole population, use `toolbox.map(toolbox.evaluate, population)`."
        )
    return vector


def _check_finite(genes: Array) -> None:
    if not np.isfinite(genes).all():
        raise UserError("An individual has a gene that is NaN or infinite. Check your operators.")


def _convert(genomes: Array, dtype: DTypeLike) -> Array:
    """Change the type of some genes. Whole numbers are rounded, where NumPy would truncate."""
    if genomes.dtype.kind == "f" and np.dtype(dtype).kind != "f":
        genomes = np.rint(genomes)
    return genomes.astype(dtype, copy=False)
