"""`LANES` random words at a time, for one individual that needs many and uses all their bits.

Each lane runs Doty-Humphrey's SFC32, which needs no multiplication. A generator is a tuple of lane
values, so that it stays in registers: `resume` it from its array, and `suspend` it afterwards.
"""

from typing import TypeAlias

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lanes import LANES, Floats, Ints, floats, load, store
from evoplastic.numerics.seeds import derive_each

Generator: TypeAlias = tuple[Ints, Ints, Ints, Ints]

SPARE_BITS = 9
"""How many low bits of a word `fraction` leaves unused."""
_STEP = 2.0 ** (SPARE_BITS - 32)


def new_lane_stream(seed: int) -> Array:
    """The array in which a generator rests."""
    words = derive_each(4 * LANES, seed, "lanes") >> np.uint64(32)
    return np.asarray(words.astype(np.uint32).view(np.int32).reshape(4, LANES))


@inline
def resume(lane_stream: Array) -> Generator:
    """The generator that rests in an array."""
    return load(lane_stream, 0), load(lane_stream, 1), load(lane_stream, 2), load(lane_stream, 3)


@inline
def suspend(lane_stream: Array, generator: Generator) -> None:
    """Put a generator back."""
    store(lane_stream, 0, generator[0])
    store(lane_stream, 1, generator[1])
    store(lane_stream, 2, generator[2])
    store(lane_stream, 3, generator[3])


@inline
def next_words(generator: Generator) -> tuple[Generator, Ints]:
    """The advanced generator, and 32 random bits in each lane."""
    a, b, c, counter = generator
    words = a + b + counter
    return (b ^ (b >> 9), c + (c << 3), ((c << 21) | (c >> 11)) + words, counter + 1), words


@inline
def fraction(words: Ints) -> Floats:
    """A number in [0, 1) in each lane. Times any whole number n, it still rounds to below n."""
    return floats(words >> SPARE_BITS) * _STEP
