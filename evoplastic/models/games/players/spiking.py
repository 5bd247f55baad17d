"""Population reinforcement learning (pRL): spiking neurons and the four-factor rule (Eq. 1)."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.models.games.players.learner import Role
from evoplastic.models.games.players.readout import (
    PopulationLearner,
    Readout,
    initial_weights,
    read_out,
    reward_feedback,
)
from evoplastic.models.games.players.spike_response import (
    TIME_STEP,
    Neurons,
    poisson_stretches,
    respond,
)
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import log
from evoplastic.numerics.lane_powers import LOG2_E
from evoplastic.numerics.lanes import LANES, load, store
from evoplastic.numerics.seeds import derive, derive_each


class SpikingState(NamedTuple):
    """A spiking population in play."""

    size: int
    neurons: Neurons
    readout: Readout
    connected: Array
    """1 where a synapse exists, else 0."""
    credit: Array
    """Dec c E, summed over the decisions of this game."""


class SpikingPopulation(PopulationLearner):
    """Neurons that vote by firing or staying silent, and follow the gradient of the reward."""

    name: Literal["prl"] = "prl"
    """The kind of controller."""
    learning_rate: float = Field(0.5, ge=0, le=1000)
    """η, with time in ms. The paper prints 400, which does not learn. The default is calibrated."""
    weight_spread: float = Field(4.0, ge=0, le=100)
    """Standard deviation of the initial weights."""
    connectivity: float = Field(0.8, ge=0, le=1)
    """Chance that a neuron has a synapse from an afferent."""
    input_rate: float = Field(6.0, ge=0.01, le=100)
    """Firing rate of each afferent, in Hz."""
    duration: int = Field(500, ge=1, le=5000)
    """T, the length of a stimulus in ms."""
    resting_potential: float = Field(-1.0, ge=-10, le=10)
    """u₀."""
    escape_rate: float = Field(0.01, ge=1e-9, le=10)
    """k, the firing rate at a potential of 0, per ms."""
    gain: float = Field(5.0, ge=0, le=100)
    """β, how steeply the firing rate rises with the potential."""
    negative_term: float = Field(1.0, ge=0, le=100)
    """The weight of the eligibility trace's negative term. 1 balances the positive one."""
    stepwise: bool = False
    """Whether to visit every time step, instead of summing spike-free stretches by quadrature."""

    @property
    def steps(self) -> int:
        """Time steps in a stimulus."""
        return round(self.duration / TIME_STEP)

    def initial_state(self, role: Role, seed: int) -> SpikingState:
        spikes_per_step = self.inputs * self.input_rate * TIME_STEP / 1000
        stimuli = [
            poisson_stretches(self.inputs, self.steps, spikes_per_step, stimulus_seed)
            for stimulus_seed in derive_each(len(role.states), seed, "stimuli")
        ]
        synapses = self.neurons * self.inputs
        draws = (derive_each(synapses, seed, "synapses") >> np.uint64(11)) * 2.0**-53
        connected = self._in_blocks(draws < self.connectivity)
        normals = initial_weights(synapses, np.uint64(derive(seed, "weights")))
        weights = connected * self._in_blocks(self.weight_spread * normals)
        blocks = len(weights)
        noise = derive_each(blocks * LANES, seed, "noise").astype(np.int32)
        rest = log(self.escape_rate * TIME_STEP) + self.gain * self.resting_potential
        neurons = Neurons(
            rest=rest * LOG2_E,
            gain=self.gain,
            negative_term=self.negative_term,
            stepwise=self.stepwise,
            stretches=np.concatenate(stimuli),
            starts=np.cumsum([0, *map(len, stimuli)]),
            weights=weights,
            noise=noise.reshape(blocks, LANES),
            errors=np.zeros((max(map(len, stimuli)), 2, LANES), np.float32),
            eligibility=np.zeros_like(weights),
            votes=np.zeros((blocks, LANES), np.float32),
            raster=np.zeros((0, self.steps, LANES), np.int32),
        )
        readout = self.readout(self.learning_rate)
        return SpikingState(self.neurons, neurons, readout, connected, np.zeros_like(weights))

    def _in_blocks(self, synapses: Array) -> Array:
        """From a value for each neuron and afferent to the layout of `Neurons.weights`."""
        padding = ((0, -self.neurons % LANES), (0, 1))
        padded = np.pad(synapses.reshape(self.neurons, self.inputs), padding)
        by_block = padded.reshape(-1, LANES, self.inputs + 1).transpose(0, 2, 1)
        return by_block.astype(np.float32, order="C")


def by_neuron(learner: SpikingState, blocks: Array) -> Array:
    """Weights, traces or a raster, with one row for each neuron."""
    return blocks.transpose(0, 2, 1).reshape(-1, blocks.shape[1])[: learner.size]


@inline
def spiking_decide(learner: SpikingState, state: int, stream: Array) -> tuple[bool, float]:
    """Present the state's stimulus, decide, and note each synapse's part in the decision."""
    neurons = learner.neurons
    for block in range(len(neurons.weights)):
        respond(neurons, block, state)
    votes = 0
    for neuron in range(learner.size):
        votes += int(neurons.votes[neuron // LANES, neuron % LANES])
    acts, chance, feedback = read_out(learner.readout, votes, stream)
    for block in range(len(neurons.weights)):
        factor = load(neurons.votes, block) * feedback
        for source in range(neurons.weights.shape[1]):
            synapses = (block, source)
            credit = load(learner.credit, synapses) + factor * load(neurons.eligibility, synapses)
            store(learner.credit, synapses, credit)
    return acts, chance


@inline
def spiking_learn(learner: SpikingState, reward: float) -> None:
    """Δw = Rew Dec c E."""
    weights, feedback = learner.neurons.weights, reward_feedback(learner.readout, reward)
    for block in range(len(weights)):
        for source in range(weights.shape[1]):
            synapses = (block, source)
            change = load(learner.credit, synapses) * load(learner.connected, synapses) * feedback
            store(weights, synapses, load(weights, synapses) + change)
            store(learner.credit, synapses, 0.0)
