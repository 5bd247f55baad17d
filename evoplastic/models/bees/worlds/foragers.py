"""The rules that the flying bee and the robot share, for one forager in each SIMD lane.

A trial is a search of several steps, and then one step on the ground, in which the forager drinks
and sees nothing. A world moves its foragers, and then calls `end_move` and `set_view`.

Lanes cannot branch apart, so conditions are masks, which are −1 where they hold and 0 elsewhere.
`mask & 1` turns a mask into 1 or 0 for counting.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.brain import INPUTS, NECTAR
from evoplastic.models.bees.learners.genes import BLUE, NEUTRAL, YELLOW
from evoplastic.models.bees.worlds.nectar import KIND_A, KIND_B, Nectar, plan_lifetime
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES, Floats, Ints, Mask, ints, load, store, where
from evoplastic.numerics.streams import advance_lanes, lane_noise, lane_state, new_stream

# The rows of `Foragers.state`.
TRIAL = 0
STEPS = 1  # Moves since the trial began.
LANDED = 2  # A mask.
COLOUR = 3  # The colour landed on.
SWAPPED = 4  # 1 while yellow flowers are of kind A.
_SWITCH_TRIAL = 5
_LAYOUT = 6  # The key of the hash that colours the flowers.
_RANDOM_STATE = 7
_FULL_A = 8  # How many full flowers of kind A the forager has found.
_FULL_B = 9
_STATE_ROWS = 10

_INPUT_COUNT = len(INPUTS)

# The brain has stream 0. The numbers differ because the two seeds of a lifetime may be equal.
_NOISE_STREAM = 1
_LAYOUT_STREAM = 2


class Foragers(NamedTuple):
    """The state of `LANES` lifetimes among flowers."""

    state: Array  # [row, lane], int32.
    inputs: Array  # [input, lane]: what the brains get next.
    pose: Array  # [coordinate, lane]: position and heading, in the world's own coordinates.


@kernel
def new_foragers(
    nectar: Nectar, pose_size: int, world_seeds: Array, agent_seeds: Array
) -> Foragers:
    """Create one forager for each pair of seeds. Spare lanes count as finished."""
    state = np.zeros((_STATE_ROWS, LANES), np.int32)
    store(state, TRIAL, nectar.trials)
    store(state, LANDED, -1)

    for lane in range(len(agent_seeds)):
        swapped, switch_trial = plan_lifetime(nectar, new_stream(world_seeds[lane]))

        # As if it had just landed in trial −1, so that its first move starts trial 0.
        state[TRIAL, lane] = -1
        state[SWAPPED, lane] = swapped
        state[_SWITCH_TRIAL, lane] = switch_trial
        state[_LAYOUT, lane] = lane_state(world_seeds[lane], _LAYOUT_STREAM)
        state[_RANDOM_STATE, lane] = lane_state(agent_seeds[lane], _NOISE_STREAM)

    inputs = np.zeros((_INPUT_COUNT, LANES), np.float32)
    pose = np.zeros((pose_size, LANES), np.float32)
    return Foragers(state, inputs, pose)


@inline
def is_alive(nectar: Nectar, foragers: Foragers) -> Mask:
    """Return the lanes whose lifetime has not ended."""
    return load(foragers.state, TRIAL) < ints(nectar.trials)


@inline
def has_landed(foragers: Foragers) -> Mask:
    """Return the lanes that are on the ground, and so start a new trial with their next move."""
    return load(foragers.state, LANDED)


@inline
def draw_uniform(foragers: Foragers, amplitude: float) -> Floats:
    """Draw a uniform number within ±amplitude in each lane.

    Every call advances all lanes' generators. So never call it in a branch that depends on the
    lanes, or a lifetime would depend on the others in its batch.
    """
    random_state = advance_lanes(load(foragers.state, _RANDOM_STATE))
    store(foragers.state, _RANDOM_STATE, random_state)
    return lane_noise(random_state, amplitude)


@inline
def flower_colour(foragers: Foragers, flower: Ints) -> Ints:
    """Return the colour of a numbered flower, `BLUE` (0) or `YELLOW` (1)."""
    # The colour is the top bit of a multiply-xorshift hash. A stored field would need a separate
    # look-up for each lane, whereas a hash runs in all lanes at once.
    bits = (flower + load(foragers.state, _LAYOUT)) * 0x7FEB352D
    bits = (bits ^ (bits >> 15)) * 0x31848BAB
    return bits >> 31


@inline
def end_move(
    nectar: Nectar, max_steps: int, foragers: Foragers, touches: Mask, colour: Ints
) -> None:
    """Count a move, land the foragers whose trial it ends, and give them their nectar.

    Args:
        nectar: What the flowers hold.
        max_steps: The moves after which a trial ends without a flower.
        foragers: The foragers, which change in place.
        touches: The lanes that have reached the ground or a wall.
        colour: The colour that those have reached.
    """
    state = foragers.state
    starting = has_landed(foragers)

    trial = load(state, TRIAL) + (starting & 1)
    switches = starting & (trial == load(state, _SWITCH_TRIAL))
    swapped = load(state, SWAPPED) ^ (switches & 1)
    steps = where(starting, 0, load(state, STEPS) + 1)

    # A forager that starts a trial is put in a new place, so its move does not count.
    touches &= ~starting
    # One that runs out of steps lands as if on neutral ground.
    colour = where(touches, colour, NEUTRAL)
    out_of_steps = steps >= ints(max_steps)

    store(state, TRIAL, trial)
    store(state, SWAPPED, swapped)
    store(state, STEPS, steps)
    store(state, COLOUR, colour)
    store(state, LANDED, touches | out_of_steps)

    # `NEUTRAL` is 2, so it gives neither kind.
    _drink(nectar, foragers, colour ^ swapped)


@inline
def _drink(nectar: Nectar, foragers: Foragers, kind: Ints) -> None:
    """Draw whether each lane's flower is full, count it if so, and set the nectar input."""
    state = foragers.state
    draw = draw_uniform(foragers, 0.5)

    # A finished lane keeps moving until its whole block is done, but must collect nothing.
    alive = is_alive(nectar, foragers)
    full_a = alive & (kind == KIND_A) & (draw < _full_below(nectar.probabilities[KIND_A]))
    full_b = alive & (kind == KIND_B) & (draw < _full_below(nectar.probabilities[KIND_B]))
    store(state, _FULL_A, load(state, _FULL_A) + (full_a & 1))
    store(state, _FULL_B, load(state, _FULL_B) + (full_b & 1))

    volume = where(full_b, nectar.volumes[KIND_B], 0.0)
    volume = where(full_a, nectar.volumes[KIND_A], volume)
    store(foragers.inputs, NECTAR, volume)


@inline
def _full_below(probability: float) -> float:
    """Return the level below which a uniform draw within ±0.5 falls with this probability."""
    # In float32 a draw can round up to 0.5, and a constant flower must be full even then.
    if probability == 1:
        return 1.0
    return probability - 0.5


@inline
def set_view(foragers: Foragers, blue: Floats, yellow: Floats, neutral: Floats) -> None:
    """Set the visual inputs to these shares of the view, or to zero for those that have landed."""
    landed = has_landed(foragers)
    store(foragers.inputs, BLUE, where(landed, 0.0, blue))
    store(foragers.inputs, YELLOW, where(landed, 0.0, yellow))
    store(foragers.inputs, NEUTRAL, where(landed, 0.0, neutral))


@inline
def mean_nectar(nectar: Nectar, foragers: Foragers, lane: int) -> float:
    """Return the fitness of a lane whose lifetime has ended: its mean nectar of a trial."""
    # Flowers are counted, so that no float32 rounding builds up in the fitness.
    from_kind_a: float = foragers.state[_FULL_A, lane] * nectar.volumes[KIND_A]
    from_kind_b: float = foragers.state[_FULL_B, lane] * nectar.volumes[KIND_B]
    return (from_kind_a + from_kind_b) / nectar.trials
