"""The population covariance rule (pCOV), on binary neurons.

A neuron responds to a stimulus x with c = 1, with the probability 1 / (1 + exp(−w·x)), and
otherwise with c = −1. After a game, its weights change by Eq. 2:

    Δw = Rew Dec c (c − c̄)

As printed, this has no presynaptic factor, so all weights of a neuron shift alike. The weights
themselves are therefore not stored: w·x is its initial value plus the shift times Σx.
"""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from evoplastic.common.tables import Array
from evoplastic.models.games.players.learner import Role
from evoplastic.models.games.players.readout import (
    PopulationLearner,
    Readout,
    read_out,
    reward_feedback,
)
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import logistic
from evoplastic.numerics.seeds import derive_each
from evoplastic.numerics.streams import uniform

# The values of the setting `mean_response`, as numbers for kernels.
_EXACT_MEAN = 0
_RUNNING_MEAN = 1
_NO_MEAN = 2
_MEAN_KINDS = {"exact": _EXACT_MEAN, "running": _RUNNING_MEAN, "none": _NO_MEAN}


class CovarianceState(NamedTuple):
    """The state of a binary population during its lifetime."""

    readout: Readout
    mean_kind: int
    """How c̄ is found: one of `_MEAN_KINDS`."""
    is_direct: bool
    """Whether a single neuron's response is the decision."""
    running_means: Array
    """[state, neuron]: c̄, if it is a running mean. Otherwise these stay zero."""
    initial_drives: Array
    """[state, neuron]: w·x with the initial weights."""
    input_sums: Array
    """[state]: Σx. Where it is negative, the rule learns the wrong way."""
    shifts: Array
    """[neuron]: how far the weights have moved."""
    eligibility: Array
    """[neuron]: c (c − c̄) at the last stimulus."""
    credit: Array
    """[neuron]: Dec c (c − c̄), summed over the decisions of the current game."""


class CovariancePopulation(PopulationLearner):
    """Binary neurons whose weights follow the covariance of reward and activity."""

    name: Literal["pcov"] = "pcov"
    """The kind of controller."""
    learning_rate: float = Field(0.004, ge=0, le=1000)
    """η, which scales every change of the weights."""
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
        stimuli = self._draw_stimuli(len(role.states), seed)
        weights = self.draw_weights(self.weight_spread, seed)

        # A cumulative sum adds in the same order on every machine. A matrix product does not.
        drives = np.array([np.cumsum(weights * stimulus, axis=1)[:, -1] for stimulus in stimuli])

        return CovarianceState(
            readout=self.new_readout(self.learning_rate),
            mean_kind=_MEAN_KINDS[self.mean_response],
            is_direct=self.direct,
            running_means=np.zeros_like(drives),
            initial_drives=drives,
            input_sums=stimuli.sum(axis=1),
            shifts=np.zeros(self.neurons),
            eligibility=np.zeros(self.neurons),
            credit=np.zeros(self.neurons),
        )

    def _draw_stimuli(self, state_count: int, seed: int) -> Array:
        """Return a random binary pattern for each state, [state, afferent]."""
        random_words = derive_each(state_count * self.inputs, seed, "stimuli")
        top_bits = random_words >> np.uint64(63)

        off_value = -1.0 if self.signed_inputs else 0.0
        return np.where(top_bits, 1.0, off_value).reshape(state_count, self.inputs)


@inline
def covariance_decide(learner: CovarianceState, state: int, stream: Array) -> tuple[bool, float]:
    """Let the neurons vote, decide, and add to each neuron's credit for the decision.

    Returns:
        Whether the population acts, and the probability with which it would.
    """
    vote_sum = 0
    firing_probability = 0.0
    for neuron in range(len(learner.shifts)):
        learned_drive = learner.shifts[neuron] * learner.input_sums[state]
        firing_probability = logistic(learner.initial_drives[state, neuron] + learned_drive)
        vote = 1 if uniform(stream) < firing_probability else -1
        vote_sum += vote

        # A running mean counts as it was before this vote.
        mean_vote = learner.running_means[state, neuron]
        if learner.mean_kind == _EXACT_MEAN:
            mean_vote = 2.0 * firing_probability - 1.0
        elif learner.mean_kind == _RUNNING_MEAN:
            rate = learner.readout.baseline_rate
            learner.running_means[state, neuron] += rate * (vote - mean_vote)

        learner.eligibility[neuron] = vote * (vote - mean_vote)

    if learner.is_direct:
        # The one neuron decides. Its vote c takes the place of Dec, and c² = 1 leaves c − c̄.
        acts = vote_sum > 0
        probability = firing_probability
        decision_feedback = float(vote_sum)
    else:
        acts, probability, decision_feedback = read_out(learner.readout, vote_sum, stream)

    for neuron in range(len(learner.shifts)):
        learner.credit[neuron] += decision_feedback * learner.eligibility[neuron]
    return acts, probability


@inline
def covariance_learn(learner: CovarianceState, reward: float) -> None:
    """Apply Eq. 2 at the end of a game, and clear the credit for the next one."""
    feedback = reward_feedback(learner.readout, reward)
    for neuron in range(len(learner.shifts)):
        learner.shifts[neuron] += feedback * learner.credit[neuron]
        learner.credit[neuron] = 0.0
