"""Random numbers inside kernels.

A stream is a uint64 array of length one: `new_stream(seed)` makes it, and `stream[0] = seed`
starts it again. Lanes have a cheaper generator whose state is an int32 lane value.
"""

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics import seeds
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import Floats, Ints, floats
from evoplastic.numerics.seeds import GOLDEN_GAMMA

_mix = inline(seeds.mix)


@kernel
def new_stream(seed: int) -> Array:
    """A SplitMix64 stream."""
    return np.full(1, np.uint64(seed))


@inline
def child_seed(seed: int, number: int) -> np.uint64:
    """The seed of an independent, numbered stream under `seed`."""
    return np.uint64(_mix(_mix(np.uint64(seed)) + np.uint64(number + 1) * GOLDEN_GAMMA))


@inline
def next_bits(stream: Array) -> np.uint64:
    """64 random bits."""
    stream[0] += GOLDEN_GAMMA
    return np.uint64(_mix(stream[0]))


@inline
def uniform(stream: Array) -> float:
    """A random float64 in [0, 1), for compiled worlds. It has the same bits on any machine.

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
    return float(np.int64(next_bits(stream) >> np.uint64(11)) * 2.0**-53)


@inline
def signed_uniform(stream: Array) -> float:
    """A float64 in [−1, 1)."""
    return 2.0 * uniform(stream) - 1.0


@inline
def below(stream: Array, limit: int) -> int:
    """A random whole number in [0, limit), for compiled worlds.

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
def lane_state(seed: int, number: int) -> np.int32:
    """One lane's first state for the numbered lane generator under `seed`."""
    return np.int32(child_seed(seed, number) >> np.uint64(32))


@inline
def advance_lanes(state: Ints) -> Ints:
    """One step of a full-period 32-bit congruential generator. Use only its high bits."""
    return state * 747796405 + 1013904223


@inline
def lane_noise(state: Ints, amplitude: float) -> Floats:
    """Uniform noise within ±amplitude."""
    return floats(state) * (amplitude * 2.0**-31)
