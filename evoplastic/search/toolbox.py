"""A DEAP toolbox for any encoding."""

import random
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from deap import base, tools

from evoplastic.agents.encoding import Encoding, Operator
from evoplastic.common.tables import Array
from evoplastic.numerics.seeds import Seeds
from evoplastic.search import stock
from evoplastic.search.individual import Individual
from evoplastic.search.selection import select_roulette, select_segments
from evoplastic.search.settings import OWN_VARIATION, DeapSettings
from evoplastic.tasks.task import Task


def breeding_toolbox(encoding: Encoding, settings: DeapSettings) -> base.Toolbox:
    """`select`, and `mate_batch` and `mutate_batch`, which vary a whole generation in one call."""
    toolbox = base.Toolbox()
    toolbox.register("select", _selection(settings))
    toolbox.register("mate_batch", _crossover(settings, encoding))
    toolbox.register("mutate_batch", _mutation(settings, encoding))
    return toolbox


def build_toolbox(task: Task[Any], settings: DeapSettings) -> base.Toolbox:
    """The same operators in DEAP's usual form too. Like DEAP's, they draw from `random`."""
    encoding = task.encoding
    toolbox = breeding_toolbox(encoding, settings)
    toolbox.register("individual", _create, encoding)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("mate", _mate, toolbox.mate_batch)
    toolbox.register("mutate", _mutate, toolbox.mutate_batch)
    toolbox.register("evaluate", _evaluate, task, settings.lifetimes)
    return toolbox


def _selection(settings: DeapSettings) -> Callable[..., Any]:
    ours = {
        "segments": partial(select_segments, size=settings.segment_size),
        "roulette": partial(select_roulette, shifted=False),
        "shifted-roulette": partial(select_roulette, shifted=True),
    }
    return ours.get(settings.selection.lower()) or stock.stock_selection(
        settings.selection, settings.selection_options, settings.parents
    )


def _crossover(settings: DeapSettings, encoding: Encoding) -> Callable[..., Any]:
    if settings.crossover.lower() == OWN_VARIATION:
        return encoding.cross
    operator = stock.stock_operator("crossover", settings.crossover, settings.crossover_options)
    return partial(stock.cross_with, operator, encoding)


def _mutation(settings: DeapSettings, encoding: Encoding) -> Callable[..., Any]:
    if settings.mutation.lower() == OWN_VARIATION:
        return partial(_own_mutation, encoding)
    operator = stock.stock_operator("mutation", settings.mutation, settings.mutation_options)
    return partial(stock.mutate_with, operator, encoding)


def _own_mutation(encoding: Encoding, genomes: Array, seeds: Array, generation: int) -> Array:
    operators = encoding.mutate(genomes, seeds, generation)
    marks = Operator.MUTATION.value if operators is None else operators
    return np.full(len(genomes), marks, np.uint8)


def _drawn_seed() -> Array:
    return np.array([random.getrandbits(64)], np.uint64)


def _create(encoding: Encoding) -> Individual:
    return Individual(encoding.create(_drawn_seed())[0])


def _mate(
    mate_batch: Callable[..., None], first: Individual, second: Individual
) -> tuple[Individual, Individual]:
    mate_batch(first.genes[np.newaxis], second.genes[np.newaxis], _drawn_seed())
    return first, second


def _mutate(
    mutate_batch: Callable[..., Array], individual: Individual, generation: int = 1
) -> tuple[Individual]:
    mutate_batch(individual.genes[np.newaxis], _drawn_seed(), generation)
    return (individual,)


def _evaluate(task: Task[Any], lifetimes: int, individual: Individual) -> tuple[float]:
    drawn = np.array([random.getrandbits(64) for _ in range(2 * lifetimes)], np.uint64)
    genomes = np.tile(individual.genes, (lifetimes, 1))
    return (float(np.mean(task.evaluate(genomes, Seeds(*np.split(drawn, 2))))),)
