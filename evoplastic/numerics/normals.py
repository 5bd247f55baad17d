"""Standard normal numbers by the million, with the same bits on every machine."""

from typing import Any

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.angles import direction
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lane_powers import LOG2_E, log2
from evoplastic.numerics.lane_streams import fraction, next_words, resume
from evoplastic.numerics.lanes import LANES, maximum, sqrt, store
from evoplastic.numerics.streams import lane_state

BLOCK = 2 * LANES


@kernel
def fill_normal(numbers: Array, seed: Any) -> None:
    """Fill a float32 vector, whose length is a multiple of `BLOCK`, by Box and Muller's method.

    Its uniform numbers have 23 bits, so no result lies beyond ±5.65.
    """
    words = np.empty((4, LANES), np.int32)
    for index in range(words.size):
        words[index // LANES, index % LANES] = lane_state(seed, index)
    generator, rows = resume(words), numbers.reshape(-1, LANES)
    for row in range(0, len(rows), 2):
        generator, first = next_words(generator)
        generator, second = next_words(generator)
        radius = sqrt(maximum(log2(1.0 - fraction(first)) * (-2 / LOG2_E), 0.0))
        cosine, sine = direction(4.0 * fraction(second) - 2.0)
        store(rows, row, radius * cosine)
        store(rows, row + 1, radius * sine)
