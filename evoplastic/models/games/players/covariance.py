"""The population covariance rule (pCOV, Eq. 2), on binary neurons.

As printed, the rule has no presynaptic factor, so all synapses of a neuron change alike. A neuron
is then its first response to each stimulus, and one shift of its weights.
"""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from evoplastic.common.tables import Array
from evoplastic.models.games.players.learner import Role
from evoplastic.models.games.players.readout import (
    PopulationLearner,
    Readout,
    initial_weights,
    read_out,
    reward_feedback,
)
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import logistic
from evoplastic.numerics.seeds import derive, derive_each
from evoplastic.numerics.streams import uniform

_EXACT, _RUNNING, _NONE = range(3)
_MEANS = {"exact": _EXACT, "running": _RUNNING, "none": _NONE}


class CovarianceState(NamedTuple):
    """A binary population in play."""

    readout: Readout
    mean_kind: int
    is_direct: bool
    running_means: Array
    """c̄ by state and neuron, unless it is exact."""
    drives: Array
    """w·x with the initial weights, by state and neuron."""
    input_sums: Array
    """Σx for each state. Where it is negative, the rule learns the wrong way."""
    shifts: Array
    """How far each neuron's weights have moved."""
    surprises: Array
    """c (c − c̄) at the last stimulus."""
    credit: Array
    """Dec c (c − c̄), summed over the decisions of this game."""


class CovariancePopulation(PopulationLearner):
    """Binary neurons whose weights follow the covariance of reward and activity."""

    name: Literal["pcov"] = "pcov"
    """The kind of controller."""
    learning_rate: float = Field(0.004, ge=0, le=1000)
    """η."""
    weight_spread: float = Field(0.02, ge=0, le=100)
    """Standard deviation of the initial weights."""
    signed_inputs: bool = True
    """Whether a stimulus is made of −1 and 1, or else of 0 and 1."""
    mean_response: Literal["exact", "running", "none"] = "exact"
    """c̄: the expected response, a running mean at the baseline's rate, or zero."""
    direct: bool = False
    """Whether one neuron's response is the decision, with Δw = Rew (c − c̄). Needs neurons = 1."""

    @model_validator(mode="after")
    def _check_direct(self) -> Self:
        if self.direct and self.neurons != 1:
            raise ValueError(f"direct = true needs neurons = 1, not {self.neurons}.")
        return self

    def initial_state(self, role: Role, seed: int) -> CovarianceState:
        bits = derive_each(len(role.states) * self.inputs, seed, "stimuli") >> np.uint64(63)
        stimuli = np.where(bits, 1.0, -1.0 if self.signed_inputs else 0.0).reshape(-1, self.inputs)
        normals = initial_weights(self.neurons * self.inputs, np.uint64(derive(seed, "weights")))
        weights = self.weight_spread * normals.reshape(self.neurons, self.inputs)
        # A running sum has one order everywhere, which a matrix product has not.
        drives = np.array([np.cumsum(weights * stimulus, axis=1)[:, -1] for stimulus in stimuli])
        return CovarianceState(
            *(self.readout(self.learning_rate), _MEANS[self.mean_response], self.direct),
            *(np.zeros_like(drives), drives, stimuli.sum(axis=1), *np.zeros((3, self.neurons))),
        )


@inline
def covariance_decide(learner: CovarianceState, state: int, stream: Array) -> tuple[bool, float]:
    """Let the neurons vote, decide, and note each one's part in the decision."""
    votes, active = 0, 0.0
    for neuron in range(len(learner.shifts)):
        active = logistic(
            learner.drives[state, neuron] + learner.shifts[neuron] * learner.input_sums[state]
        )
        vote = 1 if uniform(stream) < active else -1
        mean = learner.running_means[state, neuron]
        if learner.mean_kind == _EXACT:
            mean = 2.0 * active - 1.0
        elif learner.mean_kind == _RUNNING:
            learner.running_means[state, neuron] += learner.readout.baseline_rate * (vote - mean)
        learner.surprises[neuron] = vote * (vote - mean)
        votes += vote
    if learner.is_direct:
        acts, chance, feedback = votes > 0, active, float(votes)  # c² is 1, which leaves c − c̄.
    else:
        acts, chance, feedback = read_out(learner.readout, votes, stream)
    for neuron in range(len(learner.shifts)):
        learner.credit[neuron] += feedback * learner.surprises[neuron]
    return acts, chance


@inline
def covariance_learn(learner: CovarianceState, reward: float) -> None:
    """Δw = Rew Dec c (c − c̄)."""
    feedback = reward_feedback(learner.readout, reward)
    for neuron in range(len(learner.shifts)):
        learner.shifts[neuron] += feedback * learner.credit[neuron]
        learner.credit[neuron] = 0.0
