"""The bee's brain: equations 1 to 3 of Niv et al. (2002), for one bee in each SIMD lane.

The brain is one linear neuron, P. Its inputs are the shares of blue, yellow and neutral in the
bee's view, and the nectar that the bee drinks. The visual synapses are numbered by module and then
by colour, as in `VISUAL_SYNAPSES`.

Lanes cannot branch apart, so conditions are masks, which are −1 where they hold and 0 elsewhere.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import (
    COLOURS,
    DIFFERENTIAL,
    ETA,
    FIRST_DEPENDENCY,
    FIRST_REAL,
    FIRST_RULE_TERM,
    FIRST_SYNAPSE,
    FIRST_WEIGHT,
    GENES,
    REGULAR,
    REWARD_SYNAPSE,
    RULE_TERMS,
    TURN_OFFSET,
    TURN_SLOPE,
    VISUAL_SYNAPSES,
    WEIGHT_LIMIT,
)
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.functions import clip, tanh_half
from evoplastic.numerics.lanes import LANES, Floats, Mask, any_lane, load, store, where
from evoplastic.numerics.streams import advance_lanes, lane_noise, lane_state

INPUTS = (*COLOURS, "nectar")
NECTAR = INPUTS.index("nectar")
COLOUR_COUNT = len(COLOURS)

# A bee's traits are its genes, followed by three numbers that come from settings. The first two
# are its utility curve: the reward is R = nectar / (saturation · nectar + scale).
SATURATION = len(GENES)
SCALE = SATURATION + 1
FIRES_IF_NEGATIVE = SCALE + 1  # 1 if a negative activity counts as firing, and otherwise 0.

# The saturation and scale with which the reward is the nectar itself.
LINEAR_UTILITY = (0.0, 1.0)

_SYNAPSE_COUNT = len(VISUAL_SYNAPSES)
_TERMS_PER_RULE = len(RULE_TERMS)
_DEPENDENCIES_PER_MODULE = 2  # On the other visual module, and then on the reward module.
_DECISION_STREAM = 0


class Brains(NamedTuple):
    """The state of `LANES` brains."""

    traits: Array  # [trait, lane]
    gene_masks: Array  # [Boolean gene, lane]
    weights: Array  # [synapse, lane]: zero where the bee has no such synapse.
    presynaptic: Array  # [synapse, lane]: the input neurons' activity V in the last step.
    output: Array  # [lane]: P in the last step.
    random_state: Array  # [lane]: for the decision to turn.


@kernel
def new_brains(traits: Array, agent_seeds: Array) -> Brains:
    """Create the brains, as at birth, of up to `LANES` bees. Spare lanes have no synapses.

    Args:
        traits: The bees' traits, as [bee, trait].
        agent_seeds: One seed for each bee.
    """
    trait_count = traits.shape[1]
    brains = Brains(
        # Ones, so that the utility curve of a spare lane does not divide by zero.
        traits=np.ones((trait_count, LANES), np.float32),
        gene_masks=np.zeros((FIRST_REAL, LANES), np.int32),
        weights=np.zeros((_SYNAPSE_COUNT, LANES), np.float32),
        presynaptic=np.zeros((_SYNAPSE_COUNT, LANES), np.float32),
        output=np.zeros(LANES, np.float32),
        random_state=np.zeros(LANES, np.int32),
    )

    for lane in range(len(traits)):
        for trait in range(trait_count):
            brains.traits[trait, lane] = traits[lane, trait]

        for gene in range(FIRST_REAL):
            brains.gene_masks[gene, lane] = -1 if traits[lane, gene] else 0

        for synapse in range(_SYNAPSE_COUNT):
            if traits[lane, FIRST_SYNAPSE + synapse]:
                brains.weights[synapse, lane] = traits[lane, FIRST_WEIGHT + synapse]

        brains.random_state[lane] = lane_state(agent_seeds[lane], _DECISION_STREAM)

    return brains


@inline
def step_brains(brains: Brains, inputs: Array, landed: Mask) -> Mask:
    """Take one time step: compute P, decide whether to turn, and learn.

    Args:
        brains: The brains, which change in place.
        inputs: This step's `INPUTS`, as [input, lane].
        landed: The bees that are on the ground.

    Returns:
        The bees that change direction.
    """
    output = _compute_output(brains, inputs)
    turns = _decide_to_turn(brains, output)

    # Both modules learn from the same P, which the weights gave before either changed.
    _learn(brains, REGULAR, output, landed)
    _learn(brains, DIFFERENTIAL, output, landed)
    return turns


@inline
def _compute_output(brains: Brains, inputs: Array) -> Floats:
    """Equation 1: P(t) = R(t) + Σ W_i X_i(t) + Σ W_j [X_j(t) − X_j(t − 1)].

    The first sum is over the regular synapses, and the second over the differential ones.
    """
    traits = brains.traits
    nectar = load(inputs, NECTAR)
    reward = nectar / (load(traits, SATURATION) * nectar + load(traits, SCALE))

    # The reward synapse, if the bee has it, has the fixed weight 1.
    output = where(load(brains.gene_masks, REWARD_SYNAPSE), reward, 0.0)

    for colour in range(COLOUR_COUNT):
        regular = colour
        differential = COLOUR_COUNT + colour

        # Until it is overwritten, the regular neuron's activity is X(t − 1).
        share = load(inputs, colour)
        change = share - load(brains.presynaptic, regular)
        store(brains.presynaptic, regular, share)
        store(brains.presynaptic, differential, change)

        # Float addition is not associative, so this grouping by colour is part of the result.
        regular_term = load(brains.weights, regular) * share
        differential_term = load(brains.weights, differential) * change
        output += regular_term + differential_term

    store(brains.output, (), output)
    return output


@inline
def _decide_to_turn(brains: Brains, output: Floats) -> Mask:
    """Equation 2: a bee changes direction with the probability 1 / (1 + exp(m P + b))."""
    random_state = advance_lanes(load(brains.random_state, ()))
    store(brains.random_state, (), random_state)

    # 1 / (1 + e^x) = (1 − tanh(x / 2)) / 2, which is the probability that a uniform number
    # within ±1 exceeds tanh(x / 2). This needs no exponential.
    exponent = load(brains.traits, TURN_SLOPE) * output + load(brains.traits, TURN_OFFSET)
    return lane_noise(random_state, 1.0) > tanh_half(exponent)


@inline
def _learn(brains: Brains, module: int, output: Floats, landed: Mask) -> None:
    """Equation 3 for one module: ΔW = η (A V P + B V + C P + D), where its dependencies are met."""
    traits = brains.traits
    dependencies = FIRST_DEPENDENCY + _DEPENDENCIES_PER_MODULE * module
    needs_other_module = load(brains.gene_masks, dependencies)
    needs_reward = load(brains.gene_masks, dependencies + 1)

    # The reward neuron fires on every landing, also on an empty flower.
    reward_gate = landed | ~needs_reward
    if not any_lane(reward_gate):
        return

    # The module's synapses share all but V, so ΔW = slope · V + offset.
    rule = FIRST_RULE_TERM + _TERMS_PER_RULE * module
    a = load(traits, rule)
    b = load(traits, rule + 1)
    c = load(traits, rule + 2)
    d = load(traits, rule + 3)
    eta = load(traits, ETA)
    slope = eta * (a * output + b)
    offset = eta * (c * output + d)

    other_module = 1 - module
    for colour in range(COLOUR_COUNT):
        synapse = COLOUR_COUNT * module + colour

        # A dependency on the other visual module is met colour by colour.
        other_activity = load(brains.presynaptic, COLOUR_COUNT * other_module + colour)
        fires_negative = other_activity * load(traits, FIRES_IF_NEGATIVE) < 0.0
        other_fires = (other_activity > 0.0) | fires_negative
        visual_gate = ~needs_other_module | other_fires

        exists = load(brains.gene_masks, FIRST_SYNAPSE + synapse)
        learns = exists & reward_gate & visual_gate
        change = where(learns, slope * load(brains.presynaptic, synapse) + offset, 0.0)
        weight = load(brains.weights, synapse) + change
        store(brains.weights, synapse, clip(weight, WEIGHT_LIMIT))
