"""Patterns of ±1, which a world keeps as the bits of one number."""

import numpy as np

from evoplastic import below
from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline

MAX_BITS = 52
"""A float64 of the state holds a whole number of this many bits exactly."""


@inline
def draw_pattern(stream: Array, bits: int) -> int:
    """Draw a pattern in which each bit is as likely to be on as off."""
    return below(stream, 1 << bits)


@inline
def show_pattern(pattern: int, inputs: Array, first: int) -> None:
    """Write a pattern into all inputs from `first` on."""
    for bit in range(len(inputs) - first):
        inputs[first + bit] = 2 * ((pattern >> bit) & 1) - 1


def read_patterns(shown: Array) -> Array:
    """Return the pattern of each row of [lifetime, bit], for a rival."""
    values = 2.0 ** np.arange(shown.shape[1])
    patterns: Array = (shown > 0) @ values
    return patterns
