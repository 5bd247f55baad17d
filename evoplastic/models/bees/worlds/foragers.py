"""The rules that hold both in flight and on wheels, for one forager in each SIMD lane.

A trial is a search of several steps, then one step on the ground, in which the forager drinks
and sees nothing. A world moves its foragers and says what they see; the rest happens here.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.brain import NECTAR, SENSES
from evoplastic.models.bees.learners.genes import BLUE, NEUTRAL, YELLOW
from evoplastic.models.bees.worlds.nectar import Nectar, plan_lifetime
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES, Floats, Ints, Mask, ints, load, store, where
from evoplastic.numerics.streams import advance_lanes, lane_noise, lane_state, new_stream

# Rows of `Foragers.state`. The last two count the full flowers of each kind.
TRIAL, STEPS, LANDED, COLOUR, SWAPPED, _SWITCH, _LAYOUT, _GENERATOR, _FULL_A, _FULL_B = range(10)

_SENSE_COUNT = len(SENSES)
_CHANCE_STREAM, _LAYOUT_STREAM = 1, 2  # The brain has stream 0.


class Foragers(NamedTuple):
    """`LANES` lifetimes among flowers."""

    state: Array
    senses: Array
    pose: Array  # Where the foragers are, in the world's own terms.


@kernel
def new_foragers(nectar: Nectar, pose_size: int, world_seeds: Array, seeds: Array) -> Foragers:
    """One forager for each seed, about to start trial 0. Lanes beyond them have finished."""
    state = np.zeros((_FULL_B + 1, LANES), np.int32)
    store(state, TRIAL, nectar.trials)
    store(state, LANDED, -1)
    for lane in range(len(seeds)):
        swapped, switch = plan_lifetime(nectar, new_stream(world_seeds[lane]))
        state[TRIAL, lane], state[SWAPPED, lane], state[_SWITCH, lane] = -1, swapped, switch
        state[_LAYOUT, lane] = lane_state(world_seeds[lane], _LAYOUT_STREAM)
        state[_GENERATOR, lane] = lane_state(seeds[lane], _CHANCE_STREAM)
    senses = np.zeros((_SENSE_COUNT, LANES), np.float32)
    return Foragers(state, senses, np.zeros((pose_size, LANES), np.float32))


@inline
def alive(nectar: Nectar, foragers: Foragers) -> Mask:
    """The lanes whose lifetime has not ended."""
    return load(foragers.state, TRIAL) < ints(nectar.trials)


@inline
def landed(foragers: Foragers) -> Mask:
    """The lanes that are on the ground, and so start a new trial with their next move."""
    return load(foragers.state, LANDED)


@inline
def chance(foragers: Foragers, amplitude: float) -> Floats:
    """A uniform number within ±amplitude. Never call it in a branch that depends on the lanes."""
    state = advance_lanes(load(foragers.state, _GENERATOR))
    store(foragers.state, _GENERATOR, state)
    return lane_noise(state, amplitude)


@inline
def flower_colour(foragers: Foragers, flower: Ints) -> Ints:
    """`BLUE` or `YELLOW` for a numbered flower. A hash needs no look-up for each lane."""
    bits = (flower + load(foragers.state, _LAYOUT)) * 0x7FEB352D
    return ((bits ^ (bits >> 15)) * 0x31848BAB) >> 31


@inline
def arrive(nectar: Nectar, max_steps: int, foragers: Foragers, touches: Mask, colour: Ints) -> None:
    """End a move. `touches` marks the lanes that have reached the given colour."""
    state, starting = foragers.state, landed(foragers)
    trial = load(state, TRIAL) + (starting & 1)
    swapped = load(state, SWAPPED) ^ (starting & (trial == load(state, _SWITCH)) & 1)
    steps = where(starting, 0, load(state, STEPS) + 1)
    touches &= ~starting
    colour = where(touches, colour, NEUTRAL)  # To run out of steps is to find no flower.
    store(state, TRIAL, trial)
    store(state, SWAPPED, swapped)
    store(state, STEPS, steps)
    store(state, COLOUR, colour)
    store(state, LANDED, touches | (steps >= ints(max_steps)))

    kind, luck = colour ^ swapped, chance(foragers, 0.5)
    living = alive(nectar, foragers)
    full_a = living & (kind == 0) & (luck < _threshold(nectar.probabilities[0]))
    full_b = living & (kind == 1) & (luck < _threshold(nectar.probabilities[1]))
    store(state, _FULL_A, load(state, _FULL_A) + (full_a & 1))
    store(state, _FULL_B, load(state, _FULL_B) + (full_b & 1))
    drunk = where(full_a, nectar.volumes[0], where(full_b, nectar.volumes[1], 0.0))
    store(foragers.senses, NECTAR, drunk)


@inline
def see(foragers: Foragers, blue: Floats, yellow: Floats, neutral: Floats) -> None:
    """Show the shares of the three colours to the lanes that have not landed."""
    blind = landed(foragers)
    store(foragers.senses, BLUE, where(blind, 0.0, blue))
    store(foragers.senses, YELLOW, where(blind, 0.0, yellow))
    store(foragers.senses, NEUTRAL, where(blind, 0.0, neutral))


@inline
def tally(foragers: Foragers, first: int, full: Array) -> None:
    """Copy a block's counts of full flowers into `full[kind, first:]`."""
    for lane in range(min(full.shape[1] - first, LANES)):
        full[0, first + lane] = foragers.state[_FULL_A, lane]
        full[1, first + lane] = foragers.state[_FULL_B, lane]


@inline
def _threshold(probability: float) -> float:
    # Luck can round up to 0.5, and a constant flower must be full even then.
    return 1.0 if probability == 1 else probability - 0.5
