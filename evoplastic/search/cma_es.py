"""DEAP's CMA-ES over the real genes of one genome.

It goes through LAPACK, so one seed gives one result only on one kind of machine.
"""

import numpy as np
from deap import cma

from evoplastic.agents.encoding import Encoding, example_genome
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.numerics.global_random import one_thread, seeded_globals
from evoplastic.search.algorithm import Algorithm, State, starting_genome
from evoplastic.search.individual import Fitness
from evoplastic.search.offspring import Offspring
from evoplastic.search.settings import DeapSettings

# The covariance matrix grows with the square of this, and the time to decompose it with the cube.
MAX_GENES = 2000

# The attributes of `cma.Strategy` that change during a run.
_STRATEGY_STATE = ("centroid", "sigma", "pc", "ps", "C", "diagD", "B", "BD", "update_count")

# Below this, steps vanish in rounding and the update divides by zero.
_SMALLEST_STEP = 1e-9


class _Point(list[float]):
    """A sample as `cma.Strategy.update` takes it: a list of genes that has a fitness."""

    fitness: Fitness


class CmaEs(Algorithm):
    """CMA-ES, from the first saved genome or else from a random one."""

    settings_type = DeapSettings
    saves_state = True
    needs_safeguards = False

    settings: DeapSettings

    template: Array
    """A whole genome, which supplies the genes that are not tuned."""
    strategy: cma.Strategy
    """The distribution from which the next `ask` samples."""
    state: State
    """The distribution from which the last `ask` sampled."""

    @classmethod
    def check_before_evolving(cls, encoding: Encoding, settings: DeapSettings) -> None:
        genes = len(encoding.tunable(example_genome(encoding)))
        if genes > MAX_GENES:
            raise UserError(
                f"search.algorithm: CMA-ES takes at most {MAX_GENES} genes, not {genes}."
            )

    @one_thread()
    def start(self, genes: Array, seed: int) -> None:
        self.template = starting_genome(self.encoding, self.founders, self.generation_info.seed)
        self.strategy = self._new_strategy(genes)

    @one_thread()
    def ask(self) -> Offspring:
        genomes = np.tile(self.template, (self.settings.population, 1))
        tunable = self.encoding.tunable(self.template)
        with seeded_globals(self.generation_info.seed):
            genomes[:, tunable] = self.strategy.generate(list)
        self.encoding.repair(genomes)

        self.state = {}
        for name in _STRATEGY_STATE:
            self.state[name] = np.array(getattr(self.strategy, name), order="C")
        return Offspring.without_parents(genomes)

    @one_thread()
    def tell(self, asked: Array, fitness: Array) -> None:
        self.template = asked[0]
        tunable = self.encoding.tunable(self.template)

        # Learning from the repaired genes keeps the centroid within the bounds.
        points = []
        for genes, score in zip(asked[:, tunable].tolist(), fitness.tolist(), strict=True):
            point = _Point(genes)
            point.fitness = Fitness((score,))
            points.append(point)

        strategy = self._strategy_from_state()
        with np.errstate(invalid="ignore"):
            strategy.update(points)

        # Once it has converged, the search starts again from its centroid. A NaN also fails here.
        step_sizes = strategy.sigma * strategy.diagD
        if not np.all(step_sizes > _SMALLEST_STEP):
            strategy = self._new_strategy(strategy.centroid)
        self.strategy = strategy

    def get_state(self) -> State:
        return self.state

    def set_state(self, state: State) -> None:
        self.state = state

    def _new_strategy(self, centroid: Array) -> cma.Strategy:
        return cma.Strategy(centroid, self.settings.sigma, lambda_=self.settings.population)

    def _strategy_from_state(self) -> cma.Strategy:
        """Build the strategy from the saved arrays, as a resumed run has to.

        Every generation goes this way, because the last bits of a matrix product can depend on
        how its arrays lie in memory.
        """
        strategy = self._new_strategy(self.state["centroid"])
        for name in _STRATEGY_STATE:
            # `[()]` turns an array without axes back into a number, and leaves others alone.
            setattr(strategy, name, self.state[name].copy()[()])
        return strategy
