"""Standard normal numbers by the million, with the same bits on every machine."""

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.angles import direction
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lane_powers import LOG2_E, log2
from evoplastic.numerics.lane_streams import STATE_WORDS, fraction, load_generator, next_words
from evoplastic.numerics.lanes import LANES, Floats, Ints, maximum, sqrt, store
from evoplastic.numerics.streams import lane_state

BLOCK = 2 * LANES
"""How many numbers are made at a time: a pair in each lane."""


@kernel
def fill_normal(numbers: Array, seed: int | np.uint64) -> None:
    """Fill a float32 vector, whose length is a multiple of `BLOCK`."""
    lane_stream = np.empty((STATE_WORDS, LANES), np.int32)
    for index in range(lane_stream.size):
        lane_stream[index // LANES, index % LANES] = lane_state(seed, index)
    generator = load_generator(lane_stream)

    rows = numbers.reshape(-1, LANES)
    for row in range(0, len(rows), 2):
        generator, radius_words = next_words(generator)
        generator, angle_words = next_words(generator)

        first, second = normal_pair(radius_words, angle_words)
        store(rows, row, first)
        store(rows, row + 1, second)


@inline
def normal_pair(radius_words: Ints, angle_words: Ints) -> tuple[Floats, Floats]:
    """Turn random words into standard normal numbers, by the Box-Muller transform.

    If u is uniform in (0, 1] and θ is a uniform angle, then √(−2 ln u) cos θ and √(−2 ln u) sin θ
    are independent standard normal numbers. Here u is at least 2⁻²³, so none lies beyond ±5.65.
    """
    u = 1.0 - fraction(radius_words)
    squared_radius = log2(u) * (-2 / LOG2_E)
    radius = sqrt(maximum(squared_radius, 0.0))

    angle = 4.0 * fraction(angle_words) - 2.0  # A full turn is four right angles.
    cosine, sine = direction(angle)
    return radius * cosine, radius * sine
