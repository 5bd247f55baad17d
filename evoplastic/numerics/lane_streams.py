"""`LANES` random words at a time, for one individual that needs many and uses all their bits.

Each lane runs its own SFC32, the "small fast chaotic" generator of Doty-Humphrey's PractRand. It
needs no multiplication, and its state is four words of 32 bits: a, b, c and a counter.

Between kernel calls the state is a *lane stream*, an int32 array [word, lane]. Within a kernel it
is a *generator*, a tuple of four lane values, which can stay in registers. A kernel calls
`load_generator` once, then `next_words` as often as it likes, and `store_generator` at the end.
"""

from typing import TypeAlias

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lanes import LANES, Floats, Ints, floats, load, store
from evoplastic.numerics.seeds import derive_each

Generator: TypeAlias = tuple[Ints, Ints, Ints, Ints]

STATE_WORDS = 4
"""How many words the state of each lane has."""

SPARE_BITS = 9
"""How many low bits of a word `fraction` leaves unused."""

_FRACTION_STEP = 2.0 ** (SPARE_BITS - 32)


def new_lane_stream(seed: int) -> Array:
    """Return the first state of the generators for a seed."""
    seeds = derive_each(STATE_WORDS * LANES, seed, "lanes")
    high_halves = (seeds >> np.uint64(32)).astype(np.uint32)
    return np.asarray(high_halves.view(np.int32).reshape(STATE_WORDS, LANES))


@inline
def load_generator(lane_stream: Array) -> Generator:
    """Load a generator from its array."""
    a = load(lane_stream, 0)
    b = load(lane_stream, 1)
    c = load(lane_stream, 2)
    counter = load(lane_stream, 3)
    return a, b, c, counter


@inline
def store_generator(lane_stream: Array, generator: Generator) -> None:
    """Store a generator in its array, so that the next call goes on with new numbers."""
    a, b, c, counter = generator
    store(lane_stream, 0, a)
    store(lane_stream, 1, b)
    store(lane_stream, 2, c)
    store(lane_stream, 3, counter)


@inline
def next_words(generator: Generator) -> tuple[Generator, Ints]:
    """Return the advanced generator, and 32 random bits in each lane."""
    a, b, c, counter = generator
    words = a + b + counter

    # The shifts by 9 and 3, and the rotation by 21, are SFC32's own.
    next_a = b ^ (b >> 9)
    next_b = c + (c << 3)
    rotated_c = (c << 21) | (c >> 11)
    next_c = rotated_c + words

    # The counter guarantees a period of at least 2³², whatever the seed.
    return (next_a, next_b, next_c, counter + 1), words


@inline
def fraction(words: Ints) -> Floats:
    """Turn random words into numbers in [0, 1).

    They have 23 bits, one fewer than a float32 holds. Times any whole number n, such a number
    still rounds to below n.
    """
    return floats(words >> SPARE_BITS) * _FRACTION_STEP
