"""DEAP's CMA-ES over the real genes of one genome.

It goes through LAPACK, so one seed gives one result only on one kind of machine.
"""

import dataclasses
from typing import Any

import numpy as np
from deap import cma

from evoplastic.agents.encoding import example_genome
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.numerics.global_random import one_thread, seeded_globals
from evoplastic.search.breeder import Breeder
from evoplastic.search.individual import Fitness
from evoplastic.search.offspring import Offspring
from evoplastic.search.settings import DeapSettings

MAX_GENES = 2000

_STRATEGY_STATE = ("centroid", "sigma", "pc", "ps", "C", "diagD", "B", "BD", "update_count")
# Below this, steps vanish in rounding and the update divides by zero.
_SMALLEST_STEP = 1e-9


class _Point(list[float]):
    fitness: Fitness


class CmaEs(Breeder):
    """CMA-ES, from the first saved genome or else from a random one."""

    settings_type = DeapSettings

    def check(self) -> None:
        super().check()
        if (genes := len(self.encoding.tunable(example_genome(self.encoding)))) > MAX_GENES:
            raise UserError(
                f"search.algorithm: CMA-ES takes at most {MAX_GENES} genes, not {genes}."
            )

    @one_thread()
    def first(self, founders: Array | None, seed: int) -> Offspring:
        template = self.starting_point(founders, seed)
        centroid = template[self.encoding.tunable(template)].astype(np.float64)
        return self._sample(self._strategy(centroid), template, seed)

    @one_thread()
    def breed(
        self, genomes: Array, fitness: Array, state: dict[str, Array], generation: int, seed: int
    ) -> Offspring:
        strategy = self._strategy(state["centroid"])
        vars(strategy).update({name: state[name].copy()[()] for name in _STRATEGY_STATE})
        # Learning from the repaired genes keeps the centroid within the bounds.
        points = list(map(_Point, genomes[:, self.encoding.tunable(genomes[0])].tolist()))
        for point, value in zip(points, fitness.tolist(), strict=True):
            point.fitness = Fitness((value,))
        with np.errstate(invalid="ignore"):
            strategy.update(points)
        if not np.all(strategy.sigma * strategy.diagD > _SMALLEST_STEP):
            strategy = self._strategy(strategy.centroid)  # Converged: look around again.
        return self._sample(strategy, genomes[0], seed)

    def _strategy(self, centroid: Array) -> Any:
        return cma.Strategy(centroid, self.settings.sigma, lambda_=self.settings.population)

    def _sample(self, strategy: Any, template: Array, seed: int) -> Offspring:
        genomes = np.tile(template, (self.settings.population, 1))
        with seeded_globals(seed):
            genomes[:, self.encoding.tunable(template)] = strategy.generate(list)
        self.encoding.repair(genomes)
        state = {name: np.array(getattr(strategy, name), order="C") for name in _STRATEGY_STATE}
        return dataclasses.replace(Offspring.without_parents(genomes), state=state)
