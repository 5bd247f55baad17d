"""From a population's votes to one decision, and the feedback to its synapses (Eqs. 4 to 6)."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.models.games.players.learner import Learner
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.functions import log, logistic
from evoplastic.numerics.seeds import derive
from evoplastic.numerics.streams import signed_uniform, uniform


class Readout(NamedTuple):
    """A population's decision unit and its critic."""

    vote_weight: float
    """Turns the sum of the votes into the activity A. It is the readout's slope over √N."""
    learning_rate: float
    """η."""
    baseline_rate: float
    """λ."""
    baseline: Array
    """R̄, the running mean of the reward. It is an array of one, so that kernels can change it."""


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

    def new_readout(self, learning_rate: float) -> Readout:
        """Return a readout that expects no reward yet."""
        return Readout(
            vote_weight=self.readout_slope / math.sqrt(self.neurons),
            learning_rate=learning_rate,
            baseline_rate=self.baseline_rate,
            baseline=np.zeros(1),
        )

    def draw_weights(self, spread: float, seed: int) -> Array:
        """Return Gaussian weights, [neuron, afferent], with the standard deviation `spread`."""
        stream = np.array([derive(seed, "weights")], np.uint64)
        normals = _standard_normals(self.neurons * self.inputs, stream)
        return spread * normals.reshape(self.neurons, self.inputs)


@inline
def read_out(readout: Readout, vote_sum: int, stream: Array) -> tuple[bool, float, float]:
    """Make the population's decision D from the sum of its votes.

    Returns:
        Whether it acts, the probability with which it would, and the decision feedback Dec.
    """
    # Eq. 4: P(D = 1) = 1 / (1 + exp(−A)).
    probability = logistic(vote_sum * readout.vote_weight)
    acts = uniform(stream) < probability

    # Eq. 6: Dec = D / (1 + exp(D A)), which is 1 − P for D = 1, and −P for D = −1.
    outcome = 1.0 if acts else 0.0
    return acts, probability, outcome - probability


@inline
def reward_feedback(readout: Readout, reward: float) -> float:
    """Return Rew = η (R − R̄) of Eq. 5, and then move the baseline R̄ towards the reward."""
    prediction_error = reward - float(readout.baseline[0])
    readout.baseline[0] += readout.baseline_rate * prediction_error
    return readout.learning_rate * prediction_error


@kernel
def _standard_normals(count: int, stream: Array) -> Array:
    """Draw standard normal numbers by Marsaglia's polar method, with the same bits anywhere."""
    normals = np.empty(count)
    for index in range(count):
        # Draw points in a square until one lies within the unit circle.
        x = 0.0
        squared_radius = 0.0
        while not 0.0 < squared_radius < 1.0:
            x = signed_uniform(stream)
            y = signed_uniform(stream)
            squared_radius = x * x + y * y

        normals[index] = x * math.sqrt(-2.0 * log(squared_radius) / squared_radius)
    return normals
