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
from evoplastic.search.breeder import Breeder
from evoplastic.search.individual import Individual, scored_population
from evoplastic.search.offspring import NO_PARENT, Offspring
from evoplastic.search.settings import DeapSettings
from evoplastic.search.stock import check_on
from evoplastic.search.toolbox import breeding_toolbox


class GeneticAlgorithm(Breeder):
    """A generational genetic algorithm, with the genome's own operators or DEAP's."""

    settings_type = DeapSettings
    settings: DeapSettings

    def __init__(self, encoding: Encoding, settings: DeapSettings) -> None:
        super().__init__(encoding, settings)
        self.toolbox = breeding_toolbox(encoding, settings)

    def check(self) -> None:
        super().check()
        check_on(self.encoding, self.settings)

    def first(self, founders: Array | None, seed: int) -> Offspring:
        count = self.settings.population
        if founders is None:
            genomes = self.encoding.create(derive_each(count, seed, "create"))
        else:
            genomes = founders[np.arange(count) % len(founders)]
        return Offspring.without_parents(genomes)

    def breed(
        self, genomes: Array, fitness: Array, state: dict[str, Array], generation: int, seed: int
    ) -> Offspring:
        population = scored_population(genomes, fitness)
        with seeded_globals(derive(seed, "select")):
            offspring = self.vary(genomes, self._select(population), generation, seed)
        elite = np.array(self._elite(population, fitness), np.int64)
        offspring.keep(elite, genomes, elite)
        return offspring

    def vary(self, genomes: Array, chosen: Array, generation: int, seed: int) -> Offspring:
        """Cross and mutate copies of the chosen. Mates are drawn from the global `random`."""
        count = len(genomes)
        takers, givers = self._match(count)
        parents = np.column_stack([chosen, np.full(count, NO_PARENT)])
        children = genomes[chosen]

        taken, given = children[takers], children[givers]
        self.toolbox.mate_batch(taken, given, derive_each(count, seed, "cross")[takers])
        children[takers], parents[takers, 1] = taken, chosen[givers]
        if self.settings.mating == "pairs":
            children[givers], parents[givers, 1] = given, chosen[takers]

        seeds = derive_each(count, seed, "mutate")
        operators = self.toolbox.mutate_batch(children, seeds, generation)
        operators[parents[:, 1] != NO_PARENT] |= np.uint8(Operator.CROSSOVER)
        return Offspring(children, parents, operators)

    def _select(self, population: list[Individual]) -> Array:
        chosen = self.toolbox.select(population, len(population))
        if len(chosen) != len(population):
            raise EvoplasticError(
                f"search.selection {self.settings.selection!r} chose {len(chosen)} parents "
                f"instead of {len(population)}."
            )
        return np.array([individual.position for individual in chosen])

    def _match(self, count: int) -> tuple[Array, Array]:
        """The places that are crossed, and the places of their mates."""
        chance, paired = self.settings.crossover_probability, self.settings.mating == "pairs"
        places = range(0, count - 1, 2) if paired else range(count)
        takers = [place for place in places if random.random() < chance]
        givers = [place + 1 if paired else int(random.random() * count) for place in takers]
        return np.array(takers, np.int64), np.array(givers, np.int64)

    def _elite(self, population: list[Individual], fitness: Array) -> list[int]:
        hall = tools.HallOfFame(self.settings.elite, similar=operator.is_)
        # The hall copies whoever enters it, so only the contenders apply.
        hall.update([population[n] for n in np.argsort(-fitness, kind="stable")[: hall.maxsize]])
        return [individual.position for individual in hall]
