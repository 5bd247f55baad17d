"""OpenAI-ES (Salimans et al. 2017) and PGPE (Sehnke et al. 2010), with ranks and Adam.

All arithmetic is + − × ÷ and sqrt, gene by gene and in a fixed order, so any machine gives the same
bits. Powers, such as those of a decay, are running products in the state.
"""

from typing import Any

import numpy as np

from evoplastic.agents.encoding import Operator, example_genome
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.numerics.seeds import derive
from evoplastic.search.breeder import Breeder, Validate, Verdict
from evoplastic.search.offspring import Offspring
from evoplastic.search.samples import Samples
from evoplastic.search.settings import PgpeSettings, StrategySettings

_BETA_1, _BETA_2, _EPSILON = 0.9, 0.999, 1e-8  # Adam's usual constants.


class OpenAiEs(Breeder):
    """OpenAI-ES: a mean genome follows the gradient that mirrored samples around it estimate."""

    settings_type = StrategySettings
    samples = True

    def check(self) -> None:
        genome = example_genome(self.encoding)
        if genome.dtype not in (np.float32, np.float64) or not len(self.encoding.tunable(genome)):
            raise UserError(
                f"search.algorithm: {self.settings.algorithm} needs tunable genes of type float32 "
                f"or float64, and {self.encoding.name} has genes of type {genome.dtype}."
            )

    def first(self, founders: Array | None, seed: int) -> Offspring:
        mean = self.starting_point(founders, seed)
        genes = len(self.encoding.tunable(mean))
        state = {
            "mean": mean,
            "sigma": self._first_sigma(genes, mean.dtype),
            "learning_rate": np.array(self.settings.learning_rate),
            "momentum": np.zeros(genes, mean.dtype),
            "velocity": np.zeros(genes, mean.dtype),
            "beta_powers": np.ones(2),
        }
        return self._generation(state, seed)

    def breed(
        self, genomes: Array, fitness: Array, state: dict[str, Array], generation: int, seed: int
    ) -> Offspring:
        settings, mean = self.settings, state["mean"].copy()
        ranks, tunable = centred_ranks(fitness[:-1]), self.encoding.tunable(mean)
        gradient, sigma = self._gradient_and_sigma(self.samples_of(state), ranks, tunable)

        powers = state["beta_powers"] * (_BETA_1, _BETA_2)
        momentum = _BETA_1 * state["momentum"].astype(np.float64) + (1 - _BETA_1) * gradient
        velocity = _BETA_2 * state["velocity"].astype(np.float64)
        velocity += (1 - _BETA_2) * gradient * gradient
        step = momentum / (1 - powers[0]) / (np.sqrt(velocity / (1 - powers[1])) + _EPSILON)
        genes, rate = mean[tunable].astype(np.float64), state["learning_rate"]
        mean[tunable] = genes + rate * (step - settings.weight_decay * genes)
        self.encoding.repair(mean[np.newaxis])

        sigma = np.maximum(sigma * settings.sigma_decay, settings.min_sigma)
        rate = np.maximum(rate * settings.learning_rate_decay, settings.min_learning_rate)
        state = {
            "mean": mean,
            "sigma": np.array(sigma, state["sigma"].dtype),
            "learning_rate": np.array(rate),
            "momentum": momentum.astype(mean.dtype),
            "velocity": velocity.astype(mean.dtype),
            "beta_powers": powers,
        }
        return self._generation(state, seed)

    def judge(
        self,
        offspring: Offspring,
        fitness: Array,
        descriptors: Array,
        generation: int,
        validate: Validate,
    ) -> Verdict:
        return Verdict(fitness, int(fitness.argmax()), len(fitness) - 1, offspring.state)

    def samples_of(self, state: dict[str, Array]) -> Samples:
        """The generation that a state stands for."""
        count, seed = self.settings.population, np.uint64(state["seed"])
        positions = np.arange(count + 1)
        return Samples(self.encoding, state["mean"], state["sigma"], seed, count // 2, positions)

    def _first_sigma(self, genes: int, dtype: Any) -> Array:
        return np.array(self.settings.sigma)

    def _gradient_and_sigma(
        self, samples: Samples, ranks: Array, tunable: Array
    ) -> tuple[Any, Any]:
        """The mean's gradient Σ f·ε / (N σ), and the next sigma before its decay."""
        noise, _ = samples.weighted_noise(ranks[::2] - ranks[1::2], np.empty(0))
        return noise[tunable] / (len(ranks) * samples.sigma), samples.sigma

    def _generation(self, state: dict[str, Array], seed: int) -> Offspring:
        state = state | {"seed": np.array(derive(seed, "noise"), np.uint64)}
        drawn = Offspring.without_parents(self.samples_of(state))
        drawn.operators[-1] = Operator.MEAN
        return Offspring(drawn.genomes, drawn.parents, drawn.operators, state)


class Pgpe(OpenAiEs):
    """PGPE: an evolution strategy that also learns how widely to sample each gene."""

    settings_type = PgpeSettings

    def _first_sigma(self, genes: int, dtype: Any) -> Array:
        return np.full(genes, self.settings.sigma, dtype)

    def _gradient_and_sigma(
        self, samples: Samples, ranks: Array, tunable: Array
    ) -> tuple[Any, Any]:
        """With δ = σ·ε: Σ (f⁺ − f⁻) δ / N, and for σ, Σ (f⁺ + f⁻)(δ² − σ²) / (σ N).

        Centred ranks have a mean of zero, so there is no baseline to subtract.
        """
        sums = samples.weighted_noise(ranks[::2] - ranks[1::2], ranks[::2] + ranks[1::2])
        sigma, limit = samples.sigma.astype(np.float64), self.settings.max_sigma_change
        of_mean, of_sigma = (total[tunable] * sigma / len(ranks) for total in sums)
        change = np.clip(
            self.settings.sigma_learning_rate * of_sigma, -limit * sigma, limit * sigma
        )
        return of_mean, sigma + change


def centred_ranks(fitness: Array) -> Array:
    """From −½ for the worst to ½ for the best. Equals share a rank, so a plateau has no slope."""
    ordered = np.sort(fitness)
    ends = np.searchsorted(ordered, fitness, "left") + np.searchsorted(ordered, fitness, "right")
    return np.asarray((ends - 1) / (2 * (len(fitness) - 1)) - 0.5)
