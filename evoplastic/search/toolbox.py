"""The operators that a `[search]` table names, as a DEAP toolbox for whole generations."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from deap import base

from evoplastic.agents.encoding import Encoding, Operator
from evoplastic.common.errors import UserError
from evoplastic.common.spelling import find_name
from evoplastic.common.tables import Array
from evoplastic.numerics.global_random import seeded_globals
from evoplastic.numerics.seeds import derive_each
from evoplastic.search import stock
from evoplastic.search.individual import scored_population
from evoplastic.search.selection import select_roulette, select_segments
from evoplastic.search.settings import OWN_SELECTIONS, DeapSettings

MateBatch: TypeAlias = Callable[[Array, Array, Array], None]
"""Crosses the rows of two batches in place, given a seed for each pair."""
MutateBatch: TypeAlias = Callable[[Array, Array, int], Array]
"""Mutates a batch in place, given seeds and the generation. Returns the `Operator` bits."""

# How many genomes a stock operator is tried on before a run.
_TRIAL_POPULATION = 8


def breeding_toolbox(encoding: Encoding, settings: DeapSettings) -> base.Toolbox:
    """A toolbox with `select`, and with `mate_batch` and `mutate_batch` for whole generations."""
    toolbox = base.Toolbox()
    toolbox.register("select", _selection(settings))
    toolbox.register("mate_batch", _crossover(settings, encoding))
    toolbox.register("mutate_batch", _mutation(settings, encoding))
    return toolbox


def try_stock_operators(encoding: Encoding, settings: DeapSettings) -> None:
    """Try the stock operators on real genomes, so that none fails in the middle of a run."""
    genomes = encoding.create(derive_each(_TRIAL_POPULATION, 0))

    for role, name, options in settings.operators():
        if stock.stock_name(role, name) is None:
            continue

        genes = len(encoding.tunable(genomes[0]))
        for key, value in options.items():
            if isinstance(value, list) and len(value) != genes:
                raise UserError(
                    f"search.{role}_options.{key}: needs {genes} values, one for each gene."
                )

        try:
            with seeded_globals(0):
                _try_operator(role, encoding, settings, genomes.copy())
        except Exception as error:
            raise UserError(
                f"search: {role} {name!r} does not work with {role}_options: {error}"
            ) from None


def _try_operator(
    role: stock.Role, encoding: Encoding, settings: DeapSettings, genomes: Array
) -> None:
    count = len(genomes)
    seeds = derive_each(count, 1)

    if role == "selection":
        select = _selection(settings)
        select(scored_population(genomes, np.linspace(-1, 1, count)), count)
    elif role == "crossover":
        mate_batch = _crossover(settings, encoding)
        mate_batch(genomes, genomes[::-1].copy(), seeds)
    else:
        mutate_batch = _mutation(settings, encoding)
        mutate_batch(genomes, seeds, 1)


def _selection(settings: DeapSettings) -> stock.Select:
    deap_name = stock.stock_name("selection", settings.selection)
    if deap_name is not None:
        return stock.stock_selection(deap_name, settings.selection_options, settings.parents)

    own_name = find_name(settings.selection, OWN_SELECTIONS)
    if own_name == "segments":
        return partial(select_segments, size=settings.segment_size)
    return partial(select_roulette, shifted=own_name == "shifted-roulette")


def _crossover(settings: DeapSettings, encoding: Encoding) -> MateBatch:
    deap_name = stock.stock_name("crossover", settings.crossover)
    if deap_name is None:
        return encoding.cross

    operator = stock.stock_operator(deap_name, settings.crossover_options)
    return partial(stock.cross_with, operator, encoding)


def _mutation(settings: DeapSettings, encoding: Encoding) -> MutateBatch:
    deap_name = stock.stock_name("mutation", settings.mutation)
    if deap_name is None:
        return partial(_own_mutation, encoding)

    operator = stock.stock_operator(deap_name, settings.mutation_options)
    return partial(stock.mutate_with, operator, encoding)


def _own_mutation(encoding: Encoding, genomes: Array, seeds: Array, generation: int) -> Array:
    operators = encoding.mutate(genomes, seeds, generation)
    if operators is None:  # The encoding does not say what it did.
        return np.full(len(genomes), Operator.MUTATION.value, np.uint8)
    return np.full(len(genomes), operators, np.uint8)
