"""Equations 1 to 3 of Niv et al. (2002), for one bee in each SIMD lane.

A bee's senses are the shares of blue, yellow and neutral in its view, and then the nectar that
it drinks. Synapses are numbered by module and then by colour.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import (
    COLOURS,
    DEPENDENCY,
    DIFFERENTIAL,
    ETA,
    FIRST_REAL,
    GENES,
    OFFSET,
    REGULAR,
    REWARD_SYNAPSE,
    RULE,
    SLOPE,
    SYNAPSE,
    WEIGHT,
    WEIGHT_LIMIT,
)
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.functions import clip, tanh_half
from evoplastic.numerics.lanes import LANES, Floats, Mask, any_lane, load, store, where
from evoplastic.numerics.streams import advance_lanes, lane_noise, lane_state

SENSES = (*COLOURS, "nectar")
NECTAR = COLOUR_COUNT = len(COLOURS)

# A bee's traits are its genes, then two numbers for R = nectar / (SATURATION · nectar + SCALE),
# and 1 if negative activity counts as firing.
SATURATION, SCALE, FIRES_IF_NEGATIVE = range(len(GENES), len(GENES) + 3)
LINEAR_UTILITY = (0.0, 1.0)

_VISUAL_SYNAPSES = 2 * COLOUR_COUNT
_DECISION_STREAM = 0


class Brains(NamedTuple):
    """The state of `LANES` living brains. The lane is every array's last axis."""

    traits: Array
    has: Array  # [Boolean gene] masks.
    weights: Array  # [synapse]: zero where there is none.
    inputs: Array  # [synapse]: the presynaptic activity in the last step.
    output: Array  # P in the last step.
    generator: Array


@kernel
def new_brains(traits: Array, seeds: Array) -> Brains:
    """Newborn brains for up to `LANES` rows of traits. Lanes beyond them have no synapses."""
    brains = Brains(
        np.ones((traits.shape[1], LANES), np.float32),
        np.zeros((FIRST_REAL, LANES), np.int32),
        np.zeros((_VISUAL_SYNAPSES, LANES), np.float32),
        np.zeros((_VISUAL_SYNAPSES, LANES), np.float32),
        np.zeros(LANES, np.float32),
        np.zeros(LANES, np.int32),
    )
    for lane in range(len(traits)):
        for trait in range(traits.shape[1]):
            brains.traits[trait, lane] = traits[lane, trait]
        for gene in range(FIRST_REAL):
            brains.has[gene, lane] = -1 if traits[lane, gene] else 0
        for synapse in range(_VISUAL_SYNAPSES):
            if traits[lane, SYNAPSE + synapse]:
                brains.weights[synapse, lane] = traits[lane, WEIGHT + synapse]
        brains.generator[lane] = lane_state(seeds[lane], _DECISION_STREAM)
    return brains


@inline
def think(brains: Brains, senses: Array, landed: Mask) -> Mask:
    """One time step: compute P, learn, and say which bees change direction."""
    traits, nectar = brains.traits, load(senses, NECTAR)
    reward = nectar / (load(traits, SATURATION) * nectar + load(traits, SCALE))
    output = where(load(brains.has, REWARD_SYNAPSE), reward, 0.0)
    for colour in range(COLOUR_COUNT):  # Equation 1.
        share, differential = load(senses, colour), COLOUR_COUNT + colour
        change = share - load(brains.inputs, colour)
        store(brains.inputs, colour, share)
        store(brains.inputs, differential, change)
        output += load(brains.weights, colour) * share + load(brains.weights, differential) * change
    store(brains.output, (), output)

    state = advance_lanes(load(brains.generator, ()))
    store(brains.generator, (), state)
    # Equation 2, since 1 / (1 + e^x) = (1 − tanh(x/2)) / 2.
    drive = load(traits, SLOPE) * output + load(traits, OFFSET)
    turns = lane_noise(state, 1.0) > tanh_half(drive)

    _learn(brains, REGULAR, output, landed)
    _learn(brains, DIFFERENTIAL, output, landed)
    return turns


@inline
def _learn(brains: Brains, module: int, output: Floats, landed: Mask) -> None:
    """Equation 3. The reward neuron fires on every landing."""
    free_of_other = ~load(brains.has, DEPENDENCY + 2 * module)
    allowed = landed | ~load(brains.has, DEPENDENCY + 2 * module + 1)
    if not any_lane(allowed):
        return
    traits, rule = brains.traits, RULE + 4 * module
    eta = load(traits, ETA)
    slope = eta * (load(traits, rule) * output + load(traits, rule + 1))
    offset = eta * (load(traits, rule + 2) * output + load(traits, rule + 3))
    for colour in range(COLOUR_COUNT):
        synapse = COLOUR_COUNT * module + colour
        other = load(brains.inputs, COLOUR_COUNT * (1 - module) + colour)
        other_fires = (other > 0.0) | (other * load(traits, FIRES_IF_NEGATIVE) < 0.0)
        learns = load(brains.has, SYNAPSE + synapse) & allowed & (free_of_other | other_fires)
        change = where(learns, slope * load(brains.inputs, synapse) + offset, 0.0)
        store(brains.weights, synapse, clip(load(brains.weights, synapse) + change, WEIGHT_LIMIT))
