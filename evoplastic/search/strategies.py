"""OpenAI-ES (Salimans et al. 2017) and PGPE (Sehnke et al. 2010), with ranks and Adam.

All arithmetic is + − × ÷ and sqrt, gene by gene and in a fixed order, so any machine gives the same
bits. Powers, such as those of a decay, are running products in the state.
"""

import numpy as np

from evoplastic.agents.encoding import Batch, Encoding, Operator, example_genome
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.numerics.seeds import derive
from evoplastic.search.algorithm import Algorithm, Reevaluate, Selection, State, starting_genome
from evoplastic.search.offspring import Offspring
from evoplastic.search.samples import Samples
from evoplastic.search.settings import PgpeSettings, StrategySettings

# Adam's usual constants.
_BETA_1 = 0.9
_BETA_2 = 0.999
_EPSILON = 1e-8

# A small generation is drawn once, and not again for each lifetime, statistic and validation.
_MAX_MATRIX_BYTES = 2**20


class OpenAiEs(Algorithm):
    """OpenAI-ES: a mean genome follows the gradient that mirrored samples around it estimate."""

    settings_type = StrategySettings
    saves_state = True
    samples_on_demand = True
    needs_safeguards = False

    settings: StrategySettings

    # The log holds on to these arrays, so an update replaces them and never changes them in place.
    mean: Array
    """A whole genome."""
    sigma: Array
    """The standard deviation of the samples: one for all tunable genes, or one for each."""
    learning_rate: Array
    momentum: Array
    """Adam's running mean of the gradient."""
    velocity: Array
    """Adam's running mean of the squared gradient."""
    beta_powers: Array
    """β₁ and β₂ to the power of the number of steps so far."""
    noise_seed: Array
    """Decides the samples of the last generation."""

    @classmethod
    def check_before_evolving(cls, encoding: Encoding, settings: StrategySettings) -> None:
        genome = example_genome(encoding)
        is_real_valued = genome.dtype in (np.float32, np.float64)
        if not is_real_valued or not len(encoding.tunable(genome)):
            raise UserError(
                f"search.algorithm: {settings.algorithm} needs tunable genes of type float32 "
                f"or float64, and {encoding.name} has genes of type {genome.dtype}."
            )

    def start(self, genes: Array, seed: int) -> None:
        self.mean = starting_genome(self.encoding, self.founders, self.generation_info.seed)
        self.sigma = self._initial_sigma(len(genes))
        self.learning_rate = np.array(self.settings.learning_rate)

        self.momentum = np.zeros(len(genes), self.mean.dtype)
        self.velocity = np.zeros(len(genes), self.mean.dtype)
        self.beta_powers = np.ones(2)

    def ask(self) -> Offspring:
        self.noise_seed = np.array(derive(self.generation_info.seed, "noise"), np.uint64)
        samples = self.get_samples()

        genomes: Batch = samples
        if len(samples) * self.mean.nbytes <= _MAX_MATRIX_BYTES:
            genomes = np.asarray(samples)

        drawn = Offspring.without_parents(genomes)
        drawn.operators[-1] = Operator.MEAN

        # Only the genes may differ within a mirrored pair, since its difference is the gradient.
        pair_numbers = samples.positions // 2
        return Offspring(genomes, drawn.parents, drawn.operators, seed_groups=pair_numbers)

    def select_best(self, fitness: Array, reevaluate: Reevaluate) -> Selection:
        mean_position = len(fitness) - 1
        return Selection(fitness, best=int(fitness.argmax()), favourite=mean_position)

    def tell(self, asked: Array, fitness: Array) -> None:
        settings = self.settings
        tunable = self.encoding.tunable(self.mean)

        ranks = centred_ranks(fitness[:-1])  # The last is the mean, which is not a sample.
        gradient, sigma = self._gradient_and_sigma(ranks, tunable)
        step = self._adam_step(gradient)

        # Weight decay is kept out of the gradient, so Adam does not rescale it.
        mean = self.mean.copy()
        genes = mean[tunable].astype(np.float64)
        mean[tunable] = genes + self.learning_rate * (step - settings.weight_decay * genes)
        self.encoding.repair(mean[np.newaxis])
        self.mean = mean

        sigma = np.maximum(sigma * settings.sigma_decay, settings.min_sigma)
        self.sigma = np.array(sigma, self.sigma.dtype)

        decayed_rate = self.learning_rate * settings.learning_rate_decay
        self.learning_rate = np.array(np.maximum(decayed_rate, settings.min_learning_rate))

    def get_samples(self) -> Samples:
        population = self.settings.population
        return Samples(
            self.encoding,
            self.mean,
            self.sigma,
            seed=np.uint64(self.noise_seed),
            pairs=population // 2,
            positions=np.arange(population + 1),
        )

    def get_state(self) -> State:
        # The keys are part of the log's format, and the digest depends on their order.
        return {
            "mean": self.mean,
            "sigma": self.sigma,
            "learning_rate": self.learning_rate,
            "momentum": self.momentum,
            "velocity": self.velocity,
            "beta_powers": self.beta_powers,
            "seed": self.noise_seed,
        }

    def set_state(self, state: State) -> None:
        self.mean = state["mean"]
        self.sigma = state["sigma"]
        self.learning_rate = state["learning_rate"]
        self.momentum = state["momentum"]
        self.velocity = state["velocity"]
        self.beta_powers = state["beta_powers"]
        self.noise_seed = state["seed"]

    def _initial_sigma(self, genes: int) -> Array:
        return np.array(self.settings.sigma)

    def _gradient_and_sigma(self, ranks: Array, tunable: Array) -> tuple[Array, Array]:
        """The mean's gradient Σ f·ε / (N σ), and the next sigma before its decay."""
        # The two samples of a pair have the noise ε and −ε.
        rank_differences = ranks[::2] - ranks[1::2]
        noise_sums, _ = self.get_samples().weighted_noise(rank_differences, np.empty(0))

        gradient = noise_sums[tunable] / (len(ranks) * self.sigma)
        return gradient, self.sigma

    def _adam_step(self, gradient: Array) -> Array:
        """Update Adam's running means, and return its step for a learning rate of one."""
        momentum = _BETA_1 * self.momentum.astype(np.float64) + (1 - _BETA_1) * gradient
        velocity = _BETA_2 * self.velocity.astype(np.float64)
        velocity += (1 - _BETA_2) * gradient * gradient

        # They are computed in float64, and kept in the genome's type, which may be half the size.
        self.momentum = momentum.astype(self.mean.dtype)
        self.velocity = velocity.astype(self.mean.dtype)
        self.beta_powers = self.beta_powers * (_BETA_1, _BETA_2)

        # Both started at zero, and this takes that bias out.
        momentum /= 1 - self.beta_powers[0]
        velocity /= 1 - self.beta_powers[1]
        step: Array = momentum / (np.sqrt(velocity) + _EPSILON)
        return step


class Pgpe(OpenAiEs):
    """PGPE: an evolution strategy that also learns how widely to sample each gene."""

    settings_type = PgpeSettings

    settings: PgpeSettings

    def _initial_sigma(self, genes: int) -> Array:
        return np.full(genes, self.settings.sigma, self.mean.dtype)

    def _gradient_and_sigma(self, ranks: Array, tunable: Array) -> tuple[Array, Array]:
        """With δ = σ·ε: Σ (f⁺ − f⁻) δ / N, and for σ, Σ (f⁺ + f⁻)(δ² − σ²) / (σ N).

        Centred ranks have a mean of zero, so there is no baseline to subtract.
        """
        rank_differences = ranks[::2] - ranks[1::2]
        rank_sums = ranks[::2] + ranks[1::2]
        linear_sums, quadratic_sums = self.get_samples().weighted_noise(rank_differences, rank_sums)

        sigma = self.sigma.astype(np.float64)
        mean_gradient = linear_sums[tunable] * sigma / len(ranks)
        sigma_gradient = quadratic_sums[tunable] * sigma / len(ranks)

        largest_change = self.settings.max_sigma_change * sigma
        change = self.settings.sigma_learning_rate * sigma_gradient
        change = np.clip(change, -largest_change, largest_change)
        return mean_gradient, sigma + change


def centred_ranks(fitness: Array) -> Array:
    """From −½ for the worst to ½ for the best. Equals share a rank, so a plateau has no slope."""
    ordered = np.sort(fitness)
    lowest_rank = np.searchsorted(ordered, fitness, "left")
    highest_rank = np.searchsorted(ordered, fitness, "right") - 1

    # The mean of the two, as a share of the highest rank that there is.
    shares = (lowest_rank + highest_rank) / (2 * (len(fitness) - 1))
    return np.asarray(shares - 0.5)
