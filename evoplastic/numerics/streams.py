"""Random numbers inside kernels.

A *stream* is the state of a SplitMix64 generator, held in a uint64 array of length one so that a
draw can advance it in place. `new_stream(seed)` makes one, and `stream[0] = seed` restarts it.

For noise in lane values there is a cheaper generator, whose state is one int32 in each lane. Seed
it with `lane_state`, step it with `advance_lanes`, and read it with `lane_noise`. Its low bits are
poor: `lane_streams.py` has a generator whose bits are all good.
"""

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics import seeds
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import Floats, Ints, floats
from evoplastic.numerics.seeds import GOLDEN_GAMMA

# `seeds.py` does not import numba, which is slow to load, so its function is registered here.
mix = inline(seeds.mix)

# The lanes' linear congruential generator visits all 2³² states, because the multiplier leaves 1
# when divided by 4 and the increment is odd (the Hull-Dobell theorem).
_LANE_MULTIPLIER = 747796405
_LANE_INCREMENT = 1013904223


@kernel
def new_stream(seed: int) -> Array:
    """Return a stream that starts from a seed."""
    return np.full(1, np.uint64(seed))


@inline
def child_seed(seed: int | np.uint64, number: int) -> np.uint64:
    """Return the seed of an independent, numbered stream under `seed`."""
    # Without the first mix, the children's seeds would be the numbers of the parent's own stream.
    start = mix(np.uint64(seed))
    offset = np.uint64(number + 1) * GOLDEN_GAMMA
    return np.uint64(mix(start + offset))


@inline
def next_bits(stream: Array) -> np.uint64:
    """Draw 64 random bits."""
    stream[0] += GOLDEN_GAMMA
    return np.uint64(mix(stream[0]))


@inline
def uniform(stream: Array) -> float:
    """Draw a float64 in [0, 1), in a compiled world. It has the same bits on any machine.

    Args:
        stream: The random stream that `reset` and `step` are given.

    Example:
        >>> import numpy as np
        >>> stream = np.array([1], np.uint64)
        >>> import numba
        >>> coin = numba.njit(lambda stream: evoplastic.uniform(stream) < 0.5)
        >>> coin(stream)
        False
    """
    # A float64 holds 53 bits exactly, so the other 11 are dropped.
    high_bits = np.int64(next_bits(stream) >> np.uint64(11))
    return float(high_bits * 2.0**-53)


@inline
def signed_uniform(stream: Array) -> float:
    """Draw a float64 in [−1, 1)."""
    return 2.0 * uniform(stream) - 1.0


@inline
def below(stream: Array, limit: int) -> int:
    """Draw a whole number in [0, limit), in a compiled world.

    Args:
        stream: The random stream that `reset` and `step` are given.
        limit: How many numbers there are to draw from.

    Example:
        >>> import numpy as np
        >>> stream = np.array([1], np.uint64)
        >>> import numba
        >>> die = numba.njit(lambda stream: 1 + evoplastic.below(stream, 6))
        >>> die(stream)
        4
    """
    return int(uniform(stream) * limit)


@inline
def lane_state(seed: int | np.uint64, number: int) -> np.int32:
    """Return one lane's first state, for the numbered lane generator under `seed`."""
    high_half = child_seed(seed, number) >> np.uint64(32)
    return np.int32(high_half)


@inline
def advance_lanes(state: Ints) -> Ints:
    """Return the next state of each lane's generator. Use only its high bits."""
    return state * _LANE_MULTIPLIER + _LANE_INCREMENT


@inline
def lane_noise(state: Ints, amplitude: float) -> Floats:
    """Turn the lanes' states into uniform noise within ±amplitude."""
    # Read as a signed number, a state is uniform within ±2³¹.
    return floats(state) * (amplitude * 2.0**-31)
