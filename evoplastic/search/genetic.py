"""The generational genetic algorithm: select, cross, mutate, and keep an elite."""

import operator
import random

import numpy as np
from deap import tools

from evoplastic.agents.encoding import Encoding, Operator
from evoplastic.common.errors import EvoplasticError
from evoplastic.common.tables import Array
from evoplastic.numerics.global_random import seeded_globals
from evoplastic.numerics.seeds import derive, derive_each
from evoplastic.search.algorithm import Algorithm
from evoplastic.search.individual import Individual, refill, scored_population
from evoplastic.search.offspring import NO_PARENT, Offspring
from evoplastic.search.settings import DeapSettings
from evoplastic.search.toolbox import breeding_toolbox, try_stock_operators


class GeneticAlgorithm(Algorithm):
    """A generational genetic algorithm, with the genome's own operators or DEAP's."""

    settings_type = DeapSettings
    saves_state = True  # The state is empty, since `tell` brings the whole population.
    needs_safeguards = False

    settings: DeapSettings

    def __init__(self, encoding: Encoding, settings: DeapSettings, founders: Array | None) -> None:
        super().__init__(encoding, settings, founders)
        self.toolbox = breeding_toolbox(encoding, settings)

        # The last evaluated generation.
        self.genomes: Array = np.empty((0, 0))
        self.fitness: Array = np.empty(0)
        self._individuals: list[Individual] = []

    @classmethod
    def check_before_evolving(cls, encoding: Encoding, settings: DeapSettings) -> None:
        try_stock_operators(encoding, settings)

    def start(self, genes: Array, seed: int) -> None:
        """Do nothing, since generation zero is made of whole genomes."""

    def ask(self) -> Offspring:
        if self.generation_info.number > 0:
            return self.breed()
        if self.founders is None:
            return self.random_population()

        founders_in_turn = np.arange(self.settings.population) % len(self.founders)
        return Offspring.without_parents(self.founders[founders_in_turn])

    def tell(self, asked: Array, fitness: Array) -> None:
        self.genomes = asked
        self.fitness = fitness

    def random_population(self) -> Offspring:
        """Draw a whole generation from the encoding."""
        seeds = derive_each(self.settings.population, self.generation_info.seed, "create")
        return Offspring.without_parents(self.encoding.create(seeds))

    def breed(self) -> Offspring:
        """Make the next generation from the last evaluated one."""
        population = self._population()
        with seeded_globals(derive(self.generation_info.seed, "select")):
            chosen = self._select(population)
            offspring = self.vary(chosen)

        # The elite keep their positions, so each stays among its neighbours in segment selection.
        elite = self._elite(population)
        offspring.keep(elite, self.genomes, elite)
        return offspring

    def vary(self, chosen: Array) -> Offspring:
        """Cross and mutate copies of the individuals at the positions `chosen`.

        Mates are drawn from the global `random`, which the caller must have seeded.
        """
        count = len(chosen)
        info = self.generation_info
        children = self.genomes[chosen]
        parents = np.column_stack([chosen, np.full(count, NO_PARENT)])

        # Indexing copies the rows, so every crossover sees its mate as it was before any other.
        crossed, mates = self._pair_up(count)
        crossed_genomes = children[crossed]
        mate_genomes = children[mates]
        crossover_seeds = derive_each(count, info.seed, "cross")[crossed]
        self.toolbox.mate_batch(crossed_genomes, mate_genomes, crossover_seeds)

        children[crossed] = crossed_genomes
        parents[crossed, 1] = chosen[mates]
        if self.settings.mating == "pairs":  # A random mate only gives genes. A pair swaps them.
            children[mates] = mate_genomes
            parents[mates, 1] = chosen[crossed]

        mutation_seeds = derive_each(count, info.seed, "mutate")
        operators = self.toolbox.mutate_batch(children, mutation_seeds, info.number)
        has_mate = parents[:, 1] != NO_PARENT
        operators[has_mate] |= np.uint8(Operator.CROSSOVER)
        return Offspring(children, parents, operators)

    def _population(self) -> list[Individual]:
        """The last evaluated generation as DEAP sees it. The same objects serve each generation."""
        if len(self._individuals) == len(self.genomes):
            refill(self._individuals, self.genomes, self.fitness)
        else:
            self._individuals = scored_population(self.genomes, self.fitness)

        # A selection operator may reorder its list.
        return self._individuals.copy()

    def _select(self, population: list[Individual]) -> Array:
        """The position of each child's first parent."""
        chosen = self.toolbox.select(population, len(population))
        if len(chosen) != len(population):
            raise EvoplasticError(
                f"search.selection {self.settings.selection!r} chose {len(chosen)} parents "
                f"instead of {len(population)}."
            )
        return np.array([individual.position for individual in chosen])

    def _pair_up(self, count: int) -> tuple[Array, Array]:
        """The positions of the children that are crossed, and those of their mates."""
        chance = self.settings.crossover_probability
        if self.settings.mating == "pairs":
            crossed = [first for first in range(0, count - 1, 2) if random.random() < chance]
            mates = [first + 1 for first in crossed]
        else:
            crossed = [child for child in range(count) if random.random() < chance]
            # Unlike `randrange`, `random` gives the same sequence in every version of Python.
            mates = [int(random.random() * count) for _ in crossed]
        return np.array(crossed, np.int64), np.array(mates, np.int64)

    def _elite(self, population: list[Individual]) -> Array:
        """The positions of the individuals that pass on unchanged."""
        hall = tools.HallOfFame(self.settings.elite, similar=operator.is_)

        # The hall copies whoever enters it, so it is shown only those that will stay.
        ranking = np.argsort(-self.fitness, kind="stable")
        hall.update([population[position] for position in ranking[: hall.maxsize]])
        return np.array([individual.position for individual in hall], np.int64)
