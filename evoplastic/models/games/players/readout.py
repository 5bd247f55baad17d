"""From a population's votes to one decision, and the feedback to its synapses (Eqs. 4 to 6)."""

import math
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.models.games.players.learner import Learner
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.functions import log, logistic
from evoplastic.numerics.streams import new_stream, signed_uniform, uniform


class Readout(NamedTuple):
    """The decision unit and the critic."""

    vote_weight: float
    learning_rate: float
    baseline_rate: float
    baseline: Array
    """R̄, the running mean of the reward, as an array of one."""


class PopulationLearner(Learner):
    """What the spiking and the binary population have in common."""

    neurons: int = Field(100, ge=1, le=10_000)
    """N, the size of the population."""
    inputs: int = Field(80, ge=1, le=1000)
    """M, the afferents that carry each stimulus."""
    baseline_rate: float = Field(0.1, ge=0, le=1)
    """λ, how quickly the expected reward follows the received one."""
    readout_slope: float = Field(1.0, ge=0, le=1000)
    """Multiplies the population's activity in the chance of acting. Less makes choice noisier."""

    def readout(self, learning_rate: float) -> Readout:
        """A readout that expects no reward yet."""
        vote_weight = self.readout_slope / math.sqrt(self.neurons)
        return Readout(vote_weight, learning_rate, self.baseline_rate, np.zeros(1))


@inline
def read_out(readout: Readout, votes: int, stream: Array) -> tuple[bool, float, float]:
    """The decision, the chance that there was of acting (Eq. 4), and Dec (Eq. 6)."""
    chance = logistic(votes * readout.vote_weight)
    acts = uniform(stream) < chance
    return acts, chance, (1.0 if acts else 0.0) - chance


@inline
def reward_feedback(readout: Readout, reward: float) -> float:
    """Rew (Eq. 5). The baseline then takes the reward in."""
    error = reward - float(readout.baseline[0])
    readout.baseline[0] += readout.baseline_rate * error
    return readout.learning_rate * error


@kernel
def initial_weights(count: int, seed: Any) -> Array:
    """Standard normal numbers, by Marsaglia's polar method."""
    weights, stream = np.empty(count), new_stream(seed)
    for index in range(count):
        x = radius = 0.0
        while not 0.0 < radius < 1.0:
            x, y = signed_uniform(stream), signed_uniform(stream)
            radius = x * x + y * y
        weights[index] = x * math.sqrt(-2.0 * log(radius) / radius)
    return weights
